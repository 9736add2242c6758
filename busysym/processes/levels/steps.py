"""The derivations for a birth-death chain. Each looks ahead to the next event."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra.inputs import bound_symbol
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
from busysym.display import probability as chance_of
from busysym.processes.levels import checks
from busysym.processes.levels.chain import COUNTS, BirthDeathChain
from busysym.processes.levels.functions import LevelPaths
from busysym.processes.levels.rates import at
from busysym.processes.notation import (
    Orders,
    letters,
    moment_label,
    pgf_label,
    pmf_label,
    transform_label,
    variable,
)

# Lower orders and counts are shown up to here.
_SHOWN = 4

_BY_FALLS = (
    "Multiplying the power series of the falls from each level to the next, which form a continued "
    "fraction, to 20 digits, at sample values of any symbols."
)
_STAND_IN = " An unknown rule is tried as a simple rational one."
_METHOD = "Condition on the next event (first-step analysis)."


def unused(queue: Any, *names: str, also: Sequence[sp.Expr] = ()) -> str:
    """The first of these names that the queue's symbols do not have, or else a numbered one."""
    symbols = queue._symbols().union(*(x.free_symbols for x in also))
    taken = {x.name for x in symbols}
    return next((x for x in names if x not in taken), bound_symbol(names[0], *symbols).name)


def index(queue: Any, *names: str, also: Sequence[sp.Expr] = ()) -> sp.Symbol:
    return sp.Symbol(unused(queue, *names, also=also), integer=True, nonnegative=True)


def derivation(
    queue: Any, label: sp.Expr, names: Sequence[str], steps: list[Step], checked_by: str, *more: Any
) -> Derivation:
    """The derivation that ends in `label`, with the words for the letter of each measure."""
    return Derivation(
        Sentence("{label} in {queue}", label=label, queue=queue),
        steps,
        steps[-1].equation.rhs,
        more,
        checked_by=checked_by,
        letters=letters(*names),
    )


def ratio_step(queue: Any, chain: BirthDeathChain, q: sp.Symbol) -> Step:
    rho = sp.Function(unused(queue, "rho", "a"))(q)
    reason = Sentence(
        "With {q} present, let {rho} be the ratio of the rate of going up to that of going down.",
        q=q,
        rho=rho,
    )
    return define(rho, chain.walk.load * at(chain.walk.rule, q), reason)


class _Chain:
    """The steps that define the ratio and the weights of `names`, and their letters."""

    def __init__(
        self, queue: Any, chain: BirthDeathChain, names: Sequence[str], *also: sp.Expr
    ) -> None:
        self.queue, self.names, self.chain = queue, names, chain
        self.q = q = index(queue, "q", also=also)
        self.steps = [ratio_step(queue, self.chain, q)]
        self.rho, self.weights = self.steps[0].equation.lhs, []
        for name in names:
            reward = self.chain.reward(name)
            weight = reward.scale * at(reward.weight, q)
            if weight != 1:
                w = sp.Function(
                    f"w_{variable(name)}" if len(names) > 1 else unused(queue, "w", "c")
                )(q)
                reason = "Let {w} be the rate at which {it} grows, divided by that of going down."
                self.steps.append(define(w, weight, Sentence(reason, w=w, it=variable(name))))
                weight = w
            self.weights.append(weight)
        top = self.chain.top or checks.LEVELS_TRIED
        self.levels = range(
            1, 1 + min(top, checks.LEVELS_TRIED) if self.chain.initial.is_Integer else 2
        )

    def boundary(self, degree: int) -> Sentence:
        """What starts the recurrence at high levels."""
        if all(map(self.chain.is_zero, self.names)):
            return Sentence("The measure never grows, so the solution is the same at every level.")
        room = self.chain.top if self.chain.top is not None else self.queue.capacity
        if room is not None:
            return Sentence("Nobody joins at level {top}, so work down from there.", top=sp.S(room))
        if (top := self.chain.settled(*self.names, degree=degree)) is not None:
            return Sentence(
                "From level {top} on {rho} is constant, and the solution is {kind} in {q}. Work "
                "down from there.",
                top=str(top),
                rho=self.rho,
                q=self.q,
                kind="polynomial" if degree else "geometric",
            )
        return Sentence(
            "Take the least solution that is not negative, which gathers all higher levels."
        )

    def finished(self, label: sp.Expr, *conditions: Any) -> Derivation:
        has_unknown = any(x.atoms(AppliedUndef) for x in (self.chain.births, self.chain.deaths))
        checked_by = _BY_FALLS + _STAND_IN if has_unknown else _BY_FALLS
        return derivation(self.queue, label, self.names, self.steps, checked_by, *conditions)


def moment(queue: Any, chain: BirthDeathChain, orders: Orders) -> Derivation:
    """A moment of one or more rewards, from the recurrence over the levels."""
    names, label = list(orders), moment_label(**orders)
    shown, g = _Chain(queue, chain, names), sp.Function(unused(queue, "G", "H"))
    q, start = shown.q, chain.initial
    ks = (
        [index(queue, f"k_{variable(x)}") for x in names]
        if len(names) > 1
        else [index(queue, "k", "j")]
    )
    meanings = partial(checks.for_moment, queue, chain, orders, g, label)
    holds = Holds(meanings, digits=checks.DIGITS)
    parts = (
        sp.binomial(variable(x), k) if x in COUNTS else variable(x) ** k / sp.factorial(k)
        for x, k in zip(names, ks, strict=True)
    )
    sources = (
        w * g(*(k - int(i == m) for i, k in enumerate(ks)), q - COUNTS.get(name, 0))
        for m, (name, w) in enumerate(zip(names, shown.weights, strict=True))
    )
    tried = [{**dict(zip(ks, orders.values(), strict=True)), q: level} for level in shown.levels]
    shown.steps += [
        define(
            g(*ks, q),
            expectation(sp.Mul(*parts), given=q),
            Sentence(
                "For the {orders} {ks}, let {g} be this mean over a period that starts with {q} "
                "present. It is 1 at order 0, and otherwise 0 at level 0.",
                orders="orders" if len(ks) > 1 else "order",
                ks=listed(ks),
                g=g(*ks, q),
                q=q,
            ),
        ),
        claim(
            g(*ks, q) - g(*ks, q - 1),
            shown.rho * (g(*ks, q + 1) - g(*ks, q)) + sp.Add(*sources),
            _METHOD + " A term of negative order is 0." * (len(ks) > 1),
            Holds(meanings, at=tried, digits=checks.DIGITS),
        ),
    ]
    multiples = chain.multiples(orders)
    scales = [chain.reward(name).scale for name in names]

    def scale(powers: Sequence[int]) -> sp.Expr:
        return sp.Mul(*(x**k for x, k in zip(scales, powers, strict=True)))

    lower = [(k,) for k in range(1, min(orders.total, _SHOWN) + 1)]
    first = lower if len(names) == 1 else list(multiples)[:_SHOWN]
    shown.steps.append(
        claim(
            [g(*powers, start) for powers in first],
            [chain.combination(names, {powers: scale(powers)}) for powers in first],
            shown.boundary(1) + " Then add up the differences.",
            holds,
        )
    )
    combined = sp.Add(*(c / scale(k) * g(*k, start) for k, c in multiples.items()))
    shown.steps += to_moment(label, combined, chain.joint_moment(orders), holds)
    return shown.finished(label, *chain.assumptions)


def to_moment(label: sp.Expr, combined: sp.Expr, result: sp.Expr, holds: Holds) -> list[Step]:
    """The steps from the scaled or binomial moments, `combined` in their letters, to a moment."""
    if combined.is_Add:
        reason = "Stirling’s numbers of the second kind turn these means into a moment."
        return [claim(label, combined, reason, holds), claim(label, result, "Put them in.", holds)]
    return concluded(label, combined, result, Sentence("The moment is {it}.", it=combined), holds)


def probability(law: Any, n: sp.Expr) -> Derivation:
    """The probability that a count is n."""
    queue, name, label = law.queue, law.name, pmf_label(law.name, n)
    shown, p = _Chain(queue, law.chain, [name], n), sp.Function(unused(queue, "p", "P", also=[n]))
    q, j, start = shown.q, index(queue, "j", "i", also=[n]), shown.chain.initial
    (w,), rho, lag = shown.weights, shown.rho, COUNTS[name]
    meanings = partial(checks.for_probability, law, n, p, label)
    holds = Holds(meanings, digits=checks.DIGITS)
    shown.steps += [
        define(
            p(j, q),
            chance_of(equation(variable(name), j), given=q),
            Sentence(
                "Let {p} be the probability of the count {j} in a period that starts with {q} "
                "present. At level 0 the count is 0.",
                p=p(j, q),
                j=j,
                q=q,
            ),
        ),
        claim(
            (1 + rho + (1 - lag) * w) * p(j, q),
            rho * p(j, q + 1) + (1 - lag * w) * p(j, q - 1) + w * p(j - 1, q - lag),
            _METHOD,
            Holds(meanings, at=[{j: 3, q: x} for x in shown.levels], digits=checks.DIGITS),
        ),
    ]
    low = law._support()[0]
    counts = range(low, min(n, low + _SHOWN)) if n.is_Integer and low.is_Integer else ()
    # A probability that is not written out would only repeat its own definition.
    known = {p(x, start): y for x in counts if not (y := law._pmf(sp.S(x))).has(LevelPaths)}
    if known:
        reason = "Solve for one count after another."
        shown.steps.append(claim(list(known), list(known.values()), reason, holds))
    reason = "Go on in the same way" if known else "Solve for one count after another,"
    reason = Sentence(reason + " up to {p}, which is the result.", p=p(n, start))
    shown.steps += concluded(label, p(n, start), law._pmf(n), reason, holds)
    return shown.finished(label)


def transform(law: Any, x: sp.Expr) -> Derivation:
    """The transform of a time at s = x, or the generating function of a count at z = x."""
    queue, name = law.queue, law.name
    shown, y = _Chain(queue, law.chain, [name], x), sp.Function(unused(queue, "y", "Y", also=[x]))
    q, (w,), rho, it = shown.q, shown.weights, shown.rho, variable(name)
    if name in COUNTS:
        label, marked = pgf_label(name, x), sp.Pow(x, it, evaluate=False)
        cost, mark = (0, 1 - w + x * w) if COUNTS[name] else ((1 - x) * w, 1)
    else:
        label, marked, cost, mark = transform_label(name, x), sp.exp(-x * it), x * w, 1
    meanings = partial(checks.for_transform, law, x, y, label)
    everywhere = Holds(meanings, at=[{q: level} for level in shown.levels], digits=checks.DIGITS)
    fall = sp.Mul(mark, 1 / (1 + cost + rho - rho * y(q + 1) / y(q)), evaluate=mark == 1)
    start = shown.chain.initial
    origin = sp.S.One if name in COUNTS else sp.S.Zero
    shown.steps += [
        define(
            y(q),
            expectation(marked, given=q),
            Sentence(
                "Let {y} be the transform, at {x}, of a period that starts with {q} present, so "
                "that {zero}.",
                x=x,
                y=y(q),
                q=q,
                zero=equation(y(0), 1),
            ),
        ),
        claim((1 + cost + rho) * y(q), mark * y(q - 1) + rho * y(q + 1), _METHOD, everywhere),
        claim(y(q) / y(q - 1), fall, "So the ratios form a continued fraction.", everywhere),
        *concluded(
            label,
            sp.Product(y(q) / y(q - 1), (q, 1, start)) if start != 1 else y(1),
            law._mass() if x == origin else law._transform(x),
            shown.boundary(0) + " Then multiply the ratios up to the start.",
            Holds(meanings, digits=checks.DIGITS),
        ),
    ]
    return shown.finished(label)
