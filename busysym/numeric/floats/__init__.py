"""Distributions in floats: their functions, quantiles and samples.

A `FloatLaw` computes values with estimates of their errors, and `frozen.py` dresses one as a SciPy
distribution. These modules import NumPy, so callers import them when first needed.
"""
