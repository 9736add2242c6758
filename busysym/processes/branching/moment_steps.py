"""The derivations of moments, each step with the route that checks it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import factorial
from typing import Any

import sympy as sp

from busysym.algebra.ring import Ring, tidy
from busysym.algebra.series import Series
from busysym.display import (
    Derivation,
    Equals,
    Holds,
    Label,
    Sentence,
    Step,
    claim,
    define,
    equation,
    expectation,
    function,
    power_series,
    same,
)
from busysym.distributions.count import CountLaw
from busysym.distributions.law import TimeLaw, moments
from busysym.processes.branching import checks, counts, subperiods
from busysym.processes.branching.counts import Count
from busysym.processes.branching.elements import Index, expanded
from busysym.processes.branching.moments import duration_moment, duration_series
from busysym.processes.branching.progeny import FamilyTree
from busysym.processes.branching.tree import JobTree
from busysym.processes.branching.workload import workload
from busysym.processes.chain import derivative_at, free_symbol, times
from busysym.processes.notation import Orders, letters, moment_label, variable
from busysym.processes.process import Model

BY_SUBPERIODS = "Serving the last arrival first, and summing over the tree of sub-busy periods."
_BY_TERMS = "Iterating the branching equation, one coefficient of its series at a time."
_S, _T, _X, _J, _Y = (Label(x, x) for x in "STXJY")


def of_duration(queue: Model, tree: JobTree, order: int) -> Derivation:
    """E[U^order], from the branching equation."""
    w, x, g = (free_symbol(name, *tree._symbols()) for name in "wxg")
    rate, start, label = tree.rate, tree.start, moment_label(duration=order)
    steps = [_time_step("M", _S, "a service time", tree.service, w, order)]
    each = job = steps[0].equation.lhs
    who = "customer"
    if not tree.job.is_single:
        steps.append(_count_step("B", _X, "the size of a batch", tree.job.count, w, order))
        job, who = sp.Function("M_B")(w), "batch"
        together = Sentence(
            "So the work in a batch has the moment generating function {it}.", it=job
        )
        steps.append(define(job, steps[-1].equation.lhs.func(each - 1), together))
    reason = Sentence(
        "Each arrival during the work of the first {who} starts a busy period of its own. So from "
        "one {who}, {g} obeys the Kendall–Takács equation.",
        who=who,
        g=equation(g, expectation(sp.exp(x * variable("duration")))),
    )
    known = partial(_generating, partial(_by_subperiods, JobTree(rate, tree.job)), g, x, order)
    shift = x + times(rate, g - 1)
    steps.append(claim(g, job.func(shift), reason, Holds(known, series=(x, order + 1))))
    if tree.initial is not None:
        f = job**tree.initial
    else:
        f = each**start.others if isinstance(start.others, sp.Expr) else None
        if f is None:
            present = "the number at the start who have an ordinary service"
            steps.append(_count_step("F", _J, present, start.others, w, order))
            f = steps[-1].equation.lhs.func(each - 1)
        if start.lead is not None:
            before = "the time that passes before the ordinary services"
            steps.append(_time_step("L", _T, before, start.lead, w, order))
            f *= steps[-1].equation.lhs
    explicit = Sentence(
        "Put {w}. Then {g}, and {x} is explicit in {v}.",
        w=equation(w, shift),
        g=equation(g, job),
        x=x,
        v=w,
    )
    whole = Sentence(
        "The period is the work at its start and the periods of those who come during that. So "
        "for this queue {it} is {f}.",
        it=expectation(sp.exp(x * variable("duration"))),
        f=sp.Function("f")(w),
    )
    route = partial(_by_subperiods, tree, order)
    result = duration_moment(tree, order)
    steps += [
        define(sp.Function(x.name)(w), w + times(-rate, job - 1), explicit),
        *([] if f == each else [define(sp.Function("f")(w), f, whole)]),
        *_lagrange(label, duration_series(tree, order), w, x, order, result, route, f == each),
    ]
    return _derivation(queue, label, steps, route, BY_SUBPERIODS, ["duration"])


def of_count(queue: Model, name: str, family: FamilyTree, order: int) -> Derivation:
    """A moment of a total progeny, from the branching equation."""
    w, x, g = (free_symbol(letter, *family._symbols()) for letter in "wxg")
    label, mark = moment_label(**{name: order}), expectation(sp.exp(x * variable(name)))
    steps = [_count_step("A", _Y, children(family), family.offspring, w, order)]
    a = steps[0].equation.lhs
    reason = Sentence(
        "Each of them starts a line of descent of its own. So for the line of one, {g} obeys the "
        "branching equation.",
        g=equation(g, mark),
    )
    known = partial(_generating, partial(_by_terms, FamilyTree(family.offspring)), g, x, order)
    steps.append(claim(g, sp.exp(x) * a.func(g - 1), reason, Holds(known, series=(x, order + 1))))
    if isinstance(family.founders, CountLaw):
        steps.append(_count_step("F", _J, founders(family), family.founders, w, order))
        f = steps[-1].equation.lhs
    else:
        f = (1 + w) ** family.founders
    explicit = Sentence("Put {w}. Then {x} is explicit in {v}.", w=equation(w, g - 1), x=x, v=w)
    whole = Sentence(
        "{each} such a line{more}. So here {it} is {f}.",
        each=starters(family),
        more=", and the first customer counts too" * family.extra,
        it=mark,
        f=sp.Function("f")(w),
    )
    route = partial(_by_terms, family, order)
    steps += [
        define(sp.Function(x.name)(w), sp.log((1 + w) / a), explicit),
        define(sp.Function("f")(w), f * ((1 + w) / a) ** family.extra, whole),
        *_lagrange(label, family.expansions(order), w, x, order, family.moment(order), route),
    ]
    return _derivation(queue, label, steps, route, _BY_TERMS, [name])


def starters(family: FamilyTree) -> str:
    return "The one at the start has" if family.founders == 1 else "Each of those at the start has"


def children(family: FamilyTree) -> str:
    is_queue = isinstance(family.offspring, counts.Arrivals)
    if is_queue:
        return "the number who come during one service"
    return "the number of offspring of one individual"


def founders(family: FamilyTree) -> str:
    if isinstance(family.offspring, counts.Arrivals):
        return "the number present when the ordinary services begin"
    return "the number of founders"


def _time_step(
    name: str, letter: Label, words: str, law: TimeLaw, w: sp.Symbol, order: int
) -> Step:
    left = sp.Function(name)(w)
    reason = Sentence(
        "Let {letter} be {words}, and {left}. Its moments give the series.",
        letter=letter,
        words=words,
        left=equation(left, expectation(sp.exp(w * letter))),
    )
    return _series_step(left, moments(law, order), reason)


def _count_step(
    name: str, letter: Label, words: str, count: Count, w: sp.Symbol, order: int
) -> Step:
    left = sp.Function(name)(w)
    reason = Sentence(
        "Let {letter} be {words}, and {left}. Its factorial moments give the series.",
        letter=letter,
        words=words,
        left=equation(left, expectation((1 + w) ** letter)),
    )
    return _series_step(left, counts.factorial_moments(count, order), reason)


def _series_step(left: sp.Expr, derivatives: list[sp.Expr], reason: str) -> Step:
    (w,), terms = (
        left.args,
        [
            tidy(x / factorial(i)) if x.is_Mul else x / factorial(i)
            for i, x in enumerate(derivatives)
        ],
    )
    given = Equals(sp.Add(*(c * w**i for i, c in enumerate(terms))))
    return claim(left, power_series(terms, w), reason, given)


def _lagrange(
    label: Label,
    expansions: tuple[Ring, Series, Series],
    w: sp.Symbol,
    x: sp.Symbol,
    order: int,
    result: sp.Expr,
    route: Callable[[], sp.Expr],
    is_service: bool = False,
) -> list[Step]:
    """The steps from the definitions of x(w) and f(w) to derivative `order` of f in x.

    If f `is_service`'s own M, whose series is already there, it keeps that letter.
    """
    ring, *found = expansions
    f, x_of = sp.Function("M" if is_service else "f")(w), sp.Function(x.name)(w)
    padded = ([*map(ring.to_sympy, a), *[sp.S.Zero] * (order + 1 - len(a))] for a in found)
    inner = sp.Derivative(f, w) * (w / x_of) ** order
    theorem = Sentence(
        "The moment is the derivative of order {k} of {f} in {x} at 0, which Lagrange’s inversion "
        "theorem gives.",
        k=str(order),
        f=f,
        x=x,
    )
    series = [power_series(a, w) for a in padded]
    return [
        claim(x_of, series[1], "Expand it.")
        if is_service
        else claim([f, x_of], series, "Expand both."),
        claim(
            label, derivative_at(inner, w, sp.Integer(order - 1), sp.S.Zero), theorem, Equals(route)
        ),
        claim(label, result, "Put in the two series."),
    ]


def by_workload(queue: Model, tree: JobTree, orders: Orders) -> Derivation:
    """A joint moment, from the polynomials in the work that is present."""
    label, table = moment_label(**orders), workload(tree, orders.weight)
    ring, needed = table.given.ring, set[Index]()
    result = ring.to_sympy(expanded(orders, tree.start, table.moment))

    def note(_: int, index: Index) -> int:
        needed.update(index.below())
        return 0

    expanded(orders, tree.start, note)
    indices = sorted(needed - {Index()})
    x, w = (free_symbol(name, *tree._symbols()) for name in "xw")
    i, j, k = (Label(name, name) for name in "ijk")
    m, effect = function("m", "m_{#1,#2,#3}(#4)"), function("Dm", r"\mathcal{D} m_{#1,#2,#3}(#4)")
    u, z, later = variable("duration"), variable("waiting"), Label("K", "K")
    steps = [_time_step("M", _S, "a service time", tree.service, w, orders.weight)]
    if not tree.job.is_single:
        steps.append(_count_step("B", _X, "the size of a batch", tree.job.count, w, orders.weight))
    reason = Sentence(
        "Let {m} when the work present is {x}, with {later} the number who come later. A customer "
        "who arrives turns {before} into {after}. Let {effect} be the mean change in {own} at "
        "{event}. Looking one instant ahead gives Kolmogorov’s backward equation.",
        m=equation(m(i, j, k, x), expectation(u**i * z**j * later**k)),
        x=x,
        later=later,
        before=sp.Tuple(x, z, later),
        after=sp.Tuple(x + _S, z + x, later + 1),
        effect=effect(i, j, k, x),
        own=m(i, j, k, x),
        event="an arrival" if tree.job.is_single else "the arrival of a batch",
    )
    slope = i * m(i - 1, j, k, x) + tree.rate * effect(i, j, k, x)
    solve = Sentence(
        "Each {m} is a polynomial of degree {degree} that is 0 at 0. Compare coefficients, the "
        "lowest indices first.",
        m=m(i, j, k, x),
        degree=i + 2 * j + k,
    )
    written = [
        sp.Add(*(ring.to_sympy(c) * x**e for e, c in enumerate(table.polynomial(index))))
        for index in indices
    ]
    route = partial(subperiods.joint_moment, tree, orders)
    by_arrival = Holds(
        {m: partial(subperiods.given_work, tree), effect: partial(subperiods.change, tree)},
        at=[dict(zip((i, j, k), index, strict=True)) for index in {indices[0], indices[-1]}],
    )
    steps += [
        claim(sp.Derivative(m(i, j, k, x), x), slope, reason, by_arrival),
        claim(
            [m(*index, x) for index in indices],
            written,
            solve,
            Equals(_given_work, tree, indices, x),
        ),
        claim(label, result, _at_start(tree, orders, x), Equals(route)),
    ]
    names = dict.fromkeys([*orders, "duration", "waiting"])
    return _derivation(queue, label, steps, route, BY_SUBPERIODS, [*names])


def _at_start(tree: JobTree, orders: Orders, x: sp.Symbol) -> Sentence:
    start = tree.start
    if start.lead is None:
        said = Sentence(
            "Treat each of those present at the start as an arrival, from {x}.", x=equation(x, 0)
        )
    else:
        said = Sentence(
            "Let {T} be the time before the ordinary services. Treat each of those who wait for it "
            "as an arrival, from {x}, and average over {T}.",
            T=_T,
            x=equation(x, _T),
        )
    if orders["area"]:
        area = variable("waiting") + variable("duration") - (0 if start.setup is None else _T)
        said += Sentence(" Use {area}.", area=equation(variable("area"), area))
    return said


def _derivation(
    queue: Model, label: Label, steps: list[Step], route: Any, checked_by: str, names: list[str]
) -> Derivation:
    title, result = Sentence("{label} in {queue}", label=label, queue=queue), steps[-1].equation.rhs
    checker = partial(_confirms, route, result)
    return Derivation(title, steps, result, (), checker, checked_by, letters(*names))


def _confirms(route: Callable[[], sp.Expr], result: sp.Expr) -> bool:
    return same(result, route())


def _by_subperiods(tree: JobTree, order: int) -> sp.Expr:
    return subperiods.joint_moment(tree, Orders(duration=order))


def _by_terms(family: FamilyTree, order: int) -> sp.Expr:
    return checks.by_terms(family, order)[-1]


def _generating(
    moment: Callable[[int], sp.Expr], g: sp.Symbol, x: sp.Symbol, order: int
) -> dict[sp.Symbol, sp.Expr]:
    return {g: 1 + sp.Add(*(moment(k) * x**k / factorial(k) for k in range(order, 0, -1)))}


def _given_work(tree: JobTree, indices: list[Index], x: sp.Symbol) -> Any:
    """Each m_ijk(x), as a moment of the period that starts with the work x."""
    found = [subperiods.given_work(tree, *index, x) for index in indices]
    return found if len(found) > 1 else found[0]
