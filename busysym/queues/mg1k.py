"""The M/G/1 queue with a finite room."""

from __future__ import annotations

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.display import Sentence
from busysym.distributions import TimeLaw
from busysym.distributions.coerce import as_time
from busysym.processes.branching.exponential import exponential_rate
from busysym.processes.levels import wording
from busysym.processes.levels.domain import checked_start
from busysym.processes.process import Process
from busysym.queues.queue import Queue


class MG1K(Queue):
    """Poisson arrivals at one server, with room for `capacity` in all. The others are lost.

    Let a(y) generate the arrivals in one service, and Σ Q_n y^n = a(y)/(a(y) - y). From one
    customer the mean number served is Q_(K-1), and the mean number lost is 1 + (ρ - 1) Q_(K-1),
    which is 1 at load 1 in any room (Abramov). The queue is stable at every finite load.

    >>> from busysym import Deterministic, Uniform
    >>> from busysym.symbols import rho
    >>> MG1K(rho, Deterministic(1), 3).served.mean()
    (-rho + exp(rho))*exp(rho)
    >>> MG1K(1, Uniform(0, 2), 4).lost.mean()
    1
    """

    notation = "M/G/1/K"
    measures = ("duration", "served", "lost", "maximum", "idle", "cycle")

    arrival_rate: sp.Expr
    service: TimeLaw
    capacity: sp.Expr
    initial: sp.Expr

    def __init__(
        self, arrival_rate: Scalar, service: TimeLaw, capacity: Scalar, initial: Scalar = 1
    ) -> None:
        room = inputs.count("capacity", capacity, 1)
        self._set(
            arrival_rate=inputs.positive("arrival_rate", arrival_rate),
            service=as_time("service", service),
            capacity=room,
            initial=checked_start(initial, room)[0],
        )

    def _declare(self) -> Process:
        from busysym.processes.levels.declarations import servers_process
        from busysym.processes.levels.room_laws import FiniteRoomProcess

        if (rate := exponential_rate(self.service)) is not None:
            return servers_process(self.arrival_rate, rate, 1, self.capacity, initial=self.initial)
        return FiniteRoomProcess(self.arrival_rate, self.service, self.capacity, self.initial)

    def _description(self) -> Sentence:
        kendall = ["M", self.service._kendall(), 1, self.capacity]
        named = wording.queue(kendall, {"arrival rate": self.arrival_rate}, self.initial)
        return named + Sentence(", whose service time is {law}", law=self.service)
