"""The interface that service times, interarrival times and busy periods share.

`cdf`, `pdf` and `to_scipy` need only `_mass` and a transform, `_lst` or `_pgf`, that evaluates at
complex arguments. These optional hooks make them sharper or quicker:

    _support()        the least and the greatest value
    _point_masses()   the atoms of a time, by value, if they are few; they are taken out first
    _kinks()          where a time's cdf is not smooth. Sums of these, and of the kinks and atoms
                      of the times in `_times()`, are found without being listed
    _cdf, _pdf, _pmf  a closed form or an exact series, which also serves in far tails
    _numeric()        a whole kernel of busysym.numeric.laws, or that of an equal law
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from math import factorial
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs, series
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import Element, Ring, square_root, tidy
from busysym.distributions import crossover, inversion
from busysym.distributions.parametric import Parametric
from busysym.errors import InputError, NotComputableError
from busysym.limits import check_limit
from busysym.numeric.functions.definite import Definite
from busysym.numeric.functions.inverse_laplace import InverseLaplace

if TYPE_CHECKING:
    from busysym.numeric.floats.frozen import Frozen, FrozenTime
    from busysym.numeric.floats.law import FloatLaw
    from busysym.numeric.floats.times import Time


class Law(Parametric):
    """The distribution of a quantity X that is never negative."""

    def _moment(self, k: int) -> sp.Expr:
        """E[X^k] for k >= 1, on the assumption that it is finite. Call it through `moments`."""
        raise NotImplementedError

    def _has_moment(self, k: int) -> sp.Basic:
        """The condition for the tail to be light enough that E[X^k] is finite."""
        return sp.And(*(part._has_moment(k) for part in self._parts()))

    def _conditions(self) -> sp.Basic:
        """What the moments assume without saying so: that a queue inside is stable."""
        return sp.And(*(part._conditions() for part in self._parts()))

    def _mass(self) -> sp.Expr:
        """The chance that X is finite."""
        return sp.S.One

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        """P(X <= x) for x >= 0."""
        raise NotImplementedError

    def to_scipy(self) -> Frozen:
        """The law in floats, with the methods of a frozen SciPy distribution."""
        raise NotImplementedError

    def _numeric(self) -> FloatLaw:
        """The law in floats, once it has no symbols. Kernels import NumPy, so import them here."""
        raise NotImplementedError

    def _check_numeric(self) -> None:
        if symbols := sorted(map(str, self._symbols())):
            raise InputError(
                f"{self!r} has the free symbol{'s' * (len(symbols) > 1)} {', '.join(symbols)}; "
                "to_scipy needs a number for each, which subs can give"
            )

    def _parts(self) -> list[Law]:
        return [part for part in self._components() if isinstance(part, Law)]

    def _times(self) -> list[TimeLaw]:
        """The times that this one is made of."""
        return [part for part in self._parts() if isinstance(part, TimeLaw)]

    def _check_order(self, k: int) -> None:
        check_limit("symbolic_order" if self._symbols() else "order", k, "the order")

    def moment(self, k: int) -> sp.Expr:
        """E[X^k], or `oo` if it is infinite.

        For a busy period with symbols in it, the formula holds under the queue's `stability`.

        >>> from busysym import Exponential
        >>> from busysym.symbols import mu
        >>> Exponential(mu).moment(3)
        6/mu**3
        """
        return self._statistic(k, lambda k: moment(self, k))

    def mean(self) -> sp.Expr:
        """E[X]."""
        return self.moment(1)

    def variance(self) -> sp.Expr:
        """E[X^2] - E[X]^2, or `oo` if E[X^2] is infinite."""
        return self.central_moment(2)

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

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        """Whether the exact "cdf", "pdf" or "pmf" at the number x is too slow for a float."""
        return False

    def _on_half_line(self, formula: Callable[[sp.Expr], sp.Expr], given: sp.Expr) -> sp.Expr:
        x = self._argument(given)
        value = sp.S.Zero if x.is_negative else formula(x)
        if value is sp.zoo:
            value = sp.oo  # a density such as t**(-1/2), at 0
        if x.is_negative is None or x.is_extended_real is None:
            value = sp.Piecewise((value, x >= 0), (0, True))
        is_float = self._is_rounded(value, given)
        if (
            is_float
            and value.has(InverseLaplace)
            and (value.has(sp.Integral) or not crossover.is_quick(self))
        ):
            raise crossover.TooSlow
        return self._rounded(value, given)

    def _statistic(self, k: Scalar, formula: Callable[[int], sp.Expr]) -> sp.Expr:
        """A quantity of order k, which is finite when E[X^k] is."""
        order = inputs.whole("the order", k)
        self._check_order(order)
        finite = self._has_moment(order) if order else sp.true
        return self._rounded(if_finite(finite, lambda: formula(order)))

    def _central_moment(self, k: int) -> sp.Expr:
        ring, raw = self._in_ring(k)
        shift = [(-raw[1]) ** i for i in range(k + 1)] if k else raw
        return ring.to_sympy(series.binomial_convolution(raw, shift, k))

    def _cumulant(self, k: int) -> sp.Expr:
        ring, raw = self._in_ring(k)
        logarithm = series.unit_log(series.generating(raw), k + 1)
        return ring.to_sympy(series.coefficient(logarithm, k) * factorial(k))

    def _in_ring(self, k: int) -> tuple[Ring, list[Element]]:
        raw = moments(self, k)
        ring = Ring(raw, self._form(k))
        return ring, [ring(x) for x in raw]

    def _spread(self, name: str) -> sp.Expr:
        """The variance, as the scale of the statistic `name`."""
        variance = sp.oo if self._has_moment(2) is sp.false else self._central_moment(2)
        if variance in (0, sp.oo):
            raise NotComputableError(
                f"the {name} of {self!r} is undefined, because its variance is {variance}"
            )
        return variance


class TimeLaw(Law):
    """The distribution of a length of time. `a + b` is the sum of two independent times."""

    def _lst(self, s: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.oo

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return {} if self._components() else inversion.masses_in_transform(self)

    def _kinks(self) -> list[sp.Expr]:
        return (
            []
            if self._components()
            else inversion.delays(inversion.transform_of(self), inversion.S)
        )

    def _numeric(self) -> Time:
        from busysym.distributions.floats import time_from_hooks

        return time_from_hooks(self)

    def to_scipy(self) -> FrozenTime:
        """The law in floats, with the methods of a frozen SciPy distribution.

        >>> from busysym import MM1
        >>> print(MM1(0.8, 1).duration.to_scipy().ppf([0.5, 0.99]).round(6))
        [ 0.986598 70.40863 ]
        """
        from busysym.numeric.floats.frozen import FrozenTime

        self._check_numeric()
        return FrozenTime(self, self._numeric, partial(crossover.exact_log, self))

    def _lst_by_integral(self, s: sp.Expr) -> sp.Expr:
        t = inputs.bound_symbol("t", s, *self._symbols(), positive=True)
        return Definite(sp.Integral(sp.exp(-s * t) * self._pdf(t), (t, 0, sp.oo)))

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._inverted(t, 0)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._inverted(x, 1)

    def _inverted(self, t: sp.Expr, integrations: int) -> sp.Expr:
        return inversion.inverted(self, t, integrations)

    def pdf(self, t: Scalar) -> sp.Expr:
        """The density at `t`. An atom shows as a `DiracDelta`.

        >>> from busysym import Erlang
        >>> from busysym.symbols import mu, t
        >>> Erlang(2, mu).pdf(t)
        mu**2*t*exp(-mu*t)
        """
        given = inputs.real("t", t)
        exactly = partial(self._on_half_line, self._pdf, given)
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
        return self._rounded(self._mass() if point == 0 else self._lst(point), given)

    def __add__(self, other: object) -> TimeLaw:
        # A sum is itself a law, so its module builds on this one.
        from busysym.distributions.convolution import add

        return add(self, other)

    def __radd__(self, other: object) -> TimeLaw:
        return self + other


@lru_cache(maxsize=2048)
def moment(law: Law, k: int) -> sp.Expr:
    """The exact E[X^k], on the assumption that it is finite."""
    return law._moment(k) if k else sp.S.One


def moments(law: Law, order: int) -> list[sp.Expr]:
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
