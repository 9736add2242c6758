"""The two commonest next steps, which must give the answer for every model."""

import pytest
import sympy as sp

from busysym import NotComputableError
from busysym.numeric import evaluate
from busysym.symbols import rho, s
from tests.conformance.cases import POINT, QUANTITIES, is_time

# The distance from load 1 at which a limit is compared with a value.
NEAR = sp.Rational(1, 10**12)


def _transform(law, s):
    return law.lst(s) if is_time(law) else law.pgf(sp.exp(-s))


def _assert_equal(got, want, rel=1e-9):
    assert float(evaluate(got.subs(POINT))) == pytest.approx(
        float(evaluate(want.subs(POINT))), rel=rel
    )


def expanded_transform(queue, measure):
    """The series of a transform holds the moments, which come by another route."""
    law = getattr(queue.subs(POINT), measure)
    try:
        transform = _transform(law, s)
    except NotComputableError:
        return
    terms = sp.expand(sp.series(transform, s, 0, 3).removeO())
    _assert_equal(terms.coeff(s, 0), sp.S.One)
    _assert_equal(-terms.coeff(s, 1), law.mean())
    _assert_equal(2 * terms.coeff(s, 2), law.moment(2))
    _assert_equal(sp.limit((1 - transform) / s, s, 0), law.mean())


def slope_at_the_edge(queue, measure):
    """`diff` and then `subs` give the mean, or NaN for a 0/0, and no other number."""
    # With no assumptions on x, the result has to provide for the edge itself.
    law, x = getattr(queue, measure), sp.Symbol("x")
    try:
        slope = -law.lst(x).diff(x).subs(x, 0) if is_time(law) else law.pgf(x).diff(x).subs(x, 1)
    except NotComputableError:
        return
    if not slope.subs(POINT).has(sp.nan):
        _assert_equal(slope, law.mean())


def light_traffic(queue, measure, quantity):
    """The slope of a quantity in the load at 0 is what it is next to 0."""
    try:
        expr = QUANTITIES[quantity](getattr(queue, measure), POINT.get)
        start = sp.limit(expr, rho, 0)
        slope = sp.limit((expr - start) / rho, rho, 0)
    except NotComputableError:
        return
    if not slope.has(sp.Limit):
        near = evaluate(((expr - start) / rho).subs(rho, NEAR**2).subs(POINT))
        assert float(evaluate(slope.subs(POINT))) == pytest.approx(float(near), abs=1e-9)


def heavy_traffic(queue, measure, of_transform, from_below):
    """A scaled moment or transform tends to what it is next to load 1."""
    law, gap = getattr(queue, measure), sp.Symbol("epsilon", positive=True)
    if of_transform:
        x = s * (1 - rho) ** 2
        scaled = [(1 - g) / (1 - rho) for g in (_transform(law, x), _transform(law, s).subs(s, x))]
    else:
        scaled = [(1 - rho) ** 3 * law.moment(2)]
    for expr in scaled:
        near = expr.subs(rho, 1 - gap)
        got = sp.limit(expr, rho, 1, "-") if from_below else sp.limit(near, gap, 0)
        _assert_equal(got, expr.subs(rho, 1 - NEAR), rel=1e-6)
