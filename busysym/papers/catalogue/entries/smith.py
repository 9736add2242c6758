"""Smith, sections 2 and 3 up to (3.6): the joint transform. The rest is in `smith_moments`."""

import sympy as sp
from sympy import Derivative, Integral, Product, Sum, besselj, exp, factorial, oo, sqrt

from busysym.papers.catalogue.cases import at
from busysym.papers.catalogue.entries import smith_moments
from busysym.papers.catalogue.entries.smith_moments import C_01, C_10, CHAIN, M0, C, a, b
from busysym.papers.catalogue.entry import entry
from busysym.papers.catalogue.notation import eq, function, product
from busysym.papers.catalogue.oracles import smith as oracles
from busysym.symbols import alpha, beta, lamda, mu, n, s, z

theta, u, x, xi, y, zeta, U, Z = sp.symbols("theta u x xi y zeta U Z", positive=True)
m = sp.Symbol("m", integer=True, nonnegative=True)
K, M = sp.symbols("K M", cls=sp.Function)
g0, given = function("g0", "g^{0}(#1)"), function("E_given", r"\mathrm{E}\{#1 \mid #2\}")
lst_U = function("lst_U", r"\mathrm{E}(e^{-#1 U})")
lst_Z = function("lst_Z", r"\mathrm{E}(e^{-#1 Z})")

TOTAL = lamda + mu + beta
RATIO = besselj(theta, 2 * sqrt(zeta)) / besselj(theta - 1, 2 * sqrt(zeta))
BESSEL_SUM = besselj(theta - 1, y) + besselj(theta + 1, y)
ROOT = sqrt((lamda - mu) ** 2 + beta**2 + product(2, lamda + mu, beta)) / (2 * sqrt(lamda * mu))
RADICAL = sqrt(TOTAL**2 - 4 * lamda * mu)


def _g0(argument: sp.Expr) -> sp.Expr:
    return (M0(mu) - M0(argument)) / (s + alpha - mu)


def _eq_2_6(last: sp.Expr) -> sp.Eq:
    share = 1 / (TOTAL + n * alpha)
    rest = lamda * mu / (alpha * (n + 1)) * (M0(mu) - M0(last))
    return eq(M0(mu + n * alpha), share + share * rest)


def _eq_2_7(power: int) -> sp.Eq:
    general = (-xi) ** n / (factorial(n) * Product(TOTAL + m * alpha, (m, 0, n - 1)))
    return eq(
        K(xi),
        1
        - xi / TOTAL
        + xi**2 / TOTAL / (TOTAL + alpha) / 2
        - xi**power / TOTAL / (TOTAL + alpha) / (TOTAL + 2 * alpha) / 6
        + Sum(general, (n, 4, oo)),
    )


ENTRIES = [
    entry(
        "smith:2.1", "definition", "the joint transform, given the first service time",
        eq(M(x), given(exp(-alpha * Z - beta * U), x)),
        note="$U$ is the length of the busy period, and $Z$ the total time spent in line.",
    ),
    entry(
        "smith:2.2", "holds", "the integral equation",
        eq(
            M(x),
            exp(-lamda * x - beta * x)
            + Integral(
                lamda * exp(-lamda * u - beta * u - alpha * (x - u))
                * Integral(M(x + z - u) * mu * exp(-mu * z), (z, 0, oo)),
                (u, 0, x),
            ),
        ),
        at(CHAIN, x="7/5"),
    ),
    entry(
        "smith:2.3", "corrected", "the transform of $g$",
        eq(g0(s), _g0(s + alpha)),
        at(CHAIN, s=["4/3", 3]),
        printed=eq(g0(s), _g0(s + mu)),
        note="Our copy has $s + mu$ for $s + alpha$. The paper's next steps use the right "
        "argument.",
    ),
    entry(
        "smith:2.4", "corrected", "the transformed integral equation",
        eq(M0(s), 1 / (s + lamda + beta) + lamda * mu / (s + lamda + beta) * _g0(s + alpha)),
        at(CHAIN, s=["4/3", 3]),
        printed=eq(M0(s), 1 / (s + lamda + beta) + _g0(s + mu) / (s + lamda + beta)),
        note="Our copy has $s + mu$ for $s + alpha$, and lacks the factor $lamda*mu$. Both are "
        "right in (2.5).",
    ),
    entry(
        "smith:2.5", "holds", "equation (2.4) at $s = mu$",
        eq(
            M0(mu) * (1 - lamda * mu / (alpha * TOTAL)),
            1 / TOTAL - lamda * mu * M0(mu + alpha) / (alpha * TOTAL),
        ),
        at(CHAIN),
    ),
    entry(
        "smith:2.6", "corrected", "equation (2.4) at $s = mu + n*alpha$",
        _eq_2_6(mu + (n + 1) * alpha),
        at(CHAIN, n=[1, 3]),
        printed=_eq_2_6(mu + n + alpha),
        note="Our copy has lost the brackets around $n + 1$ in the last argument, so that only "
        "the 1 multiplies $alpha$.",
    ),
    entry(
        "smith:2.7", "corrected", "the series $K$",
        _eq_2_7(3),
        at(CHAIN),
        printed=_eq_2_7(2),
        note="The fourth term has $xi**3$, where our copy has $xi**2$. The sum spells out the "
        "paper's “etc.”. The series $K$ is the hypergeometric function $hyper((), (theta,), "
        "-xi/alpha)$, as (2.8) and (2.9) require.",
    ),
    entry(
        "smith:2.8", "holds", "the joint transform",
        eq(M0(mu), -Derivative(K(xi), xi) / K(xi)),
        at(CHAIN),
    ),
    entry(
        "smith:2.9", "holds", "the joint transform in Bessel functions",
        eq(sqrt(lamda * mu) * M0(mu), RATIO),
        at(CHAIN),
    ),
    entry(
        "smith:bessel-recurrence", "corrected", "the recurrence before (3.1)",
        eq(BESSEL_SUM, 2 * theta / y * besselj(theta, y)),
        at(oracles.Bessel(), theta=["7/3", "9/2"], y=["4/5", 3]),
        printed=eq(BESSEL_SUM, product(2, theta - 1, 1 / y, besselj(theta, y))),
        note="The next line of the paper uses the right factor, $2*theta/y$.",
    ),
    entry(
        "smith:3.1", "holds", "the continued fraction",
        eq(RATIO, 1 / (a - 1 / (a + b - 1 / (a + 2 * b - C(a + 3 * b, b))))),
        at(CHAIN),
        note="$C(a + 3*b, b)$ stands for the rest of the fraction.",
    ),
    entry(
        "smith:3.2", "holds", "the equation of the continued fraction",
        eq(1 / C(a, b), a - C(a + b, b)),
        at(CHAIN),
    ),
    entry(
        "smith:3.3", "holds", "the quadratic at $b = 0$",
        eq(C(a, 0) ** 2 - a * C(a, 0) + 1, 0),
        at(CHAIN),
    ),
    entry(
        "smith:3.4", "corrected", "the root of the quadratic",
        eq(C(a, 0), TOTAL / (2 * sqrt(lamda * mu)) - ROOT),
        at(CHAIN),
        printed=eq(C(a, 0), TOTAL / (2 * sqrt(lamda * mu)) + ROOT),
        note="The equation has both signs, and the text after it chooses the plus sign by taking "
        "the root of $(lamda - mu)**2$ to be $lamda - mu$. In a stable queue it is $mu - lamda$, "
        "so the minus sign is right. The moments are unharmed, because they use the right value "
        "at $beta = 0$.",
    ),
    entry(
        "smith:3.5", "corrected", "the transform of the duration",
        eq(lst_U(beta), (TOTAL - RADICAL) / (2 * lamda)),
        at(CHAIN),
        printed=eq(lst_Z(beta), (TOTAL + RADICAL) / (2 * lamda)),
        note="The sign comes from (3.4). Our copy also writes $Z$ on the left, where it means $U$.",
    ),
    entry(
        "smith:3.6", "holds", "the first derivatives of (3.2)",
        [
            eq(-C_10(a, b) / C(a, b) ** 2, 1 - C_10(a + b, b)),
            eq(-C_01(a, b) / C(a, b) ** 2, -C_10(a + b, b) - C_01(a + b, b)),
        ],
        at(CHAIN),
    ),
    *smith_moments.ENTRIES,
]  # fmt: skip
