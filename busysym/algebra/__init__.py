"""Exact polynomials and series: SymPy in, FLINT inside, tidy SymPy out."""
