"""Constants: every digit right, or an error."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from flint import acb, ctx
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational as R

from busysym.errors import AccuracyError, InputError, LimitError, NotComputableError
from busysym.numeric import NumericFunction, ball_function, evaluate, lambdify, working_precision

x = sp.Symbol("x")


@given(st.integers(-(10**40), 10**40), st.integers(1, 10**40))
def test_a_rational_rounds_as_python_divides(p, q):
    assert float(evaluate(R(p, q))) == p / q


def test_a_near_tie_rounds_the_right_way():
    tie, nudge = 1 + R(1, 2**53), sp.exp(-100)
    assert float(evaluate(tie + nudge)) == 1 + 2**-52
    assert float(evaluate(tie - nudge)) == 1


def test_range_and_kinds_of_input():
    assert str(evaluate(sp.Integer(10) ** 400)) == "1.00000000000000e+400"
    assert evaluate(R(1, 3))._prec == 53
    assert [evaluate(v) for v in (sp.oo, -sp.oo, float("inf"), 0)] == [sp.oo, -sp.oo, sp.oo, 0]
    assert evaluate(0.1, 30) == evaluate(Fraction(1, 10), 30) == sp.Float("0.1", 30)


@pytest.mark.parametrize(
    "expr",
    [
        sp.exp(sp.pi * sp.sqrt(163)) - 640320**3 - 744,
        sp.LambertW(-R(1, 3)) + sp.LambertW(-R(1, 3), -1) * sp.I,
        sp.besseli(R(1, 3), 500) * sp.besselj(R(7, 3), 40) * sp.besselk(2, R(1, 7)),
        sp.besselj(R(3001, 3), 940),
        sp.besselj(R(2981, 3), R(2001, 2)),
        sp.hyper([], [R(3001, 3)], -(470**2)),
        sp.hyper([1, 1], [2, 2], 150) * sp.hyper([R(1, 3)], [R(4, 3)], -70),
        sp.lowergamma(R(3001, 3), 700) / sp.uppergamma(R(3001, 3), 1200),
        sp.lowergamma(R(3001, 3), 995),
        sp.expint(R(7, 3), 2 + sp.I) + sp.Ei(-3) + sp.erfc(9) + sp.erf(R(1, 3)),
        sp.binomial(sp.pi, R(1, 3)) * sp.rf(sp.E, R(5, 2)) * sp.beta(sp.pi, R(1, 7)),
        sp.CRootOf(x**5 - x - 1, 0),
        sp.zeta(sp.pi) * sp.airyai(2),
        sp.meijerg([[], []], [[0], []], 2),
    ],
    ids=str,
)
def test_fifty_digits_agree_with_mpmath(expr):
    assert abs(evaluate(expr, 50) / sp.N(expr, 80) - 1).n() < 1e-49


def test_complex_roots_and_their_sum():
    roots = [complex(evaluate(sp.CRootOf(x**3 - x - 1, i))) for i in range(3)]
    assert roots[1].imag < 0 < roots[2].imag
    assert roots[0] * roots[1] * roots[2] == pytest.approx(1, rel=1e-14)
    total = evaluate(sp.RootSum(x**3 - x - 1, sp.Lambda(x, sp.exp(x))))
    assert float(total) == pytest.approx(float(sum(map(mpmath.exp, roots)).real), rel=1e-14)


def test_bessel_ratio_of_huge_order_matches_its_continued_fraction():
    order, y = 10**6 + R(1, 3), 940_000
    fraction = sp.Float(0, 60)
    for k in range(400, -1, -1):
        fraction = 1 / (2 * (order + k) / y - fraction)
    assert abs(evaluate(sp.besselj(order, y) / sp.besselj(order - 1, y), 40) - fraction) < 1e-39


def test_zero_is_proved_or_refused():
    assert evaluate(sp.log(6) - sp.log(2) - sp.log(3)) == 0
    assert evaluate(sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1) == 0
    with pytest.raises(AccuracyError, match="cannot be told from 0"):
        evaluate(1 - sp.erf(1000))


class Opaque(sp.Function):
    pass


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: evaluate(x + 1), InputError, "free symbol x"),
        (lambda: evaluate(sp.Function("h")(1)), InputError, r"h\(1\) is an undefined function"),
        (lambda: evaluate(Opaque(1)), NotComputableError, r"Opaque\(1\) has no numerical method"),
        (lambda: evaluate("1 + 1"), InputError, "not text"),
        (lambda: evaluate(sp.pi, 0), InputError, "digits is 0"),
        (lambda: evaluate(sp.pi, 10**9), LimitError, "raise_limits"),
        (lambda: evaluate(1 / (sp.log(6) - sp.log(2) - sp.log(3))), AccuracyError, "pole"),
    ],
)
def test_refusals_leave_the_precision_alone(call, error, text):
    before = ctx.prec, mpmath.mp.prec
    with pytest.raises(error, match=text):
        call()
    assert (ctx.prec, mpmath.mp.prec) == before


class Square(NumericFunction):
    def ball(self, y):
        return y * y

    def array(self, values, errors):
        (y,), (error,) = values, errors
        return y * y, 3 * abs(y) * error + 2e-16 * y * y


def test_a_function_with_its_own_method():
    assert abs(sp.N(Square(sp.pi) - 9, 50) - sp.N(sp.pi**2 - 9, 60)) < 1e-50
    values = lambdify(x, Square(x) - 1)([0.5, 1.00000001, 2, 3, 4, 5, 6])
    assert values[:3] == pytest.approx([-0.75, 2.00000001e-8, 3], rel=1e-12, abs=0)


def test_ball_function_follows_the_working_precision():
    f = ball_function([x], sp.sqrt(x) / (x - 1))
    with working_precision(300):
        assert f(2).rel_accuracy_bits() > 290
        assert f(2).overlaps(acb(2).sqrt())
        assert not f(1).is_finite()
