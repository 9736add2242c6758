"""Enns and Wignall: one server, N queues, and the routing matrix P."""

import sympy as sp
from flint import fmpq
from sympy import Identity, Integral, Limit, MatrixSymbol, Product, Sum, exp, factorial, oo

from busysym.display import Label
from busysym.papers.catalogue.cases import at
from busysym.papers.catalogue.entry import entry
from busysym.papers.catalogue.notation import eq, function
from busysym.papers.catalogue.oracles import enns_wignall as oracles
from busysym.symbols import k, n, s, t

i, j, N = sp.symbols("i j N", integer=True, positive=True)
m = sp.Symbol("m", integer=True, nonnegative=True)
G, T, Lambda, g_n, s_i, t_n, w_n, x = sp.symbols("G T Lambda g_n s_i t_n w_n x", positive=True)
L, L_at, BP = sp.Symbol("L"), sp.Function("L"), Label("BP", r"\mathit{BP}")
# Vectors as the arguments of functions.
z, counts, h = sp.Symbol("z"), sp.Symbol("k"), function("h", "h^{*}(#1)")

A, C, P, Z = (MatrixSymbol(name, N, N) for name in "ACPZ")
a, B, g, lamda, p_0, phi, theta = (
    MatrixSymbol(name, N, 1) for name in ("a", "B", "g", "lamda", "p_0", "phi", "theta")
)
a_i, B_i, c_i, e_i, G_i = (function(f"{x}_i", f"{x}_{{#1}}") for x in "aBceG")
lamda_i, theta_i = function("lamda_i", r"\lambda_{#1}"), function("theta_i", r"\theta_{#1}")
g_i, h_i = function("g_i", "g^{*}_{#1}(#2)"), function("h_i", r"h^{*}_{#1}\left(#2\right)")
psi_i, phi_i = (
    function("psi_i", r"\psi^{*}_{#1}\left(#2\right)"),
    function("phi_i", r"\phi_{#1}(#2)"),
)
psi_density, z_i = function("psi_density", r"\psi'_{#1}(#2)"), function("z_i", "z_{#1}")
p, visits = function("p", "p_{#1#2}"), function("n", "n_{#1#2}")
tau = function("tau", r"\mathrm{P}\{\tau_{#1}(#2)\}")
f, gain = function("f", "f_{#1}(#2)"), function("gain", "g_{#1}")
served = function("served", r"\mathrm{P}\{Q_{#1}\ \mathrm{is\ in\ service\ at}\ #2\}")
s_k = function("s", "s_{#1}")

NETWORK = oracles.TwoQueues((("1/10", "1/4"), ("1/5", "1/8")))
WHOLE, EACH = at(NETWORK), at(NETWORK, i=[1, 2])
TRANSFORMS = at(NETWORK, i=[1, 2], s=NETWORK.s)
APART = at(oracles.TwoQueues((("0", "0"), ("0", "0"))), i=[1, 2], s=NETWORK.s)
TANDEM = at(oracles.TwoQueues((("0", "1"), ("0", "0"))), i=[1, 2], s=NETWORK.s)

ONE = Identity(N)
VISITS = (ONE - P).inv()
SHIFTED = s + Sum(lamda_i(k) * (1 - g_i(k, s)), (k, 1, N))
GROWTH = 1 + Sum(lamda_i(k) * B_i(k), (k, 1, N))
LOAD = Sum(a_i(i) * Sum(lamda_i(j) * visits(j, i), (j, 1, N)), (i, 1, N))
LEAVES = t_n + w_n + Sum(s_k(k), (k, 1, N))
STABLE = ["The probabilities $theta$ of (3.5) sum to less than 1."]
INFERRED = "Our copy has only the number. This is what the text around it calls for."


def _mean_busy_period(load: sp.Expr) -> sp.Eq:
    return eq(BP, load / (Lambda * (1 - load)))


ENTRIES = [
    entry(
        "enns-wignall:2.1", "definition", "the total for a customer, and the total at a time",
        [eq(gain(n), Integral(f(n, t), (t, -oo, oo))), eq(L_at(t), Sum(f(n, t), (n, -oo, oo)))],
        printed=eq(L_at(t), Sum(f(n, t), (n, -oo, oo))),
        note="Our copy has lost the first of the two.",
    ),
    entry(
        "enns-wignall:2.2", "definition", "the averages over customers and over time",
        [
            eq(G, Limit(Sum(gain(n), (n, 1, N)) / N, N, oo)),
            eq(L, Limit(Integral(L_at(x), (x, 0, t)) / t, t, oo)),
        ],
    ),
    entry(
        "enns-wignall:2.3", "holds", "Little's law",
        eq(G, L * T),
        WHOLE,
        when=STABLE,
        note="$T$ is one over the total arrival rate. The check takes the $f$ of (3.1), for queue "
        "1.",
    ),
    entry(
        "enns-wignall:3.1", "definition", "being in service in one queue",
        eq(f(n, t), sp.Piecewise((1, (t > LEAVES - s_k(i)) & (t < LEAVES)), (0, True))),
        note="For customer $n$, the time of arrival, the total wait and the total service in each "
        "queue are $t$, $w$ and $s$. The paper writes the lower end as a sum without the term "
        "$i$.",
    ),
    entry(
        "enns-wignall:3.2", "definition", "the probability $theta$ that a queue is in service",
        [eq(L_at(t), served(i, t)), eq(theta_i(i), L)],
    ),
    entry(
        "enns-wignall:3.3", "restored", "one customer's time in service in a queue",
        eq(g_n, s_i),
        at(oracles.Customer(fmpq(1, 2), fmpq(1, 4), fmpq(2))),
        note="The right side is the sum of that customer's service times in queue $i$.",
    ),
    entry(
        "enns-wignall:3.4", "restored", "the mean time in service in a queue",
        eq(G_i(i), T * a_i(i) * Sum(lamda_i(j) * visits(j, i), (j, 1, N))),
        EACH,
        note="Our copy has lost this equation and its number. It is the step from (3.3) to (3.5), "
        "in which $n$ counts the visits to queue $i$ by a customer who enters at queue $j$.",
    ),
    entry(
        "enns-wignall:3.5", "restored", "the chance that a queue is in service",
        eq(theta_i(i), a_i(i) * Sum(lamda_i(j) * visits(j, i), (j, 1, N))),
        EACH,
        when=STABLE,
    ),
    entry(
        "enns-wignall:3.6", "restored", "equation (3.5) in matrices",
        eq(theta.T, lamda.T * VISITS * A),
        WHOLE,
        when=STABLE,
        note="A is the diagonal matrix of the mean service times.",
    ),
    entry(
        "enns-wignall:4.1", "restored", "the busy period, given the first customer's work",
        eq(
            g_i(i, s),
            Integral(
                exp(-s * t) * psi_density(i, t) * Product(
                    exp(-lamda_i(k) * t)
                    * Sum((lamda_i(k) * t * g_i(k, s)) ** m / factorial(m), (m, 0, oo)),
                    (k, 1, N),
                ),
                (t, 0, oo),
            ),
        ),
        TRANSFORMS,
        note=f"{INFERRED} $psi$ is the distribution of a customer's total service time.",
    ),
    entry(
        "enns-wignall:4.2", "restored", "the branching equation",
        eq(g_i(i, s), psi_i(i, SHIFTED)),
        TRANSFORMS,
        note=INFERRED,
    ),
    entry(
        "enns-wignall:4.3", "restored", "the transform of a customer's total service time",
        eq(psi_i(i, s), phi_i(i, h(s))),
        TRANSFORMS,
        note="$phi$ is the generating function of the numbers of services in the $N$ queues, and "
        "its argument here is the vector of the service transforms.",
    ),
    entry(
        "enns-wignall:4.4", "restored", "the numbers of services",
        [
            eq(tau(i, e_i(i)), p(i, 0)),
            eq(tau(i, counts), Sum(p(i, j) * tau(j, counts - e_i(i)), (j, 1, N))),
        ],
        EACH,
        when=["In the second line the entries of the vector $k$ sum to more than 1."],
        note="The vector $e$ has a 1 in place $i$ and 0 elsewhere.",
    ),
    entry(
        "enns-wignall:4.5", "restored", "the generating function of the services",
        eq(phi_i(i, z), p(i, 0) * z_i(i) + z_i(i) * Sum(p(i, j) * phi_i(j, z), (j, 1, N))),
        EACH,
        printed=eq(phi_i(i, z), p(i, 0) * z_i(i) + z_i(i) * Sum(p(i, j) * phi_i(i, z), (j, 1, N))),
        note="As far as our copy can be read, $phi$ in the sum has the index $i$. It must be $j$. "
        "The check takes the $z$ of (4.8) at $s = 3/4$.",
    ),
    entry(
        "enns-wignall:4.6", "restored", "equation (4.5) in matrices",
        eq(phi, Z * p_0 + Z * P * phi),
        WHOLE,
        note="$Z$ is the diagonal matrix of $z$, and $p_0$ holds the probabilities of leaving.",
    ),
    entry(
        "enns-wignall:4.7", "restored", "the solution of (4.6)",
        eq(phi, (ONE - Z * P).inv() * Z * p_0),
        WHOLE,
    ),
    entry(
        "enns-wignall:4.8", "restored", "the transform of the busy period",
        [eq(g, (ONE - Z * P).inv() * Z * p_0), eq(z_i(i), h_i(i, SHIFTED))],
        TRANSFORMS,
        note="$Z$ is the diagonal matrix of $z$, and $g$ the vector of the transforms at $s$.",
    ),
    entry(
        "enns-wignall:5.1", "restored", "the mean busy periods",
        eq(B, VISITS * C * VISITS * p_0),
        WHOLE,
        when=STABLE,
        note="$C$ is the diagonal matrix of (5.2).",
    ),
    entry(
        "enns-wignall:5.2", "restored", "the entries of $C$",
        eq(c_i(i), a_i(i) * GROWTH),
        EACH,
        when=STABLE,
        note=f"{INFERRED} $C$ is minus the derivative of the $Z$ of (4.8) at $s = 0$.",
    ),
    entry(
        "enns-wignall:5.3", "restored", "an equation for the mean busy periods",
        eq(B, VISITS * a + VISITS * a * lamda.T * B),
        WHOLE,
        when=STABLE,
    ),
    entry(
        "enns-wignall:5.4", "restored", "the solution of (5.3)",
        eq(B, (ONE - VISITS * a * lamda.T).inv() * VISITS * a),
        WHOLE,
        when=STABLE,
        note="With $m = inv(I - P) @ a$, this is $m/(1 - lamda.T @ m)$.",
    ),
    entry(
        "enns-wignall:5.5", "restored", "the mean busy period of the system",
        _mean_busy_period(LOAD),
        WHOLE,
        when=STABLE,
        note="The double sum is the load $lamda.T @ inv(I - P) @ a$, and $Lambda$ is the total "
        "arrival rate.",
    ),
    entry(
        "enns-wignall:6.1", "restored", "no transitions between the queues",
        [
            eq(theta_i(i), lamda_i(i) * a_i(i)),
            eq(g_i(i, s), h_i(i, SHIFTED)),
            eq(B, (ONE - a * lamda.T).inv() * a),
            _mean_busy_period(Sum(lamda_i(k) * a_i(k), (k, 1, N))),
        ],
        APART,
        when=["$P = 0$.", *STABLE],
    ),
    entry(
        "enns-wignall:6.2", "restored", "queues in tandem",
        [
            eq(theta_i(i), a_i(i) * Sum(lamda_i(k), (k, 1, i))),
            eq(g_i(i, s), Product(h_i(j, SHIFTED), (j, i, N))),
            _mean_busy_period(Sum(a_i(j) * Sum(lamda_i(k), (k, 1, j)), (j, 1, N))),
        ],
        TANDEM,
        when=["Each queue feeds the next, and the last leads out.", *STABLE],
    ),
]  # fmt: skip
