"""SymPy functions that compute themselves, for results with no closed form."""
