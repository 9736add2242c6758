"""The hooks of a time that follow from its transform, or else from its density."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.integral import integral
from busysym.algebra.ring import tidy
from busysym.distributions import derivatives, inversion, lattice, pieces, tails
from busysym.distributions.by_density import DensityFormula
from busysym.distributions.hooks import Piece, TimeHooks
from busysym.distributions.inversion import S, transform_of
from busysym.numeric.functions.definite import Definite

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time


class TimeDefaults(TimeHooks):
    """What a family gets if it defines only `_lst`, or only `_pdf` and `_support`."""

    _has_defaults = True

    def _density_formula(self) -> DensityFormula | None:
        """The density, if that is what defines the law."""
        if self._defines("_lst") or not self._defines("_pdf"):
            return None
        t = inputs.bound_symbol("t", *self._symbols(), positive=True)
        return DensityFormula(sp.Lambda(t, self._pdf(t)), *self._support())

    def _has_own_tail(self) -> bool:
        return (self._defines("_cdf") or self._defines("_sf")) and not self._components()

    def _transform_function(self) -> sp.Lambda:
        return sp.Lambda(S, transform_of(self))

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return density.lst(s) if (density := self._density_formula()) else super()._lst(s)

    def _lst_by_integral(self, s: sp.Expr) -> sp.Expr:
        t = inputs.bound_symbol("t", s, *self._symbols(), positive=True)
        return Definite(sp.Integral(sp.exp(-s * t) * self._pdf(t), (t, 0, sp.oo)))

    def _is_costly(self) -> bool:
        slow = sp.Integral, sp.expint, sp.erfc, sp.besselk  # SymPy writes some E_n with erfc.
        return super()._is_costly() or transform_of(self).has(*slow)

    # Moments

    def _has_moment(self, k: Any) -> sp.Basic:
        if self._defines("_tail_index") and not self._components():
            return sp.true if (index := self._tail_index()) is sp.oo else index > k
        if density := self._density_formula():
            return density.has_moment(k)
        if self._defines("_moment"):
            return super()._has_moment(k)
        return derivatives.has_derivative(self._transform_function(), k)

    def _moment(self, k: int) -> sp.Expr:
        if density := self._density_formula():
            return density.moment(k)
        return tidy((-1) ** k * derivatives.derivative_at_zero(self._transform_function(), k))

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        if density := self._density_formula():
            return density.moment(k)
        s = inputs.bound_symbol("s", k, *self._symbols(), positive=True)
        if transform_of(self).is_rational_function(S):
            pdf = inversion.by_residues(transform_of(self), S, s, self._form())
            if not (closed := integral(s**k * pdf, s, sp.S.Zero, sp.oo)).has(sp.Integral):
                return closed.replace(sp.gamma, lambda x: sp.factorial(x - 1))
        return derivatives.moment_of_order(self._lst(s), s, k)

    # The distribution

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        if self._components() or self._density_formula():
            return {}
        return lattice.masses_in_transform(self)

    def _kinks(self) -> list[sp.Expr]:
        return [] if self._components() else inversion.delays(transform_of(self), S)

    def _span(self) -> sp.Expr:
        return sp.S.Zero if self._density_formula() else lattice.span_of_time(self)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._inverted(t, 0)

    def _pdf_anywhere(self, t: sp.Expr) -> sp.Expr:
        if not (density := self._density_formula()):
            return self._pdf(t)
        inside = sp.S(density.low == 0 or t >= density.low) & (
            density.high is sp.oo or t <= density.high
        )
        return sp.Piecewise((self._pdf(t), inside), (0, True))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        if self._has_own_tail() and not self._defines("_cdf"):
            return sp.piecewise_fold(1 - self._sf(x))
        return density.cdf(x) if (density := self._density_formula()) else self._inverted(x, 1)

    def _inverted(self, t: sp.Expr, integrations: int) -> sp.Expr:
        if integrations and (stepped := lattice.cdf_on_lattice(self, t)) is not None:
            return stepped
        return inversion.inverted(self, t, integrations)

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        if density := self._density_formula():
            return density.integrated_tail(t)
        if (found := pieces.by_residues(self, t)) is not None:
            return found
        return pieces.of_tail(self, t) if self._has_own_tail() else pieces.by_inversion(self, t)

    # The tail

    def _abscissa(self) -> sp.Expr:
        if density := self._density_formula():
            return density.abscissa()
        return tails.abscissa(self, transform_of)

    def _power_tail(self) -> tuple[sp.Expr, sp.Expr] | None:
        return None if self._components() else derivatives.power_tail(self._transform_function())

    def _tail_index(self) -> sp.Expr:
        if density := self._density_formula():
            return density.tail_index()
        return power[0] if (power := self._power_tail()) else super()._tail_index()

    def _is_insensitive(self) -> sp.Basic:
        density = self._density_formula()
        return density.is_insensitive() if density else super()._is_insensitive()

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        if density := self._density_formula():
            return density.tail_asymptotic(x)
        if (found := tails.from_nearest_pole(transform_of(self), x, self._form())) is not None:
            return found
        if power := self._power_tail():
            return power[1] / x ** power[0]
        return self._sf(x) if self._has_own_tail() else super()._tail_asymptotic(x)

    def _numeric(self) -> Time:
        from busysym.distributions.floats import time_from_hooks

        return time_from_hooks(self, self._density_formula())
