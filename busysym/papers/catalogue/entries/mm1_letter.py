"""The M/M/1 letter: P_ij(t), the chance of i arrivals and j departures from an empty start."""

import sympy as sp
from flint import fmpq
from sympy import Sum, binomial, exp, factorial

from busysym.papers.catalogue.cases import at
from busysym.papers.catalogue.entry import entry
from busysym.papers.catalogue.notation import Convolution, eq, function
from busysym.papers.catalogue.oracles import mm1_letter as oracles
from busysym.symbols import k, lamda, mu, t

i, j = sp.symbols("i j", integer=True, nonnegative=True)
N, pi = sp.symbols("N pi", cls=sp.Function)
P, beta = function("P", r"P_{#1,\,#2}(#3)"), function("beta", r"\beta_{#1,\,#2}(#3)")
b, h_star = function("b", "b_{#1}(#2)"), function("h_star", "h^{#1*}(#2)")

MM1 = oracles.CountingChain(fmpq(2, 3), fmpq(5, 4))
ERLANG = oracles.CountingChain(fmpq(2, 3), fmpq(5, 4), 2)
IDLE = lamda * exp(-lamda * t)

ENTRIES = [
    entry(
        "mm1-letter:paths", "restored", "the number of lattice paths",
        eq(N(i, j), binomial(i + j - 1, i - 1) - binomial(i + j - 1, i + 1)),
        at(oracles.LatticePaths(), i=[1, 4, 5, 6], j=[0, 4, 2, 5]),
        when=[i >= 1, j <= i],
        note="These are the orders of $i$ arrivals and $j$ departures in which departures never "
        "lead.",
    ),
    entry(
        "mm1-letter:1", "restored", "impossible counts in a busy period",
        eq(beta(i, j, t), 0),
        at(MM1, i=[2, 2], j=[2, 3], t="7/5"),
        when=[j >= i],
        note="$beta$ is the probability of $i$ arrivals, with the one at time 0, and $j$ "
        "departures by time $t$, with the server busy throughout.",
    ),
    entry(
        "mm1-letter:2", "restored", "the counts in a busy period",
        eq(
            beta(i, j, t),
            lamda ** (i - 1) * mu**j * exp(-t * (lamda + mu)) * t ** (i + j - 1) * (i - j)
            / (factorial(i) * factorial(j)),
        ),
        at(MM1, i=[1, 3, 5], j=[0, 2, 2], t="7/5"),
        when=[j < i],
    ),
    entry(
        "mm1-letter:3", "restored", "the counts when the server is busy at time $t$",
        eq(
            P(i, j, t),
            Convolution(t, IDLE, beta(i, j, t))
            + Sum(Convolution(t, IDLE, pi(k, t), IDLE, beta(i - k, j - k, t)), (k, 1, j)),
        ),
        at(MM1, i=4, j=2, t="7/5"),
        when=[i > j],
        note="The star is convolution in $t$, and $pi(k, t)$ is the density of the time at which "
        "departure $k$ leaves the queue empty, when a busy period starts at time 0.",
    ),
    entry(
        "mm1-letter:idle", "restored", "the counts when the server is idle at time $t$",
        [
            eq(P(0, 0, t), exp(-lamda * t)),
            eq(P(i, i, t), Convolution(t, IDLE, pi(i, t), exp(-lamda * t))),
        ],
        at(MM1, i=[1, 3], t="7/5"),
        when=[i >= 1],
        note="Our copy has no formula for $i = j$, which (3) does not cover.",
    ),
    entry(
        "mm1-letter:4", "restored", "the start of the recurrence",
        eq(pi(1, t), b(1, t)),
        at(MM1, t="7/5"),
    ),
    entry(
        "mm1-letter:5", "restored", "the recurrence for the ends of busy periods",
        eq(pi(k, t), b(k, t) + Sum(Convolution(t, pi(j, t), IDLE, b(k - j, t)), (j, 1, k - 1))),
        at(MM1, k=[2, 4], t="7/5"),
    ),
    entry(
        "mm1-letter:6", "restored", "the joint density of the duration and the number served",
        eq(
            b(j, t),
            mu * exp(-t * (lamda + mu)) * (lamda * t) ** (j - 1) * (mu * t) ** (j - 1)
            / (factorial(j) * factorial(j - 1)),
        ),
        at(MM1, j=[1, 4], t="7/5"),
        when=[j >= 1],
    ),
    entry(
        "mm1-letter:general-service", "restored", "equation (6) for M/G/1",
        eq(b(j, t), exp(-lamda * t) * (lamda * t) ** (j - 1) / factorial(j) * h_star(j, t)),
        at(ERLANG, j=[1, 3], t="7/5"),
        when=[j >= 1],
        note="The last remark of the letter says that (6) can be modified for M/G/1, and gives no "
        "formula. Here $h$ is the density of a service time. Equation (2) has no such simple "
        "form.",
    ),
]  # fmt: skip
