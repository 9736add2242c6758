"""Second routes to the results for M/G/∞, by quadrature at sample values of the symbols."""

from __future__ import annotations

from math import factorial
from random import Random
from typing import TYPE_CHECKING

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.distributions import Exponential, General
from busysym.distributions.law import moment
from busysym.distributions.parametric import Parametric
from busysym.errors import InputError, NotComputableError
from busysym.limits import check_limit
from busysym.numeric import evaluate
from busysym.queues.mginf.functions import Quadrature
from busysym.queues.mginf.integrals import spans

if TYPE_CHECKING:
    from busysym.queues.mginf.model import MGInf

_DIGITS = 16
_TRIES = 500


def moment_by_series(result: sp.Expr, queue: MGInf, order: int) -> bool:
    """Whether `result` is n! (e^ρ/λ) [x^(n-1)] 1/(1 - Σ J_k x^(k+1)/k!), less 1/λ for the mean.

    J_k is the integral of t^k (exp(ρ - λI(t)) - 1), and ρ is found from the tail too.
    """
    check_limit("joint_order", order, "the order in this check")
    (result,), queue = _in_numbers([result], queue, order)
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
    (result, s), queue = _in_numbers([result, s], queue, 0)
    rate, (t, found) = queue.arrival_rate, spans(queue)
    parts = (sp.Integral(sp.exp(-s * t - rate * x.covered), (t, x.start, x.end)) for x in found)
    return _close(result, 1 + s / rate - 1 / (rate * Quadrature(*parts)))


def _close(a: sp.Expr, b: sp.Expr) -> bool:
    x, y = (evaluate(side, _DIGITS + 2) for side in (a, b))
    return bool(abs(x - y) <= abs(y) / 10**_DIGITS)


def _in_numbers(exprs: list[sp.Expr], queue: MGInf, order: int) -> tuple[list[sp.Expr], MGInf]:
    """Both at a point where the queue is valid and has that moment. `General` is exponential."""
    values: dict[sp.Basic, sp.Expr] = {}
    queue = _specific(queue, values)
    whole = sp.Tuple(*exprs)
    for call in whole.atoms(AppliedUndef):
        values[call] = 1 - sp.exp(-call.args[0])
    whole = whole.xreplace(values)
    if len(values) and whole.has(sp.Integral):
        whole = whole.replace(_is_inner, lambda x: x.doit())
    symbols, random = sorted(whole.free_symbols | queue.free_symbols, key=str), Random(0)
    for _ in range(_TRIES):
        point = {x: _sample(x, random, order) for x in symbols}
        try:
            copy = queue._substituted(point)
        except InputError:
            continue
        holds = copy.stability & copy.duration._has_moment(max(order, 1))
        if not symbols or (holds is sp.true and copy._load < 4):
            return list(whole.subs(point)), copy
    raise NotComputableError(f"no numbers were found to check {queue!r} at; give some by subs")


def _is_inner(x: sp.Basic) -> bool:
    return isinstance(x, sp.Integral) and x.limits[0][2].is_Dummy


def _specific(value: Parametric, means: dict[sp.Basic, sp.Expr]) -> Parametric:
    if isinstance(value, General):
        means[moment(value, 1)] = sp.S.One
        return Exponential(1)
    if not value._symbols() - value.free_symbols:
        return value

    def replaced(x: object) -> object:
        if isinstance(x, tuple):
            return tuple(map(replaced, x))
        return _specific(x, means) if isinstance(x, Parametric) else x

    return type(value)(**{name: replaced(x) for name, x in value.parameters.items()})


def _sample(symbol: sp.Symbol, random: Random, order: int) -> sp.Expr:
    if symbol.is_integer:
        size = sp.Integer(random.randint(2, order + 4))
    else:
        size = sp.Rational(random.randint(1, 16), 17) * random.choice([1, 1, 2 * order + 4])
    return -size if symbol.is_nonpositive else size
