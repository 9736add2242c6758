"""The derivations of the law of a maximum, and the linear equations that check them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

import sympy as sp

from busysym.display import Derivation, Holds, Sentence, Step, claim, define, probability
from busysym.distributions.count import CountLaw
from busysym.errors import NotComputableError
from busysym.processes.levels import checks
from busysym.processes.levels.rates import listed
from busysym.processes.levels.ruin import ruin
from busysym.processes.levels.steps import derivation, index, ratio_step, unused
from busysym.processes.notation import moment_label, pgf_label, pmf_label, variable

_DIGITS = 8
# A sum over levels is checked up to a term that is this share of it, which must be by _MOST_LEVELS.
_NEGLIGIBLE, _MOST_LEVELS = 1e-10, 512
_SOON = 128  # the level by which a sample of the symbols should have such a tail

_BY_EQUATIONS = (
    "Solving the linear equations for the probability of passing each level, in floats, at sample "
    "values of any symbols."
)
_STAND_IN = " An exponential time or a geometric count stands in for each general law."

Outcome = Callable[[Callable[[int], float], checks.Case], tuple[float, checks.Case]]


def probability_of(law: Any, n: sp.Expr) -> Derivation:
    label, (steps, tail) = pmf_label("maximum", n), _passing_steps(law, n)
    holds = _holds(law, tail, label, partial(_difference, n), n)
    steps += [
        claim(label, tail(n - 1) - tail(n), "A probability is the difference of two tails.", holds),
        claim(label, law._pmf(n), "Put them in.", holds),
    ]
    return _finished(law, label, steps)


def moment_of(law: Any, k: int) -> Derivation:
    label, (steps, tail), n = (
        moment_label(maximum=k),
        _passing_steps(law),
        index(law.queue, "n", "m"),
    )
    weight = sp.Lambda(n, sp.expand((n + 1) ** k - n**k))
    holds = _holds(law, tail, label, partial(_summed, weight, 0))
    total = sp.Sum(weight.expr * tail(n), (n, 0, law._support()[1] - 1))
    steps += [
        claim(label, total, "Sum by parts.", holds),
        claim(label, law._moment(k), "Put in the tail.", holds),
    ]
    return _finished(law, label, steps)


def generating_of(law: Any, z: sp.Expr) -> Derivation:
    label, (steps, tail) = pgf_label("maximum", z), _passing_steps(law, z)
    n = index(law.queue, "n", "m", also=[z])
    holds = _holds(law, tail, label, partial(_summed, sp.Lambda(n, (z - 1) * z**n), 1), z)
    total = sp.Sum(z**n * tail(n), (n, 0, law._support()[1] - 1))
    steps += [
        claim(label, 1 - (1 - z) * total, "Sum by parts.", holds),
        claim(label, law._pgf(z), "Put in the tail.", holds),
    ]
    return _finished(law, label, steps)


def _finished(law: Any, label: sp.Expr, steps: list[Step]) -> Derivation:
    is_general = law._symbols() != law.free_symbols
    return derivation(law.queue, label, ["maximum"], steps, _BY_EQUATIONS + _STAND_IN * is_general)


def _passing_steps(law: Any, *also: sp.Expr) -> tuple[list[Step], Any]:
    """The steps to a formula for the tail, and its letter."""
    queue, n = law.queue, index(law.queue, "m", "l", also=also)
    tail, (low, high) = sp.Function(unused(queue, "T", "F", also=also)), law._support()
    below = Sentence(" It is 0 from the room, {room}, on.", room=high) if high is not sp.oo else ""
    first = define(
        tail(n),
        probability(sp.Gt(variable("maximum"), n)),
        Sentence("Let {tail} be the probability of passing the level {n}.", tail=tail(n), n=n)
        + below,
    )
    levels = [x for x in (low - 1, low, low + 2) if x >= 0 and (high - x).is_extended_positive]
    holds = _holds(law, tail, None, None, at=[{n: x} for x in levels or [0]])
    if not hasattr(law, "jumps"):
        ratio = ratio_step(queue, law.chain, index(queue, "q", also=also))
        rho, (i, j) = ratio.equation.lhs.func, (index(queue, x, also=also) for x in "ij")
        term = sp.Product(rho(i), (i, j + 1, n))
        last = claim(tail(n), ruin(term, j, low, n), "This is the gambler’s ruin.", holds)
        return [ratio, first, last], tail
    y = sp.Symbol(unused(queue, "y", "x", also=also))
    a, b, scale = (sp.Function(unused(queue, *x, also=also)) for x in ("aA", "bB", "QW"))
    arrivals, start = (f(y) for f in law.jumps.generating)
    phase = "as the first service ends" if law.jumps.leaves else "when service first begins"
    coefficient = sp.Subs(sp.Derivative(a(y) / (a(y) - y), (y, n)), y, 0) / sp.factorial(n)
    is_fixed = start.as_base_exp()[0] in (y, 1)
    top = (start if is_fixed else b(y)) * (1 if law.jumps.leaves else a(y)) / (a(y) - y)
    averaged = sp.Subs(sp.Derivative(top, (y, n)), y, 0) / sp.factorial(n)
    generates = "Let {it} be the generating function of the number {who}."
    come, present = (
        Sentence(generates, it=f(y), who=who)
        for f, who in ((a, "who come in one service"), (b, f"present {phase}"))
    )
    ruin_of = Sentence(
        "If a service starts with $i$ present, the queue empties before it passes the level {n} "
        "with the probability {ratio}, as conditioning on that service shows (Takács).",
        n=n,
        ratio=scale(n - sp.Symbol("i")) / scale(n),
    )
    how = "Put in the number at the start." if is_fixed else "Average over the start."
    steps = [
        define(a(y), arrivals, come),
        *([] if is_fixed else [define(b(y), start, present)]),
        define(scale(n), coefficient, ruin_of),
        first,
        claim(tail(n), 1 - averaged / scale(n), how, holds),
    ]
    return steps, tail


def _holds(
    law: Any, tail: Any, label: Any, outcome: Outcome | None, *arguments: sp.Expr, at: Any = ({},)
) -> Holds:
    return Holds(partial(_meanings, law, tail, label, outcome, arguments), at=at, digits=_DIGITS)


def _meanings(
    law: Any, tail: Any, label: Any, outcome: Outcome | None, arguments: tuple[sp.Expr, ...]
) -> checks.Case:
    case, queue = checks.sampled(law.queue, _is_light, *arguments)
    passing = _solver(queue.maximum, tuple(case.items()))
    value, more = outcome(passing, case) if outcome else (0, {})
    return case | more | {tail: lambda n: sp.Float(passing(int(n))), label: sp.Float(value)}


def _is_light(queue: Any) -> bool:
    """Whether the tail of the maximum is soon negligible, which a light load does not ensure."""
    if queue.stability is sp.false or queue.capacity is not None:
        return queue.stability is not sp.false
    return bool(queue.load < 0.7) and queue.maximum.to_scipy().sf(_SOON) < _NEGLIGIBLE / 100


def _difference(n: sp.Expr, passing: Callable[[int], float], case: checks.Case) -> Any:
    level = int(checks.put_in(n, case))
    return passing(level - 1) - passing(level), {}


def _summed(
    weight: sp.Lambda, first: int, passing: Callable[[int], float], case: checks.Case
) -> Any:
    """The sum, and a last level that then stands for infinity."""
    weight, total = checks.put_in(weight, case), float(first)
    for n in range(_MOST_LEVELS):
        total += (term := float(weight(n)) * passing(n))
        if abs(term) <= _NEGLIGIBLE * abs(total) and n > 1:
            return total, {sp.oo: n}
    raise NotComputableError(
        f"the maximum's tail is not negligible by level {_MOST_LEVELS}, so this sum cannot be "
        "checked; check derive_pmf, or a lighter load"
    )


@lru_cache(maxsize=8)
def _solver(law: Any, case: tuple[tuple[Any, Any], ...]) -> Callable[[int], float]:
    """P(M > n), from the equations for the chain of the levels up to n."""
    import numpy as np

    low, high = map(float, law._support())
    in_floats = cache(lambda count: count._numeric())  # It keeps its table from level to level.

    @cache
    @np.errstate(all="ignore")  # A probability of 0 has no logarithm.
    def passing(n: int) -> float:
        if not low <= n < high or n == 0:
            return float(n < low) if n or low else float(law.jumps.start.to_scipy().sf(0))
        levels = np.arange(1, n + 1)
        if not hasattr(law, "jumps"):
            rule, load, start = law.chain.walk
            ratios = np.array([float(load * x) for x in listed(checks.put_in(rule, dict(case)), n)])
            matrix = np.diag(1 + ratios) - np.diag(ratios[:-1], 1) - np.eye(n, k=-1)
            return np.linalg.solve(matrix, ratios * (levels == n))[start - 1]
        arrivals, start, leaves = in_floats(law.jumps.arrivals), law.jumps.start, law.jumps.leaves
        chances = np.append(arrivals.density(np.arange(n + 1.0)).value, 0)
        moves = chances[np.maximum(levels - levels[:, None] + 1, -1)] * (levels < n)
        over = arrivals.sf(n - levels + 0.0).value
        found = np.append(0, np.linalg.solve(np.eye(n) - moves, over))
        if not isinstance(start, CountLaw):
            return found[start - leaves]
        first = in_floats(start)
        weights = first.density(np.arange(leaves, n + 1.0)).value
        return first.sf(np.array([float(n)])).value[0] + weights @ found[: n + 1 - leaves]

    return passing
