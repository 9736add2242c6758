"""A ratio of Bessel functions whose order and argument grow together, as in Smith's (2.9)."""

from __future__ import annotations

import sympy as sp

from busysym.algebra.inputs import exact
from busysym.algebra.ring import square_root, tidy
from busysym.algebra.scaled_roots import guarded
from busysym.numeric.functions.base import Disguised
from busysym.numeric.functions.expansion import Terms, composed, no_series

# SymPy's own evaluation of J stops converging at arguments of some thousands.
_PLAIN_ARGUMENT = 1000


class BesselRatio(Disguised):
    """`BesselRatio(λ, μ, r, α, β)` is (μ/λ)^(r/2) J(ν + r - 1, x)/J(ν - 1, x), and prints as that.

    Here ν = (λ + μ + β)/α and x = 2√(λμ)/α, and at α = 0 it is the limit from above. SymPy has no
    series of J in its order, and no derivative that it can evaluate. Where symbols leave it open,
    a series at α = β = 0 is that for λ < μ. `rewrite(besselj)` gives SymPy's own functions.

    >>> s = sp.Symbol("s")
    >>> ratio = BesselRatio(1, 4, 1, s, 0)
    >>> ratio, ratio.series(s, 0, 2)
    (2*besselj(5/s, 4/s)/besselj(-1 + 5/s, 4/s), 1 - s/9 + O(s**2))
    """

    nargs = 5

    @classmethod
    def eval(cls, *args: sp.Expr) -> sp.Expr | None:
        lamda, mu, r, alpha, beta = args
        if alpha.is_zero:
            surd = square_root(tidy(exact(_radicand(lamda, mu, beta))))
            root = (lamda + mu + beta - surd) / (2 * lamda)
            return guarded(root**r, beta, sp.Tuple(lamda, mu).free_symbols)
        if sp.Tuple(*args).free_symbols:
            return None
        is_small = (_PLAIN_ARGUMENT**2 - abs(4 * lamda * mu / alpha**2)).is_positive
        return _ratio(*args) if is_small else None

    def is_exact_at(self, x: sp.Symbol, point: sp.Expr) -> bool:
        """Whether its derivatives there are algebraic."""
        return bool(self.args[3].subs(x, point) == 0)

    @property
    def equivalent(self) -> sp.Expr:
        lamda, mu, r, alpha, beta = self.args
        at_zero = (2 * mu / (lamda + mu + beta + sp.sqrt(_radicand(lamda, mu, beta)))) ** r
        return sp.Piecewise((at_zero, sp.Eq(alpha, 0, evaluate=False)), (self.written(), True))

    def written(self) -> sp.Expr:
        return _ratio(*self.args)

    def _eval_rewrite_as_besselj(self, *args: sp.Expr, **hints: object) -> sp.Expr:
        return _ratio(*args)

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        lamda, mu, r, alpha, beta = map(exact, self.args)
        if alpha.subs(x, 0) != 0:
            return super().expansion(x, count, side)
        # The square root at x = 0 is taken out, so that its sign is chosen once.
        start, drift = (tidy(f.subs(x, 0)) for f in (_radicand(lamda, mu, beta), mu - lamda))
        if start == 0 or not r.is_Integer:
            raise no_series(self, "it has one only off load 1, and with a number for the start")
        is_stable = beta.subs(x, 0) == 0 and not drift.is_negative
        root = drift if is_stable else square_root(start)
        product, terms = sp.S.One, _terms(count)
        for j in range(r):
            surd = root * sp.sqrt(tidy(_radicand(lamda, mu, beta + j * alpha) / start))
            values = {_A: lamda + mu + beta + j * alpha, _LAMDA: lamda, _SURD: surd}
            product *= sp.Add(*(term.xreplace(values) * alpha**m for m, term in enumerate(terms)))
        return composed(product, x, count, side)


_A, _LAMDA, _SURD = sp.symbols("a lamda surd", cls=sp.Dummy)


def _radicand(lamda: sp.Expr, mu: sp.Expr, beta: sp.Expr) -> sp.Expr:
    return (lamda + mu + beta) ** 2 - 4 * lamda * mu


def _ratio(lamda: sp.Expr, mu: sp.Expr, r: sp.Expr, alpha: sp.Expr, beta: sp.Expr) -> sp.Expr:
    order, x = (lamda + mu + beta) / alpha, 2 * sp.sqrt(lamda * mu) / alpha
    return (mu / lamda) ** (r / 2) * sp.besselj(order + r - 1, x) / sp.besselj(order - 1, x)


def _terms(count: int) -> list[sp.Expr]:
    """The coefficients of the powers of α in R(a), the case r = 1 with a = λ + μ + β.

    The recurrence of J gives R(a) (a - λ R(a + α)) = μ, which is linear in each new coefficient.
    `_SURD` stands for √(a² - 4λμ).
    """
    own = [(_A - _SURD) / (2 * _LAMDA)]
    # `slopes[i]` is derivative m - i of term i in a, over (m - i)!. `shifted` is R(a + α).
    slopes, shifted = list(own), list(own)
    for m in range(1, count):
        slopes = [
            tidy((f.diff(_A) + f.diff(_SURD) * _A / _SURD) / (m - i)) for i, f in enumerate(slopes)
        ]
        known = own[0] * sum(slopes) + sum(own[i] * shifted[m - i] for i in range(1, m))
        own.append(tidy(_LAMDA * known / _SURD))
        slopes.append(own[m])
        shifted.append(tidy(sum(slopes)))
    return own
