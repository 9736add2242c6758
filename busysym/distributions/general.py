"""Laws that are known only by their moments, as symbols or as values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, NoReturn, Self

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Gloss, Sentence, listed
from busysym.distributions.count import CountLaw
from busysym.distributions.hooks import Piece
from busysym.distributions.law import Law, TimeLaw
from busysym.distributions.weights import ROUNDING
from busysym.errors import InputError, NotComputableError
from busysym.limits import check_limit
from busysym.numeric.functions.kept_whole import nth_derivative


class _Unknown(Law):
    """A law whose raw moments are symbols, and whose functions are undefined ones."""

    name: str
    _usual: ClassVar[str]
    # The names of the undefined functions, and the words with which a derivation defines them.
    _functions: ClassVar[dict[str, str]]

    def __init__(self, name: str) -> None:
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(
                f"name is {inputs.describe(name)}; give a word such as '{self._usual}'"
            )
        self._set(name=name)

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        return [self.name] * (self.name != self._usual), {}

    def _symbols(self) -> set[sp.Symbol]:
        return {self._moment(k) for k in range(1, 5)}

    def _substituted(self, values: dict[sp.Symbol, sp.Expr]) -> Self:
        for symbol in values:
            stem, _, order = symbol.name.rpartition("_")
            if stem == self.name and order.isdigit():
                raise InputError(
                    f"{symbol} is a moment of {self!r}, not a parameter; call subs on a result, "
                    "or use FromMoments or a family"
                )
        return self

    def _form(self, order: int = 0) -> Form:
        return Form(collect=frozenset(self._moment(k) for k in range(2, order + 1)))

    def _moment(self, k: int) -> sp.Expr:
        return sp.Symbol(f"{self.name}_{k}", positive=True)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.Function(f"F_{self.name}")(x)

    def _description(self) -> Sentence:
        moments = sp.Symbol(f"{self.name}_k")
        glosses = [
            Gloss(letter.format(self.name), Sentence(words + " with moments {m}", m=moments))
            for letter, words in self._functions.items()
        ]
        return Sentence.of(Sentence("general, with moments {m}", m=moments), *glosses)

    def _has_mgf(self, x: sp.Expr) -> sp.Basic:
        return sp.true  # The undefined function is itself infinite where the mgf diverges.


class General(_Unknown, TimeLaw):
    """Any distribution: its moments are the positive symbols b_1, b_2, ... for the name "b".

    Its transform is the undefined function `bbar`, and its distribution function is `F_b`.

    >>> General().variance()
    -b_1**2 + b_2
    """

    _usual = "b"
    _functions: ClassVar = {
        "{}bar": "the Laplace–Stieltjes transform of the time",
        "F_{}": "the distribution function of the time",
    }

    def __init__(self, name: str = "b") -> None:
        super().__init__(name)

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return sp.Function(f"{self.name}bar")(s)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        x = inputs.bound_symbol("x", t)
        return self._cdf(x).diff(x).subs(x, t)

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        v = inputs.bound_symbol("v", t, positive=True)
        return [Piece(sp.S.Zero, self._sf(t), sp.Integral(self._sf(v), (v, 0, t)))]

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        raise self._lacks("the asymptote of the tail", "use a family")


class GeneralCount(_Unknown, CountLaw):
    """Any count: its raw moments are the positive symbols x_1, x_2, ... for the name "x".

    Its generating function is the undefined function `G_x`, and its distribution function `F_x`.

    >>> GeneralCount().factorial_moment(2)
    -x_1 + x_2
    """

    _usual = "x"
    _functions: ClassVar = {
        "G_{}": "the generating function of the count",
        "F_{}": "the distribution function of the count",
    }

    def __init__(self, name: str = "x") -> None:
        super().__init__(name)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.oo

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        return sp.Function(f"G_{self.name}")(z)

    def _pmf(self, n: sp.Expr) -> sp.Expr:
        z = inputs.bound_symbol("z", n)
        if n.is_Integer:
            check_limit("symbolic_n", int(n), "n")
            return self._pgf(z).diff(z, n).subs(z, 0) / sp.factorial(n)
        return nth_derivative(self._pgf(z), z, sp.S.Zero, n) / sp.factorial(n)


class FromMoments(TimeLaw):
    """A time known only by its first raw moments [E[X], E[X^2], ...], which may be symbols.

    It serves for any quantity that needs no more of them than were given.

    >>> FromMoments([1, 3]).variance()
    2
    """

    moments: tuple[sp.Expr, ...]

    def __init__(self, moments: Sequence[Scalar]) -> None:
        given = inputs.sequence("moments", moments)
        self._set(moments=tuple(inputs.positive(f"moments[{i}]", x) for i, x in enumerate(given)))
        check_moments(
            self.moments,
            ROUNDING if self.inexact else 0,
            "give raw moments E[X], E[X^2], ..., not a variance",
        )

    def _form(self, order: int = 0) -> Form:
        own = (x for x in self.moments[1:order] if x.is_Symbol and not self.moments[0].has(x))
        return Form(collect=frozenset(own))

    def _moment(self, k: int) -> sp.Expr:
        if k > len(self.moments):
            raise InputError(
                f"this needs moment {k} of {self!r}, which has only {len(self.moments)}; give "
                f"{k} moments, or use General() for a formula"
            )
        return self.moments[k - 1]

    def _description(self) -> Sentence:
        if len(self.moments) == 1:
            return Sentence("general, with mean {mean}", mean=self.moments[0])
        return Sentence("general, with first moments {moments}", moments=listed(self.moments))

    def _lst(self, s: sp.Expr) -> NoReturn:
        raise NotComputableError(
            f"this needs the whole distribution, and {self!r} gives only moments; use a family "
            "such as Gamma, or FromTransform, FromDensity or Discrete"
        )


def check_moments(moments: Sequence[sp.Expr], slack: sp.Expr, remedy: str) -> None:
    """Refuse moments that no time can have: by Cauchy-Schwarz they are log-convex."""
    raw = [sp.S.One, *moments]
    for k in range(2, len(raw)):
        least = raw[k - 1] ** 2 / raw[k - 2]
        if tidy(raw[k] / least - 1 + slack).is_negative:
            raise InputError(
                f"moment {k} is {inputs.describe(raw[k])}, but after those before it no time has "
                f"one below {inputs.describe(least)}; {remedy}"
            )
