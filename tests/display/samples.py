"""Formulas that are awkward to print, and random ones."""

import sympy as sp
from hypothesis import strategies as st

from busysym.display import Derivation, Label, Step
from busysym.symbols import k, lamda, mu, n, r, rho, s, t

b = sp.symbols("b_0:80", positive=True)
h = sp.Function("h")

POLYNOMIAL = sp.Add(*((-1) ** (i % 3) * sp.binomial(60, i) * rho**i for i in range(40)))
OTHER = sp.Add(*((i + 2) * b[i] * lamda**i for i in range(1, 30)))

LONG = {
    "sum": POLYNOMIAL,
    "numerator": -12 * rho * POLYNOMIAL / (7 * mu**3 * (1 - rho) ** 9),
    "denominator": 5 * rho / (mu * OTHER**2),
    "two denominators": 1 + 1 / (POLYNOMIAL * OTHER),
    "quotient": mu - POLYNOMIAL**3 / OTHER,
    "product": sp.Mul(*(lamda + i * mu for i in range(1, 40))),
    "product below": rho / sp.Mul(*(lamda + i * mu for i in range(1, 40))),
    "monomial": sp.Mul(*(b[i] ** i for i in range(80))) / 3,
    "integer": sp.Integer(7**700),
    "rational": sp.Rational(-(7**700), 3**500),
    "coefficient": sp.Rational(7**300, 11) * rho**2 - sp.Rational(5, 3**400) / mu,
    "root": (1 + sp.sqrt(OTHER)) / 2,
    "exponential": 3 * sp.exp(-OTHER / 1000),
    "exponent": (1 + rho) ** (OTHER / 1000),
    "float": sp.pi.evalf(400) * 10**500,
}
fraction = mu
for level in range(14, 0, -1):
    fraction = mu / (s + mu + lamda * (1 - fraction) / level)
LONG["continued fraction"] = fraction

HOSTILE = [
    "50%", "a_b_c", r"\input{/etc/passwd}", "x^y^z", "a&b#c", "$", "}{", "~", "λ", "γ_12", "π≥1",
    "naïve", "率", "a b", "x'", "--", "<|>", "\\", "^^5cinput", "a\nb\x01", "x²", "[1]", "_", "é",
    "w" * 300, "µ", r"\end{document}", "😀", '"', "`!", "a\u0301\u0302", "≠", "∑_1", "x_",
    "mu^2$rho", "a^b_c", "x_1^2^3",
]  # fmt: skip


def agrees():
    return True


def derivation():
    """Every kind of step that a paper's derivation holds."""
    pi = Label("pi(3, 1)", r"\pi(3, 1)")
    derivative = sp.Derivative(h(s) ** 3, (s, 2))
    formulas = [
        sp.Eq(h(s), (mu / (mu + s)) ** 2, evaluate=False),
        sp.Eq(pi, lamda**2 / 6 * sp.Subs(derivative, s, lamda), evaluate=False),
        sp.Eq(pi, r / n * sp.Sum(sp.binomial(n, k) * (-rho) ** k, (k, 0, n)), evaluate=False),
        sp.Integral(sp.exp(-s * t) * sp.besseli(1, t) / t, (t, 0, sp.oo)),
        sp.Eq(Label("B", "B"), sp.Matrix([[1 - rho, rho / 2], [0, 1 / mu]]), evaluate=False),
        sp.Piecewise((1 / (1 - rho), rho < 1), (sp.oo, True)),
        sp.Eq(pi, 7 * lamda**2 * mu**6 / (lamda + mu) ** 8, evaluate=False),
    ]
    steps = [Step(x, f"Reason {i}, with λ ≥ 0 and 5% of γ_ij.") for i, x in enumerate(formulas)]
    conditions = (sp.And(rho < 1, lamda < mu), "Services are independent.")
    return Derivation("Haight's (9)", steps, formulas[-1].rhs, conditions, agrees, "By counting.")


def _grow(parts):
    several = st.lists(parts, min_size=2, max_size=5)
    exponents = st.sampled_from([2, 3, -1, -2, sp.S.Half, -sp.S.Half, n, 1 - n, r - 2 * n])
    evaluate = st.booleans()
    return st.one_of(
        st.builds(lambda xs, e: sp.Add(*xs, evaluate=e), several, evaluate),
        st.builds(lambda xs, e: sp.Mul(*xs, evaluate=e), several, evaluate),
        st.builds(lambda x, y, e: sp.Pow(x, y, evaluate=e), parts, exponents, evaluate),
    )


_leaves = st.sampled_from(
    [lamda, mu, rho, b[2], b[12], -mu, sp.exp(-rho), *map(sp.S, (1, -1, 2, -3, "2/3", "-1/7"))]
) | st.integers(10**20, 10**90).map(sp.Integer)
expressions = st.recursive(_leaves, _grow, max_leaves=14)

POINT = {x: sp.Rational(3 + 7 * i, 997) for i, x in enumerate([lamda, mu, rho, s, *b])}
POINT |= {n: sp.Integer(3), r: sp.Integer(2)}


def value(expr):
    """The exact value at one point, with every unevaluated part evaluated."""
    return sp.sympify(expr).xreplace(POINT).doit()


def close(first, second):
    first, second = sp.N(first, 60), sp.N(second, 60)
    return abs(first - second) <= 1e-50 * abs(second)
