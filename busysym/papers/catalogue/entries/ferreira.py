"""Ferreira: the M/G/∞ busy period B, its peakedness p, and the parameter η."""

import sympy as sp
from flint import fmpq
from sympy import Float, Integral, Limit, Max, Sum, binomial, exp, factorial, oo

from busysym.display import Label
from busysym.papers.catalogue.cases import at
from busysym.papers.catalogue.entry import entry
from busysym.papers.catalogue.notation import eq, function, ge, le, product
from busysym.papers.catalogue.oracles import ferreira as oracles
from busysym.symbols import alpha, lamda, n, rho, s, t

gamma_s, p, u, v, w = sp.symbols("gamma_s p u v w", positive=True)
q = sp.Symbol("p", integer=True, positive=True)
G, b, beta, eta = sp.symbols("G b beta eta", cls=sp.Function)
Bbar, EB = function("Bbar", r"\bar B(#1)"), function("EB", r"\mathrm{E}[B^{#1}]")
C, d_star = function("C", "C^{(#1)}(0)"), function("d_star", "d^{*#1}(#2)")
VarB, p_G, p_H = Label("VarB", r"\mathrm{Var}[B]"), Label("p_G", "p^{G}"), Label("p_H", "p^{H}")

SETTING = fmpq(5, 4), fmpq(2, 3)
M, D = oracles.ExponentialService(*SETTING), oracles.Constant(*SETTING)
G1, G2 = oracles.G1(*SETTING), oracles.G2(*SETTING)

WORK = Integral(1 - G(v), (v, 0, t))
TAIL, EXPONENTIAL_TAIL = Integral(1 - G(v), (v, t, oo)), Integral(exp(-v / alpha), (v, t, oo))
P_OF_M = (exp(rho) - rho - 1) / (rho * (exp(rho) - 1))
C_0 = eq(C(0), 1 - exp(-rho))
SLIPPED = "In our copy the whole denominator has slipped into the exponent."
REVERSED = "The bound on $p$ stands. The inequality that leads to it is reversed in our copy."

LOADS = (Float(0.5), 1, 5, 10, 15, 20)
ROWS: dict[str, tuple[float, ...]] = {
    "G_1": (3.3469730, 1.7488465, 1.0013731, 1.0000002, 1.0000000, 1.0000000),
    "G_2": (2.4633636, 1.5121659, 1.0011518, 1.0000002, 1.0000000, 1.0000000),
    "D": (2.0123054, 1.3319113, 1.0005158, 1.0000001, 1.0000000, 1.0000000),
    "M": (2.5414941, 1.5819767, 1.0067837, 1.0000454, 1.0000000, 1.0000000),
    "P": (2.4721612, 1.5747122, 1.0120525, 1.0001526, 1.0000000, 1.0000000),
}
RECOMPUTED: dict[str, tuple[float, ...]] = {
    "M": (2.5414941, 1.5819767, 1.0067837, 1.0000454, 1.0000003, 1.0000000),
    "P": (2.5703822, 1.6012298, 1.0088756, 1.0000800, 1.0000007, 1.0000000),
}


def _table(rows: dict[str, tuple[float, ...]]) -> list[sp.Basic]:
    return [
        eq(function(f"eta_{name.replace('_', '')}", rf"\eta^{{{name}}}(#1)")(load), number)
        for name, row in rows.items()
        for load, number in zip(LOADS, row, strict=True)
    ]


def _slipped(top: sp.Expr, *exponent: sp.Expr) -> sp.Expr:
    below = exp(sp.Add(*exponent, evaluate=False), evaluate=False)
    return product(top, sp.Pow(below, -1, evaluate=False))


def _riccati(exponent: sp.Expr) -> sp.Eq:
    busy, later = 1 - exp(-rho), exp(exponent.xreplace({t: w}))
    below = Integral(later, (w, 0, oo)) - busy * Integral(later, (w, 0, t))
    return eq(G(t), 1 - busy * exp(exponent) / (lamda * below))


ENTRIES = [
    entry(
        "ferreira:1", "holds", "the transform of the busy period",
        eq(Bbar(s), 1 + s / lamda - 1 / (lamda * Integral(exp(-s * t - lamda * WORK), (t, 0, oo)))),
        at(M, s="7/5"), at(D, s="7/5"), at(G1, s="7/5"), at(G2, s="7/5"),
        note="Our copy sets the outer dt in the exponent.",
    ),
    entry(
        "ferreira:g1", "corrected", "the service distribution $G_1$",
        eq(G(t), exp(-rho) / (exp(-rho) + (1 - exp(-rho)) * exp(-lamda * t))),
        at(G1, t=["7/5", 3]),
        printed=eq(G(t), exp(-rho) / (exp(-rho) + (1 - exp(-rho)) * exp(lamda * t))),
        note="Our copy lacks the minus sign before $lamda*t$, without which $G_1$ decreases.",
    ),
    entry(
        "ferreira:g2", "holds", "the service distribution $G_2$",
        eq(G(t), 1 - 1 / (1 - exp(-rho) + exp(-rho + lamda * t / (1 - exp(-rho))))),
        at(G2, t=["7/5", 3]),
    ),
    entry(
        "ferreira:2", "holds", "the recurrence for the moments",
        [
            eq(
                EB(n),
                (-1) ** (n + 1) * (
                    exp(rho) / lamda * n * C(n - 1)
                    - exp(rho)
                    * Sum((-1) ** (n - q) * binomial(n, q) * EB(n - q) * C(q), (q, 1, n - 1))
                ),
            ),
            eq(C(n), Integral((-t) ** n * exp(-lamda * WORK) * lamda * (1 - G(t)), (t, 0, oo))),
        ],
        at(M, n=[1, 3]), at(D, n=4),
        note="The integral is needed for $n = 0$ too.",
    ),
    entry(
        "ferreira:mean", "holds", "the mean",
        eq(EB(1), (exp(rho) - 1) / lamda),
        at(M), at(D),
    ),
    entry(
        "ferreira:second-moment", "corrected", "the second moment",
        eq(EB(2), 2 * exp(rho) * Integral(exp(lamda * TAIL) - 1, (t, 0, oo)) / lamda),
        at(M), at(D),
        printed=eq(EB(2), 2 * exp(rho) * Integral(exp(lamda * WORK) - 1, (t, 0, oo)) / lamda**2),
        note="The inner integral runs from $t$ to infinity, and the divisor is $lamda$. For M/M/∞ "
        "the value is $2*alpha*rho*exp(rho)*hyper((1, 1), (2, 2), rho)/lamda$.",
    ),
    entry(
        "ferreira:constant-service", "corrected", "the integrals of (2) for M/D/∞",
        [C_0, eq(C(n), -exp(-rho) * (-alpha) ** n - n / lamda * C(n - 1))],
        at(D, n=[1, 4]),
        printed=[C_0, eq(C(n), exp(-rho) * (-alpha) ** n - n / lamda * C(n - 1))],
        note="Our copy lacks the first minus sign.",
    ),
    entry(
        "ferreira:3", "holds", "the peakedness",
        eq(p, 1 + 1 / rho - 1 / (lamda * Integral(exp(-t / alpha - lamda * WORK), (t, 0, oo)))),
        at(M), at(D),
    ),
    entry(
        "ferreira:4", "conditional", "the peakedness from the moments",
        eq(p, Sum((-1) ** n * EB(n) / (factorial(n) * alpha**n), (n, 0, oo))),
        at(oracles.Constant(fmpq(5, 4), fmpq(1, 10))),
        outside=[at(G2)],
        when=["The series converges, as it does if $exp(B/alpha)$ has a finite mean."],
        note="Otherwise it is only formal. For $G_2$ it diverges at every load.",
    ),
    entry(
        "ferreira:5", "corrected", "the peakedness for $G_1$",
        eq(p, (rho + 1) / (exp(rho) + rho)),
        at(G1),
        printed=eq(p, _slipped(rho + 1, rho, rho)),
        note=SLIPPED,
    ),
    entry(
        "ferreira:6", "corrected", "the peakedness for $G_2$",
        eq(p, rho / (exp(rho) + rho - 1)),
        at(G2),
        printed=eq(p, _slipped(rho, rho, rho, -1)),
        note=SLIPPED,
    ),
    entry(
        "ferreira:7", "corrected", "the peakedness for M/D/∞",
        eq(p, (rho + 1) / (exp(rho + 1) + rho)),
        at(D),
        printed=eq(p, _slipped(rho + 1, rho, 1, rho)),
        note=SLIPPED,
    ),
    entry("ferreira:8", "holds", "the peakedness for M/M/∞", eq(p, P_OF_M), at(M)),
    entry(
        "ferreira:9", "corrected", "the bound for NBUE service",
        [le(TAIL, EXPONENTIAL_TAIL), le(p, P_OF_M)],
        at(D, t="2/5"), at(oracles.TwoPhaseService(*SETTING), t="7/5"),
        printed=[ge(TAIL, EXPONENTIAL_TAIL), le(p, P_OF_M)],
        when=["The service time is new better than used in expectation."],
        note=REVERSED,
    ),
    entry(
        "ferreira:10", "corrected", "the bound for NWUE service",
        [ge(TAIL, EXPONENTIAL_TAIL), ge(p, P_OF_M)],
        at(oracles.MixedService(*SETTING), t=["2/5", 3]),
        printed=[le(TAIL, EXPONENTIAL_TAIL), ge(p, P_OF_M)],
        when=["The service time is new worse than used in expectation."],
        note=REVERSED,
    ),
    entry(
        "ferreira:11", "conditional", "longer services give a smaller peakedness",
        ge(p_G, p_H),
        at(oracles.Pair(fmpq(1, 10), fmpq(1))), at(oracles.Pair(fmpq(1, 10), fmpq(1, 2))),
        outside=[at(oracles.Pair(fmpq(1, 10)))],
        when=["$1 - G(t) <= 1 - H(t)$ for all $t$, and both transforms are taken at the same "
        "argument."],
        note="By (3) each peakedness has its own argument $1/alpha$, and the longer service has "
        "the smaller one, which can reverse the order.",
    ),
    entry(
        "ferreira:12", "holds", "the parameter $eta$",
        eq(eta(rho), p * rho / (exp(rho) - rho - 1) + 1),
        at(oracles.Tabulated(fmpq(1), fmpq(1, 2)), places=7),
        at(oracles.Tabulated(fmpq(1), fmpq(5)), places=7),
        note="This defines $eta$. The check is that it gives the values that the paper tabulates.",
    ),
    entry(
        "ferreira:13", "holds", "bounds on $eta$",
        [ge(eta(rho), 1), le(eta(rho), (exp(rho) - 1) / (exp(rho) - rho - 1))],
        at(M), at(D), at(G1), at(G2),
    ),
    entry(
        "ferreira:14", "holds", "$eta$ in heavy traffic",
        eq(Limit(eta(rho), rho, oo), 1),
        at(M), at(D), at(G1),
    ),
    entry(
        "ferreira:table-1", "corrected", "values of $eta$ by service distribution and load",
        _table(ROWS | RECOMPUTED),
        at(oracles.EtaTable(), places=7),
        printed=_table(ROWS),
        note="Rows $G_1$, $G_2$ and $D$ are right. Row $M$ is wrong at $rho = 15$, and row $P$, "
        "the power distribution with $c = 0.5$, at every load but 20.",
    ),
    entry(
        "ferreira:note-1", "corrected", "the family that holds $G_1$ and $G_2$",
        _riccati(-lamda * t - Integral(beta(u), (u, 0, t))),
        at(oracles.RiccatiService(*SETTING, fmpq(1, 3)), t=["7/5", 3]),
        printed=_riccati(-lamda * t * Integral(beta(u), (u, 0, t))),
        note="Each exponent in our copy lacks the minus sign before its integral. For a constant "
        "$beta$, with $kappa = lamda + beta$, the length $B$ has an atom $1 - kappa*(1 - "
        "exp(-rho))/lamda$ at 0 and is otherwise exponential with rate $kappa*exp(-rho)$.",
    ),
    entry(
        "ferreira:note-2", "holds", "the transform and the density for M/D/∞",
        [
            eq(
                Bbar(s),
                1 + (s - (s + lamda) * s / (lamda * exp(-alpha * (s + lamda)) + s)) / lamda,
            ),
            eq(b(t), Sum(d_star(n, t - alpha) * exp(-rho) * (1 - exp(-rho)) ** n, (n, 1, oo))),
        ],
        at(D, s=["7/5", 3], t=["4/5", 2]),
        when=[t > alpha],
        note="Here $d$ is the density of a gap that is shorter than $alpha$. The paper's first "
        "factor is the shift by $alpha$, and its term $n = 0$ is an atom $exp(-rho)$ at $alpha$.",
    ),
    entry(
        "ferreira:note-3", "holds", "Sathe's bounds on the variance",
        [
            ge(
                VarB,
                Max(exp(2 * rho) + exp(rho) * rho**2 * gamma_s**2 - 2 * rho * exp(rho) - 1, 0)
                / lamda**2,
            ),
            le(
                VarB,
                (2 * exp(rho) * (gamma_s**2 + 1) * (exp(rho) - 1 - rho) - (exp(rho) - 1) ** 2)
                / lamda**2,
            ),
        ],
        at(M), at(D), at(G1), at(G2),
    ),
]  # fmt: skip
