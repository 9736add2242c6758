"""Closed forms of integrals, against quadrature."""

import mpmath
import pytest
import sympy as sp
from sympy import Rational, exp, oo

from busysym.algebra.integral import integral
from busysym.symbols import t

HALF = Rational(1, 2)


@pytest.mark.parametrize(
    ("f", "ends"),
    [
        (t**3 * (2 - t) ** 2 * exp(-3 * t / 2), [HALF, 2]),
        ((1 + t) * exp(2 - t) + t * 3**-t, [1, oo]),
        (t**2 * exp(t), [0, 1]),
        (sp.sqrt(3 * t) * exp(-((t / 2) ** Rational(3, 2))), [0, oo]),
        (exp(-2 / t) / t**4, [0, oo]),
        (1 / t + t ** -Rational(5, 2), [2, 5]),
        (t ** -Rational(7, 2), [2, oo]),
        (abs(2 * t - 3) * exp(-t) + sp.Heaviside(1 - t), [0, 1, Rational(3, 2), oo]),
        (sp.Piecewise((t, t < HALF), (2, (t > 1) & (t <= 3)), (0, True)), [0, HALF, 1, 3, 4]),
    ],
    ids=str,
)
def test_closed_forms(f, ends):
    found = integral(f, t, sp.S(ends[0]), sp.S(ends[-1]))
    assert not found.has(sp.Integral)
    want = mpmath.quad(sp.lambdify(t, f, "mpmath"), [float(x) for x in ends])
    assert float(found) == pytest.approx(float(want), rel=1e-9)


@pytest.mark.parametrize(
    ("f", "low", "high"),
    [(1 / t, 1, oo), (t**-2, 0, 1), (exp(t), 0, oo), (exp(-t) / t, 0, oo), (sp.sin(t), 0, 1)],
)
def test_what_diverges_or_is_unknown_stays_an_integral(f, low, high):
    assert integral(f, t, sp.S(low), sp.S(high)) == sp.Integral(f, (t, low, high))
