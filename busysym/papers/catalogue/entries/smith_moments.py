"""Smith, from equation (3.7) on: the derivatives γ_ij, and the moments."""

import sympy as sp
from flint import fmpq
from sympy import Derivative, Float, Limit, Rational, sqrt

from busysym.display import Label
from busysym.papers.catalogue.cases import Identity, at
from busysym.papers.catalogue.entry import entry
from busysym.papers.catalogue.notation import eq, function, product
from busysym.papers.catalogue.oracles import smith as oracles
from busysym.symbols import alpha, beta, gamma, lamda, mu, phi, rho

a, b = sp.symbols("a b", positive=True)
i, j = sp.symbols("i j", integer=True, nonnegative=True)
C, C_10, C_01, C_20, C_11, C_02 = sp.symbols("C C_10 C_01 C_20 C_11 C_02", cls=sp.Function)
g10, g01, g20, g11, g02 = sp.symbols("gamma_10 gamma_01 gamma_20 gamma_11 gamma_02")
g30, g21, g12, g03 = sp.symbols("gamma_30 gamma_21 gamma_12 gamma_03")
M0, corr = function("M0", "M^{0}(#1)"), function("corr", r"\rho_{U,Z}(#1)")
moment = function("moment", r"\mathrm{E}U^{#1}Z^{#2}")
gammabar_ij = function("gammabar_ij", r"\bar\gamma_{#1#2}")
gammabar = Label("gammabar", r"\bar\gamma")
EU, EZ = Label("EU", r"\mathrm{E}U"), Label("EZ", r"\mathrm{E}Z")
VarU, VarZ = Label("VarU", r"\mathrm{Var}\,U"), Label("VarZ", r"\mathrm{Var}\,Z")
CovUZ = Label("CovUZ", r"\mathrm{Cov}(U, Z)")
EU3, EU2Z = Label("EU3", r"\mathrm{E}U^{3}"), Label("EU2Z", r"\mathrm{E}U^{2}Z")
EUZ2, EZ3 = Label("EUZ2", r"\mathrm{E}UZ^{2}"), Label("EZ3", r"\mathrm{E}Z^{3}")

CHAIN = oracles.Discounted(fmpq(2, 5), fmpq(5, 4), fmpq(2, 7), fmpq(3, 5))
ORIGIN = oracles.Discounted(fmpq(2, 5), fmpq(5, 4), fmpq(0), fmpq(0))
GAMMAS = Identity(oracles.BY_WORK, oracles.gammas, ((gamma, Rational(1, 2)),))
MOMENTS = Identity(oracles.BY_WORK, oracles.moments, ((rho, Rational(1, 2)), (mu, sp.S.One)))
CORRELATION = oracles.Correlation()

STABLE = [rho < 1]
GAMMA_30 = eq(g30, 6 * phi**4 / gamma**4 + 12 * phi**5 / gamma**6)
THIRD_OF_U = eq(EU3, (1 + rho) / (mu**3 * (1 - rho) ** 5) * 6)
TABLE = (0.5678, 0.7044, 0.7745, 0.8160, 0.8427, 0.8607, 0.8734, 0.8825, 0.8893)


def _slope(variable: sp.Symbol) -> sp.Expr:
    return sp.Subs(Derivative(mu * M0(mu), variable), (alpha, beta), (0, 0))


ENTRIES = [
    entry(
        "smith:3.7", "holds", "the first derivative in a",
        eq(g10, gamma**2 / (gamma**2 - 1)),
        GAMMAS,
    ),
    entry(
        "smith:3.8", "holds", "the first derivative in $b$",
        eq(g01, -((gamma**2 / (gamma**2 - 1)) ** 2)),
        GAMMAS,
    ),
    entry(
        "smith:3.9", "holds", "the first derivatives in $phi$",
        [eq(g10, phi), eq(g01, -(phi**2))],
        GAMMAS,
        note="Here $phi = gamma**2/(gamma**2 - 1)$.",
    ),
    entry(
        "smith:3.10", "holds", "the second derivatives of (3.2)",
        [
            eq(2 * C_10(a, b) ** 2 / C(a, b) ** 3 - C_20(a, b) / C(a, b) ** 2, -C_20(a + b, b)),
            eq(
                2 * C_10(a, b) * C_01(a, b) / C(a, b) ** 3 - C_11(a, b) / C(a, b) ** 2,
                -C_20(a + b, b) - C_11(a + b, b),
            ),
            eq(
                2 * C_01(a, b) ** 2 / C(a, b) ** 3 - C_02(a, b) / C(a, b) ** 2,
                -C_20(a + b, b) - 2 * C_11(a + b, b) - C_02(a + b, b),
            ),
        ],
        at(CHAIN),
    ),
    entry(
        "smith:3.11", "holds", "the second derivatives at $b = 0$",
        [
            eq(g20, -2 * phi**3 / gamma**3),
            eq(g11, 4 * phi**4 / gamma**3),
            eq(g02, 2 * phi**4 / gamma**3 - 10 * phi**5 / gamma**3),
        ],
        GAMMAS,
    ),
    entry(
        "smith:3.12", "corrected", "the third derivatives at $b = 0$",
        [
            GAMMA_30,
            eq(g21, -4 * phi**5 * (8 * phi - 5) / gamma**4),
            eq(g12, 2 * phi**5 * (50 * phi**2 - 43 * phi + 5) / gamma**4),
            eq(g03, -6 * phi**5 * (60 * phi**3 - 70 * phi**2 + 19 * phi - 1) / gamma**4),
        ],
        GAMMAS,
        printed=[
            GAMMA_30,
            eq(g21, -6 * phi**5 / gamma**4 - 20 * phi**6 / gamma**6),
            eq(
                g12,
                -6 * phi**5 / gamma**4 + 12 * phi**6 / gamma**4
                + 4 * phi**6 / gamma**6 + 56 * phi**7 / gamma**6,
            ),
            eq(
                g03,
                -6 * phi**3 / gamma**4 - 6 * phi**4 / gamma**4 + 36 * phi**5 / gamma**4
                - 36 * phi**6 / gamma**4 - 12 * phi**5 / gamma**6 + 60 * phi**6 / gamma**6
                - 228 * phi**7 / gamma**6,
            ),
        ],
        note="Only the first of the four is right. The faults carry into the moments of order "
        "three, so they are not all the copy's.",
    ),
    entry(
        "smith:3.13", "holds", "the expansion of the joint transform",
        [
            eq(mu * M0(mu), sqrt(mu / lamda) * C(a, b)),
            eq(mu * M0(mu), C(a, b) / gammabar),
            eq(_slope(beta), gammabar_ij(1, 0) / (gammabar * sqrt(lamda * mu))),
            eq(_slope(alpha), gammabar_ij(0, 1) / (gammabar * sqrt(lamda * mu))),
        ],
        at(CHAIN),
        when=[lamda < mu],
        note="The last two lines give the terms of first order, after which the paper has “etc.”.",
    ),
    entry(
        "smith:3.14", "holds", "the moments from the derivatives",
        eq(
            moment(i, j),
            (-1) ** (i + j) * gammabar_ij(i, j) / ((lamda * mu) ** ((i + j) / 2) * gammabar),
        ),
        at(ORIGIN, i=[1, 1, 2], j=[0, 1, 1]),
        when=[lamda < mu],
        note="Our copy writes $Y$ for $gamma$.",
    ),
    entry(
        "smith:4.1", "holds", "the mean of $U$",
        eq(EU, rho / (1 - rho) / lamda),
        MOMENTS,
        when=STABLE,
    ),
    entry(
        "smith:4.2", "holds", "the mean of $Z$",
        eq(EZ, (rho / (1 - rho)) ** 2 / lamda),
        MOMENTS,
        when=STABLE,
    ),
    entry(
        "smith:4.3", "holds", "the variance of $U$",
        eq(VarU, rho**2 * (1 + rho) / (1 - rho) ** 3 / lamda**2),
        MOMENTS,
        when=STABLE,
    ),
    entry(
        "smith:4.4", "holds", "the variance of $Z$",
        eq(VarZ, rho**3 * (2 + 7 * rho + rho**2) / (1 - rho) ** 5 / lamda**2),
        MOMENTS,
        when=STABLE,
    ),
    entry(
        "smith:4.5", "holds", "the covariance",
        eq(CovUZ, rho**3 * (3 + rho) / (1 - rho) ** 4 / lamda**2),
        MOMENTS,
        when=STABLE,
    ),
    entry(
        "smith:4.6", "holds", "the correlation",
        eq(corr(rho), (3 + rho) * sqrt(rho) / (sqrt(1 + rho) * sqrt(2 + 7 * rho + rho**2))),
        at(CORRELATION, rho=["1/7", "2/3"]),
        when=STABLE,
    ),
    entry(
        "smith:correlation-limits", "holds", "the correlation in heavy and in light traffic",
        [
            eq(Limit(corr(rho), rho, 1, "+-"), 2 / sqrt(5)),
            eq(Limit(corr(rho) / sqrt(rho), rho, 0, "+-"), 3 / sqrt(2)),
        ],
        at(CORRELATION),
    ),
    entry(
        "smith:table", "holds", "the table of correlations",
        [
            *(eq(corr(Float(tenths / 10)), x) for tenths, x in enumerate(TABLE, 1)),
            eq(Limit(corr(rho), rho, 1, "+-"), 0.8944),
        ],
        at(CORRELATION, places=4),
    ),
    entry(
        "smith:third-order", "corrected", "the moments of order three",
        [
            THIRD_OF_U,
            eq(EU2Z, 4 * rho * (5 + 3 * rho) / (mu**3 * (1 - rho) ** 6)),
            eq(EUZ2, 2 * rho * (5 + 33 * rho + 12 * rho**2) / (mu**3 * (1 - rho) ** 7)),
            eq(EZ3, 6 * rho * (1 + 16 * rho + 35 * rho**2 + 8 * rho**3) / (mu**3 * (1 - rho) ** 8)),
        ],
        MOMENTS,
        printed=[
            THIRD_OF_U,
            eq(EU2Z, rho**2 * (14 + 6 * rho) / (mu**3 * (1 - rho) ** 6)),
            eq(EUZ2, -rho * (10 - 60 * rho + 6 * rho**2) / (mu**3 * (1 - rho) ** 7)),
            eq(
                EZ3,
                product(
                    -1,
                    6 - 18 * rho + 54 * rho**2 + 174 * rho**3 + 12 * rho**4,
                    1 / (mu**3 * rho * (1 - rho) ** 7),
                ),
            ),
        ],
        when=STABLE,
        note="Only the first of the four is right, and the last is negative at every load. That "
        "one is just what (3.14) makes of the wrong value in (3.12). The other two also follow "
        "from (3.12), but for a factor $rho$ in one and the sign of $6*rho**2$ in the other, "
        "which may be slips in our copy.",
    ),
]  # fmt: skip
