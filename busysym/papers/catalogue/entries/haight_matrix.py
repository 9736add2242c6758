"""Haight, equations (11) to (37): exponential service, and the matrix of the β_ij."""

import sympy as sp
from flint import fmpq
from sympy import Derivative, DiracDelta, Integral, Sum, binomial, exp, factorial, oo

from busysym.papers.catalogue.cases import at
from busysym.papers.catalogue.entry import entry
from busysym.papers.catalogue.notation import Convolution, eq, function, product
from busysym.papers.catalogue.oracles import haight as oracles
from busysym.symbols import k, lamda, mu, n, r, rho, s, t

i, j = sp.symbols("i j", integer=True, nonnegative=True)
x = sp.Symbol("x", nonnegative=True)
h, p, pi, q, w, M, M_2, Pi = sp.symbols("h p pi q w M M_2 Pi", cls=sp.Function)
h_star, qbar = function("h_star", r"h^{#1*}(#2)"), function("qbar", r"\bar q(#1, #2)")
beta, c = function("beta", r"\beta_{#1,\,#2}"), function("c", r"c_{#1}")
Gamma, E_X0X = function("Gamma", r"\Gamma_{#1}"), function("E_X0X", r"\mathrm{E}(X_0 X_{#1})")

MM1 = oracles.ErlangArrivals(fmpq(1, 3), fmpq(5, 4))
E2 = oracles.ErlangArrivals(fmpq(1), fmpq(1), 2)
E3 = oracles.ErlangArrivals(fmpq(4, 3), fmpq(5, 4), 3)
E2_FROM_ARRIVAL = oracles.FromAnArrival(fmpq(4, 3), fmpq(5, 2), 2)
E2_BY_MEAN = oracles.ByMeanRate(fmpq(1, 2), fmpq(1), 2)
E3_BY_MEAN = oracles.ByMeanRate(fmpq(2, 3), fmpq(5, 4), 3)
E3_IN_TIME = oracles.Transient(fmpq(4, 3), fmpq(5, 4), 3)
BALKING = oracles.BalkingChain(fmpq(1, 2), fmpq(1))

POISSON = "The arrivals are Poisson."
FROM_ARRIVAL = "The arrivals are Poisson, or else renewal with $q(n, t)$ counted from an arrival."
EXPONENTIAL = "The service times are exponential."
FREE_OF_MU = "The arrivals do not depend on $mu$."
RESTS = "It rests on Theorem 4, through (16)."

ROW_SUM = Sum(beta(i, j), (j, 0, oo))
EQ25 = c(i) / c(j) * binomial(i + j, j) * rho**i / (1 + rho) ** (i + j + 1)
SHIFTED = r / (r + 1) * Derivative(Pi(s, r + 1), s)
KERNEL = exp(-x) * x ** (n - 1)

ENTRIES = [
    entry(
        "haight:11", "conditional", "the queue that a departure leaves",
        eq(p(n), Integral(q(n, x) * Convolution(x, w(x), h(x)), (x, 0, oo))),
        at(MM1, n=2), at(E2_FROM_ARRIVAL, n=1),
        outside=[at(E2, n=0)],
        when=[FROM_ARRIVAL],
        note="A customer's stay begins with an arrival, and not at the arbitrary instant from "
        "which $q$ is defined. Here $p(n)$ is the probability that an arrival finds $n$.",
    ),
    entry(
        "haight:12", "holds", "the waiting time",
        eq(w(x), p(0) * DiracDelta(x) + Sum(p(j) * h_star(j, x), (j, 1, oo))),
        at(E3, x=[0, "7/5"]),
        when=[EXPONENTIAL],
    ),
    entry(
        "haight:13", "holds", "the waiting time as one sum",
        eq(w(x), Sum(p(j) * h_star(j, x), (j, 0, oo))),
        at(E3, x=[0, "7/5"]),
        when=[EXPONENTIAL],
    ),
    entry(
        "haight:14", "conditional", "the matrix leaves $p$ unchanged",
        eq(p(n), Sum(beta(n, j) * p(j), (j, 0, oo))),
        at(MM1, n=[0, 2]), at(E2_FROM_ARRIVAL, n=[0, 3]),
        outside=[at(E2, n=0)],
        when=[FROM_ARRIVAL],
        note="It rests on (11).",
    ),
    entry(
        "haight:15", "holds", "the probability of $i$ arrivals during $j + 1$ services",
        eq(beta(i, j), Integral(q(i, x) * h_star(j + 1, x), (x, 0, oo))),
        at(E3, i=[0, 2], j=[1, 3]),
        when=[EXPONENTIAL],
    ),
    entry(
        "haight:16", "conditional", "$pi$ from the matrix",
        eq(pi(n, r), r / n * beta(n - r, n - 1)),
        at(MM1, n=[2, 5], r=[1, 2]),
        outside=[at(E2, n=3, r=1)],
        when=[POISSON],
        note="This is Theorem 4 again.",
    ),
    entry(
        "haight:17", "conditional", "the matrix from $pi$",
        eq(beta(i, j), (j + 1) / (j - i + 1) * pi(j + 1, j - i + 1)),
        at(MM1, i=[1, 2], j=[1, 4]),
        outside=[at(E2, i=2, j=2), at(MM1, i=2, j=0)],
        when=[j >= i, POISSON],
        note="It is (16) turned round, which reaches no entry below the diagonal. Our copy states "
        "it for all $i$ and $j$.",
    ),
    entry(
        "haight:column-sums", "holds", "the column sums",
        eq(Sum(beta(i, j), (i, 0, oo)), 1),
        at(E3, j=[0, 2]),
    ),
    entry(
        "haight:18", "holds", "the row sums",
        [
            eq(
                ROW_SUM,
                Sum(
                    Integral(
                        q(i, x) * mu ** (j + 1) * x**j / factorial(j) * exp(-mu * x), (x, 0, oo)
                    ),
                    (j, 0, oo),
                ),
            ),
            eq(ROW_SUM, mu * Integral(q(i, x), (x, 0, oo))),
        ],
        at(oracles.ErlangArrivals(fmpq(5), fmpq(5, 4), 2), i=[0, 1]),
        when=[EXPONENTIAL],
    ),
    entry(
        "haight:19", "conditional", "the row sums from the gaps",
        eq(ROW_SUM, lamda * mu * E_X0X(i)),
        at(E3_BY_MEAN, i=[1, 2]),
        outside=[at(E2_BY_MEAN, i=0)],
        when=[i >= 1],
        note="Here $lamda$ is the mean rate of arrivals. Row 0 sums to half of what the formula "
        "gives.",
    ),
    entry(
        "haight:20", "conditional", "the row sums for renewal arrivals",
        eq(ROW_SUM, 1 / rho),
        at(E3_BY_MEAN, i=[1, 2]),
        outside=[at(E2_BY_MEAN, i=0)],
        when=[i >= 1],
        note="Row 0 sums to $lamda*mu/2$ times the second moment of a gap. That is $1/rho$ for "
        "Poisson arrivals.",
    ),
    entry(
        "haight:21", "conditional", "the mean number served",
        eq(M(r), Sum(r * beta(n, n + r - 1), (n, 0, oo))),
        at(MM1, r=[1, 3]),
        outside=[at(E2, r=1)],
        when=[POISSON],
        note="It follows from (16) by a change of index, so it is the queue's mean only where "
        "Theorem 4 holds.",
    ),
    entry(
        "haight:22", "holds", "the queue length with balking",
        eq(p(n), c(n) * rho**n * p(0)),
        at(BALKING, n=[1, 4]),
        note="Constant $n$ is the product of the probabilities of joining behind 0, 1, …, $n - 1$.",
    ),
    entry(
        "haight:23", "conditional", "the matrix with balking",
        eq(c(n) * rho**n, Sum(beta(n, j) * c(j) * rho**j, (j, 0, oo))),
        at(oracles.BlindBalking(fmpq(1, 3), fmpq(5, 4)), n=[0, 1]),
        outside=[at(BALKING, n=0)],
        when=["The chance of joining does not depend on the queue, so that joiners are Poisson."],
        note="It is (22) put into (14), so for the $beta$ of (15) it holds only where (14) does. "
        "When balking depends on the queue, the number who join during a stay is tied to the "
        "queue that the customer found, which (11) ignores.",
    ),
    entry(
        "haight:24", "holds", "the matrix without balking",
        eq(rho**n, Sum(binomial(n + j, j) * rho ** (n + j) / (1 + rho) ** (n + j + 1), (j, 0, oo))),
        at(MM1, n=[0, 3]),
    ),
    entry(
        "haight:25", "refuted", "the proposed matrix for balking",
        eq(c(i) * rho**i, Sum(EQ25 * c(j) * rho**j, (j, 0, oo))),
        at(BALKING, i=[0, 3]),
        printed=eq(beta(i, j), EQ25),
        outside=[at(oracles.BalkingBusyPeriod(fmpq(1, 2), fmpq(1)), i=0, j=0)],
        note="Haight claims only that these coefficients solve (23), which they do, and leaves "
        "open whether (16) turns them into the law of the busy period. It does not. The first "
        "coefficient would have to be $pi(1, 1)$, and for $r = 3$ the queue of the "
        "counterexample gets probabilities that sum to 38.",
    ),
    entry(
        "haight:26", "conditional", "$pi$ as a derivative, for exponential service",
        eq(
            pi(n, r),
            r / n * mu**n * (-1) ** (n - 1) / factorial(n - 1)
            * Derivative(qbar(n - r, mu), (mu, n - 1)),
        ),
        at(MM1, n=[2, 5], r=[1, 2]),
        outside=[at(E2, n=3, r=1)],
        when=[POISSON, FREE_OF_MU],
        note="This is Theorem 4 again.",
    ),
    entry(
        "haight:27", "holds", "the Morse-Jewell distribution",
        eq(
            q(n, t),
            (1 + n) * (Gamma(n * k + k, t) - Gamma(n * k, t))
            + (1 - n) * (Gamma(n * k, t) - Gamma(n * k - k, t))
            + lamda * t / k
            * (-Gamma(n * k + k - 1, t) + 2 * Gamma(n * k - 1, t) - Gamma(n * k - k - 1, t)),
        ),
        at(E3_IN_TIME, n=[0, 1, 3], t="7/5"),
        when=["$Gamma$ is as in the corrected (28), and is 0 when its index is 0 or less."],
    ),
    entry(
        "haight:28", "corrected", "the incomplete gamma ratio",
        eq(Gamma(n, t), Integral(KERNEL, (x, lamda * t, oo)) / sp.gamma(n)),
        at(E3_IN_TIME, n=[2, 5], t="7/5"),
        printed=eq(Gamma(n, t), Integral(KERNEL, (x, 0, oo)) / sp.gamma(n)),
        note="With the lower limit 0 of our copy it would always be 1. Equation (27) needs the "
        "chance that fewer than $n$ phases have passed by time $t$.",
    ),
    entry(
        "haight:29", "conditional", "the transform of Erlang counts",
        eq(
            qbar(n, s),
            lamda ** (n * k - k + 1) * ((lamda + s) ** k - lamda**k) ** 2
            / (k * s**2 * (lamda + s) ** (n * k + k)),
        ),
        at(E3, n=[1, 3], s="2/5"), at(MM1, n=0, s="2/5"),
        outside=[at(E2, n=0, s=1)],
        when=["$n >= 1$, or else $k = 1$."],
        note="For $n = 0$ the transform is $1/s - lamda*(1 - f)/(k*s**2)$, where $f$ is the "
        "transform of a gap.",
    ),
    entry(
        "haight:30", "holds", "the matrix as a derivative",
        eq(beta(i, j), mu ** (j + 1) * (-1) ** j / factorial(j) * Derivative(qbar(i, mu), (mu, j))),
        at(E3, i=[0, 2], j=[2, 3]),
        when=[EXPONENTIAL, FREE_OF_MU],
    ),
    entry(
        "haight:31", "holds", "a differential-difference equation for the matrix",
        eq(Derivative(beta(i, j), mu), (j + 1) / mu * (beta(i, j) - beta(i, j + 1))),
        at(E3, i=[0, 2], j=[2, 3]),
        when=[EXPONENTIAL, FREE_OF_MU],
    ),
    entry(
        "haight:32", "conditional", "the probabilities sum to 1",
        eq(Sum(r / (n + r) * beta(n, n + r - 1), (n, 0, oo)), 1),
        at(MM1, r=[1, 3]),
        outside=[at(E2, r=1)],
        when=[rho < 1, POISSON],
        note=RESTS,
    ),
    entry(
        "haight:33", "conditional", "the mean for each customer at the start",
        eq(M(r) / r, M(r + 1) / (r + 1)),
        at(MM1, r=[1, 3]),
        outside=[at(E2, r=1)],
        when=[rho < 1, POISSON],
        note=f"{RESTS} It fails too for the means that (26) itself gives for the queue of the "
        "counterexample, $M(1) = 1.97984$ and $M(2) = 3.9846$.",
    ),
    entry(
        "haight:34", "conditional", "the mean is proportional to $r$",
        eq(M(r), r * M(1)),
        at(MM1, r=[2, 3]),
        outside=[at(E2, r=2)],
        when=[rho < 1, POISSON],
        note=RESTS,
    ),
    entry(
        "haight:35", "conditional", "a recurrence for the second moment",
        eq(mu / r * Derivative(M(r), mu), M_2(r) / r - M_2(r + 1) / (r + 1) + M(1)),
        at(MM1, r=[1, 3]),
        outside=[at(E2, r=1)],
        when=[rho < 1, POISSON],
        note=RESTS,
    ),
    entry(
        "haight:36", "conditional", "the second moment",
        eq(M_2(r), r * M_2(1) - product(r, r - 1, mu * Derivative(M(1), mu) - M(1))),
        at(MM1, r=[2, 3]),
        outside=[at(E2, r=2)],
        when=[rho < 1, POISSON],
        note=RESTS,
    ),
    entry(
        "haight:37", "corrected", "an equation for the generating function",
        eq(mu * Derivative(Pi(s, r), mu), s * Derivative(Pi(s, r), s) - SHIFTED),
        at(MM1, s="2/5", r=[1, 3]),
        printed=eq(mu * Derivative(Pi(s, r), mu), Derivative(Pi(s, r), s) / s - SHIFTED),
        outside=[at(E2, s="1/2", r=1)],
        when=[POISSON],
        note="The first factor on the right is $s$, where our copy has $1/s$. The corrected form "
        "still rests on Theorem 4, as the second counterexample shows.",
    ),
]  # fmt: skip
