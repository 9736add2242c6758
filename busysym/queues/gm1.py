"""The G/M/1 model."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.display import Sentence
from busysym.distributions.coerce import as_time
from busysym.distributions.law import TimeLaw, moment
from busysym.errors import InputError, NotComputableError
from busysym.processes.branching.exponential import exponential_rate
from busysym.processes.branching.process import mm1_process
from busysym.processes.process import Process
from busysym.queues.queue import Queue


class GM1(Queue):
    """Independent `interarrival` times, exponential service at `service_rate`, and one server.

    `initial` customers are present at time 0. With `start="arrival"` one of them has just come,
    so a whole gap passes before the next. With `start="stationary"` time 0 is an arbitrary
    instant of the arrival stream, which needs gaps with a finite mean.

    Moments are exact in the least root of w = A(μ - μw), where A is the transform of a gap.
    In a stable queue they are all finite, however heavy the tail of the gaps. The period
    that one arrival starts also has an `idle` time and a `cycle`, which take the tail of the gaps.

    >>> from busysym import Erlang
    >>> GM1(Erlang(2, 1), 1).served.pmf(3)
    13/256
    >>> GM1(Erlang(2, 1), 1, start="stationary").served.pmf(3)
    39/512
    >>> GM1(Erlang(2, 1), 1, initial=2).served.mean()
    -1 + 2*sqrt(5)
    """

    notation = "G/M/1"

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

    @property
    def measures(self) -> tuple[str, ...]:
        is_usual = self.initial == 1 and self.start == "arrival"
        return ("duration", "served", *("idle", "cycle") * is_usual)

    @property
    def load(self) -> sp.Expr:
        """1/(service_rate E[gap]), which is 0 if the gaps have no finite mean."""
        return self._rounded(sp.Piecewise((self._load, self._has_mean_gap), (0, True)))

    @property
    def _has_mean_gap(self) -> sp.Basic:
        return self.interarrival._conditions() & self.interarrival._has_moment(1)

    def _declare(self) -> Process:
        from busysym.processes.renewal.process import RenewalProcess

        with suppress(NotComputableError):  # The gaps may have moments and no transform.
            if (rate := exponential_rate(self.interarrival)) is not None:
                return mm1_process(rate, self.service_rate, self.initial)
        is_stationary = self.start == "stationary"
        return RenewalProcess(self.interarrival, self.service_rate, self.initial, is_stationary)

    def _description(self) -> Sentence:
        start = Sentence(", from {r} present", r=self.initial) if self.initial != 1 else ""
        if self.start == "stationary":
            start = (start or ", started") + " at an arbitrary instant"
        return Sentence(
            "the {gap}/M/1 queue with service rate {rate}, whose interarrival time is {law}{start}",
            gap=self.interarrival._kendall(),
            rate=self.service_rate,
            law=self.interarrival,
            start=start,
        )
