"""The derivations of Haight's equations: his general formula, then the distribution put in."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp

from busysym.algebra.form import PLAIN, Form
from busysym.algebra.poisson import poisson_coefficient
from busysym.algebra.ring import tidy
from busysym.algebra.shapes import shape
from busysym.display import (
    Derivation,
    Holds,
    Sentence,
    Step,
    claim,
    define,
    equation,
    function,
    listed,
)
from busysym.distributions.parametric import Parametric
from busysym.numeric.functions.summation import Summation
from busysym.processes.chain import derivative_at, derivative_chain, free_symbol, times
from busysym.processes.checks import count_paths, differentiate, matches_at_points
from busysym.processes.measure import rounded_derivation
from busysym.processes.samples import counts_reaching

_PI, _BETA = sp.Function("pi"), function("beta", r"\beta_{#1,#2}")
_H, _Q = sp.Function("hbar"), sp.Function("qbar")
_BLOCK = function("hbar_n", r"\bar{h}_{#1}(#2)")

# Erlang gaps of up to five phases. With more, the derivative is shorter than its closed form.
_DEGREE = 8

# The M/M/1 queue on which each general formula is tried.
_ARRIVAL_RATE, _SERVICE_RATE = sp.Rational(2, 3), sp.Rational(5, 4)
_STAND_IN = " The general formula is tried on an M/M/1 queue, which stands in for any other."
_BY_PATHS = "Following the queue length from service to service, exactly, at three sample points."
_BY_DIFFERENTIATING = "Differentiating the transform directly, exactly, at three sample points."


class Question(Parametric):
    """Two counts, a rate and a transform, held exactly. A float in `source` rounds the result."""

    counts: tuple[sp.Expr, sp.Expr]
    rate: sp.Expr
    transform: sp.Lambda
    source: Any

    def __init__(self, source: Any = None, **parts: Any) -> None:
        self._set(source=source, **parts)

    @property
    def form(self) -> Form:
        """How the queue writes its probabilities, if there is one."""
        return self.source.service._form() if hasattr(self.source, "service") else PLAIN

    def shown(self, law: Parametric) -> Parametric:
        """`law` with its decimals, if it was given any."""
        return law._flagged(self.inexact)


@dataclass(frozen=True)
class Formula:
    """`left` = scale (-rate)^order/order! times a derivative of a transform at the rate.

    `parts` takes the two counts, the rate and s. It gives the transform's letter, the power to
    which that is raised, the order and the scale.
    """

    number: int
    left: Any
    letters: tuple[str, str, str]
    parts: Callable[..., tuple[Any, ...]]
    meaning: str
    reason: str

    def derive(
        self, question: Question, about: str, conditions: Sequence[str] = (), result: Any = None
    ) -> Derivation:
        """The steps. A `result` that is given was found by the queue, and is checked by paths."""
        counts, rate, label = question.counts, question.rate, self.left(*question.counts)
        s = free_symbol("s", *question._symbols())
        f = question.transform(s)
        transform, power, order, scale = self.parts(*counts, rate, s)
        if self.left is _PI and (counts[0] - counts[1]).is_negative:
            order = counts[0] - counts[1]
        # The checks want a count, and one that it must exceed.
        pair = counts if self.left is _PI else counts[::-1]
        route: Callable[..., sp.Expr]
        if result is None:
            result = _value(f, s, rate, order, scale, pair[0] - pair[1])
            route, arguments = differentiate, (question.transform, rate, order, scale)
        else:
            route, arguments = count_paths, (question.transform, rate, *counts)
        general, given = self._general(question, s)
        steps = [general, define(transform, f, "Write out the transform for this case.")]
        steps = steps[:1] if order.is_negative else steps
        reason = Sentence(
            "Put this{values} in {it}.",
            values=Sentence.of(", with ", listed(equation(*x) for x in given.items()), ",")
            if given
            else "",
            it=general,
        )
        by = {x: value for x, value in given.items() if x.name.startswith(self.letters[2])}
        steps += derivative_chain(
            label, f, s, rate, order, scale, result, reason,
            power=power, follows=True, form=question.form, at=[x | by for x in _points(*pair)],
        )  # fmt: skip
        exact = Derivation(
            Sentence("Haight’s equation ({k}) for {about}", k=str(self.number), about=about),
            steps,
            result,
            conditions,
            partial(matches_at_points, result, route, arguments, *pair),
            (_BY_PATHS if route is count_paths else _BY_DIFFERENTIATING) + _STAND_IN,
        )
        return rounded_derivation(question, label, exact)

    def _general(self, question: Question, s: sp.Symbol) -> tuple[Step, dict[sp.Symbol, sp.Expr]]:
        """The paper's formula, and the values of those of its letters that are not the caller's."""
        letters, given = [], {}
        for name, value in zip(self.letters, (*question.counts, question.rate), strict=True):
            if value.is_Symbol and value not in letters:
                letters.append(value)
            else:
                letters.append(free_symbol(name, *question._symbols()))
                given[letters[-1]] = value
        a, b, rate = letters
        transform, power, order, scale = self.parts(a, b, rate, s)
        factor = scale * (-rate) ** order / sp.factorial(order)
        left, is_arrival_rate = self.left(a, b), self.letters[2] == "lamda"
        words = Sentence(
            f"{self.meaning} {self.reason}",
            left=left, a=a, b=b, rate=rate, transform=transform, spare=a - b, share=b / a,
            more=b + 1, q=_Q(sp.Symbol("i") if self.left is _PI else a, s),
        )  # fmt: skip
        stand_in = _STAND_INS | {rate: _ARRIVAL_RATE if is_arrival_rate else _SERVICE_RATE}
        by = Holds(stand_in, at=[{a: 2, b: 2}, {a: 3, b: 1}, {a: 6, b: 2}])
        right = times(factor, derivative_at(transform**power, s, order, rate))
        return claim(left, right, words, by), given


def _value(
    f: sp.Expr, s: sp.Symbol, rate: sp.Expr, order: sp.Expr, scale: sp.Expr, spare: sp.Expr
) -> sp.Expr:
    if isinstance(f, sp.Piecewise) and not any(case.cond.has(s) for case in f.args):
        cases = []
        for x, when in f.args:
            parts = sp.Tuple(x, order, scale, spare)
            if isinstance(when, sp.Eq) and when.lhs.is_Symbol and when.rhs.is_Integer:
                parts = parts.xreplace({when.lhs: when.rhs})
            cases.append((_value(parts[0], s, rate, *parts[1:]) if x else x, when))
        return sp.Piecewise(*cases)
    terms = [f] if order.is_Integer else _single_terms(f, s)
    found = [poisson_coefficient(x, s, rate, order, scale=scale, guard=Summation) for x in terms]
    result = found[0] if len(found) == 1 else _gathered(found)
    # With n - r below, a binomial coefficient is 0 for n < r, as the probability is.
    mirrored = (c for c in result.atoms(sp.binomial) if c.args[0] - c.args[1] == spare)
    return result.xreplace({c: sp.binomial(c.args[0], spare) for c in mirrored})


def _single_terms(f: sp.Expr, s: sp.Symbol) -> list[sp.Expr]:
    """`f` as a sum of terms that have a derivative of any order in closed form, if it is one.

    Erlang gaps give a polynomial over a power, and constant gaps a square of delays.
    """
    top = sp.Mul(*(x for x in sp.Mul.make_args(f) if x.has(s) and x.is_polynomial(s)))
    rest = sp.Mul(*(x for x in sp.Mul.make_args(f) if x not in sp.Mul.make_args(top)))
    if top.has(s) and sp.degree(top, s) <= _DEGREE and (found := shape(rest, s)) and found.order:
        poly = sp.Poly(top.subs(s, s - found.pole), s)
        return [c * (s + found.pole) ** j * rest for (j,), c in poly.terms()]
    opened = f.replace(lambda x: x.is_Pow and x.exp == 2 and x.base.has(sp.exp), sp.expand)
    return [opened]


def _gathered(terms: list[sp.Expr]) -> sp.Expr:
    """Terms with neighbouring binomial coefficients, as a multiple of the greatest."""
    value = sp.Add(*terms)
    if not all(x.has(sp.binomial) for x in terms):  # SymPy has written out the lowest of them.
        return tidy(value.replace(sp.binomial, lambda a, b: sp.expand_func(sp.binomial(a, b))))
    found = value.atoms(sp.binomial)
    for greatest in sp.ordered(found):
        a, b = greatest.args
        steps = {x: a - x.args[0] for x in found if x.args[1] == b}
        if len(steps) == len(found) and all(i.is_Integer and i >= 0 for i in steps.values()):
            shares = {x: sp.ff(a - b, i) / sp.ff(a, i) for x, i in steps.items()}
            form = Form(positive=tuple(a - i for i in range(max(steps.values()))))
            return tidy(value.xreplace(shares), form) * greatest
    return value


def _points(larger: sp.Expr, smaller: sp.Expr) -> list[dict[sp.Symbol, sp.Expr]]:
    """Whole values for the symbols of two counts, at which the steps are checked."""
    points = []
    for least, gap in ((2, 0), (1, 3)) if (larger.free_symbols | smaller.free_symbols) else ():
        start = counts_reaching(smaller, least)
        points.append(counts_reaching(larger.subs(start), smaller.subs(start) + gap) | start)
    return points or [{}]


def _services(n: sp.Expr, s: sp.Expr) -> sp.Expr:
    return (_SERVICE_RATE / (_SERVICE_RATE + s)) ** n


def _arrivals(i: sp.Expr, s: sp.Expr) -> sp.Expr:
    return _ARRIVAL_RATE**i / (_ARRIVAL_RATE + s) ** (i + 1)


def _served(n: sp.Expr, r: sp.Expr) -> sp.Expr:
    s = sp.Dummy("s")
    return count_paths(sp.Lambda(s, _services(sp.S.One, s)), _ARRIVAL_RATE, n, r)


def _race(i: int, j: int) -> sp.Expr:
    """The probability of i arrivals before service j + 1 ends, by which event comes first."""
    if i < 0 or j < 0:
        return sp.Integer(i == 0)
    ahead = _ARRIVAL_RATE * _race(i - 1, j) + _SERVICE_RATE * _race(i, j - 1)
    return ahead / (_ARRIVAL_RATE + _SERVICE_RATE)


_STAND_INS = {
    _PI: _served,
    _BETA: _race,
    _H: partial(_services, sp.S.One),
    _BLOCK: _services,
    _Q: _arrivals,
}
_SERVED = (
    "Let {left} be the probability that a busy period serves {a} customers when {b} are present "
    "at its start."
)
_BALLOT = (
    "By the ballot theorem, it is {share} times the probability of {spare} arrivals during {a} "
    "services. For Poisson arrivals of rate {rate}, that is a derivative of the Laplace–Stieltjes "
    "transform {transform} of "
)
_COUNTS = (
    "a derivative of {q}, the Laplace transform of the probability of {count} arrivals in a time "
    "that starts at an arbitrary instant."
)

EQ8 = Formula(
    8,
    _PI,
    ("n", "r", "lamda"),
    lambda n, r, rate, s: (_BLOCK(n, s), sp.S.One, n - r, r / n),
    _SERVED,
    _BALLOT + "{a} service times together.",
)
EQ9 = Formula(
    9,
    _PI,
    ("n", "r", "lamda"),
    lambda n, r, rate, s: (_H(s), n, n - r, r / n),
    _SERVED,
    _BALLOT + "one service time, raised to the power {a}.",
)
EQ26 = Formula(
    26,
    _PI,
    ("n", "r", "mu"),
    lambda n, r, rate, s: (_Q(n - r, s), sp.S.One, n - 1, rate * r / n),
    _SERVED,
    "Haight’s Theorem 4 takes it to be {share} times the probability of {spare} arrivals during "
    "{a} services. For exponential services of rate {rate}, that is "
    + _COUNTS.replace("{count}", "$i$"),
)
EQ30 = Formula(
    30,
    _BETA,
    ("i", "j", "mu"),
    lambda i, j, rate, s: (_Q(i, s), sp.S.One, j, rate),
    "Let {left} be the probability of {a} arrivals during {more} exponential services of rate "
    "{rate}.",
    "Their total time has an Erlang density, and averaging over it gives "
    + _COUNTS.replace("{count}", "{a}"),
)
