"""A letter on Pegden and Rosenshine's result for M/M/1 (our copy names no author): the chance
P_ij(t) of exactly i arrivals and j departures by time t, from an empty queue.

The letter splits the path at the start of its last busy period. Its convolutions in t are products
of Laplace transforms here, and those are rational, so the answer is a finite sum. Our copy is badly
damaged: the formulas are restored, and the idle case i = j, which the letter leaves out, is added.
"""

from __future__ import annotations

from functools import partial
from math import factorial

import sympy as sp

from busysym import symbols
from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.laplace import invert_rational
from busysym.algebra.ring import Element, Ring
from busysym.display import Derivation, Label, Step
from busysym.display.formula import formula_latex
from busysym.distributions.parametric import Parametric
from busysym.errors import InputError
from busysym.limits import check_limit
from busysym.numeric.agreement import agree
from busysym.processes.chain import free_symbol
from busysym.processes.measure import rounded_derivation
from busysym.processes.notation import step
from busysym.queues.mm1 import MM1

__all__ = ["derive_arrivals_departures"]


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
    rate, time = queue.arrival_rate, question.time
    x, s, u = (free_symbol(name, *question._symbols()) for name in "xsu")
    pieces = _Transforms(queue, x, j)

    def in_time(value: Element, at: sp.Expr) -> sp.Expr:
        return sp.exp(-rate * at) * invert_rational(pieces.ring.to_sympy(value), x, at)

    def in_s(name: str, typeset: str, value: Element, reason: str) -> Step:
        label = Label(f"L[{name}]({s})", rf"\mathcal{{L}}[{typeset}]({formula_latex(s)})")
        return step(label, pieces.ring.to_sympy(value).xreplace({x: s + rate}), reason)

    steps = [
        in_s(
            "idle",
            r"\text{idle}",
            pieces.idle,
            "L is the Laplace transform in time. An idle time is exponential.",
        )
    ]
    if j:
        reason = "Equation (6): the density of a busy period that serves k customers, here k = j."
        steps.append(step(Label(f"b_{j}({u})", f"b_{{{j}}}({u})"), in_time(pieces.b(j), u), reason))
        reason = (
            "Equations (4) and (5): π(k, ·) is the density of the end of some busy period, with k "
            "served in all. It is b_k, or an earlier π, an idle time and one more busy period."
        )
        steps.append(in_s(f"pi({j}, .)", rf"\pi({j}, \cdot)", pieces.pi[j], reason))
    if i > j:
        reason = (
            "Equation (2): the chance of i arrivals, the first at time 0, and j departures, with "
            "the server busy throughout."
        )
        beta = Label(f"beta_({i}, {j})({u})", rf"\beta_{{{i},{j}}}({u})")
        steps.append(step(beta, in_time(pieces.beta(i, j), u), reason))
        reason = "Equation (3): sum over the number k served before the last busy period began."
    else:
        reason = "The server is idle: all who came have been served, and nobody has come since."
    transform, name = pieces.probability(i, j), (f"P_({i}, {j})", f"P_{{{i},{j}}}")
    result = in_time(transform, time)
    label = Label(f"{name[0]}({time})", f"{name[1]}({formula_latex(time)})")
    steps += [in_s(*name, transform, reason), step(label, result, "Invert by partial fractions.")]
    exact = Derivation(
        f"{i} arrivals and {j} departures in M/M/1, from empty",
        steps,
        result,
        checker=partial(_confirm, result, queue, i, j, time),
        checked_by="Summing over lattice paths, by the forward equations of the Markov chain.",
    )
    return rounded_derivation(question, label, exact)


def _confirm(result: sp.Expr, queue: MM1, i: int, j: int, t: sp.Expr) -> bool:
    x = sp.Dummy("x", positive=True)
    ring = Ring([queue.arrival_rate, queue.service_rate, x])
    lamda, mu = ring(queue.arrival_rate), ring(queue.service_rate)
    stay = {True: 1 / (ring(x) + mu), False: 1 / ring(x)}
    paths: dict[tuple[int, int], Element] = {}
    for a in range(i + 1):
        for d in range(min(a, j) + 1):
            inflow = lamda * paths.get((a - 1, d), 0) + mu * paths.get((a, d - 1), 0) if a else 1
            paths[a, d] = inflow * stay[a > d]
    by_paths = invert_rational(ring.to_sympy(paths[i, j]), x, t)
    return agree(result, sp.exp(-queue.arrival_rate * t) * by_paths)
