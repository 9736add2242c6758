"""The M/M/c queue, with a finite room and abandonment."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.display import Sentence
from busysym.distributions import Exponential
from busysym.errors import InputError
from busysym.limits import check_limit
from busysym.processes.levels import wording
from busysym.processes.levels.domain import checked_start
from busysym.processes.measure import BusyTime
from busysym.processes.process import Process
from busysym.queues.queue import Queue


class MMc(Queue):
    """Poisson arrivals at `servers` exponential servers, with room for `capacity` in all.

    `servers` may be `oo`. Each customer who waits gives up at `abandonment_rate`. The period lasts
    until nobody is present; `all_busy` is the time from when every server becomes busy until one
    is free. With q present the queue falls at the rate μ min(q, c) + θ max(q - c, 0), so it is a
    birth-death process. `load` is λ/(cμ), or λ/μ with endless servers. The queue is stable if that
    is below 1, and always with a finite room, abandonment or endless servers.

    >>> from busysym.symbols import k, lamda, mu
    >>> MMc(lamda, mu, 2).duration.mean()
    2/(-lamda + 2*mu)
    >>> MMc(lamda, mu, k).all_busy.mean()
    1/(k*mu - lamda)
    >>> MMc(3, 1, 2, capacity=5).joint_moment(duration=1, lost=1)
    41553/64
    """

    notation = "M/M/c/K"

    arrival_rate: sp.Expr
    service_rate: sp.Expr
    servers: sp.Expr
    abandonment_rate: sp.Expr
    initial: sp.Expr

    def __init__(
        self,
        arrival_rate: Scalar,
        service_rate: Scalar,
        servers: Scalar,
        capacity: Scalar | None = None,
        abandonment_rate: Scalar = 0,
        initial: Scalar = 1,
    ) -> None:
        count = sp.oo if _is_endless(servers) else inputs.count("servers", servers, 1)
        is_open = capacity is None or _is_endless(capacity)
        room = None if is_open else inputs.count("capacity", capacity, 1)
        if count.is_Integer:
            check_limit("capacity", int(count), "servers")
        if room is not None and (room - count).is_extended_negative:
            raise InputError(
                f"capacity is {room}, with {count} servers; it counts those in service too, so "
                "give at least as many places as servers"
            )
        self._set(
            arrival_rate=inputs.positive("arrival_rate", arrival_rate),
            service_rate=inputs.positive("service_rate", service_rate),
            servers=count,
            capacity=room,
            abandonment_rate=inputs.nonnegative("abandonment_rate", abandonment_rate),
            initial=checked_start(initial, room)[0],
        )

    @property
    def measures(self) -> tuple[str, ...]:
        always = ("duration", "served", "waiting", "area", "maximum", "lost", "abandoned")
        return (*always, "idle", "cycle", *["all_busy"] * (self.servers is not sp.oo))

    @cached_property
    def all_busy(self) -> BusyTime[Any]:
        """The law of the time from when every server becomes busy until one is free.

        Until then the servers act as one that is c times as fast, so it is that queue's duration.
        """
        from busysym.processes.levels.all_busy import AllBusy

        self._check_measure("all_busy")
        return AllBusy(self)

    @cached_property
    def _pooled(self) -> MMc:
        room = self.capacity and self.capacity - self.servers + 1
        rates = self.arrival_rate, self.servers * self.service_rate
        return MMc(*rates, 1, room, self.abandonment_rate)

    def _declare(self) -> Process:
        from busysym.processes.infinite_server.process import InfiniteServerProcess
        from busysym.processes.levels.declarations import servers_process

        if self.servers is sp.oo and self.initial == 1:
            return InfiniteServerProcess(self.arrival_rate, Exponential(self.service_rate))
        return servers_process(**self.parameters)

    def _description(self) -> Sentence:
        rates = {"arrival rate": self.arrival_rate, "service rate": self.service_rate}
        if self.abandonment_rate != 0:
            rates["abandonment rate"] = self.abandonment_rate
        return wording.queue(["M", "M", self.servers, self.capacity], rates, self.initial)


def _is_endless(size: Scalar) -> bool:
    return size is sp.oo or (isinstance(size, float) and size == math.inf)
