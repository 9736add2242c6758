"""The coefficient [z**m] f(rate - rate*z)**power, which is (-rate)**m/m! times a derivative.

When f is the transform of a time, it is the chance of exactly m Poisson events in `power` such
times together.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, acb_series, fmpz
from sympy.core.function import AppliedUndef

from busysym.algebra import series
from busysym.algebra.ball_series import ball_series, constants, series_length
from busysym.algebra.form import PLAIN, Form
from busysym.algebra.inputs import bound_symbol, exact
from busysym.algebra.ring import Element, Ring
from busysym.algebra.shapes import closed_coefficient, shape
from busysym.algebra.taylor import expand
from busysym.limits import USE_FLOATS, check_limit

Guard = Callable[[sp.Sum], sp.Expr]

# The latest finite sums, each with its equal that takes one series product and no double loop.
_SUMS: dict[sp.Expr, sp.Expr] = {}
_SUMS_KEPT = 256
_S = sp.Dummy("s", positive=True)


def poisson_coefficient(
    f: sp.Expr,
    s: sp.Symbol,
    rate: sp.Expr,
    m: sp.Expr,
    power: sp.Expr = sp.S.One,
    scale: sp.Expr = sp.S.One,
    form: Form = PLAIN,
    guard: Guard | None = None,
) -> sp.Expr:
    """`scale` times [z**m] f(rate - rate*z)**power, which is 0 for a negative m.

    With a symbol for m or the power it is a closed form or a finite sum if `f` is built of a few
    exponentials and powers of linear functions, and otherwise the derivative itself.

    `sympy.N` ends a sum over one index at its first small term, so such a sum is given only inside
    a `guard` that evaluates it.

    >>> s, lamda, mu = sp.symbols("s lamda mu", positive=True)
    >>> poisson_coefficient(mu / (mu + s), s, lamda, sp.Integer(2))
    lamda**2*mu/(lamda + mu)**3
    """
    if m.is_negative:
        return sp.S.Zero
    is_whole = m.is_Integer and power.is_Integer
    if power.is_Integer:
        check_limit("closed_form_n", abs(int(power)), "the exponent in this exact probability")
    if not is_whole or shape(f, s) is not None:
        closed = closed_coefficient(f, s, rate, m, power, scale, form)
        if closed is not None and any(len(x.limits) > 1 for x in closed.atoms(sp.Sum)):
            double = _double_sum(f, s, rate, m, power, scale, form)
            if double is not None:
                return double
        if (closed := _guarded(closed, guard)) is not None:
            return closed
    if not is_whole:
        if f.subs(s, rate).has(sp.nan):  # SymPy's derivative would be 0/0 there too.
            return scale * PoissonCoefficient(sp.Lambda(s, f), rate, m, power)
        return derivative_at(f**power, s, rate, m, scale * (-rate) ** m / sp.factorial(m))
    check_exact_size(f, s, rate, int(m), int(power))
    is_held = scale.is_Rational or (scale * rate**m).is_Rational
    also = () if is_held else (scale,)
    ring, value = _taylor_term(f.xreplace({s: _S}), rate, int(m), int(power), also, form)
    return ring.to_sympy(value * ring(scale) * ring(-rate) ** int(m))


# A derivation shows the derivative and then the probability, which differ by a factor.
@lru_cache(maxsize=2)
def _taylor_term(
    f: sp.Expr, point: sp.Expr, m: int, power: int, also: tuple[sp.Expr, ...], form: Form
) -> tuple[Ring, Element]:
    """Coefficient m of f**power about _S = `point`, in a ring that also holds `also`."""
    # As a ratio of two polynomials, f needs only a short recurrence.
    parts = f.as_numer_denom() if f.is_rational_function(_S) else (f, sp.S.One)
    ring, (top, bottom) = expand(parts, _S, point, m + 1, also, form)
    if not (series.coefficient(top, 0) and series.coefficient(bottom, 0)):
        ring, (top,) = expand([f**power], _S, point, m + 1, also, form)
        return ring, series.coefficient(top, m)
    unit = series.unit_power(top, power, m + 1, over=bottom)
    return ring, series.coefficient(unit, m) * (top[0] / bottom[0]) ** power


def taylor_coefficient(
    f: sp.Expr,
    y: sp.Symbol,
    m: sp.Expr,
    power: sp.Expr = sp.S.One,
    scale: sp.Expr = sp.S.One,
    form: Form = PLAIN,
    guard: Guard | None = None,
) -> sp.Expr:
    """`scale` times [y**m] f**power, in the same forms.

    >>> y, n = sp.Symbol("y"), sp.Symbol("n", integer=True, positive=True)
    >>> taylor_coefficient(1 + y, y, n, 2 * n)
    binomial(2*n, n)
    """
    s = sp.Dummy("s", positive=True)
    shifted = f.subs(y, 1 - s)
    if m.is_negative or (m.is_Integer and power.is_Integer):
        return poisson_coefficient(shifted, s, sp.S.One, m, power, scale, form)
    closed = _guarded(closed_coefficient(shifted, s, sp.S.One, m, power, scale, form), guard)
    if closed is not None:
        return closed
    return derivative_at(f**power, y, sp.S.Zero, m, scale / sp.factorial(m))


def _guarded(value: sp.Expr | None, guard: Guard | None) -> sp.Expr | None:
    if value is None or not (sums := value.atoms(sp.Sum)):
        return value
    return None if guard is None else value.xreplace({x: guard(x) for x in sums})


def _double_sum(
    f: sp.Expr, s: sp.Symbol, rate: sp.Expr, m: sp.Expr, power: sp.Expr, scale: sp.Expr, form: Form
) -> sp.Expr | None:
    """A double sum at s = `rate`, in a form that SymPy's own methods are safe with.

    `N` leaves a bare double sum alone, but works out a `Subs` exactly. Both that and `diff` call
    `doit`, which would multiply out any sum under a power, so each gets a letter. It would also
    search without end for a closed form, but not for a term with a condition on its index.
    """
    x = bound_symbol("s", rate, m, power, scale, *(f.free_symbols - {s}), positive=True)
    found = closed_coefficient(f, s, x, m, power, sp.S.One, form)
    whole = found.args[0].expr if isinstance(found, sp.Piecewise) else found
    if not isinstance(whole, sp.Sum) or whole.limits[0][2].has(*whole.variables):
        return None
    names, context = {x: x}, (f, rate, m, power, scale)
    for base in sp.ordered({y.base for y in whole.atoms(sp.Pow)}):
        if base.is_Add and base.has(x) and not base.has(*whole.variables):
            names[base] = bound_symbol("u", *context, *names.values(), positive=True)
    ((i, _, last), outer) = whole.limits
    if last != m:
        return None
    term = sp.Piecewise((whole.function.xreplace(names), i <= m), (0, True))
    total = scale * sp.Sum(term, (i, 0, power if (power - m).is_nonnegative else m), outer)
    value = sp.Subs(total, [*names.values()], [base.subs(x, rate) for base in names])
    if len(_SUMS) >= _SUMS_KEPT:
        _SUMS.clear()
    _SUMS[value] = scale * PoissonCoefficient(sp.Lambda(s, f), rate, m, power)
    return value if m.is_nonnegative else sp.Piecewise((value, m >= 0), (0, True))


def derivative_at(f: sp.Expr, x: sp.Symbol, point: sp.Expr, m: sp.Expr, scale: sp.Expr) -> sp.Expr:
    """`scale` times derivative m of `f` at `point`, unevaluated, and 0 for a negative m."""
    # `sympy.N` works a Subs out only if it is the whole expression.
    value = sp.Subs(scale * sp.Derivative(f, (x, m), evaluate=False), x, point)
    return value if m.is_nonnegative else sp.Piecewise((value, m >= 0), (0, True))


def as_coefficient(expr: sp.Basic) -> sp.Expr | None:
    """A sum from here or a derivative at a point as a `PoissonCoefficient`, which is quicker."""
    if not isinstance(expr, sp.Subs) or expr in _SUMS:
        return _SUMS.get(expr)
    scale, inner = expr.expr.as_independent(*expr.variables, as_Add=False)
    if not (isinstance(inner, sp.Derivative) and len(inner.variable_count) == 1):
        return None
    ((x, m),), point, s = inner.variable_count, expr.point[0], sp.Dummy("s", dummy_index=0)
    if expr.variables != (x,):
        return None
    f, power = inner.expr.as_base_exp()
    if not power.is_integer or x in power.free_symbols:
        f, power = inner.expr, sp.S.One
    rate = point if point.is_positive else sp.S.One
    function = sp.Lambda(s, f.subs(x, s + point - rate))
    return PoissonCoefficient(function, rate, m, power) * (scale * sp.factorial(m) / (-rate) ** m)


def summand(term: sp.Expr) -> sp.Expr:
    """`term`, fit to stand in a `Sum`, which would lift the condition out of a double sum in it."""
    return term.xreplace({x: _SUMS[x] for x in term.atoms(sp.Subs) if x in _SUMS})


def check_exact_size(f: sp.Expr, s: sp.Symbol, point: sp.Expr, m: int, power: int) -> None:
    """Refuse coefficient m of f**power at `point`, if it would take too long."""
    numeric = f.is_rational_function(s) and point.is_Rational and f.free_symbols <= {s}
    name = "n" if numeric else "symbolic_n"
    check_limit(name, max(m, power), "n in this exact probability", USE_FLOATS)
    if f.has(AppliedUndef, sp.Integral):
        # Each derivative is a new unknown, so there is a term for each partition of m.
        cost = 10 * int(fmpz(m).partitions_p())
        check_limit("terms", cost, "the cost of this exact probability, in terms,", USE_FLOATS)


class PoissonCoefficient(sp.Function):
    """PoissonCoefficient(Lambda(s, f), rate, m, power) is [z**m] f(rate - rate*z)**power."""

    @classmethod
    def eval(cls, f: sp.Lambda, rate: sp.Expr, m: sp.Expr, power: sp.Expr) -> sp.Expr | None:
        m, power = exact(m), exact(power)
        if not (m.is_Integer and power.is_Integer):
            return None
        s = sp.Dummy("s")
        return poisson_coefficient(exact(f(s)), s, exact(rate), m, power)

    @property
    def ball_inputs(self) -> Callable[[], list[sp.Expr]]:
        """What `ball` needs. Unless f is elementary there is no `ball`, and values are exact."""
        f, *numbers = self.args
        if (parts := constants(f.expr, *f.variables)) is None:
            raise AttributeError("only an elementary function has a series in balls")
        return lambda: [*numbers, *parts]

    def ball(self, rate: acb, m: acb, power: acb, *values: acb) -> acb:
        """The coefficient at the working precision, as `busysym.numeric` asks for it."""
        (s,), f = self.args[0].args
        if (index := m.unique_fmpz()) is None:
            return acb("nan")
        if index < 0:
            return acb(0)
        check_limit("n", int(index), "n in this probability")
        with series_length(int(index) + 1):
            known = dict(zip(self.ball_inputs()[3:], values, strict=True))
            near = ball_series(f, {**known, s: acb_series([rate, -rate])})
            return (acb_series(near) ** power)[int(index)]

    def array(self, values: Any, errors: Any) -> None:
        """Floats would cancel, so every point goes to `ball`."""

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        f, rate, m, power = self.args
        z = sp.Symbol("z" if sp.Symbol("z") not in self.free_symbols else "w")
        body = printer._print(sp.Pow(f(rate * (1 - z)), power, evaluate=False))
        written = rf"\left(\left[{printer._print(z**m)}\right] {body}\right)"
        return written if exp is None else f"{written}^{{{exp}}}"
