"""Distribution functions in floats: inversion, quantiles, sampling. This room knows no queues.

A kernel (`kernel.py`) computes values with estimates of their errors, and `frozen.py` dresses one
as a SciPy distribution. These modules import NumPy, so callers import them when first needed.
"""
