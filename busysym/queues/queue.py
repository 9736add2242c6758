"""What every queueing model offers."""

from __future__ import annotations

import inspect
from functools import cached_property
from typing import Any

import sympy as sp

from busysym.algebra.form import Form
from busysym.algebra.ring import tidy
from busysym.display.formula import formula_latex
from busysym.distributions.law import Law, if_finite
from busysym.distributions.parametric import Parametric
from busysym.numeric.agreement import sign


class Queue(Parametric):
    """A queueing model. It is immutable and hashable, and `subs` gives a changed copy."""

    def _offered_load(self) -> sp.Expr:
        """The load, in any form, or `oo`."""
        raise NotImplementedError

    def _prob_overloaded_ends(self) -> sp.Expr:
        """The chance that the busy period ends, given that the load is over 1."""
        raise NotImplementedError

    @cached_property
    def _load(self) -> sp.Expr:
        return tidy(self._offered_load(), super()._form(1))

    @cached_property
    def _slack(self) -> sp.Expr:
        """1 - load."""
        return tidy(1 - self._load, self._form(1))

    def _form(self, order: int = 0) -> Form:
        return super()._form(order) | Form(positive=(1 - self._load,))

    def _laws(self) -> list[Law]:
        return [part for part in self._components() if isinstance(part, Law)]

    @property
    def load(self) -> sp.Expr:
        """The work that arrives in a unit of time: the arrival rate times the mean service time.

        >>> from busysym import MM1
        >>> from busysym.symbols import lamda, mu
        >>> MM1(lamda, mu).load
        lamda/mu
        """
        finite = sp.And(*(law._has_moment(1) for law in self._laws()))
        return self._rounded(if_finite(finite, lambda: self._load))

    @cached_property
    def stability(self) -> sp.Basic:
        """The condition under which the busy period has a finite mean, and formulas hold.

        >>> from busysym import MM1
        >>> from busysym.symbols import lamda, mu
        >>> MM1(lamda, mu).stability, MM1(3, 2).stability
        (lamda < mu, False)
        """
        return self._load_is(sp.Lt)

    def _load_is(self, relation: Any) -> sp.Basic:
        """The condition for the load to be below 1 (`Lt`) or at most 1 (`Le`)."""
        # Where a mean is infinite, its formula may be anything.
        finite = sp.And(*(law._conditions() & law._has_moment(1) for law in self._laws()))
        return finite & self._formula_is(relation, finite)

    def _formula_is(self, relation: Any, given: sp.Basic = sp.true) -> sp.Basic:
        """The condition `relation(load, 1)`, with the denominator cleared where that is safe."""
        if (decided := relation(0, sign(self._slack))) in (sp.true, sp.false):
            return decided
        top, bottom = self._load.as_numer_denom()
        gaps = [x.gts - x.lts for x in sp.And.make_args(given) if isinstance(x, sp.Lt | sp.Gt)]
        clear = bottom.free_symbols and (
            bottom.is_positive or any(tidy(bottom / gap).is_positive for gap in gaps)
        )
        return relation(*((top, bottom) if clear else (self._load, 1)), evaluate=False)

    def _prob_finite(self) -> sp.Expr:
        certain = self._load_is(sp.Le)
        if certain is sp.true:
            return sp.S.One
        return sp.Piecewise((1, certain), (self._prob_overloaded_ends(), True))

    def prob_finite(self) -> sp.Expr:
        """The chance that the busy period ends, which is 1 unless the queue is overloaded.

        >>> from busysym import MM1
        >>> MM1(3, 2).prob_finite()
        2/3
        """
        return self._rounded(self._prob_finite())

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        signature = inspect.signature(type(self)).parameters
        defaults = {name: parameter.default for name, parameter in signature.items()}
        given = self._parameters.items()
        return [], {name: value for name, value in given if value != defaults[name]}

    def _repr_latex_(self) -> str:
        load = rf"\quad \text{{load }} {formula_latex(self.load)}"
        return rf"$\displaystyle {self._latex()},{load}$"
