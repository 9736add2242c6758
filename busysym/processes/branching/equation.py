"""The branching equation g = z h(s + λ - λg), whose root is E[z^N exp(-sU)] from one customer."""

from __future__ import annotations

from math import factorial
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra import series
from busysym.algebra.poisson import shape
from busysym.algebra.series import ONE, ZERO, Series
from busysym.distributions.law import TimeLaw
from busysym.processes.branching.root import branching_root  # noqa: F401
from busysym.processes.branching.terms import Terms, terms

if TYPE_CHECKING:
    from busysym.queues.mg1 import MG1


def exponential_rate(law: TimeLaw) -> sp.Expr | None:
    """The rate of `law` if it is exponential, however it was given."""
    s = sp.Dummy("s", positive=True)
    found = shape(law._lst(s), s)
    return found.pole if found is not None and found.order == 1 else None


def duration_series(given: Terms, order: int) -> tuple[Series, Series]:
    """E[exp(xU)] and x, as series in w = x + λ(g - 1)."""
    transform = series.generating(given.service)
    x = [ZERO, given.slack] + [-given.rate * c for c in transform[2:]]
    return series.unit_power(transform, given.initial, order + 1), x


def served_series(given: Terms, order: int) -> tuple[Series, Series]:
    """E[exp(xN)] and x, as series in w = g - 1."""
    offspring = [c * given.rate**i for i, c in enumerate(series.generating(given.service))]
    logs = (series.unit_log(a, order + 1) for a in ([ONE, ONE], offspring))
    own, others = ([series.coefficient(a, i) for i in range(order + 1)] for a in logs)
    x = [ZERO, given.slack] + [a - b for a, b in zip(own[2:], others[2:], strict=True)]
    return series.unit_power([ONE, ONE], given.initial, order + 1), x


SERIES = {"duration": duration_series, "served": served_series}


def marginal_moment(queue: MG1, name: str, order: int) -> sp.Expr:
    """A moment of the duration or of the number served, by Lagrange inversion."""
    given = terms(queue, order)
    coefficient = series.lagrange(*SERIES[name](given, order), order)
    return given.ring.to_sympy(coefficient * factorial(order))
