"""What a family may define. Models compute from these hooks, and never ask which family they have.

Hooks are exact, take arguments that are already checked, and call only other hooks. Each default
is either right for every law or raises `NotComputableError`. The defaults that need some work are
in `time_defaults.py` and `count.py`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from busysym.display import Sentence, listed
from busysym.distributions.parametric import Parametric
from busysym.errors import NotComputableError

if TYPE_CHECKING:
    from busysym.numeric.floats.law import FloatLaw
    from busysym.numeric.floats.times import Time


class Piece(NamedTuple):
    """From `start` to the next piece, P(X > t) is `tail`, and its integral from 0 is `covered`."""

    start: sp.Expr
    tail: sp.Expr
    covered: sp.Expr


class LawHooks(Parametric):
    """The hooks of any quantity X that is never negative."""

    def _lacks(self, what: str, remedy: str = "") -> NotComputableError:
        remedy = remedy or "use a family that has it, or define its hook in a subclass"
        return NotComputableError(f"for {self!r}, {what} is not known; {remedy}")

    def _defines(self, hook: str) -> bool:
        """Whether the class has its own `hook`, so that a default may build on it."""
        owner = next(cls for cls in type(self).__mro__ if hook in vars(cls))
        return not vars(owner).get("_has_defaults", False)

    _has_defaults = True

    def _parts(self) -> list[Any]:
        """The laws that this one is made of."""
        return [part for part in self._components() if isinstance(part, LawHooks)]

    def _times(self) -> list[Any]:
        """The times that this one is made of."""
        return [part for part in self._parts() if isinstance(part, TimeHooks)]

    def _measure(self) -> tuple[Any, str] | None:
        """The model and the name, if this is one of the measures of a busy period."""
        return None

    # Moments

    def _moment(self, k: int) -> sp.Expr:
        """E[X^k] for k >= 1, on the assumption that it is finite. Call it through `moments`."""
        raise self._lacks("a moment")

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        """The same for a symbolic k."""
        raise self._lacks("a moment of symbolic order", "give a number for the order")

    def _has_moment(self, k: Any) -> sp.Basic:
        """The condition for E[X^k] to be finite, for a whole number or a symbol k."""
        return sp.And(*(part._has_moment(k) for part in self._parts()))

    def _conditions(self) -> sp.Basic:
        """What the moments assume without saying so: that a queue inside is stable."""
        return sp.And(*(part._conditions() for part in self._parts()))

    # The distribution

    def _mass(self) -> sp.Expr:
        """The probability that X is finite."""
        return sp.S.One

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        """A lower and an upper bound of X, as tight as they are known."""
        return sp.S.Zero, sp.oo

    def _span(self) -> sp.Expr:
        """The greatest d of which X is always a multiple: 0 if none is, and `oo` if X is 0."""
        raise self._lacks("the lattice")

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        """P(X <= x) for x >= 0."""
        raise self._lacks("the cdf")

    def _sf(self, x: sp.Expr) -> sp.Expr:
        """P(X > x) for x >= 0."""
        cdf = self._cdf(x)
        if isinstance(cdf, sp.Piecewise):
            return sp.Piecewise(*((1 - value, where) for value, where in cdf.args))
        return 1 - cdf

    def _quantile(self, p: sp.Expr) -> sp.Expr | None:
        """The least x with P(X <= x) >= p for 0 < p < 1, or None if it has no closed form."""
        return None

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        """Whether the exact "cdf", "sf", "pdf" or "pmf" at the number x is too slow for a float."""
        return False

    # The tail

    def _mgf(self, x: sp.Expr) -> sp.Expr:
        """E[exp(xX)], where it converges."""
        raise self._lacks("the transform")

    def _abscissa(self) -> sp.Expr:
        """The x past which the mgf diverges: 0 for a heavy tail, and `oo` if there is none."""
        raise self._lacks("where the mgf diverges")

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        """The condition for E[exp(xX)] to be finite, at a real x."""
        abscissa = self._abscissa()
        if abscissa is sp.oo:
            return sp.true
        if (x - abscissa).is_nonzero or abscissa == 0:
            return x <= abscissa
        at_end = self._mgf(abscissa)
        return x < abscissa if at_end.has(sp.zoo, sp.oo, sp.nan) else x <= abscissa

    def _is_light(self) -> bool:
        """Whether the mgf converges beyond 0. A formula for the abscissa is taken as positive."""
        abscissa = self._abscissa()
        return abscissa != 0 and not abscissa.has(sp.Piecewise)

    def _tail_index(self) -> sp.Expr:
        """The α of a tail x^(-α) times a slowly varying function; `oo` if every power is slower."""
        if self._is_light():
            return sp.oo
        raise self._lacks("the index of the tail")

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        """An f(x) with P(X > x)/f(x) -> 1, for an X with no upper bound."""
        raise self._lacks("the asymptote of the tail", "sf gives the tail itself")

    def _is_insensitive(self) -> sp.Basic:
        """The condition for a subexponential tail with P(X > x - √x) ~ P(X > x).

        The tail of a busy period then follows that of its service time (Jelenković and
        Momčilović 2004, who call it square-root insensitive).
        """
        if self._tail_index() is not sp.oo:
            return sp.true
        if self._is_light():
            return sp.false
        raise self._lacks("how heavy the tail is")

    # Names and floats

    def _kendall(self) -> str:
        """The letter of the family in Kendall's notation."""
        return "G"

    def _description(self) -> str:
        """The words that follow "the service time is", such as "exponential with rate μ"."""
        named = [
            Sentence("{name} {value}", name=name.replace("_", " "), value=value)
            for name, value in self._parameters.items()
            if isinstance(value, sp.Expr | LawHooks)
        ]
        if not named:
            return Sentence("{name}", name=type(self).__name__)
        return Sentence("{name} with {values}", name=type(self).__name__, values=listed(named))

    def _numeric(self) -> FloatLaw:
        """The law in floats, once it has no symbols. Import NumPy here, so that it loads late."""
        raise NotImplementedError


class TimeHooks(LawHooks):
    """The hooks of a time. One of `_lst` and `_pdf` is enough."""

    _has_defaults = True

    def _lst(self, s: sp.Expr) -> sp.Expr:
        """E[exp(-sX)]. It must evaluate at complex points."""
        raise self._lacks("the transform")

    def _mgf(self, x: sp.Expr) -> sp.Expr:
        return self._lst(-x)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        """The density for t >= 0, with a `DiracDelta` for each atom."""
        raise self._lacks("the density")

    def _pdf_anywhere(self, t: sp.Expr) -> sp.Expr:
        """The same, where `_pdf` may be a formula that holds only within `_support()`."""
        return self._pdf(t)

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        """The probability of each atom, if they are few. Inversion takes them out first."""
        return {}

    def _kinks(self) -> list[sp.Expr]:
        """Where the cdf is not smooth. Sums of these and of those of `_times()` go unlisted."""
        return []

    def _is_costly(self) -> bool:
        """Whether the transform is slow in high precision, so that floats should stand in."""
        return any(part._is_costly() for part in self._times())

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        """The tail and its integral in the positive symbol `t`, piece by piece from 0."""
        raise self._lacks("the integrated tail")

    def _numeric(self) -> Time:
        raise NotImplementedError


class CountHooks(LawHooks):
    """The hooks of a count. `_pgf` is enough."""

    _has_defaults = True

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        """E[z^X]. It must evaluate at complex points."""
        raise self._lacks("the generating function")

    def _mgf(self, x: sp.Expr) -> sp.Expr:
        # A symbol keeps the form of the function, where exp(-x) would be multiplied out.
        z = sp.Dummy("z", dummy_index=0, positive=True)
        return self._pgf(z).subs(z, sp.exp(x)) if x.free_symbols else self._pgf(sp.exp(x))

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        """P(X = n), for a whole number within `_support()` or for a symbol."""
        raise self._lacks("the pmf")

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        """E[X(X - 1)...(X - k + 1)] for k >= 1, a SymPy integer or a symbol, if it is finite."""
        raise self._lacks("a factorial moment")
