"""What every queueing model offers."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, ClassVar, Generic, TypeVar

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.removable import generic, without_gaps
from busysym.algebra.ring import square_root, tidy
from busysym.display import Derivation
from busysym.display.formula import formula_latex
from busysym.distributions.law import Law, if_finite, moment
from busysym.distributions.parametric import Parametric
from busysym.errors import InputError, MeasureError, NotComputableError
from busysym.limits import check_limit
from busysym.processes.measure import BusyCount, BusyTime, derived_moment
from busysym.processes.notation import MEASURES, Orders, moment_label
from busysym.processes.process import Process

L = TypeVar("L")


class _Measured(Generic[L]):
    """The law of a measure, which the queue's process makes when it is first asked for."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name
        self.__doc__ = f"The law of {MEASURES[name].words}, {MEASURES[name].letter}."

    def __get__(self, queue: Any, owner: type) -> L:
        if queue is None:
            return self  # type: ignore[return-value]
        queue._check_measure(self.name)
        return vars(queue).setdefault(self.name, queue._process.law(queue, self.name))


class Queue(Parametric):
    """A queueing model. It is immutable and hashable, and `subs` gives a changed copy.

    A subclass checks its arguments and stores them with `_set`, lists its `measures`, and returns
    its process from `_declare`. The command line, `compare` and the plots read the attributes
    below and the signature of `__init__`.
    """

    # Its name on the command line: a pattern in Kendall's notation, such as "M/G/1/K", or a word.
    notation: ClassVar[str] = ""
    # The flag for a parameter on the command line, where that is not the parameter's own name.
    options: ClassVar[Mapping[str, str]] = {}
    # None if it has no servers to speak of, as in a branching process.
    servers: sp.Expr | None = sp.S.One
    # The most who can be present, or None for any number.
    capacity: sp.Expr | None = None
    # Whether a server may stand still while somebody waits, as in a set-up or a vacation.
    may_idle: bool = False

    duration = _Measured[BusyTime]()
    served = _Measured[BusyCount]()
    services = _Measured[BusyCount]()
    waiting = _Measured[BusyTime]()
    area = _Measured[BusyTime]()
    maximum = _Measured[BusyCount]()
    lost = _Measured[BusyCount]()
    abandoned = _Measured[BusyCount]()
    idle = _Measured[BusyTime]()
    cycle = _Measured[BusyTime]()
    size = _Measured[BusyCount]()
    generations = _Measured[BusyCount]()

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of the attributes that are laws of this model.

        >>> from busysym import MM1
        >>> "waiting" in MM1(1, 2).measures
        True
        """
        found = {name: getattr(type(self), name, None) for name in MEASURES}
        return tuple(x for x, own in found.items() if own and not isinstance(own, _Measured))

    def _declare(self) -> Process:
        """The process that this queue is."""
        return _OwnHooks(self)

    def _description(self) -> str:
        """Its name in a title, such as "the M/D/1 queue with arrival rate λ"."""
        return repr(self)

    def _offered_load(self) -> sp.Expr:
        """What `load` gives, in any form, or `oo`."""
        return self._process.load

    @cached_property
    def _process(self) -> Any:
        return self._declare()

    @cached_property
    def _load(self) -> sp.Expr:
        return tidy(self._offered_load(), super()._form(1))

    def _form(self, order: int = 0) -> Form:
        return self._process._form(order)

    def _laws(self) -> list[Law]:
        return self._process.laws()

    def _prob_finite(self) -> sp.Expr:
        return self._process.prob_finite()

    @property
    def load(self) -> sp.Expr:
        """The work that arrives in a unit of time: the arrival rate times the mean service time.

        >>> from busysym import MM1
        >>> from busysym.symbols import lamda, mu
        >>> MM1(lamda, mu).load
        lamda/mu
        """
        finite = sp.And(*(law._has_moment(1) for law in self._process.load_laws()))
        return self._rounded(if_finite(finite, lambda: self._load))

    @property
    def stability(self) -> sp.Basic:
        """The condition under which the busy period has a finite mean, and formulas hold.

        >>> from busysym import MM1
        >>> from busysym.symbols import lamda, mu
        >>> MM1(lamda, mu).stability, MM1(3, 2).stability
        (lamda < mu, False)
        """
        return self._process.stability

    def prob_finite(self) -> sp.Expr:
        """The chance that the busy period ends, which is 1 unless the queue is overloaded.

        >>> from busysym import MM1
        >>> MM1(3, 2).prob_finite()
        2/3
        """
        return self._rounded(self._prob_finite())

    def joint_moment(
        self, duration: int = 0, waiting: int = 0, served: int = 0, **others: int
    ) -> sp.Expr:
        """E[U^duration Z^waiting N^served ...], for any of the measures that add up over a period.

        It is `oo` if the queue is not stable, or if a moment that it needs of the model's own
        times is infinite; `waiting` and `area` count twice in that order. With symbols it holds
        under `stability`.

        >>> from busysym import MM1
        >>> from busysym.symbols import mu, rho
        >>> MM1(rho * mu, mu).joint_moment(duration=2, waiting=1)
        4*rho*(3*rho + 5)/(mu**3*(1 - rho)**6)
        """
        orders = self._checked(duration=duration, waiting=waiting, served=served, **others)
        return self._rounded(if_finite(self._has_joint(orders), partial(self._joint, orders)))

    def derive_joint_moment(
        self, duration: int = 0, waiting: int = 0, served: int = 0, **others: int
    ) -> Derivation:
        """The steps that lead to `joint_moment`.

        >>> from busysym import MM1
        >>> steps = MM1(1, 2).derive_joint_moment(duration=1, waiting=1)
        >>> steps.result, steps.check()
        (8, True)
        """
        orders = self._checked(duration=duration, waiting=waiting, served=served, **others)
        if not orders:
            raise InputError(f"every order is 0; give {_either(self._additive())} as 1 or more")
        check_limit("joint_order", orders.total, "the total order")
        derive = partial(self._process.derive_joint_moment, self, orders)
        return derived_moment(self, moment_label(**orders), self._has_joint(orders), derive)

    def covariance(self, a: str, b: str) -> sp.Expr:
        """The covariance of two measures that add up over a period, given by name.

        >>> from busysym import MM1
        >>> from busysym.symbols import rho
        >>> MM1(rho, 1).covariance("duration", "waiting")
        rho*(rho + 3)/(1 - rho)**4
        """
        if self.stability is sp.false and self._has_zero_factor(self._named(a, b)):
            return self._rounded(sp.S.Zero)
        finite = sp.And(*(self._has_joint(self._named(*x)) for x in ((a, b), (a,), (b,))))
        return self._rounded(if_finite(finite, partial(self._covariance_of, a, b)))

    def correlation(self, a: str, b: str) -> sp.Expr:
        """The correlation of two measures, given by name. Their variances must be finite.

        >>> from busysym import MM1
        >>> MM1(0.5, 1).correlation("duration", "waiting")
        0.842700971600384
        """
        finite = self._has_joint(self._named(a, a)) & self._has_joint(self._named(b, b))
        covariance = self._covariance_of
        spread = sp.oo if finite is sp.false else covariance(a, a) * covariance(b, b)
        if spread in (0, sp.oo):
            raise NotComputableError(
                f"the correlation of {a} and {b} in {self!r} is undefined, because a variance "
                f"is {spread}"
            )
        root = square_root(spread, self._form(4), factored=True)
        value = sp.S.One if a == b else covariance(a, b) / root
        return self._rounded(sp.Piecewise((value, finite)))

    def _check_measure(self, name: str) -> None:
        if name not in self.measures:
            raise MeasureError(
                f"{inputs.describe(name)} is not a measure of {self!r}; give "
                f"{_either(self.measures)}"
            )

    def _additive(self) -> list[str]:
        return [name for name in self.measures if MEASURES[name].is_additive]

    def _named(self, *names: str) -> Orders:
        for name in names:
            self._check_measure(name)
            if name not in self._additive():
                raise InputError(
                    f"{name!r} does not add up over a period, so it has no joint moments; give "
                    f"{_either(self._additive())}"
                )
        return Orders(**{name: names.count(name) for name in names})

    def _checked(self, **given: int) -> Orders:
        orders = Orders(**{name: inputs.whole(name, order) for name, order in given.items()})
        self._named(*orders, *(name for name in given if name not in MEASURES))
        if len(orders) == 1:
            getattr(self, *orders)._check_order(orders.total)
        else:
            check_limit("joint_order", orders.total, "the total order")
        return orders

    def _has_joint(self, orders: Orders) -> sp.Basic:
        if len(orders) < 2:
            return getattr(self, *orders)._has_moment(orders.total) if orders else sp.true
        if self.stability is sp.false:
            return sp.true if self._has_zero_factor(orders) else sp.false
        return self._process.has_joint_moment(orders)

    def _has_zero_factor(self, orders: Orders) -> bool:
        """Whether a measure is always 0, as `lost` is in an endless room, and so the product."""
        return any(getattr(self, name).mean() == 0 for name in orders)

    def _joint(self, orders: Orders) -> sp.Expr:
        if len(orders) < 2:
            return moment(getattr(self, *orders), orders.total) if orders else sp.S.One
        return sp.S.Zero if self.stability is sp.false else self._process.joint_moment(orders)

    def _covariance_of(self, a: str, b: str) -> sp.Expr:
        given = [self._joint(self._named(*x)) for x in ((a, b), (a,), (b,))]
        both, first, second = plain = [generic(x) for x in given]
        form = self._form(self._named(a, b).weight)
        value = tidy(both - first * second, form)
        return value if plain == given else without_gaps(value, form)

    @classmethod
    def _restore(cls, parameters: dict[str, Any], inexact: bool) -> Any:
        # A pickle lacks the options that its class has gained since.
        ours: Any = next(x for x in cls.__mro__ if x.__module__.startswith("busysym."))
        gained = {name: x for name, x in ours._defaults().items() if name not in parameters}
        return super()._restore(parameters | gained, inexact)

    @classmethod
    def _defaults(cls) -> dict[str, Any]:
        return {
            name: sp.Integer(x.default) if type(x.default) is int else x.default
            for name, x in inspect.signature(cls).parameters.items()
            if x.default is not x.empty
        }

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        defaults = self._defaults()
        return [], {name: x for name, x in self._parameters.items() if x != defaults.get(name)}

    def _repr_latex_(self) -> str:
        load = rf"\quad \text{{load }} {formula_latex(self.load)}"
        return rf"$\displaystyle {self._latex()},{load}$"


class _OwnHooks(Process):
    """The process of a queue that declares none, but has laws and two hooks of its own."""

    queue: Any

    def __init__(self, queue: Queue) -> None:
        if type(queue)._offered_load is Queue._offered_load:
            raise NotComputableError(
                f"{type(queue).__name__} names no process; give it a method _declare"
            )
        self._set(queue=queue)

    def _components(self) -> list[Parametric]:
        return self.queue._components()

    def laws(self) -> list[Law]:
        is_own = type(self.queue)._laws is not Queue._laws
        return self.queue._laws() if is_own else super().laws()

    def offered_load(self) -> sp.Expr:
        return self.queue._offered_load()

    def prob_overloaded_ends(self) -> sp.Expr:
        return self.queue._prob_overloaded_ends()


def _either(names: tuple[str, ...] | list[str]) -> str:
    *first, last = map(repr, names)
    return f"{', '.join(first)} or {last}" if first else last
