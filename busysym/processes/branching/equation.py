"""The branching equation g = z h(s + λ - λg), whose root is E[z^N exp(-sU)] from one customer."""

from __future__ import annotations

from typing import TYPE_CHECKING

from busysym.algebra import series
from busysym.algebra.series import ONE, ZERO, Series
from busysym.processes.branching.exponential import exponential_rate  # noqa: F401
from busysym.processes.branching.root import branching_root  # noqa: F401
from busysym.processes.branching.terms import Terms

if TYPE_CHECKING:
    pass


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
