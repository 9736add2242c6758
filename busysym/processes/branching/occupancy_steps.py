"""The derivation of the transform of the total waiting or of the area, with exponential times."""

from __future__ import annotations

from functools import partial
from typing import Any

import sympy as sp

from busysym.algebra.inputs import exact
from busysym.display import (
    Derivation,
    Equals,
    Holds,
    Label,
    Sentence,
    Step,
    claim,
    concluded,
    define,
    equation,
    expectation,
    function,
)
from busysym.errors import NotComputableError
from busysym.processes.branching import checks, exponential
from busysym.processes.branching.tree import JobTree
from busysym.processes.chain import free_symbol
from busysym.processes.measure import BusyTime
from busysym.processes.notation import letters, transform_label, variable
from busysym.processes.samples import sample, stand_ins


def of_transform(law: BusyTime[JobTree], at: sp.Expr) -> Derivation:
    """Smith's continued fraction for single arrivals from r customers, and else the recurrence."""
    tree, result = law.process, law._lst(at)
    mu = exponential.exponential_rate(tree.service)
    if at == 0:
        raise NotComputableError(
            f"at 0 the transform of {law!r} is the probability that the period ends, which has no "
            "derivation; give a symbol or a positive number"
        )
    q = sp.Symbol(free_symbol("q", at, *tree._symbols()).name, integer=True, positive=True)
    cost = (q - int(law.name == "waiting")) * at
    is_plain = tree.job.is_single and tree.initial is not None
    steps = (_by_falls if is_plain else _by_recurrence)(law, mu, q, cost, at, result)
    title = Sentence("{label} in {queue}", label=transform_label(law.name, at), queue=law.queue)
    words = "The continued fraction of a large finite room, in numbers" + stand_ins(tree)
    return Derivation(title, steps, result, (), None, words, letters(law.name))


def _by_falls(
    law: BusyTime[JobTree], mu: sp.Expr, q: sp.Symbol, cost: sp.Expr, at: sp.Expr, result: sp.Expr
) -> list[Step]:
    tree = law.process
    rate, r = tree.rate, tree.initial
    f, label = function("g", "g_{#1}"), transform_label(law.name, at)
    fall = exponential.joint_transform(rate, mu, sp.S.One, at, cost)
    found = sample(tree, at)
    levels = [found.values | {q: sp.Integer(level)} for level in (1, 3)]
    reason = Sentence(
        "Let {f} be the transform at {s} of what {it} gains in the fall from {q} present to one "
        "fewer. There it grows at the rate {rate}, and the first event is a departure or an "
        "arrival: Smith’s equation (2.5).",
        s=at,
        f=f(q),
        q=q,
        it=variable(law.name),
        rate=q - int(law.name == "waiting"),
    )
    recurrence = mu / (rate + mu + cost - rate * f(q + 1))
    bessel = (
        "Ratios of the Bessel functions $J$ obey that recurrence, and give its bounded solution."
    )
    whole, last = "The falls are independent.", "Put them in. The ratios telescope."
    if r == 1:
        whole, last = "The period is the fall from one to none.", "Put it in."
    return [
        claim(f(q), recurrence, reason, Holds({f: sp.Lambda(q, fall)}, at=levels, digits=15)),
        claim(
            f(q),
            fall,
            Sentence(bessel),
            Equals(checks.by_levels, rate, mu, cost, at, at=levels, digits=15),
        ),
        define(label, sp.Product(f(q), (q, 1, r)) if r != 1 else f(1), whole),
        claim(label, result, last, Holds(at=[found.values], digits=15)),
    ]


def _by_recurrence(
    law: BusyTime[JobTree], mu: sp.Expr, q: sp.Symbol, cost: sp.Expr, at: sp.Expr, result: sp.Expr
) -> list[Step]:
    tree, f = law.process, function("F", "F_{#1}")
    size = tree.job.count if isinstance(tree.job.count, sp.Expr) else Label("X", "X")
    after = f(q + size) if size == tree.job.count else expectation(f(q + size))
    reason = Sentence(
        "Define {f}, the transform at {s} from {q} present, by the first event: a departure, or "
        "{arrival}. There {it} grows at the rate {rate}, and {end}.",
        s=at,
        f=f(q),
        q=q,
        arrival="an arrival" if size == 1 else Sentence("the arrival of a batch of {X}", X=size),
        it=variable(law.name),
        rate=q - int(law.name == "waiting"),
        end=equation(f(0), 1),
    )
    present, gained = Label("J", "J"), Label("W", "W")
    solve = Sentence(
        "Take the bounded solution, and average it over the number {J} present when the ordinary "
        "services begin.",
        J=present,
    )
    mean = f(present)
    if tree.start.lead is not None:
        solve += Sentence(
            " Here {W} is what {it} has gained by then.", W=gained, it=variable(law.name)
        )
        mean *= sp.exp(-at * gained)
    by = Holds(partial(_in_floats, law, at), digits=9)
    return [
        define(f(q), (mu * f(q - 1) + tree.rate * after) / (tree.rate + mu + cost), reason),
        *concluded(transform_label(law.name, at), expectation(mean), result, solve, by),
    ]


def _in_floats(law: BusyTime[JobTree], s: sp.Expr) -> dict[Any, Any]:
    """Numbers for every letter, with the transform from the float method."""
    import numpy as np

    found = sample(law, s)
    with np.errstate(all="ignore"):
        (value,) = found.model._numeric().transform(np.array([complex(found.of(s))]))
    value = exact(sp.Float(value.real) + sp.I * sp.Float(value.imag))
    return found.values | {transform_label(law.name, s): value}
