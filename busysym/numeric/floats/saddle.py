"""Poisson and negative binomial probabilities that keep their digits at any size.

Each is written round its saddle point, as Stirling's remainder and a deviance, so that no large
logarithms cancel. Counts need not be whole. The method is Loader's (Fast and accurate computation
of binomial probabilities, 2000). A logarithm below -600 is taken to be near underflow.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from busysym.numeric.floats.law import Array


def _stirling(x: Array) -> Array:
    """log Γ(x + 1) - x log x + x."""
    large = np.maximum(x, 15.0)  # from here five terms of Stirling's series fill a double
    y = 1 / large**2
    series = (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y * (1 / 1680 - y / 1188)))) / large
    result = series + np.log(2 * np.pi * large) / 2
    if (small := x < 15).any():
        result[small] = special.gammaln(x[small] + 1) - special.xlogy(x[small], x[small]) + x[small]
    return result


def _deviance(x: Array, mean: Array, excess: Array) -> Array:
    """x log(x/mean) - (x - mean), given the `excess` x - mean without cancellation."""
    v = excess / (x + mean)
    square = v * v
    series = np.polynomial.polynomial.polyval(square, 1 / np.arange(3, 27, 2))
    near = excess * v + 2 * x * v * square * series
    # Twelve terms of the series fill a double while |v| < 0.2.
    return np.where(square < 0.04, near, special.xlogy(x, x / mean) - excess)


def log_poisson(k: Array, mean: Array, excess: Array | None = None) -> Array:
    """log(mean^k exp(-mean)/Γ(k + 1)) for k >= 0. `excess` is k - mean, if it is known better."""
    k, mean = np.asarray(k, float), np.asarray(mean, float)
    excess = k - mean if excess is None else excess
    value = -_stirling(np.atleast_1d(k)) - _deviance(k, mean, excess)
    return np.where(k == 0, -mean, value)


def log_negative_binomial(k: Array, size: Array, odds: float, excess: Array | None = None) -> Array:
    """The log of the chance of k, where the mean is size*odds. `excess` is k less the mean."""
    k, size = np.broadcast_arrays(np.asarray(k, float), size)
    excess = (k - size * odds if excess is None else excess) / (1 + odds)
    total = k + size
    return (
        log_poisson(k, total * (odds / (1 + odds)), excess)
        + log_poisson(size, total / (1 + odds), -excess)
        + _stirling(total)
        + np.log(size / total)
    )


def log_gamma_density(shape: Array, x: Array) -> Array:
    """The log of the density at x of the gamma law of rate 1."""
    shape, x = np.broadcast_arrays(np.asarray(shape, float), x)
    at_zero = special.xlogy(shape - 1, 0.0)
    return np.where(x > 0, log_poisson(shape, x) + np.log(shape) - np.log(x), at_zero)


def log_gamma_tail(shape: Array, x: Array) -> Array:
    """The log of the tail at x of the gamma law of rate 1, also where the tail underflows."""
    shape, x = np.broadcast_arrays(np.asarray(shape, float), x)
    result = np.log(special.gammaincc(shape, x))
    if (far := result < -600).any():
        shape, x = shape[far], x[far]
        ratio = x * scaled_expint(1 - shape, x, depth=40)
        result[far] = log_gamma_density(shape, x) + np.log(ratio)
    return result


def scaled_expint(order: Array, z: Array, depth: int | None = None) -> Array:
    """exp(z) E_order(z) by the fraction DLMF 8.19.17, for |z| > max(1, -order), off z < 0."""
    if depth is None:
        result, far = np.empty_like(z), np.abs(z) > 32 - 4 * min(order, 0)
        for chosen, depth in ((far, 16), (~far, 200)):
            if chosen.any():
                result[chosen] = scaled_expint(order, z[chosen], depth)
        return result
    tail = 0.0
    for k in range(depth, 0, -1):
        tail = k * (order + k - 1) / (z + (order + 2 * k) - tail)
    return 1 / (z + order - tail)


def log_gamma_head(shape: Array, x: Array) -> Array:
    """The log of the cdf at x of the gamma law of rate 1, also where the cdf underflows."""
    shape, x = np.broadcast_arrays(np.asarray(shape, float), x)
    result = np.log(special.gammainc(shape, x))
    if (far := result < -600).any():
        shape, x = shape[far], x[far]
        result[far] = log_poisson(shape, x) + np.log(special.hyp1f1(1, shape + 1, x))
    return result
