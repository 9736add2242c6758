"""The beta distribution, for variables of SciPy and `sympy.stats`."""

from __future__ import annotations

import math
from functools import cache
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Sentence
from busysym.distributions import pieces
from busysym.distributions.hooks import Piece
from busysym.distributions.late import np, number, special
from busysym.distributions.law import TimeLaw
from busysym.numeric.functions.special import hyper

if TYPE_CHECKING:
    from busysym.numeric.floats.law import Array, Transform
    from busysym.numeric.floats.times import Time


_TERMS_WRITTEN_OUT = 20
_MOST_FOR_GAUSS = 100  # of a + b; further on, the rules grow long and their weights overflow


class Beta(TimeLaw):
    """`scale` times a share u, whose density is u^(a - 1) (1 - u)^(b - 1)/B(a, b).

    >>> Beta(2, 3, 5).mean()
    2
    """

    a: sp.Expr
    b: sp.Expr
    scale: sp.Expr

    def __init__(self, a: Scalar, b: Scalar, scale: Scalar = 1) -> None:
        given = {"a": a, "b": b, "scale": scale}
        self._set(**{name: inputs.positive(name, x) for name, x in given.items()})

    def _moment(self, k: int) -> sp.Expr:
        return tidy(self._symbolic_moment(k))

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        return self.scale**k * sp.rf(self.a, k) / sp.rf(self.a + self.b, k)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return hyper([self.a], [self.a + self.b], -self.scale * s)

    def _is_costly(self) -> bool:
        return True

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        a, b, u = self.a, self.b, t / self.scale
        density = u ** (a - 1) * (1 - u) ** (b - 1) / (self.scale * _beta(a, b))
        return sp.Piecewise((density, u <= 1), (0, True))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.Piecewise((_head(self.a, self.b, x / self.scale), x < self.scale), (1, True))

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, self.scale

    def _span(self) -> sp.Expr:
        return sp.S.Zero

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        a, b, u, mean = self.a, self.b, t / self.scale, self._moment(1)
        tail = 1 - _head(a, b, u)
        covered = t * tail + mean * _head(a + 1, b, u)
        return pieces.between(t, sp.S.Zero, tail, covered, self.scale, mean)

    def _description(self) -> Sentence:
        words = "beta with shapes {a} and {b}, from 0 to {scale}"
        return Sentence(words, a=self.a, b=self.b, scale=self.scale)

    def _numeric(self) -> Time:
        from busysym.numeric.floats.closed_times import ClosedTime, from_moments

        a, b, scale = map(number, (self.a, self.b, self.scale))
        log_beta = special.betaln(a, b)
        unit = _by_gauss(a, b) if a + b <= _MOST_FOR_GAUSS else _by_panels(a, b)

        def moments(k: Array) -> Array:
            return np.cumprod((a + k - 1) / (a + b + k - 1))

        def lst(s: Array) -> Array:
            return unit(scale * s)

        def log_pdf(t: Array) -> Array:
            logs = special.xlogy(a - 1, t / scale) + special.xlog1py(b - 1, -t / scale)
            return logs - log_beta - math.log(scale)

        def inverse(level: Array, upper: bool) -> Array:
            return scale * (special.betainccinv if upper else special.betaincinv)(a, b, level)

        return ClosedTime(
            log_pdf=log_pdf,
            log_tail=lambda t: np.log(special.betaincc(a, b, t / scale)),
            head=lambda t: special.betainc(a, b, t / scale),
            inverse=inverse,
            lst=lst,
            one_less_lst=lambda s: from_moments(scale * s, moments, lambda z: 1 - lst(z / scale)),
            draw=lambda random, size: scale * random.beta(a, b, size),
            scale=scale * a / (a + b),
            decay=20 / scale,  # further left the weights' rounding shows
            high=scale,
        )


def _beta(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)


def _head(a: sp.Expr, b: sp.Expr, u: sp.Expr) -> sp.Expr:
    """The regularised incomplete beta function, which is a finite sum for a whole b."""
    if b.is_Integer and b <= _TERMS_WRITTEN_OUT:
        terms = (sp.rf(a, j) / sp.factorial(j) * (1 - u) ** j for j in range(b))
        return u**a * sp.Add(*terms)
    return u**a * hyper([a, 1 - b], [a + 1], u) / (a * _beta(a, b))


def _by_gauss(a: float, b: float) -> Transform:
    """The transform on [0, 1].

    It is Gauss-Jacobi while exp(-zu) has few waves. Beyond, the path goes from each end to infinity
    along 1/z, where Gauss-Laguerre converges once the other end is far away.
    """
    from busysym.numeric.floats.law import in_blocks

    reach, log_beta = 60 + 4 * (a + b), special.betaln(a, b)
    shares, weights = _jacobi_rule(int(reach / 2) + 20, a, b)
    rays = {x: special.roots_genlaguerre(24 + int((a + b) / 2), x - 1) for x in (a, b)}

    def from_end(z: Array, own: float, other: float) -> Array:
        nodes, ray = rays[own]
        rest = np.exp((other - 1) * special.log1p(-nodes / z[:, None])) @ (ray / ray.sum())
        return np.exp(special.gammaln(own) - log_beta - own * np.log(z)) * rest

    def block(z: Array) -> Array:
        result, far = np.empty(len(z), complex), np.abs(z) > reach
        result[~far], z = np.exp(-np.outer(z[~far], shares)) @ weights, z[far] + 0j
        result[far] = from_end(z, a, b) + np.exp(-z) * from_end(-z, b, a)
        return result

    return lambda z: in_blocks(block, z, len(shares))


def _jacobi_rule(count: int, a: float, b: float) -> tuple[Array, Array]:
    """Nodes and probabilities by Golub and Welsch (1969). SciPy's lose digits beside a pole."""
    from scipy.linalg import eigh_tridiagonal

    # The terms of the continued fraction of the beta moments, which give the Jacobi matrix.
    n, c = np.arange(1, count), a + b
    odd = np.append(a / c, (n + a) * (n + c - 1) / ((2 * n + c - 1) * (2 * n + c)))
    even = n * (n + b - 1) / ((2 * n + c - 2) * (2 * n + c - 1))
    nodes, vectors = eigh_tridiagonal(odd + np.append(0, even), np.sqrt(odd[:-1] * even))
    return nodes, vectors[0] ** 2


def _by_panels(a: float, b: float) -> Transform:
    """The same from a table of the density, for a peak too narrow for one rule."""
    from scipy import stats

    from busysym.numeric.floats.panels import Panels, fit

    law = stats.beta(a, b)
    marks = np.unique([0, *law.ppf([0.001, 0.2, 0.8, 0.999]), 1])
    table = cache(lambda: Panels(fit(law.pdf, law.cdf, marks), 1.0))
    return lambda z: table().transform(z + 0j)
