"""What follows from the formula of a density: integrals, and how the tail falls."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.integral import integral, is_light, smooth_parts
from busysym.algebra.ring import tidy
from busysym.distributions import pieces
from busysym.distributions.hooks import Piece
from busysym.errors import NotComputableError
from busysym.numeric.functions.definite import Definite

_T = sp.Dummy("t", positive=True)


class DensityFormula(NamedTuple):
    """The density `f`, from `low` to `high`."""

    f: sp.Lambda
    low: sp.Expr
    high: sp.Expr

    def integral(
        self, weight: Callable[[sp.Symbol], sp.Expr], low: sp.Expr, high: sp.Expr, *context: sp.Expr
    ) -> sp.Expr:
        """The integral of weight times density, over a variable unlike those of `context`."""
        t = inputs.bound_symbol("t", *context, *sp.Tuple(*self).free_symbols, positive=True)
        found = integral(weight(t) * self.f(t), t, low, high)
        # In a condition, SymPy would pull a Piecewise out of its integral, and its variable too.
        return Definite(found.replace(lambda x: x.is_Piecewise and x.has(t), _by_steps))

    def moment(self, k: Any) -> sp.Expr:
        return tidy(self.integral(lambda t: t**k, self.low, self.high, sp.S(k)))

    def lst(self, s: sp.Expr) -> sp.Expr:
        # The integral is found once, for a positive symbol, whatever `s` is.
        x = sp.Dummy("s", dummy_index=1, positive=True)
        return self.integral(lambda t: sp.exp(-x * t), self.low, self.high, s).subs(x, s)

    def cdf(self, x: sp.Expr) -> sp.Expr:
        y = sp.Dummy("x", dummy_index=1, positive=True)
        branches, earlier = [(sp.S.Zero, x <= self.low)], sp.S.Zero
        for part in self._parts():
            inside = part.integral(lambda t: sp.S.One, part.low, y, x).subs(y, x)
            branches.append((earlier + inside, part.high is sp.oo or x < part.high))
            if part.high != self.high:
                earlier += part.integral(lambda t: sp.S.One, part.low, part.high, x)
        return sp.Piecewise(*branches, (1, True))

    def _parts(self) -> list[DensityFormula]:
        """The stretches on which the density has one formula."""
        found = smooth_parts(self.f(_T), _T, self.low, self.high)
        return [DensityFormula(sp.Lambda(_T, f), *ends) for f, ends in found]

    def integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        # Integrals are found once, for an end that is unlike their own variable.
        x = sp.Dummy("x", dummy_index=2, positive=True)
        found, earlier = [Piece(sp.S.Zero, sp.S.One, t)], sp.S.Zero
        for part in self._parts():
            _, start, end = part
            later = self.integral(lambda v: sp.S.One, end, self.high) if end != self.high else 0
            tail = part.integral(lambda v: sp.S.One, x, end, t) + later
            covered = earlier + part.integral(lambda v: v, start, x, t) + x * tail
            found.append(Piece(start, tail.xreplace({x: t}), covered.xreplace({x: t})))
            earlier += part.moment(1) if end is not sp.oo else 0
        after = [Piece(self.high, sp.S.Zero, self.moment(1))] if self.high is not sp.oo else []
        return pieces.nonempty([*found, *after])

    def has_moment(self, k: Any) -> sp.Basic:
        if (index := self.tail_index()) != k:
            return sp.true if index is sp.oo else index > k
        # On the border only a factor such as 1/log(t)**2 can make the integral converge.
        if sp.limit(self._far() * _T ** (k + 1), _T, sp.oo).is_extended_positive:
            return sp.false
        raise NotComputableError(
            f"whether moment {k} of the density {inputs.describe(self.f.expr)} is finite cannot be "
            "decided; use FromMoments"
        )

    def _far(self) -> sp.Expr:
        """The formula that holds in the end."""
        if self.high is not sp.oo:
            return sp.S.Zero
        body = self.f(_T).replace(sp.Heaviside, lambda x, *_: sp.Piecewise((1, x > 0), (0, True)))
        if isinstance(folded := sp.piecewise_fold(body), sp.Piecewise):
            return next(f for f, holds in folded.args if holds.subs(_T, sp.oo) is not sp.false)
        return body

    def tail_index(self) -> sp.Expr:
        if self.high is not sp.oo or is_light(self.f(_T), _T):
            return sp.oo
        return _fall(self._far(), sp.log(_T)) - 1

    def abscissa(self) -> sp.Expr:
        return _fall(self._far(), _T)

    def is_insensitive(self) -> sp.Basic:
        return sp.S(self.tail_index() is not sp.oo or _fall(self._far(), sp.sqrt(_T)) == 0)

    def tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        """By Karamata's theorem for a power, and otherwise the density over its rate of fall."""
        f, index = self._far(), self.tail_index()
        if f == 0 or index == 0 or f.has(sp.sin, sp.cos, sp.floor, sp.frac, sp.Mod):
            raise NotComputableError(
                f"the tail of the density {inputs.describe(self.f.expr)} has no asymptote that is "
                "known; sf gives the tail itself"
            )
        if index is not sp.oo:
            return x * f.subs(_T, x) / index
        rate = self.abscissa()
        return (f / (tidy(-f.diff(_T) / f) if rate in (0, sp.oo) else rate)).subs(_T, x)


def _by_steps(f: sp.Piecewise) -> sp.Expr:
    """The same function with `Heaviside` steps, but for its values at single points."""

    def indicator(condition: sp.Basic) -> sp.Expr:
        if isinstance(condition, sp.And):
            return sp.Mul(*map(indicator, condition.args))
        if isinstance(condition, sp.Or):
            return 1 - sp.Mul(*(1 - indicator(x) for x in condition.args))
        if isinstance(condition, sp.Eq | sp.Ne) and condition.atoms(sp.Dummy):
            return sp.Integer(isinstance(condition, sp.Ne))
        if hasattr(condition, "gts") and condition.atoms(sp.Dummy):
            return sp.Heaviside(condition.gts - condition.lts)
        return sp.Piecewise((1, condition), (0, True))

    total, left = sp.S.Zero, sp.S.One
    for value, condition in f.args:
        share = indicator(condition)
        total, left = total + left * share * value, left * (1 - share)
    return total


@lru_cache(maxsize=256)
def _fall(f: sp.Expr, scale: sp.Expr) -> sp.Expr:
    """The limit of -log(f)/scale."""
    body, restore = sp.posify(f)
    try:
        fall = sp.oo if body == 0 else sp.limit(-sp.expand_log(sp.log(body)) / scale, _T, sp.oo)
    except (NotImplementedError, sp.PoleError, ValueError):
        fall = sp.nan
    if fall is not sp.oo and not (fall.is_real and not fall.has(sp.Limit, sp.AccumBounds)):
        raise NotComputableError(
            f"how fast the density {inputs.describe(f)} falls cannot be found, and so which "
            "moments are finite; give a finite support, or use FromMoments"
        )
    return fall.subs(restore)
