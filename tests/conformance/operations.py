"""What a researcher does next with a result, each held to numbers from `busysym.lambdify`.

An operation may give the right answer, stay unevaluated or refuse. Those in `REQUIRED` must give
the answer. Derivatives are held to finite differences, which share no formula with them.
"""

import pickle
import warnings
from functools import cached_property

import mpmath
import numpy as np
import pytest
import sympy as sp

import busysym
from busysym.functions import DerivativeAt
from busysym.numeric import NumericFunction

STEP = 2.0**-9
# The five-point formula is good to about STEP^4.
WEIGHTS = np.array([1, -8, 0, 8, -1]) / 12
# SymPy's own simplify and series take minutes on a long formula, whoever made it.
SHORT, SHORT_AND_PLAIN = 70, 10


class Subject:
    """An expression, and rational values for its symbols."""

    def __init__(self, expr, point):
        self.expr = expr
        self.point = {x: sp.S(point[x]) for x in sp.ordered(expr.free_symbols)}
        self.continuous = [x for x in self.point if not x.is_integer]
        # A derivative of symbolic order is a formula only once that order is known.
        orders = [x for d in expr.atoms(sp.Derivative) for _, x in d.variable_count]
        if any(x.free_symbols for x in (*orders, *(d.args[1] for d in expr.atoms(DerivativeAt)))):
            counts = {x: value for x, value in self.point.items() if x.is_integer}
            self.expr = expr = expr.subs(counts).doit()
        self.function = busysym.lambdify(list(self.point), expr)
        self.is_short = sp.count_ops(expr) <= SHORT

    @cached_property
    def value(self):
        return float(self.function(*map(float, self.point.values())))

    def slope(self, x):
        moved = {**self.point, x: float(self.point[x]) + STEP * np.arange(-2, 3)}
        return WEIGHTS @ self.function(*(np.asarray(v, float) for v in moved.values())) / STEP

    def number(self, expr):
        """`expr` at the point by SymPy's own `N`, or None if it stays unevaluated."""
        if expr.has(sp.Limit):
            return None
        value = sp.N(expr.subs(self.point))
        if not (value.is_Number or sp.core.evalf.pure_complex(value)):
            return None
        return complex(value)

    def assert_value(self, got):
        assert got is None or got == pytest.approx(self.value, rel=1e-9, abs=1e-300)

    def assert_slope(self, got, x):
        scale = abs(self.value) * 1e-7
        assert got is None or got == pytest.approx(self.slope(x), rel=1e-5, abs=scale), x


def evalf(subject):
    assert subject.number(subject.expr) is not None
    subject.assert_value(subject.number(subject.expr))


def pickling(subject):
    assert pickle.loads(pickle.dumps(subject.expr)) == subject.expr


def _plain_part(expr):
    return expr.xreplace({f: sp.Dummy() for f in expr.atoms(NumericFunction)})


def plain_lambdify(subject):
    symbols, values = list(subject.point), subject.point.values()
    # SymPy has no code for its own hypergeometric function but in mpmath.
    if sp.hyper not in map(type, _plain_part(subject.expr).atoms(sp.hyper)):
        numbers = [int(x) if x.is_Integer else float(x) for x in values]
        with warnings.catch_warnings():
            if subject.expr.has(sp.Piecewise):  # NumPy evaluates every branch.
                warnings.simplefilter("ignore")
            subject.assert_value(complex(sp.lambdify(symbols, subject.expr)(*numbers)))
    numbers = [int(x) if x.is_Integer else mpmath.mpf(x.p) / x.q for x in values]
    subject.assert_value(complex(sp.lambdify(symbols, subject.expr, "mpmath")(*numbers)))


def diff(subject):
    for x in subject.continuous:
        subject.assert_slope(subject.number(subject.expr.diff(x)), x)


def doit(subject):
    subject.assert_value(subject.number(subject.expr.doit()))


def as_dummy(subject):
    subject.assert_value(subject.number(subject.expr.as_dummy()))


def simplify(subject):
    if subject.is_short:
        subject.assert_value(subject.number(sp.simplify(subject.expr)))


def _along(subject):
    """The expression in each symbol alone, unless it is then a long formula of SymPy's own."""
    for x in subject.continuous if subject.is_short else ():
        along = subject.expr.subs({y: value for y, value in subject.point.items() if y != x})
        if along.has(NumericFunction) or sp.count_ops(along) <= SHORT_AND_PLAIN:
            yield x, along


def series(subject):
    for x, along in _along(subject):
        line = sp.series(along, x, subject.point[x], 2).removeO()
        subject.assert_value(subject.number(line))
        subject.assert_slope(subject.number(line.diff(x)), x)


def limit(subject):
    for x, along in _along(subject):
        subject.assert_value(subject.number(sp.limit(along, x, subject.point[x], "-")))


def nsolve(subject):
    for x in subject.continuous[:1]:
        # Beside a minimum there is a second root.
        if abs(subject.slope(x)) > abs(subject.value) / 20:
            along = subject.expr.subs({y: value for y, value in subject.point.items() if y != x})
            at = float(subject.point[x])
            root = sp.nsolve(along - subject.value, x, (at * 0.999, at * 1.001))
            assert float(root) == pytest.approx(at, rel=1e-8)


REQUIRED = (evalf, pickling, plain_lambdify)
OPTIONAL = (diff, doit, as_dummy, simplify, series, limit, nsolve)


def apply(operation, subject):
    try:
        operation(subject)
    except (busysym.NotComputableError, busysym.LimitError, busysym.AccuracyError):
        if operation in REQUIRED:
            raise
