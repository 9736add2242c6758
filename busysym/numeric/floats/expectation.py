"""E[f(X)] over a range, for a law in floats and any function f."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, legendre

from busysym.numeric.floats.law import Array, Estimate, FloatLaw

_GOAL = 1e-11  # relative to E|f(X)|, for each panel and for what is left of the tail
_DEGREE = 16
_MOST_PANELS = 20_000
_MOST_TERMS = 2**19
_MOST_OCTAVES = 200  # a tail that still matters 60 powers of ten out is taken to diverge


def _stieltjes_rule(degree: int, nodes: Array) -> Array:
    """The matrix W for which f(Gauss nodes) W S(nodes) is the integral of f dS over [-1, 1]."""
    x, weights = legendre.leggauss(degree)
    basis = chebyshev.chebfit(nodes, np.eye(len(nodes)), degree)
    return weights[:, None] * chebyshev.chebval(x, chebyshev.chebder(basis)).T


_NODES = -np.cos(np.linspace(0, np.pi, _DEGREE + 1))
_FINE, _COARSE = _stieltjes_rule(_DEGREE, _NODES), _stieltjes_rule(_DEGREE // 2, _NODES[::2])
_GAUSS = np.concatenate([legendre.leggauss(k)[0] for k in (_DEGREE, _DEGREE // 2)])


def expectation(law: FloatLaw, f: Callable[[Array], Array], low: float, high: float) -> Estimate:
    """E[f(X); low <= X <= high and X is finite], with an estimate of its error."""
    low, high = max(low, law.low), min(high, law.high)
    if not low <= high:
        return Estimate(0.0, 0.0)
    return (_summed if law.is_count else _integrated)(law, f, low, high)


def _left(law: FloatLaw, f: Callable[[Array], Array], x: float) -> tuple[float, bool]:
    """About how much lies beyond x, and whether the tail there is lost in its own error."""
    value, error = (y[0] for y in law.sf(np.array([x])))
    tail, size = value - (1 - law.mass), np.abs(f(np.array([x, 2 * x - law.low])))
    if tail <= 0 and error == 0:
        return 0.0, True
    return (max(tail, 0) + error) * np.nan_to_num(size, nan=0, posinf=np.inf).max(), tail <= error


def _summed(law: FloatLaw, f: Callable[[Array], Array], low: float, high: float) -> Estimate:
    total = error = size = 0.0
    start, count = np.ceil(low), 32
    while start <= high:
        n = start + np.arange(min(count, np.floor(high) - start + 1))
        pmf, errors = law.density(n)
        values = np.zeros(len(n))
        values[pmf > 0] = f(n[pmf > 0])
        total, error = total + values @ pmf, error + np.abs(values) @ errors
        size, start, count = size + np.abs(values) @ pmf, n[-1] + 1, 2 * count
        left, is_lost = _left(law, f, n[-1]) if start <= high else (0.0, True)
        if is_lost or 0 < size * _GOAL >= left or count > _MOST_TERMS:
            return Estimate(total, error + left)
    return Estimate(total, error)


def _integrated(law: FloatLaw, f: Callable[[Array], Array], low: float, high: float) -> Estimate:
    """An octave at a time, against the tail and not the density, so that atoms count too."""
    before, at = law.cdf(np.array([np.nextafter(low, -np.inf), low])).value
    total = (at - before) * f(np.array([low]))[0] if at > before else 0.0
    error, size, start = 0.0, abs(total), low
    budget = _MOST_PANELS
    for octave in range(_MOST_OCTAVES):
        # Round times are where the kinks are, and those are costly.
        end = min(low + law.scale * np.pi / 4 * 2.0**octave, high)
        panels = np.array([[start, end]])
        while len(panels):
            value, doubt, noise, weight = _panels(law, f, panels)
            budget -= len(panels)
            is_done = ~(doubt > noise + _GOAL * (size + weight.sum())) | (budget < 0)
            total, error = total + value[is_done].sum(), error + (doubt + noise / 8)[is_done].sum()
            size += weight[is_done].sum()
            a, b = panels[~is_done].T
            cuts = np.column_stack([a[:, None] + np.outer(b - a, np.arange(4) / 4), b])
            panels = np.column_stack([cuts[:, :-1].ravel(), cuts[:, 1:].ravel()])
        left, is_lost = _left(law, f, end) if end < high else (0.0, True)
        if is_lost or 0 < size * _GOAL >= left or budget < 0:
            return Estimate(total, error + left)
        start = end
    return Estimate(total, left if left == 0 else np.inf)


def _panels(law: FloatLaw, f: Callable[[Array], Array], panels: Array) -> tuple[Array, ...]:
    """On each panel: the integral, its gap from a coarser rule, its noise, and its size."""
    a, b = panels[:, :1], panels[:, 1:]
    x = np.hstack([a, a + (b - a) * (1 + _NODES[1:-1]) / 2, b])
    tail, errors = (y.reshape(x.shape) for y in law.sf(x.ravel()))
    rise = tail[:, :1] - tail
    # A panel that cannot be halved is an atom at its end.
    points = np.where(b - a > 8 * np.spacing(b), a + (b - a) * (1 + _GAUSS) / 2, b)
    values = np.zeros(points.shape)
    if (has_mass := rise[:, -1] > 0).any():
        values[has_mass] = f(points[has_mass].ravel()).reshape(-1, len(_GAUSS))
    fine = ((values[:, :_DEGREE] @ _FINE) * rise).sum(axis=1)
    coarse = ((values[:, _DEGREE:] @ _COARSE) * rise[:, ::2]).sum(axis=1)
    height = np.abs(values).max(axis=1)
    noise = np.ptp(values, axis=1) * errors.max(axis=1) * 8
    return fine, np.abs(fine - coarse), noise, height * np.abs(rise[:, -1])
