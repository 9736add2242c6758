"""The interface that service times, interarrival times and busy periods share.

The public methods here check their arguments, call the hooks of `hooks.py`, and round once.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from math import factorial
from typing import TYPE_CHECKING, Any, ClassVar

import sympy as sp

from busysym.algebra import inputs, series
from busysym.algebra.inputs import Scalar
from busysym.algebra.removable import generic, without_gaps
from busysym.algebra.ring import Element, Ring, square_root, tidy
from busysym.algebra.scaled_roots import guarded
from busysym.distributions import crossover, quantiles
from busysym.distributions.hooks import LawHooks
from busysym.distributions.time_defaults import TimeDefaults
from busysym.errors import InputError, NotComputableError
from busysym.limits import check_limit
from busysym.numeric.functions.fixed_point import FixedPoint
from busysym.numeric.functions.inverse_laplace import InverseLaplace
from busysym.numeric.functions.kept_whole import is_unwieldy, whole_in

if TYPE_CHECKING:
    from busysym.numeric.floats.frozen import Frozen, FrozenTime


class Law(LawHooks):
    """The distribution of a quantity X that is never negative."""

    _has_defaults = True

    def to_scipy(self) -> Frozen:
        """The law in floats, with the methods of a frozen SciPy distribution."""
        raise NotImplementedError

    def _check_numeric(self) -> None:
        if symbols := sorted(map(str, self._symbols())):
            raise InputError(
                f"{self!r} has the free symbol{'s' * (len(symbols) > 1)} {', '.join(symbols)}; "
                "to_scipy needs a number for each, which subs can give"
            )

    def _check_order(self, k: int) -> None:
        check_limit("symbolic_order" if self._symbols() else "order", k, "the order")

    def moment(self, k: int) -> sp.Expr:
        """E[X^k], or `oo` if it is infinite.

        For a busy period with symbols in it, the formula holds under the queue's `stability`.
        The order may be a symbol, which stands for a whole number.

        >>> from busysym import Exponential
        >>> from busysym.symbols import k, mu
        >>> Exponential(mu).moment(3), Exponential(mu).moment(k)
        (6/mu**3, factorial(k)/mu**k)
        """
        if not (order := inputs.count("the order", k)).is_Integer:
            return self._of_symbolic_order(order, self._symbolic_moment)
        return self._statistic(k, lambda k: moment(self, k))

    def mean(self) -> sp.Expr:
        """E[X]."""
        return self.moment(1)

    def variance(self) -> sp.Expr:
        """E[X^2] - E[X]^2, or `oo` if E[X^2] is infinite."""
        return self.central_moment(2)

    def std(self) -> sp.Expr:
        """The standard deviation, or `oo` if E[X^2] is infinite.

        >>> from busysym import Uniform
        >>> Uniform(0, 6).std()
        sqrt(3)
        """
        return self._statistic(2, lambda k: square_root(self._central_moment(k), self._form(k)))

    def central_moment(self, k: int) -> sp.Expr:
        """E[(X - E[X])^k], or `oo` if E[X^k] is infinite.

        >>> from busysym import Uniform
        >>> Uniform(0, 1).central_moment(4)
        1/80
        """
        return self._statistic(k, self._central_moment)

    def cumulant(self, k: int) -> sp.Expr:
        """Derivative k of log E[exp(xX)] at x = 0, or `oo` if E[X^k] is infinite.

        >>> from busysym import Gamma
        >>> from busysym.symbols import alpha, mu
        >>> Gamma(alpha, mu).cumulant(4)
        6*alpha/mu**4
        """
        return self._statistic(k, self._cumulant)

    def skewness(self) -> sp.Expr:
        """E[(X - E[X])^3] / variance^(3/2). The variance must be finite and not 0."""
        variance = self._spread("skewness")

        def formula(k: int) -> sp.Expr:
            return self._central_moment(k) / square_root(variance, self._form(k)) ** 3

        return self._statistic(3, formula)

    def kurtosis(self) -> sp.Expr:
        """E[(X - E[X])^4] / variance^2: 9 for an exponential. Subtract 3 for the excess."""
        variance = self._spread("kurtosis")
        return self._statistic(
            4, lambda k: tidy(self._central_moment(k) / variance**2, self._form(k))
        )

    def cdf(self, x: Scalar) -> sp.Expr:
        """P(X <= x).

        >>> from busysym import Exponential
        >>> Exponential(2).cdf(3)
        1 - exp(-6)
        """
        if isinstance(x, float | sp.Basic) and x in (sp.oo, -sp.oo):
            return self._rounded(self._mass() if x > 0 else sp.S.Zero)
        given = inputs.real("x", x)
        exactly = partial(self._on_half_line, self._cdf, given)
        return crossover.with_fallback(self, "cdf", given, exactly)

    def sf(self, x: Scalar) -> sp.Expr:
        """The tail P(X > x), which includes the probability that X is infinite.

        >>> from busysym import Exponential
        >>> Exponential(2).sf(3)
        exp(-6)
        """
        if isinstance(x, float | sp.Basic) and x in (sp.oo, -sp.oo):
            return self._rounded(1 - self._mass() if x > 0 else sp.S.One)
        given = inputs.real("x", x)
        exactly = partial(self._on_half_line, self._sf, given, sp.S.One)
        return crossover.with_fallback(self, "sf", given, exactly)

    def quantile(self, p: Scalar) -> sp.Expr:
        """The least x with P(X <= x) >= p, or `oo` if there is none.

        With no closed form it is a `Quantile`, which evaluates to any number of digits.

        >>> from busysym import Exponential, Poisson
        >>> Exponential(2).quantile(sp.Rational(3, 4)), Poisson(3).quantile(sp.Rational(9, 10))
        (log(4)/2, 5)
        """
        given = inputs.probability("p", p)
        return quantiles.quantile(self, self._argument(given), given)

    def mgf(self, x: Scalar) -> sp.Expr:
        """The moment generating function E[exp(xX)] at a real `x`, or `oo` where it diverges.

        >>> from busysym import Exponential
        >>> Exponential(3).mgf(1), Exponential(3).mgf(3)
        (3/2, oo)
        """
        given = inputs.real("x", x)
        point = self._argument(given)
        if point == 0:
            return self._rounded(self._mass(), given)
        if point.is_nonpositive:
            return self._transform_at(given, self._mgf(point))
        never_ends = self._conditions() is sp.false or (self._mass() - 1).is_negative
        finite = point <= 0 if never_ends else self._has_mgf(point)
        return self._transform_at(given, if_finite(finite, lambda: self._mgf(point)))

    def _transform_at(self, given: sp.Expr, value: sp.Expr) -> sp.Expr:
        """A transform's `value`, fit for a series, and for a limit with a scale such as 1 - ρ."""
        value = guarded(value, given, self.free_symbols)
        if any(is_unwieldy(root.function) for root in value.atoms(FixedPoint)):
            value = whole_in(value, given, self.free_symbols)
        return self._rounded(value, given)

    def tail_asymptotic(self, x: Scalar) -> sp.Expr:
        """A formula f(x) with P(X > x)/f(x) -> 1 as x grows; for a count, through whole numbers.

        For a busy period with symbols in it, the formula holds under the queue's `stability`.
        Where no formula is known to hold, this raises `NotComputableError`.

        >>> from busysym import Erlang
        >>> from busysym.symbols import mu, t
        >>> Erlang(3, mu).tail_asymptotic(t)
        mu**2*t**2*exp(-mu*t)/2
        """
        given = inputs.positive("x", x)
        if (high := self._support()[1]).is_infinite is not True:
            raise NotComputableError(
                f"{self!r} never exceeds {inputs.describe(high)}, so its tail has no asymptote; "
                "sf gives the tail itself"
            )
        return self._rounded(self._tail_asymptotic(self._argument(given)), given)

    def _on_half_line(
        self, formula: Callable[[sp.Expr], sp.Expr], given: sp.Expr, before: sp.Expr = sp.S.Zero
    ) -> sp.Expr:
        x = self._argument(given)
        value = before if x.is_negative else formula(x)
        if value is sp.zoo:
            value = sp.oo  # a density such as t**(-1/2), at 0
        if x.is_negative is None or x.is_extended_real is None:
            value = sp.Piecewise((value, x >= 0), (before, True))
        is_float = self._is_rounded(value, given)
        is_slow = is_float and value.has(InverseLaplace)
        if is_slow and (value.has(sp.Integral) or not crossover.is_quick(self)):
            raise crossover.TooSlow
        return self._rounded(value, given)

    def _statistic(self, k: Scalar, formula: Callable[[int], sp.Expr]) -> sp.Expr:
        """A quantity of order k, which is finite when E[X^k] is."""
        order = inputs.whole("the order", k)
        self._check_order(order)
        finite = self._has_moment(order) if order else sp.true
        return self._rounded(if_finite(finite, lambda: formula(order)))

    def _of_symbolic_order(self, k: sp.Expr, formula: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """The same for a symbolic k. The quantity of order 0 is 1."""
        k = self._argument(k)
        if not k.xreplace(
            {x: sp.Dummy(integer=True, positive=True) for x in k.free_symbols}
        ).is_integer:
            raise InputError(
                f"the order is {inputs.describe(k)}, which need not be whole; give a whole number, "
                "or a symbol that stands for one"
            )
        value = if_finite(self._has_moment(k), lambda: formula(k))
        if k.is_positive or (not value.has(sp.Derivative) and value.subs(k, 0) == 1):
            return value
        return sp.Piecewise((1, sp.Eq(k, 0)), (value, True))

    def _central_moment(self, k: int) -> sp.Expr:
        def formula(raw: list[Element]) -> Element:
            shift = [(-raw[1]) ** i for i in range(k + 1)] if k else raw
            return series.binomial_convolution(raw, shift, k)

        return self._in_ring(moments(self, k), k, formula)

    def _cumulant(self, k: int) -> sp.Expr:
        def formula(raw: list[Element]) -> Element:
            logarithm = series.unit_log(series.generating(raw), k + 1)
            return series.coefficient(logarithm, k) * factorial(k)

        return self._in_ring(moments(self, k), k, formula)

    def _in_ring(
        self, terms: list[sp.Expr], order: int, formula: Callable[[list[Element]], Element]
    ) -> sp.Expr:
        """`formula` of moments up to `order`. A branch for a removable 0/0 is made anew."""
        has_branches, form = any(isinstance(x, sp.Piecewise) for x in terms), self._form(order)
        plain = [generic(x) for x in terms] if has_branches else terms
        ring = Ring(plain, form)
        result = ring.to_sympy(formula([ring(x) for x in plain]))
        return result if plain == terms else without_gaps(result, form)

    def _spread(self, name: str) -> sp.Expr:
        """The variance, as the scale of the statistic `name`."""
        variance = sp.oo if self._has_moment(2) is sp.false else self._central_moment(2)
        if variance in (0, sp.oo):
            raise NotComputableError(
                f"the {name} of {self!r} is undefined, because its variance is {variance}"
            )
        return variance


class TimeLaw(TimeDefaults, Law):
    """The distribution of a length of time. `a + b` is the sum of two independent times."""

    _has_defaults = True
    # A sum is itself a law, so its module builds on this one, and fills this in.
    _add: ClassVar[Callable[[TimeLaw, Any], TimeLaw]]

    def to_scipy(self) -> FrozenTime:
        """The law in floats, with the methods of a frozen SciPy distribution.

        >>> from busysym import MM1
        >>> print(MM1(0.8, 1).duration.to_scipy().ppf([0.5, 0.99]).round(6))
        [ 0.986598 70.40863 ]
        """
        from busysym.numeric.floats.frozen import FrozenTime

        self._check_numeric()
        return FrozenTime(
            self, partial(crossover.in_floats, self), partial(crossover.exact_log, self)
        )

    def pdf(self, t: Scalar) -> sp.Expr:
        """The density at `t`. An atom shows as a `DiracDelta`.

        >>> from busysym import Erlang
        >>> from busysym.symbols import mu, t
        >>> Erlang(2, mu).pdf(t)
        mu**2*t*exp(-mu*t)
        """
        given = inputs.real("t", t)
        exactly = partial(self._on_half_line, self._pdf_anywhere, given)
        return crossover.with_fallback(self, "pdf", given, exactly)

    def lst(self, s: Scalar) -> sp.Expr:
        """The Laplace-Stieltjes transform E[exp(-sX)], where the real part of `s` is 0 or more.

        >>> from busysym import Exponential
        >>> from busysym.symbols import mu, s
        >>> Exponential(mu).lst(s)
        mu/(mu + s)
        """
        given = transform_argument("s", s)
        point = self._argument(given)
        value = self._mass() if point == 0 else self._lst(point)
        return self._transform_at(given, value)

    def __add__(self, other: object) -> TimeLaw:
        return self._add(other)

    def __radd__(self, other: object) -> TimeLaw:
        return self + other


@lru_cache(maxsize=2048)
def moment(law: LawHooks, k: int) -> sp.Expr:
    """The exact E[X^k], on the assumption that it is finite."""
    return law._moment(k) if k else sp.S.One


def moments(law: LawHooks, order: int) -> list[sp.Expr]:
    """The exact moments from 0 to `order`, on the assumption that they are finite."""
    # The highest first: if it is refused, no time has gone into the others.
    return [moment(law, k) for k in range(order, -1, -1)][::-1]


def if_finite(condition: sp.Basic, formula: Callable[[], sp.Expr]) -> sp.Expr:
    """The formula where `condition` holds, and `oo` elsewhere."""
    if condition is sp.false:
        return sp.oo
    return (
        formula() if condition is sp.true else sp.Piecewise((formula(), condition), (sp.oo, True))
    )


def transform_argument(name: str, value: Scalar) -> sp.Expr:
    """The argument of a transform: a symbol, or a number where every transform converges."""
    point = inputs.expression(name, value)
    if point.is_number and sp.re(point).is_negative:
        raise InputError(
            f"{name} is {inputs.describe(value)}, where the transform may diverge; give a number "
            "whose real part is 0 or more, or a symbol to get the formula"
        )
    return point
