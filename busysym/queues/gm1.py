"""The G/M/1 model."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.distributions.coerce import as_time
from busysym.distributions.law import TimeLaw, moment
from busysym.errors import InputError, NotComputableError
from busysym.limits import check_limit
from busysym.processes.branching.equation import exponential_rate
from busysym.processes.branching.root import Root, least_root
from busysym.processes.renewal import passage
from busysym.processes.renewal.laws import Duration, Served
from busysym.queues.mm1 import MM1
from busysym.queues.queue import Queue


class GM1(Queue):
    """Independent `interarrival` times, exponential service at `service_rate`, and one server.

    `initial` customers are present at time 0. With `start="arrival"` one of them has just come,
    so a whole gap passes before the next. With `start="stationary"` time 0 is an arbitrary
    instant of the arrival stream, which needs gaps with a finite mean.

    Moments are exact in the least root of w = A(μ - μw), where A is the transform of a gap.
    In a stable queue they are all finite, however heavy the tail of the gaps.

    >>> from busysym import Erlang
    >>> GM1(Erlang(2, 1), 1).served.pmf(3)
    13/256
    >>> GM1(Erlang(2, 1), 1, start="stationary").served.pmf(3)
    39/512
    >>> GM1(Erlang(2, 1), 1, initial=2).served.mean()
    -1 + 2*sqrt(5)
    """

    interarrival: TimeLaw
    service_rate: sp.Expr
    initial: sp.Expr
    start: str

    def __init__(
        self,
        interarrival: TimeLaw,
        service_rate: Scalar,
        initial: Scalar = 1,
        start: str = "arrival",
    ) -> None:
        if not (isinstance(start, str) and start in ("arrival", "stationary")):
            raise InputError(f"start is {inputs.describe(start)}; give 'arrival' or 'stationary'")
        self._set(
            interarrival=as_time("interarrival", interarrival),
            service_rate=inputs.positive("service_rate", service_rate),
            initial=inputs.count("initial", initial, 1),
            start=start,
        )
        if self._has_mean_gap is not sp.false:
            if moment(self.interarrival, 1).is_zero:
                raise InputError(
                    f"interarrival is {self.interarrival!r}, which is always 0; give a time whose "
                    "mean is greater than 0"
                )
        elif start == "stationary":
            raise InputError(
                f"start is 'stationary', but {self.interarrival!r} has no finite mean, so its "
                "arrivals have no stationary state; give start='arrival'"
            )

    @cached_property
    def duration(self) -> Duration:
        """The law of the length U of the busy period."""
        return Duration(self)

    @cached_property
    def served(self) -> Served:
        """The law of the number N of its customers."""
        return Served(self)

    @property
    def load(self) -> sp.Expr:
        """1/(service_rate E[gap]), which is 0 if the gaps have no finite mean."""
        return self._rounded(sp.Piecewise((self._load, self._has_mean_gap), (0, True)))

    @cached_property
    def stability(self) -> sp.Basic:
        """The condition under which the busy period has a finite mean, and formulas hold."""
        return self._load_is(sp.Lt)

    @cached_property
    def _has_mean_gap(self) -> sp.Basic:
        gap = self.interarrival
        return gap._conditions() & gap._has_moment(1)

    def _offered_load(self) -> sp.Expr:
        if self._has_mean_gap is sp.false:
            return sp.S.Zero
        return 1 / (self.service_rate * moment(self.interarrival, 1))

    def _load_is(self, relation: Any) -> sp.Basic:
        holds = self._process.formula_is(relation)
        if self.start == "stationary":
            return self._has_mean_gap & holds
        return ~self._has_mean_gap | holds

    def _prob_finite(self) -> sp.Expr:
        certain = self._load_is(sp.Le)
        if certain is sp.true:
            return sp.S.One
        return sp.Piecewise((1, certain), (self._prob_overloaded_ends(), True))

    def _prob_overloaded_ends(self) -> sp.Expr:
        if self._markov is not None:
            return self._markov._prob_overloaded_ends()
        # The root ω is 1, and f_1 tends to 1/load.
        alpha, beta = passage.transform_weights(self, sp.S.Zero, sp.S.One)
        return tidy(alpha + beta / self._load)

    @cached_property
    def _markov(self) -> MM1 | None:
        """The same queue as an M/M/1, if the gaps are exponential."""
        try:
            rate = exponential_rate(self.interarrival)
        except NotComputableError:
            return None
        return None if rate is None else MM1(rate, self.service_rate, self.initial)

    @cached_property
    def _root(self) -> Root:
        return least_root(self.interarrival, self.service_rate)

    @property
    def _is_simple(self) -> bool:
        """Whether the busy period is the usual one, which an arrival at an empty queue starts."""
        return self._present == 1 and self.start == "arrival"

    @property
    def _present(self) -> int:
        if not self.initial.is_Integer:
            raise NotComputableError(
                f"initial is {self.initial}, and only exponential gaps give a formula in it; "
                "give a whole number"
            )
        check_limit("symbolic_n", int(self.initial), "initial")
        return int(self.initial)

    def _transforms(self, s: sp.Expr) -> list[sp.Expr]:
        """The transform of a gap and then, for a stationary start, that of the first gap."""
        gap = self.interarrival._lst(s)
        if self.start == "arrival":
            return [gap]
        return [gap, (1 - gap) / (s * moment(self.interarrival, 1))]
