"""Second routes to the results for M/G/∞, by quadrature at sample values of the symbols."""

from __future__ import annotations

from math import factorial
from typing import TYPE_CHECKING

import sympy as sp

from busysym.distributions.law import moment
from busysym.limits import check_limit
from busysym.numeric import evaluate
from busysym.processes.infinite_server.functions import Quadrature
from busysym.processes.infinite_server.integrals import spans
from busysym.processes.samples import in_numbers

if TYPE_CHECKING:
    from busysym.queues.mginf import MGInf

_DIGITS = 16


def moment_by_series(result: sp.Expr, queue: MGInf, order: int) -> bool:
    """Whether `result` is n! (e^ρ/λ) [x^(n-1)] 1/(1 - Σ J_k x^(k+1)/k!), less 1/λ for the mean.

    J_k is the integral of t^k (exp(ρ - λI(t)) - 1), and ρ is found from the tail too.
    """
    check_limit("joint_order", order, "the order in this check")
    (result,), queue = in_numbers([result], queue, order)
    rate, load = queue.arrival_rate, queue._load
    if order == 1:
        # An idle period has the mean 1/λ, and takes the share exp(-ρ) of the time.
        return _close(1 / (1 + rate * result), sp.exp(-rate * moment(queue.service, 1)))
    t, found = spans(queue)
    series = [sp.S.One]
    terms = []
    for k in range(order - 1):
        parts = (_excess_moment(queue, k, t, span) for span in found if span.tail != 0)
        terms.append(evaluate(Quadrature(*parts), _DIGITS + 4) / factorial(k))
        series.append(sum(a * b for a, b in zip(terms, reversed(series), strict=True)))
    return _close(result, factorial(order) * sp.exp(load) / rate * series[-1])


def _excess_moment(queue: MGInf, k: int, t: sp.Symbol, span: tuple[sp.Expr, ...]) -> sp.Expr:
    start, end, _, covered = span
    excess = sp.expand_mul(queue._load - queue.arrival_rate * covered)
    # exp(x) - 1, in a form that keeps its digits far out in a slow tail.
    return sp.Integral(t**k * 2 * sp.exp(excess / 2) * sp.sinh(excess / 2), (t, start, end))


def transform_as_printed(result: sp.Expr, queue: MGInf, s: sp.Expr) -> bool:
    """Whether `result` is 1 + s/λ - 1/(λ ∫ exp(-st - λI(t)) dt), with nothing in closed form."""
    (result, s), queue = in_numbers([result, s], queue)
    rate, (t, found) = queue.arrival_rate, spans(queue)
    parts = (sp.Integral(sp.exp(-s * t - rate * x.covered), (t, x.start, x.end)) for x in found)
    return _close(result, 1 + s / rate - 1 / (rate * Quadrature(*parts)))


def _close(a: sp.Expr, b: sp.Expr) -> bool:
    x, y = (evaluate(side, _DIGITS + 2) for side in (a, b))
    return bool(abs(x - y) <= abs(y) / 10**_DIGITS)
