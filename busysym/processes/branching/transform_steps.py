"""From the functional equation to a transform, a generating function and a density."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import sympy as sp

from busysym.algebra.shapes import shape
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
    same,
)
from busysym.distributions.parametric import Parametric
from busysym.numeric.functions.fixed_point import FixedPoint
from busysym.numeric.functions.inverse_laplace import InverseLaplace
from busysym.processes import inverted
from busysym.processes.branching import checks, counts
from busysym.processes.branching.moment_steps import children, founders, starters
from busysym.processes.branching.progeny import FamilyTree
from busysym.processes.branching.root import fixed_point, quadratic
from busysym.processes.branching.series import gamma_series, gamma_transform_series
from busysym.processes.branching.tree import JobTree
from busysym.processes.chain import free_symbol, lettered, own_symbol, times
from busysym.processes.measure import BusyTime
from busysym.processes.notation import density_label, letters, pgf_label, transform_label
from busysym.processes.process import Model
from busysym.processes.samples import sample, stand_ins

_BY_GENERATIONS = "Adding one generation at a time, in numbers"


class _Equation(NamedTuple):
    """g = `each`, and `label` = `first`. Both are formulas in g and in the variable x."""

    model: Parametric
    x: sp.Symbol
    g: sp.Symbol
    each: sp.Expr
    first: sp.Expr
    label: Label
    rate: sp.Expr
    # A value of x at which long paths weigh next to nothing, and the length of the shortest.
    far: sp.Expr
    least: sp.Expr

    def functions(self, at: sp.Expr) -> tuple[Any, sp.Lambda, sp.Lambda]:
        """A sample of the symbols, and `first` and `each` there as functions of g."""
        found = sample(self.model, at)
        first, each = (
            sp.Lambda(self.g, found.of(f.subs(self.x, at))) for f in (self.first, self.each)
        )
        return found, first, each

    def by_paths(self) -> dict[Any, Any]:
        """Numbers for every letter, with g and the label from counting paths."""
        found, first, each = self.functions(self.far)
        one = checks.by_weighted_paths(sp.Lambda(self.g, self.g), each, 1)
        whole = checks.by_weighted_paths(first, each, int(found.of(self.least)))
        return found.values | {self.x: found.of(self.far), self.g: one, self.label: whole}

    def confirms(self, result: sp.Expr, at: sp.Expr) -> bool:
        found, first, each = self.functions(at)
        return same(found.of(result), checks.by_generations(first, each), 15)

    def solved(self, written: sp.Expr, reason: str) -> list[Step]:
        """The steps from the equation, in which `written` stands for `each`, to its root."""
        g, by = self.g, Holds(_Once(self), digits=9)
        steps, root = [claim(g, written, reason, by)], fixed_point(self.each, g, self.rate)
        if (polynomial := quadratic(self.each, g, self.rate)) is not None and polynomial[0] != 0:
            a, b, c = polynomial
            clear = "Put that function in, and clear the denominator."
            steps.append(claim(a * g**2 + c, b * g, clear, by))
            how = "Only the smaller root of this quadratic is at most 1 in size."
        elif root.has(FixedPoint):
            how = "Take the least root, which iteration from 0 reaches. It has no closed form."
        elif (found := shape(self.each, g)) is not None and found.order == 0:
            u, value = found.delay * g, found.delay * self.each.subs(g, 0)
            steps.append(claim(u * sp.exp(u), value, "Put that function in, and rearrange.", by))
            how = "The least root is on the principal branch of Lambert’s $W$."
        else:
            how = "Solve this linear equation."
        return [*steps, claim(g, root, Sentence(how), by)]


class _Once:
    """The path counts of an equation, which several steps are checked against."""

    def __init__(self, of: _Equation) -> None:
        self.of, self.known = of, {}  # type: ignore[var-annotated]

    def __call__(self) -> dict[Any, Any]:
        self.known = self.known or self.of.by_paths()
        return self.known


def _transform_steps(
    tree: JobTree, s: sp.Symbol, label: Label, *context: sp.Expr
) -> tuple[list[Step], _Equation]:
    g, h = free_symbol("g", s, *context, *tree._symbols()), sp.Function("h")
    theta = s + tree.rate * (1 - g)
    first = g**tree.initial if tree.initial is not None else tree.start.time._lst(theta)
    each, far = tree.job.time._lst(theta), tree.rate / checks.WEIGHT
    own = _Equation(tree, s, g, each, first, label, tree.rate, far, tree.initial or sp.S.Zero)
    work, who = (
        ("a service time", "customer") if tree.job.is_single else ("the work in a batch", "batch")
    )
    opening = Sentence("Let {h} be the transform of {work}.", h=h(s), work=work)
    reason = Sentence(
        "Let {g} be the transform, at {s}, of the busy period of one {who}. Each of the Poisson "
        "arrivals during its work starts such a period, which gives the Kendall–Takács equation.",
        g=g,
        s=s,
        who=who,
    )
    h, steps = lettered(h(s), tree.job.time._lst(s), opening)
    steps += own.solved(h(s + times(tree.rate, 1 - g)), reason)
    by = steps[-1].verifier or Holds()
    if tree.initial is None:
        h_0 = sp.Function("h_0")
        at_start = Sentence("Let {h} be the transform of all the work at the start.", h=h_0(s))
        same_way = "The arrivals during that work start such periods too."
        steps += [
            define(h_0(s), tree.start.time._lst(s), at_start),
            claim(label, h_0(s + times(tree.rate, 1 - g)), same_way, by),
        ]
    elif tree.initial != 1:
        steps.append(claim(label, first, "Each of those present adds such a period.", by))
    return steps, own


def _with_root(steps: list[Step], own: _Equation, value: sp.Expr) -> list[Step]:
    """The steps, and the whole period's `value`. From one job that is the root itself."""
    last = steps[-1]
    if last.equation.lhs != own.g:
        return [*steps, claim(own.label, value, "Put in the root.")]
    reason = last.reason + Sentence(" The period starts from one, so {g} is the result.", g=own.g)
    return [*steps[:-1], claim(own.label, value, reason, last.verifier or Holds())]


def _finished(
    queue: Model,
    named: dict[sp.Symbol, str],
    steps: list[Step],
    own: _Equation,
    label: Label,
    at: sp.Expr,
    formula: Any,
) -> Derivation:
    """With the root put in, and then the value of the variable."""
    steps = _with_root(steps, own, formula(own.x))
    if at != own.x:
        put = Sentence("Put {point}.", point=equation(own.x, at))
        steps.append(claim(label, formula(at), put, Equals(formula(own.x).subs(own.x, at))))
    title, result = Sentence("{label} in {queue}", label=label, queue=queue), formula(at)
    checker, words = partial(own.confirms, result, at), _BY_GENERATIONS + stand_ins(own.model)
    return Derivation(title, steps, result, (), checker, words, named)


def of_transform(
    queue: Model, tree: JobTree, at: sp.Expr, named: dict[sp.Symbol, str] | None = None
) -> Derivation:
    """E[exp(-sU)], or the same under the one letter in `named`."""
    named, s = named or letters("duration"), own_symbol("s", at, tree)
    general, label = (expectation(sp.exp(-x * next(iter(named)), evaluate=False)) for x in (s, at))
    steps, own = _transform_steps(tree, s, general, at)
    return _finished(queue, named, steps, own, label, at, tree.transform)


def of_generating_function(queue: Model, name: str, family: FamilyTree, at: sp.Expr) -> Derivation:
    """E[z^N]."""
    z = own_symbol("z", at, family)
    g, y = (free_symbol(letter, z, at, *family._symbols()) for letter in "gy")
    a, f, label = sp.Function("a"), sp.Function("F"), pgf_label(name, z)
    first, least = counts.pgf(family.founders, g), counts.least(family.founders)
    each = z * family.offspring._pgf(g)
    own = _Equation(
        family, z, g, each, z**family.extra * first, label, family.rate, checks.WEIGHT, least
    )
    generates = "Let {it} be the generating function of {words}."
    reason = Sentence(
        "Let {g} be the generating function, at {z}, of the size of the line of descent from one. "
        "That one counts, and each of its offspring starts such a line: the branching equation.",
        g=g,
        z=z,
    )
    steps = [
        define(
            a(y), family.offspring._pgf(y), Sentence(generates, it=a(y), words=children(family))
        ),
        *own.solved(z * a(g), reason),
    ]
    by = steps[-1].verifier or Holds()
    if not isinstance(family.founders, sp.Expr):
        words = Sentence(generates, it=f(y), words=founders(family))
        steps.append(define(f(y), counts.pgf(family.founders, y), words))
        first = f(g)
    if family.founders != 1 or family.extra:
        whole = f"{starters(family)} such a line"
        whole += ", and the first customer counts too" * family.extra
        steps.append(claim(label, z**family.extra * first, f"{whole}.", by))
    return _finished(queue, letters(name), steps, own, pgf_label(name, at), at, family.pgf)


def of_density(law: BusyTime[JobTree], at: sp.Expr) -> Derivation:
    """The density of the duration: Takács's series for gamma jobs, and else an inverse."""
    tree, t = law.process, own_symbol("t", at, law)
    s, r = free_symbol("s", t, at, *tree._symbols()), tree.initial
    found = shape(tree.job.time._lst(s), s)
    if r is None or found is None or found.order == 0:
        return inverted.by_inversion(law, at)
    steps, own = _transform_steps(tree, s, transform_label("duration", s), t, at)
    label, transform = density_label("duration", t), tree.transform(s)
    numbers = Holds(partial(_numbers, tree, s, t), digits=15)
    by = Holds(partial(_by_inverse, tree, t, label, sp.Lambda(s, transform)), digits=12)
    expand = Sentence("Lagrange’s inversion theorem expands it by the number $n$ of services.")
    invert = Sentence(
        "Each term is the transform of a gamma density in {t}. This gives Takács’s series.", t=t
    )
    steps = [
        *_with_root(steps, own, transform),
        claim(own.label, gamma_transform_series(tree.rate, found, r, s), expand, numbers),
        claim(label, gamma_series(tree.rate, found, r, t, 0), invert, by),
    ]
    if found.order == 1:
        bessel = "Sum the series."
        steps.append(claim(label, law._pdf(t), bessel, numbers))
    steps += inverted.at_a_time(law, t, at)
    title = Sentence("{label} in {queue}", label=steps[-1].equation.lhs, queue=law.queue)
    words = "Inverting the transform numerically" + stand_ins(tree)
    named = inverted.with_density("duration", t, letters("duration"))
    return Derivation(title, steps, law._pdf(at), (), None, words, named)


def _numbers(tree: JobTree, s: sp.Symbol, t: sp.Symbol) -> dict[Any, Any]:
    found = sample(tree)
    return found.values | {s: 3 * found.model.rate, t: 1 / found.model.rate}


def _by_inverse(tree: JobTree, t: sp.Symbol, label: Label, transform: sp.Lambda) -> dict[Any, Any]:
    """Numbers for every letter, with the density from `transform`."""
    found = sample(tree)
    time = 1 / found.model.rate
    return found.values | {t: time, label: InverseLaplace(found.of(transform), time)}
