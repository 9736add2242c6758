"""The derivations for M/G/1/K. Each looks ahead to the end of the next service."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.display import (
    Derivation,
    Holds,
    Sentence,
    Step,
    claim,
    concluded,
    define,
    equation,
    expectation,
    listed,
)
from busysym.processes.levels import room_checks
from busysym.processes.levels.room import NAMES, FiniteRoom
from busysym.processes.levels.steps import derivation, index, to_moment, unused
from busysym.processes.notation import (
    Orders,
    coefficient,
    moment_label,
    pgf_label,
    pmf_label,
    transform_label,
    variable,
)

_SHOWN, _DIGITS = 4, 15

_BY_MATRIX = (
    "Solving the linear equations of the chain at the starts of services as a matrix, to 15 "
    "digits, at sample values of any symbols."
)
_STAND_IN = " A general time is tried as an exponential one."


def _first_step(
    queue: Any, process: FiniteRoom, given: dict[str, sp.Expr], label: Any, *also: sp.Expr
) -> tuple[list[Step], Holds, Any]:
    """The equation for the transform y(q) with the marks `given`, its verifier, and y."""
    also = (*also, *given.values())
    marks = s, z, w = [given.get(name, sp.Integer(name != "duration")) for name in NAMES]
    q, j, m = (index(queue, x, also=also) for x in "qjm")
    x = sp.Symbol(unused(queue, "x", also=also), positive=True)
    a, t, y = (sp.Function(unused(queue, *names, also=also)) for names in ("aA", "cC", "yY"))
    steps, rate, room, known = [], process.rate, process.room, process.service._lst(x)
    h = (
        known.func
        if isinstance(known, AppliedUndef)
        else sp.Function(unused(queue, "f", "F", also=also))
    )
    if h(x) != known:
        steps.append(
            define(h(x), known, Sentence("Let {h} be the transform of the service time.", h=h(x)))
        )
    marked = sp.Mul(
        *(
            sp.exp(-v * variable(name))
            if name == "duration"
            else sp.Pow(v, variable(name), evaluate=False)
            for name, v in given.items()
        )
    )
    point = s + rate - rate * w
    whole = z * (h(point) if point != 0 else process.service._mass())
    filling = (whole - sp.Sum(a(j) * w**j, (j, 0, m - 1))) / w**m if w != 0 else a(m)
    holds = Holds(
        partial(room_checks.for_levels, queue, process, tuple(marks), y, q, label), digits=_DIGITS
    )
    steps += [
        define(
            y(q),
            expectation(marked, given=q),
            Sentence(
                "Let {y} be the transform, at {marks}, of a period that starts with {q} present, "
                "so that {zero}.",
                y=y(q),
                marks=listed(given.values()),
                q=q,
                zero=equation(y(0), 1),
            ),
        ),
        define(
            a(j),
            z * (-rate) ** j / sp.factorial(j) * sp.Subs(sp.Derivative(h(x), (x, j)), x, s + rate),
            Sentence(
                "A service in which {j} come and all find room adds the factor {a}.", j=j, a=a(j)
            ),
        ),
        define(
            t(m),
            filling,
            Sentence(
                "One in which the last {m} places are taken adds the factor {t}.", m=m, t=t(m)
            ),
        ),
        claim(
            y(q),
            sp.Sum(a(j) * y(q + j - 1), (j, 0, room - q - 1)) + t(room - q) * y(room - 1),
            "Condition on the first service (the embedded Markov chain).",
            holds,
        ),
    ]
    return steps, holds, y


def _free_marks(queue: Any, names: Sequence[str], *also: sp.Expr) -> dict[str, sp.Expr]:
    letters = dict(zip(NAMES, ("su", "zv", "wW"), strict=True))
    return {
        name: sp.Symbol(unused(queue, *letters[name], also=also), positive=True) for name in names
    }


def _finished(
    queue: Any, process: FiniteRoom, label: sp.Expr, names: Sequence[str], steps: list[Step]
) -> Derivation:
    is_general = process._arguments[0].has(AppliedUndef)
    return derivation(queue, label, names, steps, _BY_MATRIX + _STAND_IN * is_general)


_SOLVE = "Each equation gives the next level down from those above it. Scale them to 1 at level 0"


def transform(law: Any, x: sp.Expr) -> Derivation:
    """The transform of the duration at s = x, or the generating function of a count at z = x."""
    label = (transform_label if law.name == "duration" else pgf_label)(law.name, x)
    steps, holds, y = _first_step(law.queue, law.process, {law.name: x}, label)
    reason = _SOLVE + ", and take that of the start."
    steps += concluded(label, y(law.process.initial), law._transform(x), reason, holds)
    return _finished(law.queue, law.process, label, [law.name], steps)


def probability(law: Any, n: sp.Expr) -> Derivation:
    """The probability that a count is n."""
    label, marks = pmf_label(law.name, n), _free_marks(law.queue, [law.name], n)
    steps, _, y = _first_step(law.queue, law.process, marks, None, n)
    reason = Sentence(
        _SOLVE + ". The probability is the coefficient of {power} in {y}.",
        power=marks[law.name] ** n,
        y=y(law.process.initial),
    )
    holds = Holds(partial(room_checks.for_probability, law, n, label), digits=_DIGITS)
    in_letters = coefficient(y(law.process.initial), marks[law.name], n)
    steps += concluded(label, in_letters, law._pmf(n), reason, holds)
    return _finished(law.queue, law.process, label, [law.name], steps)


def moment(queue: Any, process: FiniteRoom, orders: Orders) -> Derivation:
    """A moment of one or more measures, as a coefficient of their transform."""
    names, label = [x for x in NAMES if x in orders], moment_label(**orders)
    marks, g = _free_marks(queue, names), sp.Function(unused(queue, "G", "H"))
    steps, _, y = _first_step(queue, process, marks, None)
    ks = (
        [index(queue, f"k_{variable(x)}") for x in names]
        if len(names) > 1
        else [index(queue, "k", "i")]
    )
    pairs = list(zip(names, ks, strict=True))
    mean = sp.Mul(
        *(
            variable(x) ** k / sp.factorial(k) if x == "duration" else sp.binomial(variable(x), k)
            for x, k in pairs
        )
    )
    power = sp.Mul(*((-marks[x] if x == "duration" else marks[x] - 1) ** k for x, k in pairs))
    holds = Holds(partial(room_checks.for_moment, queue, process, orders, g, label), digits=_DIGITS)
    reason = (
        "For the {orders} {ks}, let {g} be the coefficient of {power} in {y}, which is this mean."
    )
    steps.append(
        define(
            g(*ks),
            expectation(mean),
            Sentence(
                reason,
                orders="orders" if len(ks) > 1 else "order",
                ks=listed(ks),
                g=g(*ks),
                power=power,
                y=y(process.initial),
            ),
        )
    )
    multiples = process.multiples(orders)

    def letter(powers: Sequence[int]) -> sp.Expr:
        return g(*(k for k, x in zip(powers, NAMES, strict=True) if x in orders))

    first = list(multiples)[:_SHOWN]
    values = [process.combination({powers: 1}) for powers in first]
    steps.append(claim([*map(letter, first)], values, _SOLVE + ", and expand.", holds))
    combined = sp.Add(*(c * letter(k) for k, c in multiples.items()))
    steps += to_moment(label, combined, process.joint_moment(orders), holds)
    return _finished(queue, process, label, names, steps)
