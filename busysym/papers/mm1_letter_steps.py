"""The general formulas of the M/M/1 letter as steps, and the Markov chain that checks them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import sympy as sp

from busysym.algebra.ring import Element, Ring
from busysym.display import Holds, Meanings, Sentence, Step, claim, function, same
from busysym.numeric.functions.residues import invert_rational
from busysym.processes.chain import free_symbol, times
from busysym.queues.mm1 import MM1

P, P_HAT = function("P", "P_{#1,#2}(#3)"), function("Phat", r"\hat{P}_{#1,#2}(#3)")
B, B_HAT = function("b", "b_{#1}(#2)"), function("bhat", r"\hat{b}_{#1}(#2)")
BETA = function("beta", r"\beta_{#1,#2}(#3)")
BETA_HAT = function("betahat", r"\hat{\beta}_{#1,#2}(#3)")
PI = function("pihat", r"\hat{\pi}(#1, #2)")


def general_steps(
    queue: MM1,
    arrivals: int,
    departures: int,
    s: sp.Symbol,
    t: sp.Symbol,
    by_paths: Callable[..., Holds],
    context: list[sp.Symbol],
) -> list[Step]:
    """The letter's formulas that this case needs, for any counts."""
    lamda, mu = queue.arrival_rate, queue.service_rate
    i, j, k = (sp.Symbol(free_symbol(x, *context).name, integer=True) for x in "ijk")
    idle, stay, pole = lamda / (lamda + s), sp.exp(-(lamda + mu) * t), lamda + mu + s
    opening = Sentence(
        "Let {P} be the probability of {i} arrivals and {j} departures by time {t}, and let a hat "
        "mark a Laplace transform in {t}, with the argument {s}. ",
        P=P(i, j, t), i=i, j=j, t=t, s=s,
    )  # fmt: skip
    if not arrivals:
        return [claim(P_HAT(0, 0, s), 1 / (lamda + s), opening + "Nobody has come.", by_paths())]
    singles, pairs = by_paths(at=[{j: 1}, {j: 4}]), by_paths(at=[{i: 2, j: 0}, {i: 5, j: 3}])
    steps = []
    if departures:
        rates = lamda ** (j - 1) * mu**j / (sp.factorial(j) * sp.factorial(j - 1))
        lefts = [B(j, t), B_HAT(j, s)]
        rights = [
            rates * t ** (2 * j - 2) * stay,
            rates * sp.factorial(2 * j - 2) / pole ** (2 * j - 1),
        ]
        reason = Sentence(
            "The density {b} of a busy period that serves {j} is equation (6) of the letter on "
            "Pegden and Rosenshine’s result.",
            b=lefts[0],
            j=j,
        )
        steps.append(claim(lefts, rights, reason, singles))
    if arrivals > departures:
        rates = lamda ** (i - 1) * mu**j * (i - j) / (sp.factorial(i) * sp.factorial(j))
        lefts = [BETA(i, j, t), BETA_HAT(i, j, s)]
        rights = [
            rates * t ** (i + j - 1) * stay,
            rates * sp.factorial(i + j - 1) / pole ** (i + j),
        ]
        reason = Sentence(
            "Let {beta} be the probability of {i} arrivals, the first at time 0, and {j} "
            "departures, with the server busy throughout. It is equation (2) of the letter{on}.",
            beta=lefts[0],
            i=i,
            j=j,
            on="" if steps else " on Pegden and Rosenshine’s result",
        )
        steps.append(claim(lefts, rights, reason, pairs))
    if departures:
        earlier = times(idle, sp.Sum(PI(k, s) * B_HAT(j - k, s), (k, 1, j - 1)))
        reason = Sentence(
            "Let {pi} be the transform of the density of the end of some busy period, with {j} "
            "served since the first arrival. That period is the first, or follows another and an "
            "idle time, whose transform is {idle}: the letter’s equations (4) and (5).",
            pi=PI(j, s),
            j=j,
            idle=idle,
        )
        steps.append(claim(PI(j, s), B_HAT(j, s) + earlier, reason, singles))
    if arrivals > departures:
        later = times(idle**2, sp.Sum(PI(k, s) * BETA_HAT(i - k, j - k, s), (k, 1, j)))
        reason = Sentence(
            "Sum over the number {k} served before the last busy period began: the letter’s "
            "equation (3).",
            k=k,
        )
        whole = claim(P_HAT(i, j, s), idle * BETA_HAT(i, j, s) + later, reason, pairs)
        if not departures:
            reason = Sentence("One idle time comes first: the letter’s equation (3).")
            first = by_paths(at=[{i: 1}, {i: 3}])
            whole = claim(P_HAT(i, 0, s), idle * BETA_HAT(i, 0, s), reason, first)
    else:
        reason = Sentence("All who came have been served, and nobody has come since.")
        whole = claim(P_HAT(j, j, s), idle * PI(j, s) / (lamda + s), reason, singles)
    steps.append(whole)
    return [replace(steps[0], reason=opening + steps[0].reason), *steps[1:]]


class Chain:
    """The letter's functions by another route: the forward equations of the Markov chain."""

    def __init__(self, queue: MM1) -> None:
        self.lamda, self.mu = queue.arrival_rate, queue.service_rate

    def meanings(self) -> dict[Any, Callable[..., sp.Expr]]:
        return {
            P_HAT: self.from_empty,
            PI: partial(self.end, True),
            B_HAT: partial(self.end, False),
            BETA_HAT: partial(self.from_arrival, False),
            B: partial(self.in_time, partial(self.end, False)),
            BETA: partial(self.in_time, partial(self.from_arrival, False)),
        }

    def from_arrival(self, may_idle: bool, i: int, j: int, s: sp.Expr) -> sp.Expr:
        """The transformed probability of i arrivals, the first at time 0, and j departures."""
        ring = Ring([self.lamda, self.mu, s])
        lamda, mu = ring(self.lamda), ring(self.mu)
        stay = {True: 1 / (ring(s) + lamda + mu), False: int(may_idle) / (ring(s) + lamda)}
        paths: dict[tuple[int, int], Element] = {(1, 0): stay[True]}
        for a, d in product(range(1, int(i) + 1), range(int(j) + 1)):
            if d <= a and (a, d) != (1, 0):
                inflow = lamda * paths.get((a - 1, d), 0) + mu * paths.get((a, d - 1), 0)
                paths[a, d] = inflow * stay[a > d]
        return ring.to_sympy(paths[int(i), int(j)])

    def from_empty(self, i: int, j: int, s: sp.Expr) -> sp.Expr:
        return (self.lamda * self.from_arrival(True, i, j, s) if i else 1) / (self.lamda + s)

    def end(self, may_idle: bool, j: int, s: sp.Expr) -> sp.Expr:
        return self.mu * self.from_arrival(may_idle, j, j - 1, s)

    def in_time(self, transform: Callable[..., sp.Expr], *arguments: Any) -> sp.Expr:
        *counts, t = arguments
        x = sp.Dummy("x", positive=True)
        return sp.exp(-self.lamda * t) * invert_rational(transform(*counts, x - self.lamda), x, t)


def has_transform(left: sp.Expr, hat: sp.Expr, stated: sp.Eq, earlier: Meanings) -> bool:
    """Whether the right side, a sum of terms c t^k exp(-a t), transforms into `hat`."""
    t, s, terms = left.args[-1], hat.args[-1], []
    for term in sp.Add.make_args(sp.expand(stated.rhs, power_exp=False, deep=True)):
        c, rest = term.as_independent(t, as_Add=False)
        growth = sp.expand(t * rest.diff(t) / rest)  # k - a t
        k, a = growth.subs(t, 0), -growth.diff(t)
        terms.append(c * (rest / t**k).subs(t, 0) * sp.factorial(k) / (s + a) ** (k + 1))
    return stated.lhs == left and same(sp.Add(*terms), earlier.value(hat))
