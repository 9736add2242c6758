"""The interface of a count. The hooks that it may define are in `hooks.py`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any, ClassVar

import sympy as sp
from flint import fmpz

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.poisson import PoissonCoefficient, poisson_coefficient, summand
from busysym.algebra.ring import tidy, total
from busysym.algebra.taylor import taylor
from busysym.distributions import crossover, lattice, tails
from busysym.distributions.derivatives import (
    derivative_at_zero,
    has_derivative,
    moment_of_order,
    power_tail,
)
from busysym.distributions.hooks import CountHooks
from busysym.distributions.inversion import S
from busysym.distributions.law import Law, TimeLaw, moments
from busysym.errors import InputError, InputTypeError
from busysym.limits import USE_FLOATS, check_limit
from busysym.numeric import evaluate
from busysym.numeric.agreement import sample_point, sign
from busysym.numeric.closed_form import closed_form
from busysym.numeric.functions.kept_whole import nth_derivative
from busysym.numeric.functions.summation import Summation

if TYPE_CHECKING:
    from busysym.numeric.floats.frozen import FrozenCount
    from busysym.numeric.floats.law import FloatLaw

# A count's cdf is written out up to here, and is a `Sum` beyond.
_TERMS_WRITTEN_OUT = 50
# A float is not worth an exact sum of more terms.
_TERMS_FOR_A_FLOAT = 200


class CountLaw(CountHooks, Law):
    """The distribution of a count: a whole number of 0 or more."""

    _has_defaults = True
    # A sum is itself a law, so its module builds on this one, and fills this in.
    _add: ClassVar[Callable[..., Any]]

    def _near_one(self) -> sp.Lambda:
        """The function pgf(1 - s), whose derivatives at 0 are the factorial moments."""
        return sp.Lambda(S, self._pgf(1 - S))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return super()._pgf(z) if self._summed_pmf is None else self._summed_pmf(z)

    @cached_property
    def _summed_pmf(self) -> sp.Lambda | None:
        """The generating function of a family that defines only `_pmf`, if the sum has a name."""
        if not self._defines("_pmf") or self._components():
            return None
        n, z = sp.Dummy("n", integer=True, nonnegative=True), sp.Dummy("z", positive=True)
        found = closed_form(sp.Sum(self._pmf(n) * z**n, (n, *self._support())))
        return None if found is None else sp.Lambda(z, found)

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        s = inputs.bound_symbol("s", n, *self._symbols(), positive=True)
        return poisson_coefficient(
            self._pgf(1 - s), s, sp.S.One, n, form=self._form(), guard=Summation
        )

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._least, sp.oo

    @cached_property
    def _least(self) -> sp.Expr:
        """0 if the count can be 0, and otherwise 1."""
        if self._defines("_pgf"):
            return sp.Integer(bool(sign(taylor(self._pgf(S), S, sp.S.Zero, 1)[0]) == 0))
        # A formula for n >= 1 may have any value at 0, so see what its terms leave.
        n = inputs.bound_symbol("n", *self._symbols(), integer=True, positive=True)
        rest = sp.Sum(self._pmf(n), (n, 1, sp.oo)) - self._mass() + 1
        return sp.Integer(bool(evaluate(rest.subs(sample_point(self._symbols()))) > 1 - 1e-14))

    def _has_moment(self, k: Any) -> sp.Basic:
        if self._defines("_moment") or self._defines("_factorial_moment"):
            return super()._has_moment(k)
        return has_derivative(self._near_one(), k)

    def _moment(self, k: int) -> sp.Expr:
        # x^k is a sum of falling factorials, with Stirling's numbers of the second kind.
        falling = [factorial_moment(self, j) for j in range(k, 0, -1)][::-1]
        return self._combined(falling, fmpz.stirling_s2)

    def _factorial_moment(self, k: sp.Expr) -> sp.Expr:
        if not k.is_Integer:
            z = inputs.bound_symbol("z", k, *self._symbols(), positive=True)
            return nth_derivative(self._pgf(z), z, sp.S.One, k)
        if self._defines("_moment"):
            return self._combined(moments(self, int(k))[1:], fmpz.stirling_s1)
        return tidy((-1) ** k * derivative_at_zero(self._near_one(), int(k)), self._form(int(k)))

    def _combined(self, terms: list[sp.Expr], weight: Callable[[int, int], fmpz]) -> sp.Expr:
        """The sum of weight(k, j) times term j, for j from 1 to k."""
        k = len(terms)
        return self._in_ring(
            terms, k, lambda xs: total([x * int(weight(k, j)) for j, x in enumerate(xs, 1)])
        )

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        x = inputs.bound_symbol("x", k, *self._symbols(), positive=True)
        return moment_of_order(self._mgf(-x), x, k)

    def _abscissa(self) -> sp.Expr:
        return tails.abscissa(self, lambda law: law._near_one().expr, lambda u: sp.log(1 + u))

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        found = tails.from_radius(self._near_one().expr, x, self._form())
        if found is None and (power := self._power_tail()):
            return power[1] / x ** power[0]
        return super()._tail_asymptotic(x) if found is None else found

    def _power_tail(self) -> tuple[sp.Expr, sp.Expr] | None:
        return None if self._components() else power_tail(self._near_one())

    def _tail_index(self) -> sp.Expr:
        return power[0] if (power := self._power_tail()) else super()._tail_index()

    def _span(self) -> sp.Expr:
        return lattice.span_of_count(self)

    def _numeric(self) -> FloatLaw:
        from busysym.distributions.floats import CountFromHooks

        return CountFromHooks(self)

    def to_scipy(self) -> FrozenCount:
        """The law in floats, with the methods of a frozen SciPy distribution.

        >>> from busysym import MM1
        >>> print(MM1(1, 2).served.to_scipy().pmf([1, 3]).round(6))
        [0.666667 0.065844]
        """
        from busysym.numeric.floats.frozen import FrozenCount

        self._check_numeric()
        return FrozenCount(
            self, partial(crossover.in_floats, self), partial(crossover.exact_log, self)
        )

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return bool(x > crossover.exact_reach(self) or (name != "pmf" and x > _TERMS_FOR_A_FLOAT))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        last, (low, high) = sp.floor(x), self._support()
        if (last - low).is_negative:
            return sp.S.Zero
        if (last - high).is_nonnegative:
            return self._mass()
        if (last - low).is_Integer and last - low < _TERMS_WRITTEN_OUT:
            # The highest first: if it is refused, no time has gone into the others.
            terms = [self._pmf(low + i) for i in range(last - low, -1, -1)]
            return tidy(sp.Add(*terms), self._form())
        n = inputs.bound_symbol("n", x, *self._symbols(), integer=True, positive=True)
        term = summand(self._pmf(n))
        if last.is_Integer and term.has(sp.Subs, PoissonCoefficient):
            check_limit("symbolic_n", int(last), "x in this exact cdf", USE_FLOATS)
        # The term is for n >= 1, and SymPy gives a sum that runs backwards a negative value.
        at_zero, first = (self._pmf(low), 1) if low == 0 else (0, low)
        value = at_zero + Summation(sp.Sum(term, (n, first, last)))
        if high is not sp.oo:
            value = sp.Piecewise((value, x < high), (self._mass(), True))
        return value if first == 1 else sp.Piecewise((value, x >= low), (0, True))

    def pmf(self, n: Scalar) -> sp.Expr:
        """P(X = n). With a symbol for `n` it is a closed form where one exists.

        >>> from busysym import MM1
        >>> MM1(1, 2).served.pmf(3)
        16/243
        """
        point = self._argument(inputs.count("n", n, minimum=None))
        if self._is_outside(point):
            return self._rounded(sp.S.Zero)
        return crossover.with_fallback(self, "pmf", point, lambda: self._rounded(self._pmf(point)))

    def pgf(self, z: Scalar) -> sp.Expr:
        """The generating function E[z^X], for |z| <= 1.

        >>> from busysym import MM1
        >>> MM1(1, 2).served.pgf(sp.Rational(1, 2))
        3/2 - sqrt(5)/2
        """
        given = inputs.expression("z", z)
        point = self._argument(given)
        if point.is_number and abs(point) > 1:
            raise InputError(
                f"z is {inputs.describe(z)}, where the series may diverge; give a number with "
                "|z| <= 1, or a symbol to get the formula"
            )
        if point == 0:
            return self._rounded(self._at_zero(), given)
        value = self._mass() if point == 1 else self._pgf(point)
        return self._transform_at(given, value)

    def _is_outside(self, n: sp.Expr) -> bool:
        low, high = self._support()
        return bool((n - low).is_negative or (n - high).is_extended_positive)

    def __add__(self, other: object) -> CountLaw:
        """The count plus a whole number, as in `batch=Poisson(mean) + 1`."""
        if isinstance(other, TimeLaw):
            return NotImplemented
        if isinstance(other, CountLaw):
            raise InputTypeError(
                f"the term added to a count is {other!r}; give a whole number, or give the product "
                "of two generating functions to FromPGF"
            )
        return self._add(sp.Integer(inputs.whole("the term added to a count", other)))

    __radd__ = __add__

    def _pmf_anywhere(self, n: sp.Expr) -> sp.Expr:
        return sp.S.Zero if self._is_outside(n) else self._pmf(n)

    def _at_zero(self) -> sp.Expr:
        """P(X = 0)."""
        return self._pmf_anywhere(sp.S.Zero)

    def factorial_moment(self, k: Scalar) -> sp.Expr:
        """E[X(X - 1)...(X - k + 1)], or `oo` if it is infinite. The order may be a symbol.

        >>> from busysym import Poisson
        >>> from busysym.symbols import k, rho
        >>> Poisson(rho).factorial_moment(k)
        rho**k
        """
        if not (order := inputs.count("the order", k)).is_Integer:
            return self._of_symbolic_order(order, self._factorial_moment)
        return self._statistic(k, partial(factorial_moment, self))


@lru_cache(maxsize=2048)
def factorial_moment(law: CountLaw, k: int) -> sp.Expr:
    """The exact factorial moment k, on the assumption that it is finite."""
    return law._factorial_moment(sp.Integer(k)) if k else sp.S.One


class ClosedFormCount(CountLaw):
    """A family of counts whose float methods are closed forms, and so serve for large values."""

    _has_defaults = True

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return bool(x > _TERMS_FOR_A_FLOAT)

    def _span(self) -> sp.Expr:
        low, high = self._support()
        return lattice.span_of_values([low]) if low == high else sp.S.One

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        n = inputs.bound_symbol("n", k, *self._symbols(), integer=True, positive=True)
        low, high = self._support()
        return Summation(sp.Sum(n**k * self._pmf(n), (n, sp.Max(low, 1), high)))
