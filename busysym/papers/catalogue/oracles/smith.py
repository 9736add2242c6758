"""M/M/1 in Smith's notation, with no use of his continued fraction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial, partialmethod
from math import factorial
from typing import Any

import sympy as sp
from flint import arb, arb_poly, fmpq

from busysym.papers.catalogue.calculus import Number, derivative, integral
from busysym.papers.catalogue.chains import LOST, WON, absorption
from busysym.papers.catalogue.oracle import Oracle, Scope, remembered, value
from busysym.queues.mm1 import MM1
from busysym.symbols import gamma, lamda, mu, phi, rho

_LEVELS = 50  # where the chain is cut off: at the loads here, that changes nothing above 1e-20
_ORDERS = [(i, n - i) for n in (1, 2, 3) for i in range(n + 1)]


@dataclass(frozen=True)
class Discounted(Oracle):
    """The queue length as a chain that is lost at rate β, and at rate α for each who waits."""

    lamda: Number
    mu: Number
    alpha: Number
    beta: Number
    about = (
        "M/M/1 with $lamda = {lamda}$, $mu = {mu}$, $alpha = {alpha}$, $beta = {beta}$, "
        "as a Markov chain"
    )

    @remembered
    def _probabilities(self, first_rate: Number) -> dict[tuple[int, bool], Number]:
        """From each (number present, whether the first service is still going on)."""

        def moves(state: tuple[int, bool]) -> Iterator[tuple[Number, Any]]:
            n, first = state
            yield arb(self.lamda) * (n < _LEVELS), (n + 1, first)
            yield first_rate if first else self.mu, (n - 1, False) if n > 1 else WON
            yield self.beta + self.alpha * (n - 1), LOST

        return absorption(moves, (1, True))

    def M0(self, s: Number) -> Number:
        """The transform of M(x) averages it over a first service of rate s."""
        return self._probabilities(s)[1, True] / s

    @remembered
    def _after_first(self) -> arb_poly:
        rest = self._probabilities(self.mu)
        return arb_poly([1, *(rest[n, False] / factorial(n) for n in range(1, _LEVELS))])

    def M(self, x: Number) -> Number:
        """Those who come during the first service are Poisson, each discounted by its wait."""
        weight = self.lamda * (1 - arb(-self.alpha * x).exp()) / self.alpha
        return arb(-(self.lamda + self.beta) * x).exp() * self._after_first()(weight)

    def g0(self, s: Number) -> Number:
        # With the order of integration changed, the inner integral is elementary.
        rate = s + self.alpha - self.mu
        return integral(
            lambda y: (-self.mu * y).exp() * self.M(y) * (1 - (-rate * y).exp()) / rate, 0, None
        )

    def K(self, xi: Number) -> Number:
        """As a Bessel function, and not as a series."""
        root = arb(xi / self.alpha).sqrt()
        bessel = (2 * root).bessel_j(self.theta - 1)
        return arb(self.theta).gamma() * root ** (1 - self.theta) * bessel

    def C(self, a: Number, b: Number) -> Number:
        return Discounted(1, 1, b, arb(a - 2).mid()).M0(1)

    def _partial(self, i: int, j: int, a: Number, b: Number) -> Number:
        return derivative(lambda x: derivative(lambda y: self.C(x, y), b, j), a, i)

    C_10, C_01 = partialmethod(_partial, 1, 0), partialmethod(_partial, 0, 1)
    C_20, C_02 = partialmethod(_partial, 2, 0), partialmethod(_partial, 0, 2)
    C_11 = partialmethod(_partial, 1, 1)

    def gammabar_ij(self, i: int, j: int) -> Number:
        return self._partial(i, j, (self.lamda + self.mu) / self._root, 0)

    def moment(self, i: int, j: int) -> Number:
        return _moment_at(self.lamda / self.mu, i, j) / self.mu ** (i + j)

    _root = property(lambda self: arb(self.lamda * self.mu).sqrt())
    a = property(lambda self: ((self.lamda + self.mu + self.beta) / self._root).mid())
    b = property(lambda self: (self.alpha / self._root).mid())
    xi = property(lambda self: self.lamda * self.mu / self.alpha)
    zeta = property(lambda self: self.xi / self.alpha)
    theta = property(lambda self: (self.lamda + self.mu + self.beta) / self.alpha)
    gammabar = property(lambda self: self.gammabar_ij(0, 0))

    def lst_U(self, s: Number) -> Number:
        return self.mu * Discounted(self.lamda, self.mu, 0, s).M0(self.mu)

    def lst_Z(self, s: Number) -> Number:
        return self.mu * Discounted(self.lamda, self.mu, s, 0).M0(self.mu)


class Bessel(Oracle):
    about = "the Bessel functions of Arb"


BY_WORK = "M/M/1, with the moments that the M/G/1 recursion on the work present gives"


class Correlation(Oracle):
    about = BY_WORK

    def corr(self, load: Number) -> Number:
        m = partial(_moment_at, load)
        spread = (m(2, 0) - m(1, 0) ** 2) * (m(0, 2) - m(0, 1) ** 2)
        return (m(1, 1) - m(1, 0) * m(0, 1)) / arb(spread).sqrt()


def _moment_at(load: Number, i: int, j: int) -> Number:
    return value(_moment(i, j), Scope(Oracle(), {rho.name: load, mu.name: fmpq(1)}))


@cache
def _moment(i: int, j: int) -> sp.Expr:
    return MM1(rho * mu, mu).joint_moment(duration=i, waiting=j)


@cache
def moments() -> dict[str, sp.Expr]:
    """The symbols of section 4, in ρ and μ."""
    m = _moment
    return {
        lamda.name: rho * mu,
        "EU": m(1, 0),
        "EZ": m(0, 1),
        "VarU": m(2, 0) - m(1, 0) ** 2,
        "VarZ": m(0, 2) - m(0, 1) ** 2,
        "CovUZ": m(1, 1) - m(1, 0) * m(0, 1),
        "EU3": m(3, 0),
        "EU2Z": m(2, 1),
        "EUZ2": m(1, 2),
        "EZ3": m(0, 3),
    }


@cache
def gammas() -> dict[str, sp.Expr]:
    """φ and each γ_ij in γ, by reading equation (3.14), which has its own check, backwards."""
    load = {rho: gamma**2, mu: 1}
    return {phi.name: gamma**2 / (gamma**2 - 1)} | {
        f"gamma_{i}{j}": _moment(i, j).subs(load) * gamma * (-gamma) ** (i + j) for i, j in _ORDERS
    }
