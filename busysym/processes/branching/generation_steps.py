"""The derivations for the number of generations, checked on the chain of generation sizes."""

from __future__ import annotations

from functools import partial
from typing import Any

import sympy as sp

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
    function,
)
from busysym.distributions.late import np, number
from busysym.distributions.law import moment
from busysym.numeric import evaluate
from busysym.processes.branching import counts
from busysym.processes.branching.iterates import Iterate
from busysym.processes.chain import free_symbol
from busysym.processes.notation import letters, moment_label, pgf_label, pmf_label, tail_label
from busysym.processes.samples import sample, stand_ins

_BY_SIZES = "Following the size of each generation as a Markov chain, in floats"
_SIZES, _STEPS = 128, 20_000
_A, _F, _Q = sp.Function("a"), sp.Function("F"), function("q", "q_{#1}")


def _opening(law: Any, *context: sp.Expr) -> tuple[list[Step], sp.Symbol]:
    y, founders = free_symbol("y", *context, *law._symbols()), law.process.founders
    j = sp.Symbol(free_symbol("j", *context, *law._symbols()).name, integer=True, nonnegative=True)
    words = "Let {it} be the generating function of the number of {who}."
    generates = Sentence(words, it=_A(y), who="offspring of one individual")
    start = Sentence(words, it=_F(y), who="founders")
    reason = Sentence(
        "Let {q} be the probability that one line has at most {j} generations, with {zero}. It has "
        "one more if the lines of all the children have that many (Harris, 1963).",
        q=_Q(j),
        j=j,
        zero=sp.Eq(_Q(0), 0),
    )
    at = [{j: 1}, {j: 2}, {j: 4}]
    own = law.extinct(j)
    by = Holds(partial(_numbers, law), at=at, digits=20)
    iterated = [] if own.has(Iterate) else [claim(_Q(j), own, "Iterate from 0.", by)]
    return [
        define(_A(y), law.pgf_of_offspring(y), generates),
        *([] if founders == 1 else [define(_F(y), counts.pgf(founders, y), start)]),
        define(_Q(j + 1), _A(_Q(j)), reason),
        *iterated,
    ], j


def _ends_at(law: Any, n: sp.Expr) -> sp.Expr:
    """P(G = n) in the letters of the opening."""
    return _Q(n) - _Q(n - 1) if law.process.founders == 1 else _F(_Q(n)) - _F(_Q(n - 1))


def _independent(law: Any) -> str:
    words = "The lines of the founders are independent, and all must end in time. "
    return words * (law.process.founders != 1)


def _numbers(law: Any) -> dict[Any, Any]:
    found = sample(law)
    return found.values | {_Q: partial(Iterate, found.model.pgf_of_offspring)}


def _derivation(
    law: Any, label: Label, steps: list[Step], weight: Any, *also: sp.Expr
) -> Derivation:
    """With the last step, from a general formula to the result, checked by `weight`."""
    title = Sentence("{label} in {queue}", label=label, queue=law.queue)
    result = steps[-1].equation.rhs
    checker = partial(_matches_chain, law, weight, also, sp.Eq(label, result, evaluate=False), None)
    return Derivation(
        title, steps, result, (), checker, _BY_SIZES + stand_ins(law), letters(law.name)
    )


def of_probability(law: Any, n: sp.Expr) -> Derivation:
    """P(G = n)."""
    (steps, j), label = _opening(law, n), pmf_label(law.name, n)
    weight = sp.Lambda(j, sp.KroneckerDelta(j, n))
    reason = _independent(law) + "Take the difference."
    steps += [
        define(label, _ends_at(law, n), reason),
        claim(label, law._pmf(n), "Put them in.", partial(_matches_chain, law, weight, (n,))),
    ]
    return _derivation(law, label, steps, weight, n)


def of_moment(law: Any, k: int) -> Derivation:
    """E[G^k]."""
    (steps, j), label = _opening(law), moment_label(generations=k)
    total = sp.Sum(j**k * _ends_at(law, j), (j, 1, sp.oo))
    weight = sp.Lambda(j, j**k)
    steps += [
        define(label, total, _independent(law) + "Sum over the probabilities."),
        claim(label, moment(law, k), "Put them in.", partial(_matches_chain, law, weight, ())),
    ]
    return _derivation(law, label, steps, weight)


def of_generating_function(law: Any, z: sp.Expr) -> Derivation:
    """E[z^G]."""
    (steps, j), label = _opening(law, z), pgf_label(law.name, z)
    total = sp.Sum(z**j * _ends_at(law, j), (j, 1, sp.oo))
    weight = sp.Lambda(j, z**j)
    steps += [
        define(label, total, _independent(law) + "Sum over the probabilities."),
        claim(label, law._pgf(z), "Put them in.", partial(_matches_chain, law, weight, (z,))),
    ]
    return _derivation(law, label, steps, weight, z)


def of_tail(law: Any, x: sp.Expr) -> Derivation:
    """The asymptote of P(G > x)."""
    result, (steps, j), f = law._tail_asymptotic(x), _opening(law, x), sp.Function("f")
    c = free_symbol("c", x, *law._symbols())
    if law.may_be_endless:
        steps.append(define(c, law._mass(), Sentence("It dies out with the probability {c}.", c=c)))
        formula, reason = 1 - c, Sentence("The tail holds the families that never die out.")
    else:
        rate = 1 / j if law.is_critical else law.process.load**j
        limit = Sentence(
            "By Kolmogorov’s theorem (1938), the ratio of {left} to {rate} has a limit {c}.",
            left=1 - _Q(j),
            rate=rate,
            c=c,
        )
        constant = law.tail_constant()
        steps += concluded(
            c, sp.Limit((1 - _Q(j)) / rate, j, sp.oo), constant, limit, Equals(constant)
        )
        formula = counts.mean(law.process.founders) * c * rate.subs(j, x)
        reason = Sentence(
            "Far out, at most one line survives, so multiply by the mean number of founders."
        )
    label = tail_label(law.name, x)
    reason += Sentence(" So {ratio} tends to 1.", ratio=label / f(x))
    steps += [define(f(x), formula, reason), claim(f(x), result, "Put in the values.")]
    title = Sentence("The asymptote of {tail} in {queue}", tail=label, queue=law.queue)
    checker = partial(_matches_tail, law, sp.Lambda(j, law._tail_asymptotic(j)))
    checked_by = "Comparing it with the tail in floats far out" + stand_ins(law)
    return Derivation(title, steps, result, (), checker, checked_by, letters(law.name))


def _stable_sample(law: Any, *also: sp.Expr) -> Any:
    def accept(copy: Any, point: Any) -> bool:
        is_small = all(abs(x.subs(point)) < 1 for x in also if not x.is_integer and x.free_symbols)
        return is_small and (law.queue.stability is sp.false or copy.queue.stability is sp.true)

    return sample(law, *also, accept=accept)


def _matches_tail(law: Any, formula: sp.Lambda) -> bool:
    found = _stable_sample(law)
    tree = found.model.process
    n = 10**7 if found.model.is_critical else int(40 / min(abs(number(tree.slack)), 1))
    wanted = number(sp.log(found.of(formula(n))))
    return bool(abs(found.model.to_scipy().logsf(n) - wanted) < 1e-3)


def _matches_chain(law: Any, weight: sp.Lambda, also: Any, stated: sp.Eq, earlier: Any) -> bool:
    """Whether the right side is E[weight(G)], to within what doubling the chain changes."""
    found = _stable_sample(law, *also)
    (j,), claimed = weight.variables, complex(evaluate(found.of(stated.rhs)))
    last = int(found.of(also[0])) if weight.has(sp.KroneckerDelta) else _STEPS
    values = []
    for size in (_SIZES, 2 * _SIZES):
        ended = _by_sizes(found.model.process, size, last)
        if weight.has(sp.KroneckerDelta):
            values.append(ended[last - 1] if last <= len(ended) else 0)
        else:
            values.append(
                ended @ sp.lambdify(j, found.of(weight.expr))(np.arange(1.0, len(ended) + 1))
            )
    return bool(
        abs(claimed - values[1]) <= 1e-8 * abs(claimed) + 2 * abs(values[1] - values[0]) + 1e-16
    )


def _by_sizes(tree: Any, size: int, last: int) -> Any:
    """P(G = 1), P(G = 2), ..., if a generation of `size` or more counts as one of `size`."""

    def table(count: Any) -> Any:
        if isinstance(count, sp.Expr):
            return np.eye(1, size, int(count))[0]
        return count._numeric().density(np.arange(size, dtype=float)).value

    with np.errstate(all="ignore"):
        each, rows = table(tree.offspring), [np.eye(1, size)[0]]
        present = table(tree.founders)
    for _ in range(size):
        rows.append(np.convolve(rows[-1], each)[:size])
    step = np.column_stack([rows, np.maximum(1 - np.sum(rows, axis=1), 0)])
    present = np.append(present, max(1 - present.sum(), 0))
    ended: list[float] = []
    while len(ended) < last and present[1:].sum() > 1e-30:
        present = present[1:] @ step[1:]
        ended.append(present[0])
    return np.array(ended)
