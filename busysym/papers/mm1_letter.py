"""A letter on Pegden and Rosenshine's result for M/M/1 (our copy names no author): the chance
P_ij(t) of exactly i arrivals and j departures by time t, from an empty queue.

The letter splits the path at the start of its last busy period. Its convolutions in t are products
of Laplace transforms here, and those are rational, so the answer is a finite sum. Our copy is badly
damaged: the formulas are restored, and the idle case i = j, which the letter leaves out, is added.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from math import factorial

import sympy as sp

from busysym import symbols
from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import Element, Ring
from busysym.display import Derivation, Holds, Sentence, Step, claim, equation, same
from busysym.distributions.parametric import Parametric
from busysym.errors import InputError
from busysym.limits import check_limit
from busysym.numeric.functions.residues import invert_rational
from busysym.papers.mm1_letter_steps import P_HAT, PI, Chain, P, general_steps, has_transform
from busysym.processes.chain import free_symbol
from busysym.processes.measure import rounded_derivation
from busysym.queues.mm1 import MM1

__all__ = ["derive_arrivals_departures"]

_BY = "Summing over lattice paths, by the forward equations of the Markov chain."
_SHOWN = 3  # of a long list, only the first entries and the last


class _Question(Parametric):
    """A queue and a time, held exactly, so that a float in either is rounded only once."""

    time: sp.Expr

    def __init__(self, queue: MM1, time: sp.Expr) -> None:
        self._set(queue=queue, time=time)


class _Transforms:
    """The Laplace transforms of the letter's pieces, in x = s + λ."""

    def __init__(self, queue: MM1, x: sp.Symbol, departures: int) -> None:
        self.ring = ring = Ring([queue.arrival_rate, queue.service_rate, x])
        self.lamda, self.mu, self.x = ring(queue.arrival_rate), ring(queue.service_rate), ring(x)
        self.idle = self.lamda / self.x
        # pi[k] is the end of some busy period, with k served in all: equations (4) and (5).
        self.pi: dict[int, Element] = {}
        for k in range(1, departures + 1):
            earlier = (self.pi[m] * self.idle * self.b(k - m) for m in range(1, k))
            self.pi[k] = sum(earlier, self.b(k))

    def _monomial(self, arrivals: int, departures: int, degree: int) -> Element:
        """λ^arrivals μ^departures t^degree exp(-(λ + μ)t)."""
        rates = self.lamda**arrivals * self.mu**departures
        return rates * factorial(degree) / (self.x + self.mu) ** (degree + 1)

    def b(self, k: int) -> Element:
        """Equation (6)."""
        return self._monomial(k - 1, k, 2 * k - 2) / (factorial(k) * factorial(k - 1))

    def beta(self, i: int, j: int) -> Element:
        """Equation (2), for j < i."""
        return self._monomial(i - 1, j, i + j - 1) * (i - j) / (factorial(i) * factorial(j))

    def probability(self, i: int, j: int) -> Element:
        """Equation (3), or the idle case."""
        if i == j:
            return (self.idle * self.pi[j] if j else 1) / self.x
        later = (self.pi[k] * self.idle * self.beta(i - k, j - k) for k in range(1, j + 1))
        return self.idle * sum(later, self.beta(i, j))


def derive_arrivals_departures(
    i: int,
    j: int,
    t: Scalar = symbols.t,
    arrival_rate: Scalar = symbols.lamda,
    service_rate: Scalar = symbols.mu,
) -> Derivation:
    """P_ij(t) for M/M/1 and j <= i, by the letter's equations (2) to (6). With * for convolution,

        P_ij = λe^(-λt) * β_ij + Σ_(k = 1..j) λe^(-λt) * π(k, ·) * λe^(-λt) * β_(i-k, j-k).

    It holds at every load. `MG1.arrivals_departures` gives the same for any service time.

    >>> steps = derive_arrivals_departures(1, 0)
    >>> steps.result
    (lamda/mu - lamda*exp(-mu*t)/mu)*exp(-lamda*t)
    >>> steps.check()
    True
    """
    i, j, given = inputs.whole("i", i), inputs.whole("j", j), inputs.nonnegative("t", t)
    if j > i:
        raise InputError(f"j is {j}, but only i = {i} have arrived; give j <= i (the chance is 0)")
    check_limit("events", i, "i")
    queue = MM1(arrival_rate, service_rate)
    question = _Question(queue, given)
    steps = _steps(queue, i, j, question.time, question._symbols())
    label, result = steps[-1].equation.args
    title = Sentence(
        "The probability of {arrivals} and {departures} by time {t}, from empty, in {queue}",
        arrivals=_counted(i, "arrival"),
        departures=_counted(j, "departure"),
        t=given,
        queue=queue,
    )
    checker = partial(_confirm, result, queue, i, j, question.time)
    return rounded_derivation(question, label, Derivation(title, steps, result, (), checker, _BY))


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _steps(queue: MM1, i: int, j: int, time: sp.Expr, context: Iterable[sp.Symbol]) -> list[Step]:
    lamda, context = queue.arrival_rate, list(context)
    x, s = (free_symbol(name, *context) for name in "xs")
    is_free = time.is_Symbol and time not in queue._symbols()
    t = time if is_free else free_symbol("t", *context)
    pieces, chain = _Transforms(queue, x, j), Chain(queue)
    by_paths = partial(Holds, chain.meanings())

    def in_s(value: Element) -> sp.Expr:
        return pieces.ring.to_sympy(value).xreplace({x: s + lamda})

    steps = general_steps(queue, i, j, s, t, by_paths, context)
    if j:
        shown = [k for k in range(1, j + 1) if k <= _SHOWN or k == j]
        lefts, rights = [PI(k, s) for k in shown], [in_s(pieces.pi[k]) for k in shown]
        reason = Sentence("Work upwards from one customer in {it}.", it=steps[-2])
        steps.append(claim(lefts, rights, reason, by_paths()))
    transform = pieces.probability(i, j)
    if i:
        reason = Sentence("Put the transforms in {it}.", it=steps[-1 - bool(j)])
        steps.append(claim(P_HAT(i, j, s), in_s(transform), reason, by_paths()))

    def in_time(at: sp.Expr) -> sp.Expr:
        return sp.exp(-lamda * at) * invert_rational(pieces.ring.to_sympy(transform), x, at)

    inverse = partial(has_transform, P(i, j, t), P_HAT(i, j, s))
    steps.append(claim(P(i, j, t), in_time(t), "Invert by partial fractions.", inverse))
    if t != time:
        reason = Sentence("Put {t}.", t=equation(t, time))
        steps.append(claim(P(i, j, time), in_time(time), reason))
    return steps


def _confirm(result: sp.Expr, queue: MM1, i: int, j: int, t: sp.Expr) -> bool:
    chain = Chain(queue)
    return same(result, chain.in_time(chain.from_empty, i, j, t))
