"""What defines the process: Poisson arrivals, who all start their service at once."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.form import Form
from busysym.algebra.ring import tidy
from busysym.distributions import Deterministic, Exponential, Mixture
from busysym.distributions.law import TimeLaw, moment
from busysym.distributions.pieces import with_ends
from busysym.processes.branching.exponential import exponential_rate
from busysym.processes.infinite_server.riccati import Riccati
from busysym.processes.process import Process


class Span(NamedTuple):
    """A range of t on which 1 - G(t) is `tail`, and its integral from 0 is `covered`."""

    start: sp.Expr
    end: sp.Expr
    tail: sp.Expr
    covered: sp.Expr


class Servers(Process):
    """Arrivals at `rate`, each of whom stays for an independent `service` time."""

    rate: sp.Expr
    service: TimeLaw

    def __init__(self, rate: sp.Expr, service: TimeLaw) -> None:
        self._set(rate=rate, service=service)

    def offered_load(self) -> sp.Expr:
        if self.service._has_moment(1) is sp.false:
            return sp.oo
        return self.rate * moment(self.service, 1)

    def _form(self, order: int = 0) -> Form:
        own = (sp.exp(self.load) - 1,) if self.load is not sp.oo else ()
        return Form(self.service._form(order).positive + own)

    def load_is(self, relation: Any) -> sp.Basic:
        # Every finite load is light.
        return self.service._conditions() & self.service._has_moment(1)

    @cached_property
    def spans(self) -> tuple[sp.Dummy, list[Span]]:
        """The variable of integration and the ranges that make up t > 0."""
        t = inputs.bound_symbol("t", *self._symbols(), positive=True)
        found = with_ends(self.service._integrated_tail(t))
        return t, [Span(x.start, end, x.tail, x.covered) for x, end in found]

    @cached_property
    def constant_service(self) -> sp.Expr | None:
        """The service time, if it is always the same."""
        low, high = self.service._support()
        return low if low == high else None

    @cached_property
    def service_rate(self) -> sp.Expr | None:
        """The rate of the service time, if that is exponential."""
        return exponential_rate(self.service) if self.service._support() == (0, sp.oo) else None

    @cached_property
    def equal_law(self) -> TimeLaw | None:
        """The law of the busy period if it is an atom at 0 plus an exponential.

        Under a Riccati service time that was made for this arrival rate, the system is empty with
        the probability e^(-ρ) (1 + x), where x is a multiple of exp(-κt). That has a rational
        transform.
        """
        law = self.service
        if self.constant_service == 0:
            return Deterministic(0)
        if not isinstance(law, Riccati) or tidy(law.arrival_rate - self.rate) != 0:
            return None
        later = Exponential(tidy(law.decay * sp.exp(-law.load)))
        if law.at_zero == 0:
            return later
        return Mixture([law.at_zero, tidy(1 - law.at_zero)], [Deterministic(0), later])
