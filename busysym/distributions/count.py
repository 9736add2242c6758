"""The interface of a count. The hooks that it may define are listed in `law`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.poisson import PoissonCoefficient
from busysym.algebra.ring import tidy
from busysym.distributions import crossover
from busysym.distributions.law import Law
from busysym.errors import InputError
from busysym.limits import USE_FLOATS, check_limit
from busysym.numeric.functions.inverse_laplace import Series

if TYPE_CHECKING:
    from busysym.numeric.floats.frozen import FrozenCount
    from busysym.numeric.floats.law import FloatLaw

# A count's cdf is written out up to here, and is a `Sum` beyond.
_TERMS_WRITTEN_OUT = 50
# A float is not worth an exact sum of more terms.
_TERMS_FOR_A_FLOAT = 200


class CountLaw(Law):
    """The distribution of a count that is 1 or more."""

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        """P(X = n), for a positive integer or a symbolic n."""
        raise NotImplementedError

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.One, sp.oo

    def _numeric(self) -> FloatLaw:
        from busysym.distributions.floats import count_from_hooks

        return count_from_hooks(self)

    def to_scipy(self) -> FrozenCount:
        """The law in floats, with the methods of a frozen SciPy distribution.

        >>> from busysym import MM1
        >>> print(MM1(1, 2).served.to_scipy().pmf([1, 3]).round(6))
        [0.666667 0.065844]
        """
        from busysym.numeric.floats.frozen import FrozenCount

        self._check_numeric()
        return FrozenCount(self, self._numeric, partial(crossover.exact_log, self))

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return bool(x > crossover.exact_reach(self) or (name == "cdf" and x > _TERMS_FOR_A_FLOAT))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        last = sp.floor(x)
        if last.is_Integer and last <= _TERMS_WRITTEN_OUT:
            # The highest first: if it is refused, no time has gone into the others.
            terms = [self._pmf(sp.Integer(n)) for n in range(last, 0, -1)]
            return tidy(sp.Add(*terms), self._form())
        n = inputs.bound_symbol("n", x, *self._symbols(), integer=True, positive=True)
        term = self._pmf(n)
        if last.is_Integer and term.has(PoissonCoefficient):
            check_limit("symbolic_n", int(last), "x in this exact cdf", USE_FLOATS)
        return Series(sp.Sum(term, (n, 1, last)))

    def pmf(self, n: Scalar) -> sp.Expr:
        """P(X = n). With a symbol for `n` it is a closed form where one exists.

        >>> from busysym import MM1
        >>> MM1(1, 2).served.pmf(3)
        16/243
        """
        point = self._argument(inputs.count("n", n, minimum=None))
        if point.is_nonpositive:
            return self._rounded(sp.S.Zero)
        return crossover.with_fallback(self, "pmf", point, lambda: self._rounded(self._pmf(point)))

    def pgf(self, z: Scalar) -> sp.Expr:
        """The generating function E[z^X], for |z| <= 1.

        >>> from busysym import MM1
        >>> MM1(1, 2).served.pgf(sp.Rational(1, 2))
        (3 - sqrt(5))/2
        """
        given = inputs.expression("z", z)
        point = self._argument(given)
        if point.is_number and abs(point) > 1:
            raise InputError(
                f"z is {inputs.describe(z)}, where the series may diverge; give a number with "
                "|z| <= 1, or a symbol to get the formula"
            )
        if point == 0:
            return self._rounded(point, given)
        return self._rounded(self._mass() if point == 1 else self._pgf(point), given)
