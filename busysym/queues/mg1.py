"""The M/G/1 queue, with batches and with every way to start."""

from __future__ import annotations

from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.scaled_roots import guarded
from busysym.display import Label, Sentence, listed
from busysym.distributions import Exponential
from busysym.distributions.coerce import as_time
from busysym.distributions.count import CountLaw
from busysym.distributions.law import TimeLaw, transform_argument
from busysym.errors import InputError
from busysym.limits import check_limit
from busysym.processes.branching import transient
from busysym.processes.branching.counts import Arrivals, AtLeastOne, Count, at_least_one
from busysym.processes.branching.jobs import Job
from busysym.processes.branching.occupancy import joint_transform
from busysym.processes.branching.process import BranchingProcess
from busysym.queues.queue import Queue

# The options that say how a period starts, and the words for each.
_STARTS = {
    "first_service": "a first service that is",
    "setup": "a set-up time that is",
    "vacation": "vacations whose length is",
    "work": "work at the start that is",
}
_BATCHES = Label("M^X", r"\mathrm{M}^X")
# The words for a count that is fixed, and for one that is random.
_COUNTS = {
    "batch": ("batches of {x}", "batches whose size is {x}"),
    "initial": ("{x} present at the start", "a number at the start that is {x}"),
}


class MG1(Queue):
    """Poisson arrivals at `arrival_rate`, independent `service` times, and one server.

    Each arrival brings `batch` customers, or else one. The busy period starts with `initial`
    customers, or else with one batch, and waits count from then. At most one of these changes how:

    * `first_service`: the first of them takes this time;
    * `setup`: they wait while the server sets up, and `duration` includes that time;
    * `vacation`: the server takes vacations until somebody is there, and then starts with those;
    * `work`: nobody is present, but the server has this much to do (a delay cycle).

    The order of service does not matter, so long as it never interrupts a service and does not
    look at service times.

    >>> from busysym import Deterministic
    >>> from busysym.symbols import alpha, rho
    >>> queue = MG1(rho, Deterministic(1))
    >>> queue.duration.variance()
    rho/(1 - rho)**3
    >>> queue.served.pmf(3)
    3*rho**2*exp(-3*rho)/2
    >>> MG1(rho, Deterministic(1), batch=2, setup=alpha).duration.mean()
    (alpha + 2)/(1 - 2*rho)
    """

    notation = "M/G/1"

    arrival_rate: sp.Expr
    service: TimeLaw
    initial: Count | None
    batch: Count | None
    first_service: TimeLaw | None
    setup: TimeLaw | None
    vacation: TimeLaw | None
    work: TimeLaw | None

    def __init__(
        self,
        arrival_rate: Scalar,
        service: TimeLaw,
        initial: CountLaw | Scalar | None = None,
        *,
        batch: CountLaw | None = None,
        first_service: TimeLaw | None = None,
        setup: TimeLaw | None = None,
        vacation: TimeLaw | None = None,
        work: TimeLaw | None = None,
    ) -> None:
        self._set(
            arrival_rate=inputs.positive("arrival_rate", arrival_rate),
            service=as_time("service", service),
        )
        self._set_start(initial, batch, first_service, setup, vacation, work)

    def _set_start(self, initial: Any, batch: Any, *times: Any) -> None:
        starts = {k: x if x is None else as_time(k, x) for k, x in zip(_STARTS, times, strict=True)}
        given = [name for name, time in starts.items() if time is not None]
        if len(given) > 1:
            raise InputError(
                f"{' and '.join(given)} each say how the busy period starts; give only one of them"
            )
        is_instant = any(x is not None and x._support()[1] == 0 for x in starts.values())
        batch = None if batch is None else at_least_one("batch", batch)
        initial = None if initial is None else at_least_one("initial", initial)
        batch = None if batch == 1 else batch
        if given in (["vacation"], ["work"]):
            if initial is not None:
                raise InputError(
                    f"initial is {inputs.describe(initial)}, but {given[0]} decides who is present "
                    "at the start; leave initial out, or give the time as setup"
                )
            if is_instant:
                raise InputError(f"{given[0]} is always 0; give a longer time, or leave it out")
        elif initial is None and batch is None:
            initial = sp.S.One
        if initial == 1 and given == ["first_service"] and is_instant:
            raise InputError(
                "first_service is always 0, and so is the period of one customer; give a longer "
                "time, or a larger initial"
            )
        if given == ["setup"] and is_instant:
            starts["setup"] = None
        self._set(initial=initial, batch=batch, **starts)

    def _declare(self) -> BranchingProcess:
        rate, job = self.arrival_rate, Job(self.service, self.batch or sp.S.One)
        if self.vacation is not None:
            present: Count = AtLeastOne(Arrivals(rate, self.vacation, job.count))
        else:
            present = sp.S.Zero if self.work is not None else self.initial or job.count
        start = Job(self.service, present, self.first_service, self.setup or self.work)
        return BranchingProcess(rate, job, start, self.vacation)

    @property
    def measures(self) -> tuple[str, ...]:
        # The server waits for one batch, or for a fixed number of single customers.
        waits = self.initial is None or (self.batch is None and isinstance(self.initial, sp.Expr))
        rest = ("idle", "cycle") if waits and self.work is None else ()
        return ("duration", "waiting", "served", "area", "maximum", *rest)

    @property
    def may_idle(self) -> bool:  # type: ignore[override]
        return any(time is not None for time in (self.setup, self.vacation, self.work))

    def _call(self) -> tuple[list[Any], dict[str, Any]]:
        shown = super()._call()[1]
        is_usual = self.initial == 1 and self.batch is None
        return [], {name: x for name, x in shown.items() if not (name == "initial" and is_usual)}

    def _description(self) -> str:
        shown = self._call()[1]
        mu = self.service.rate if isinstance(self.service, Exponential) else None
        parts = [
            Sentence("arrival rate {rate}", rate=self.arrival_rate),
            Sentence("service times that are {law}", law=self.service)
            if mu is None
            else Sentence("service rate {rate}", rate=mu),
        ]
        for name, (fixed, random) in _COUNTS.items():
            if name in shown:
                is_fixed = isinstance(shown[name], sp.Expr)
                parts.append(Sentence(fixed if is_fixed else random, x=shown[name]))
        parts += [
            Sentence("{a} {x}", a=a, x=shown[name]) for name, a in _STARTS.items() if name in shown
        ]
        return Sentence(
            "the {arrivals}{service}/1 queue with {parts}",
            arrivals="M/" if self.batch is None else Sentence.of(_BATCHES, "/"),
            service=self.service._kendall(),
            parts=listed(parts),
        )

    def joint_lst(self, alpha: Scalar, beta: Scalar) -> sp.Expr:
        """E[exp(-alpha Z - beta U)] for exponential service, from Smith (1976), equation (2.9):

            (μ/λ)^(r/2) J_(θ+r-1)(y) / J_(θ-1)(y),  θ = (λ + μ + β)/α,  y = 2 sqrt(λμ)/α.

        At alpha = 0 it is the transform of the duration. With batches or another start it is an
        `OccupancyTransform`, which evaluates.

        >>> from busysym import MM1
        >>> MM1(1, 2).joint_lst(1, 0)
        sqrt(2)*besselj(3, 2*sqrt(2))/besselj(2, 2*sqrt(2))
        """
        given = transform_argument("alpha", alpha), transform_argument("beta", beta)
        found = joint_transform(self._process, "waiting", *map(self._argument, given))
        return self._rounded(guarded(found, given[1], self.free_symbols), *given)

    def arrivals_departures(self, i: int, j: int, t: Scalar) -> sp.Expr:
        """The probability of exactly i arrivals and j departures by time t, from an empty queue.

        It follows the argument of the M/M/1 letter, and holds at every load. It is a finite closed
        form if the service time is built of exponential phases, constants and uniform pieces, and
        otherwise an inverse transform that evaluates. The closed forms cancel badly in floats:
        give t as a number here, or use `busysym.lambdify`.

        >>> from busysym import MM1
        >>> MM1(0.5, 1).arrivals_departures(2, 2, 3)
        0.104503178564866
        """
        i, j, given = inputs.whole("i", i), inputs.whole("j", j), inputs.nonnegative("t", t)
        for name, value in self._call()[1].items():
            if name in ("initial", "batch", *_STARTS):
                raise InputError(
                    f"{name} is {inputs.describe(value)}, but arrivals_departures counts single "
                    f"arrivals from an empty queue; leave {name} out"
                )
        check_limit("events", i, "i")
        time = self._argument(given)
        probability = transient.arrivals_departures(self.arrival_rate, self.service, i, j, time)
        if self._is_rounded(probability, given) and transient.needs_floats(
            probability, self.service
        ):
            return transient.in_floats(self.arrival_rate, self.service, i, j, time)
        return self._rounded(probability, given)
