"""A time given by its density."""

from __future__ import annotations

from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.display import Sentence
from busysym.distributions.by_density import DensityFormula
from busysym.distributions.from_transform import function_of
from busysym.distributions.law import TimeLaw
from busysym.distributions.weights import ROUNDING
from busysym.errors import AccuracyError, InputError
from busysym.numeric import evaluate
from busysym.numeric.agreement import sample_point

_SIGN_CHECKS = 23


class FromDensity(TimeLaw):
    """The time whose density is `expr`, a function of the symbol `t`, on `support`.

    `support` is a pair (low, high) or an `Interval`; high may be `oo`. The density must integrate
    to 1. Results are in closed form where the density is made, piece by piece, of powers and
    exponentials, and are integrals that evaluate otherwise.

    >>> from busysym.symbols import t
    >>> FromDensity(2 * t, t, (0, 1)).mean()
    2/3
    """

    expr: sp.Lambda
    support: tuple[sp.Expr, sp.Expr]

    def __init__(
        self, expr: sp.Expr, t: sp.Symbol | None = None, support: Any = (0, sp.oo)
    ) -> None:
        self._set(expr=_density(function_of("t", expr, t)), support=_ends(support))
        self._check_sign()
        self._check_mass()

    def _check_mass(self) -> None:
        mass = self._density_formula().integral(lambda t: sp.S.One, *self.support)
        point = sample_point(self.free_symbols)
        low, high = (end.subs(point) for end in self.support)
        # Sample values could put the ends, or those of the pieces, out of order.
        in_order = (low < high) is sp.true and not mass.has(sp.Piecewise, sp.Abs, sp.Min, sp.Max)
        if mass == 1 or (point and mass.has(sp.Integral) and not in_order):
            return
        density = inputs.describe(self.expr.expr)
        try:
            at_sample = evaluate(mass.subs(point))
        except AccuracyError as reason:
            if self.expr.free_symbols:  # it may converge at other values
                return
            raise InputError(
                f"the density {density} does not seem to integrate to 1 ({reason}); check its "
                "support"
            ) from None
        if self.expr.free_symbols and at_sample.is_infinite:
            return
        if not abs(at_sample - 1) <= ROUNDING:
            raise InputError(
                f"the density {density} integrates to "
                f"{inputs.describe(mass if mass.free_symbols else at_sample)} on its support, "
                "not 1; divide it by that"
            )

    def _check_sign(self) -> None:
        if self.free_symbols:
            return
        low, high = self.support
        for i in range(1, _SIGN_CHECKS):
            share = sp.Rational(i, _SIGN_CHECKS)
            t = low + (share / (1 - share) if high is sp.oo else share * (high - low))
            if self.expr(t).is_negative:
                raise InputError(
                    f"the density {inputs.describe(self.expr.expr)} is negative at {t}; give a "
                    "support on which it is 0 or more"
                )

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        return [self.expr.expr, *self.expr.variables, self.support], {}

    def _density_formula(self) -> DensityFormula:
        return DensityFormula(self.expr, *self.support)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.support

    def _description(self) -> Sentence:
        (t,), (low, high) = self.expr.variables, self.support
        words = "distributed with density {f} for {t} from {low} to {high}"
        return Sentence(words, f=self.expr.expr, t=t, low=low, high=high)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        low, high = self.support
        inside = (t >= low) & (high is sp.oo or t <= high)
        return sp.Piecewise((self.expr(t), inside), (0, True))

    def _pdf_anywhere(self, t: sp.Expr) -> sp.Expr:
        return self._pdf(t)


def _density(given: sp.Lambda) -> sp.Lambda:
    """The function, with 0 where a `Piecewise` says nothing."""
    if given.has(sp.DiracDelta):
        raise InputError(
            f"the density {inputs.describe(given.expr)} has an atom; give the atom as a "
            "Deterministic part of a Mixture"
        )
    open_ended = (x for x in given.atoms(sp.Piecewise) if x.args[-1].cond is not sp.true)
    return given.xreplace({x: sp.Piecewise(*x.args, (0, True)) for x in open_ended})


def _ends(support: Any) -> tuple[sp.Expr, sp.Expr]:
    ends = (
        support.args[:2]
        if isinstance(support, sp.Interval)
        else inputs.sequence("support", support)
    )
    if len(ends) == 2:
        low = inputs.nonnegative("the start of support", ends[0])
        high = sp.oo if ends[1] == sp.oo else inputs.positive("the end of support", ends[1])
        if (high - low).is_extended_positive is not False:
            return low, high
    raise InputError(f"support is {inputs.describe(support)}; give (low, high) with low below high")
