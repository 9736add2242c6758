"""Whether a birth-death chain comes back to 0, and whether the mean time for that is finite."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.errors import NotComputableError
from busysym.numeric.agreement import sign
from busysym.processes.levels.profile import Profile, far_formula, limit_of


@dataclass(frozen=True)
class Drift:
    """At level q the births are `scale` times `rule(q)` times the `deaths`, and `found` is the
    profile of the rule, which cannot pass `ceiling`.

    The mean is a sum of products of those ratios, so the ratio test decides. Where the ratio tends
    to 1, the tests of Raabe and Gauss do.
    """

    scale: sp.Expr
    rule: sp.Lambda
    deaths: sp.Lambda
    found: Profile
    ceiling: sp.Expr

    @cached_property
    def stability(self) -> sp.Basic:
        """The condition for every moment to be finite. With symbols it may be only sufficient."""
        found, (q,) = self.found, self.rule.variables
        if found.high is sp.oo and found.low == 0:
            if not (self.rule.free_symbols or self.rule.has(AppliedUndef)):
                raise self._undecided()
            ratio = sp.Limit(self.scale * self.rule.expr, q, sp.oo)
            return sp.Lt(ratio, 1, evaluate=False)
        stable = self._ratio_is(sp.Lt, found.high)
        if stable is not sp.false:
            self._check_deaths()
        if found.provided is not sp.true:
            return (found.provided & stable) | self._ratio_is(sp.Lt, self.ceiling)
        if stable is sp.false and self._ratio_is(sp.Gt, found.low) is sp.false:
            growth = _degree(self.deaths)
            if not self._is_recurrent or growth is None or self._raabe + growth > 1:
                raise self._undecided()
        return stable

    @cached_property
    def certainty(self) -> sp.Basic:
        """The condition for the chain to come back to 0 with probability 1."""
        found = self.found
        if self._ratio_is(sp.Lt, found.high) is sp.true and found.provided is sp.true:
            return sp.true
        if found.provided is sp.true and self._is_recurrent:
            return self._ratio_is(sp.Le, found.high)
        return self.stability

    @property
    def assumption(self) -> str | None:
        """What is taken on trust about a rule that has no limit to be found."""
        low, high, *_, read_to = self.found
        if read_to is None:
            return None
        what = "the chance of joining" if self.ceiling == 1 else "the ratio of births to deaths"
        if self.ceiling != 1:
            low, high = (x * self.scale if self.scale.is_number else x for x in (low, high))
            what += "" if self.scale.is_number else ", without its constant factor,"
        return (
            f"The rule was read up to level {read_to}. Above it, {what} is assumed to stay from "
            f"{float(low):g} to {float(high):g}, as its trend suggests."
        )

    def _ratio_is(self, relation: Any, value: sp.Expr) -> sp.Basic:
        if value is sp.oo:
            return relation(value, 1)
        top, bottom = tidy(self.scale * value).as_numer_denom()
        if (decided := relation(sign(tidy(top / bottom - 1)), 0)) in (sp.true, sp.false):
            return decided
        return relation(top, bottom) if bottom.is_positive else relation(top / bottom, 1)

    @cached_property
    def _raabe(self) -> sp.Expr:
        """The limit of q (1 - ρ_q) at the critical load, or NaN if it is not known."""
        low, high, _, formula, *_ = self.found
        if low != high or high in (0, sp.oo):
            return sp.nan
        if formula is None:
            return sp.S.Zero
        if formula.free_symbols:
            return sp.nan
        x = sp.Dummy("x", positive=True)
        return sp.limit(x * (1 - formula(x) / high), x, sp.oo)

    @cached_property
    def _is_recurrent(self) -> bool:
        """Whether at the critical load the chain, as M/M/1 does, comes back in a number of steps
        that has no finite mean."""
        if not self._raabe.is_real:
            return False
        formula, size = self.found.formula, abs(self._raabe)
        is_rational = formula is None or formula.expr.is_rational_function(*formula.variables)
        return (size <= 1 if is_rational else size < 1) is sp.true

    def _check_deaths(self) -> None:
        """Refuse deaths that may slow down geometrically, which can outweigh any drift."""
        if _degree(self.deaths) is not None:
            return
        far, (q,) = far_formula(self.deaths)[0], self.deaths.variables
        if (found := limit_of(far, q)) and found[0] == 0 and limit_of(far * q**8, q) == found:
            raise NotComputableError(
                f"the rate of deaths, {inputs.describe(far)}, falls so fast that some moments may "
                "be finite and others not; give a last level, at which births is 0"
            )

    def _undecided(self) -> NotComputableError:
        low, high = (inputs.describe(self.scale * x) for x in self.found[:2])
        if low == high:
            return NotComputableError(
                "at high levels the queue grows exactly as fast as it shrinks, and there some "
                "moments may be finite and others not; only pmf, pgf and lst are known"
            )
        return NotComputableError(
            "whether the queue is stable cannot be told: at high levels the rate of going up over "
            f"that of going down is known only to lie from {low} to {high}; give the rule as a "
            "sympy.Lambda that has a limit"
        )


def _degree(rule: sp.Lambda) -> int | None:
    """The power of q as which a rule grows, if at high levels it is a rational function."""
    (q,), (far, _) = rule.variables, far_formula(rule)
    if not far.is_rational_function(q):
        return None
    top, bottom = sp.together(far).as_numer_denom()
    return sp.degree(top, q) - sp.degree(bottom, q)
