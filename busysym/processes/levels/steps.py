"""The derivations of results with balking, each with the other route that checks it."""

from __future__ import annotations

from functools import partial
from math import factorial
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from busysym.algebra import series
from busysym.algebra.ring import Ring
from busysym.algebra.series import ONE
from busysym.display import Derivation, Step, text
from busysym.distributions.law import moment
from busysym.limits import check_limit
from busysym.numeric import ball_function, evaluate, working_precision
from busysym.processes.chain import free_symbol
from busysym.processes.checks import matches_at_points
from busysym.processes.levels.chances import Balls, reachable
from busysym.processes.notation import moment_label, pmf_label, step
from busysym.queues.markov import stable_points

if TYPE_CHECKING:
    from busysym.processes.levels.laws import _Measure
    from busysym.queues.balking import Balking

_BY_FALLS = (
    "Multiplying the series of the falls from each level to the next, which form a continued "
    "fraction, to 20 digits, at sample values of any symbols."
)
_BY_FRACTION = "Expanding the continued fraction for E[z^N], exactly, at three sample points."

# Lower orders and counts are shown up to here.
_SHOWN = 4
_DIGITS = 20

_RHO = sp.Function("rho")


def by_differences(law: _Measure, order: int) -> Derivation:
    """A moment, from the recurrence over the levels."""
    queue, label, result = law.queue, moment_label(**{law.name: order}), moment(law, order)
    q, context = _level(queue), (queue.joining, *queue._symbols())
    x, k = (free_symbol(name, *context) for name in "xk")
    y, g = sp.Function("y"), sp.Function("G")
    if law.lag:
        meaning, left, below = f"E[(1 + {x})^N]", 1 + _RHO(q), (1 + x) * y(q - 1)
    else:
        meaning = f"E[exp({text(queue.service_rate * x)} U)]"
        left, below = 1 + _RHO(q) - x, y(q - 1)
    top = (
        "Sum the differences over all higher levels, and then up from G(k, 0) = 0."
        if queue._ratios is None
        else f"At level {len(queue._ratios)} nobody joins. Work down from there, then add up."
        if queue._ratios[-1] == 0
        else f"From level {len(queue._ratios)} on the queue is an M/M/1. Work down, then add up."
    )
    weights = law._weights(order)
    steps = [
        _ratio_step(queue),
        step(
            left * y(q),
            below + _RHO(q) * y(q + 1),
            f"Let y({q}) = {meaning} from {q} present, so y(0) = 1. Look ahead to the next event.",
        ),
        step(
            g(k, q) - g(k, q - 1),
            _RHO(q) * (g(k, q + 1) - g(k, q)) + g(k - 1, q - law.lag),
            f"Let G({k}, {q}) be the coefficient of {text(x**k)} in y({q}), and compare terms.",
        ),
    ]
    for j in range(1, min(order, _SHOWN) + 1):
        reason = top if j == 1 else "Each order follows in the same way from the one before."
        steps.append(step(g(j, queue.initial), law._combined({j: sp.S.One}), reason))
    combined = sp.Add(*(c * g(j, queue.initial) for j, c in weights.items()))
    steps += [
        step(label, combined, "Turn the coefficients into a moment."),
        step(label, result, "Put them in."),
    ]
    checker = partial(_confirm_moment, result, queue, law.name, order)
    title = f"{label} for {queue!r}"
    return Derivation(title, steps, result, queue.assumptions, checker, _BY_FALLS)


def by_paths(queue: Balking, n: sp.Expr, result: sp.Expr) -> Derivation:
    """The chance `result` that n are served."""
    label, q, w = pmf_label("served", n), _level(queue), sp.Function("W")
    j, r = free_symbol("j", n, queue.joining, *queue._symbols()), queue.initial
    up, down = w(j - 1, q - 1) * _RHO(q - 1) / (1 + _RHO(q - 1)), w(j, q + 1) / (1 + _RHO(q + 1))
    steps = [
        _ratio_step(queue),
        step(
            w(j, q),
            up + down,
            f"Let W({j}, {q}) be the chance of ever having {q} present, with {j} admitted in all, "
            f"before the queue empties. W({r}, {r}) = 1. The last event was an arrival who joined, "
            "from a level of 1 or more, or a departure.",
        ),
        step(
            label,
            w(n, 1) / (1 + _RHO(1)),
            f"The busy period ends with a departure from level 1. No level above {text(n)} is met.",
        ),
    ]
    for m in range(r, min(n, r + _SHOWN)) if n.is_Integer else ():
        earlier = sp.Integer(m)
        reason = f"Work down the levels with {m} admitted."
        steps.append(step(pmf_label("served", earlier), queue.served._pmf(earlier), reason))
    steps.append(step(label, result, f"Go on until {text(n)} have been admitted."))
    checker = partial(matches_at_points, result, _expand, (queue.joining, queue._load, n, r), n, r)
    return Derivation(f"{label} for {queue!r}", steps, result, (), checker, _BY_FRACTION)


def _level(queue: Balking) -> sp.Symbol:
    return sp.Symbol(free_symbol("q", *queue._symbols()).name, integer=True, nonnegative=True)


def _ratio_step(queue: Balking) -> Step:
    q = _level(queue)
    reason = f"With {q} present, the rate at which the queue grows over that at which it shrinks."
    return step(_RHO(q), queue._load * queue.joining(q), reason)


def _expand(rule: sp.Lambda, load: sp.Expr, n: sp.Expr, r: sp.Expr) -> sp.Expr:
    """[z^n] of z^r u_r/u_0, where u_(q-1) = (1 + ρ_q) u_q - ρ_q z u_(q+1)."""
    check_limit("symbolic_n", int(n), "n in a check by the continued fraction")
    if n < r:
        return sp.S.Zero
    ratios = [load * chance for chance in reachable(rule, int(r), int(n))]
    ring, size = Ring(ratios), int(n - r) + 1
    u = [[], [ONE]]
    for ratio in map(ring, reversed(ratios)):
        same, above = ([series.coefficient(a, i) for i in range(-1, size)] for a in u[:-3:-1])
        u.append([(1 + ratio) * same[i + 1] - ratio * above[i] for i in range(size)])
    inverse = series.power(u[-1], -1, size)
    return ring.to_sympy(series.product_coefficient(u[-1 - int(r)], inverse, size - 1))


def _confirm_moment(result: sp.Expr, queue: Balking, name: str, order: int) -> bool:
    """An undefined function in the rule is tried as 1/(q + 2)."""
    given = sp.Tuple(result, queue.joining, queue._load, queue.service_rate)
    given = given.replace(lambda x: isinstance(x, AppliedUndef), lambda x: 1 / (x.args[0] + 2))
    for point in stable_points(queue, queue.stability):
        claimed, rule, load, rate = given.subs(point)
        scale = sp.factorial(order) / (rate**order if name == "duration" else 1)
        with working_precision(8 * _DIGITS + 4 * order):
            value = ball_function([], evaluate(claimed / scale, _DIGITS + 5))().real
            found = _falls(Balls(rule, ()), ball_function([], load)().real, queue, name, order)
            if not abs(found / value - 1) < 10**-_DIGITS:
                return False
    return True


def _falls(chances: Balls, load: arb, queue: Balking, name: str, order: int) -> arb:
    """The top coefficient of φ_1 ... φ_r in x, where μx is -s or x is log z."""
    size, start, top, before = order + 1, queue._present, queue._present + 16, arb(0)
    z = [arb(1) / factorial(i) * (name == "served" or i == 0) for i in range(size)]
    while True:
        check_limit("terms", top, "the number of levels in this check")
        top = min(top, chances.known or top)
        found, is_full = chances.up_to(start, top)
        fall = product = [arb(1)] + [arb(0)] * order
        for q in range(len(found), 0, -1):
            # The divisor is 1 less these terms.
            less = [load * found[q - 1].real * c for c in fall]
            less[1] += name == "duration"
            fall = []
            for k in range(size):
                fall.append(sum((less[i] * fall[k - i] for i in range(1, k + 1)), z[k]))
            if q <= start:
                product = [sum(fall[i] * product[k - i] for i in range(k + 1)) for k in range(size)]
        is_settled = abs(before / product[order] - 1) < 10 ** -(_DIGITS + 3)
        if is_full or top == chances.known or (is_settled and top > chances.last_rising(load)):
            return product[order]
        before, top = product[order], 2 * top
