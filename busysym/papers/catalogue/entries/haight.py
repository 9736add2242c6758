"""Haight, sections II to IV up to the feedback example: the theorems, and Poisson arrivals.

The rest of the paper is in `haight_matrix`.
"""

from typing import Any

import sympy as sp
from flint import fmpq
from sympy import Derivative, Integral, binomial, exp, factorial, oo

from busysym.papers.catalogue.cases import at
from busysym.papers.catalogue.entries import haight_matrix
from busysym.papers.catalogue.entries.haight_matrix import E2, MM1, POISSON, h, h_star, pi, q, x
from busysym.papers.catalogue.entry import entry
from busysym.papers.catalogue.notation import eq, function
from busysym.papers.catalogue.oracles import haight as oracles
from busysym.symbols import k, lamda, mu, n, r, rho, t

P, Q = sp.symbols("P Q", positive=True)
h_n = function("h_n", r"h_{#1}(#2)")
hbar, hbar_n = function("hbar", r"\bar h(#1)"), function("hbar_n", r"\bar h_{#1}(#2)")

COUNTS: dict[str, Any] = {"n": [2, 5, 6], "r": [1, 2, 4]}
CONSTANT = at(oracles.ConstantService(fmpq(2, 3), fmpq(5, 4)), **COUNTS)
ERLANG = at(oracles.ErlangService(fmpq(2, 3), fmpq(7, 2), 3), **COUNTS)
EXPONENTIAL = at(MM1, **COUNTS)
SHARED = at(oracles.SharedRate(fmpq(2, 3)), **COUNTS)
ALTERNATING = [at(oracles.AlternatingRate(fmpq(1)), n=3, r=1)]
BIRTHS = oracles.Transient(fmpq(2, 3), fmpq(5, 4))

EQ1 = eq(pi(n, r), r / n * Integral(q(n - r, t) * h_star(n, t), (t, 0, oo)))
EQ2 = eq(pi(n, r), r / n * Integral(q(n - r, t) * h_n(n, t), (t, 0, oo)))
BALLOT = r / n * (-lamda) ** (n - r) / factorial(n - r)
EXCHANGEABLE = (
    "The service times are cyclically exchangeable: shifting any $n$ of them round leaves their "
    "joint law as it was."
)

ENTRIES = [
    entry("haight:theorem-1", "holds", "the number served in M/D/1", EQ1, CONSTANT),
    entry(
        "haight:1", "holds", "the ballot formula", EQ1, CONSTANT, EXPONENTIAL, when=[POISSON]
    ),
    entry("haight:theorem-2", "holds", "the number served in M/G/1", EQ1, ERLANG),
    entry(
        "haight:theorem-3", "conditional", "Poisson arrivals and stationary services", EQ2, SHARED,
        outside=ALTERNATING,
        when=[EXCHANGEABLE],
        note="Tanner's proof rotates the $n$ services, and needs every rotation to be as likely "
        "as any other. Stationarity, which is all that the theorem asks, does not give that.",
    ),
    entry(
        "haight:2", "conditional", "the ballot formula for dependent services", EQ2, SHARED,
        outside=ALTERNATING,
        when=[EXCHANGEABLE],
        note="This is the formula of Theorem 3.",
    ),
    entry(
        "haight:theorem-4", "conditional", "stationary arrivals and exponential services", EQ1,
        EXPONENTIAL,
        outside=[at(E2, n=3, r=1)],
        when=[POISSON],
        note="The proof needs the numbers of arrivals in successive services to be cyclically "
        "exchangeable. With Erlang arrivals, the case to which Example 6 applies the theorem, "
        "they are not. For the queue of the counterexample and $r = 1$, the formula gives 5/8, "
        "3/16, 121/1536, …, with a total of 1.009288. The true law begins 5/8, 3/16, 39/512, or, "
        "if the busy period starts with an arrival, 3/4, 1/8, 13/256.",
    ),
    entry(
        "haight:3", "holds", "Poisson counts",
        eq(q(n, t), exp(-lamda * t) * (lamda * t) ** n / factorial(n)),
        at(BIRTHS, n=[0, 3], t="7/5"),
    ),
    entry(
        "haight:4", "corrected", "the Borel-Tanner distribution",
        eq(pi(n, r), r / n * exp(-rho * n) * rho ** (n - r) * n ** (n - r) / factorial(n - r)),
        CONSTANT,
        printed=eq(
            pi(n, r), r / n * exp(-rho * n) * rho ** (n - r) * n ** (n - r - 1) / factorial(n - r)
        ),
        note="Our copy divides by $n$ twice. Equation (9) gives the right form.",
    ),
    entry(
        "haight:5", "holds", "exponential service times and their sums",
        [
            eq(h(x), mu * exp(-mu * x)),
            eq(h_star(n, x), exp(-mu * x) * mu**n * x ** (n - 1) / factorial(n - 1)),
        ],
        at(BIRTHS, n=[1, 4], x="7/5"),
    ),
    entry(
        "haight:6", "holds", "the number served in M/M/1",
        eq(
            pi(n, r),
            r / n * binomial(2 * n - r - 1, n - 1) * rho ** (n - r) / (1 + rho) ** (2 * n - r),
        ),
        EXPONENTIAL,
    ),
    entry(
        "haight:7", "holds", "the number served with Erlang service",
        eq(
            pi(n, r),
            r / n * binomial(n * k + n - r - 1, n * k - 1) * rho ** (n - r)
            / (1 + rho) ** (n * k + n - r),
        ),
        ERLANG,
        note="Here $rho = lamda/mu$ with $mu$ the rate of one phase, so the load is $k*rho$. "
        "Equation (4) is a limit of this one, and not a case of it.",
    ),
    entry(
        "haight:8", "conditional", "$pi$ as a derivative, for dependent services",
        eq(pi(n, r), BALLOT * Derivative(hbar_n(n, lamda), (lamda, n - r))),
        SHARED,
        outside=ALTERNATING,
        when=[EXCHANGEABLE],
        note="It rests on Theorem 3.",
    ),
    entry(
        "haight:9", "holds", "$pi$ as a derivative, for M/G/1",
        eq(pi(n, r), BALLOT * Derivative(hbar(lamda) ** n, (lamda, n - r))),
        CONSTANT, ERLANG,
    ),
    entry(
        "haight:10", "corrected", "the queue with feedback",
        eq(
            pi(n, r),
            r / n * binomial(2 * n - r - 1, n - 1) * (P + rho) ** (n - r)
            / (1 + P + rho) ** (2 * n - r),
        ),
        at(oracles.FeedbackPaths(fmpq(1, 3), fmpq(4, 3), fmpq(1, 5)), **COUNTS),
        printed=eq(
            pi(n, r),
            r / n * binomial(2 * n - r - 1, n - 1) * (P + rho) ** (n - r)
            / (Q + rho) ** (2 * n - r),
        ),
        when=["The queue is M/M/1 with arrival rate $lamda + P*mu$, as in the example."],
        note="This is (6) at the load $P + rho$. Our copy's form sums to infinity at $P = rho = "
        "1/4$. Nor is that queue the true feedback queue, where a customer returns only as a "
        "service ends. With $lamda = P = 1/4$, $mu = 1$ and $r = 1$ the corrected form begins "
        "2/3, 4/27, while the true law begins 3/5, 24/125 for services and 3/4, 9/64 for "
        "distinct customers.",
    ),
    *haight_matrix.ENTRIES,
]  # fmt: skip
