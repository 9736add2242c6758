"""Birth-death processes in which each individual gives birth and dies at rates of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.display import Derivation, Sentence
from busysym.distributions.late import number
from busysym.numeric.agreement import sign
from busysym.processes.asymptotes import Asymptote, ByCases, in_floats_far_out
from busysym.processes.branching.count_law import TotalProgeny
from busysym.processes.levels import closed
from busysym.processes.levels.laws import RewardTime

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


class LinearDuration(ByCases, RewardTime):
    """The duration of a chain with the rates λq and μq (Kendall, 1948).

    The r lines die out independently, each by the time t with the probability
    μ(1 - e)/(μ - λe), where e = exp(-(μ - λ)t), and λt/(1 + λt) if λ = μ.
    """

    @property
    def _rates(self) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """λ, μ and μ - λ."""
        up, down = self.chain.births(sp.S.One), self.chain.deaths(sp.S.One)
        return up, down, tidy(down - up)

    def _of_lines(self, t: sp.Expr, function: Callable[[sp.Expr, sp.Expr], sp.Expr]) -> sp.Expr:
        """`function` of the cdf and the density from one individual."""
        up, down, gap = self._rates
        fall = sp.exp(-gap * t)

        def in_span(span: sp.Expr) -> sp.Expr:
            """The same in (1 - e)/(μ - λ), which is t at λ = μ."""
            return function(down * span / (1 + up * span), down * fall / (1 + up * span) ** 2)

        if sign(gap) == 0:
            return in_span(t)
        bottom = down - up * fall
        plain = function(down * (1 - fall) / bottom, down * gap**2 * fall / bottom**2)
        return closed.through(in_span, (1 - fall) / gap, plain=plain)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._of_lines(x, lambda cdf, _: cdf**self.chain.initial)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._of_lines(x, lambda cdf, _: 1 - cdf**self.chain.initial)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        r = self.chain.initial
        return self._of_lines(t, lambda cdf, density: r * cdf ** (r - 1) * density)

    def _numeric(self) -> Time:
        from busysym.processes.levels.linear_floats import Lines

        up, down, gap = map(number, self._rates)
        return Lines(super()._numeric(), up, down, gap, int(self.chain.initial))

    def _cases(self, t: sp.Expr) -> list[Asymptote]:
        (up, down, gap), found = self._rates, Asymptote(self, t)
        if sign(gap).is_negative:
            return [found.endless()]
        size, shape = (1 / up, 1 / t) if sign(gap) == 0 else (gap / down, sp.exp(-gap * t))
        reason = "By Kendall’s formula, each line is still alive with the probability {it}."
        found.let("p", self._of_lines(t, lambda cdf, _: 1 - cdf), reason)
        found.second = in_floats_far_out(self)
        reason = "Take its leading term. Far out, at most one of the lines is left."
        return [found.conclude(self.chain.initial * size, shape, reason)]


class Deaths(TotalProgeny):
    """The number who die where births are a fixed multiple of deaths: that served in M/M/1."""

    def _derive_moment(self, k: int) -> Derivation:
        return _as_in_mm1(super()._derive_moment(k))

    def _derive_pmf(self, n: sp.Expr) -> Derivation:
        return _as_in_mm1(super()._derive_pmf(n))

    def _derive_pgf(self, z: sp.Expr) -> Derivation:
        return _as_in_mm1(super()._derive_pgf(z))

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        return _as_in_mm1(super()._derive_tail_asymptotic(x))


def _as_in_mm1(derivation: Derivation) -> Derivation:
    first, *rest = derivation.steps
    reason = Sentence.of(
        "Births are a fixed multiple of deaths, so they come in the same order as the arrivals and "
        "the services of M/M/1 with the rates of level 1. Count those. ",
        first.reason,
    )
    return replace(derivation, steps=[replace(first, reason=reason), *rest])
