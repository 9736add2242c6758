"""A density that is a polynomial on each of many panels, as SymPy functions.

The table is one `Str` atom, so that SymPy's walks over an expression do not enter it. A row holds
the ends of a panel and the Legendre coefficients of its density times its width, as doubles. The
functions are exact for that table, whose mass is scaled to 1.
"""

from __future__ import annotations

import base64
import struct
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from math import comb, factorial
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly
from sympy.core.symbol import Str

from busysym.algebra.form import rational
from busysym.errors import AccuracyError
from busysym.numeric.arb import quadrature
from busysym.numeric.arb.balls import ball_function
from busysym.numeric.arb.values import ball, widen, working_precision
from busysym.numeric.functions.base import NumericFunction

DEGREE = 15
# An integral to infinity ends when so many panels in a row add nothing.
_NEGLIGIBLE_PANELS = 12
_ROW = struct.Struct(f"<{DEGREE + 3}d")

# The start and the width of a panel, and a polynomial in the share of that width.
Panel = tuple[fmpq, fmpq, fmpq_poly]


def packed(rows: Iterable[Sequence[float]]) -> str:
    """The rows as text."""
    return base64.b64encode(b"".join(_ROW.pack(*row) for row in rows)).decode()


def unpacked(table: str) -> list[tuple[float, ...]]:
    """The rows again."""
    return list(_ROW.iter_unpack(base64.b64decode(table)))


@lru_cache(maxsize=64)
def _panels(table: str, k: int) -> list[Panel]:
    """The panels of t^k times the density times the width."""
    if k:
        return [(a, h, q * fmpq_poly([a, h]) ** k) for a, h, q in _panels(table, 0)]
    rows = [[fmpq(*x.as_integer_ratio()) for x in row] for row in unpacked(table)]
    basis = [fmpq_poly.legendre_p(n)(fmpq_poly([-1, 2])) for n in range(DEGREE + 1)]
    mass = sum(row[2] for row in rows)
    return [
        (a, b - a, sum(p * c for p, c in zip(basis, terms, strict=True)) / mass)
        for a, b, *terms in rows
    ]


@lru_cache(maxsize=64)
def panel_moments(table: str, k: int) -> list[fmpq]:
    """What each panel adds to E[X^k]."""
    return [q.integral()(1) for _, _, q in _panels(table, k)]


@lru_cache(maxsize=256)
def table_moment(table: str, k: int) -> sp.Expr:
    """E[X^k] as a short fraction. The mean and the central moments are what is rounded."""
    raw = [sum(panel_moments(table, j)) for j in range(k + 1)]

    def about(shift: Any, moments: Sequence[Any], order: int) -> Any:
        return sum(comb(order, j) * shift ** (order - j) * moments[j] for j in range(order + 1))

    def rounded(x: fmpq) -> sp.Expr:
        return sp.Rational(str(rational(x).evalf(17)))

    if k == 0:
        return sp.S.One
    return about(rounded(raw[1]), [rounded(about(-raw[1], raw, j)) for j in range(k + 1)], k)


@lru_cache(maxsize=64)
def _by_parts(table: str, k: int) -> list[tuple[fmpq_poly, fmpq_poly]]:
    """A and B with ∫ q(u) exp(-zu) du = A(1/z) - exp(-z) B(1/z) over [0, 1], for each panel."""

    def derivatives(q: fmpq_poly) -> fmpq_poly:
        return fmpq_poly([0, *(c * factorial(j) for j, c in enumerate(q.coeffs()))])

    return [(derivatives(q), derivatives(q(fmpq_poly([1, 1])))) for _, _, q in _panels(table, k)]


@lru_cache(maxsize=16)
def _integrated(table: str, times: int) -> list[Panel]:
    """The tail integrated so many times from 0, with a last panel that has no end."""
    if times == -1:
        found = [(a, h, -q / h) for a, h, q in _panels(table, 0)]
        before = [(fmpq(0), found[0][0], fmpq_poly())] * (found[0][0] > 0)
        return [*before, *found, (found[-1][0] + found[-1][1], fmpq(1), fmpq_poly())]
    if times < -1:
        return [(a, h, q.derivative() / h) for a, h, q in _integrated(table, times + 1)]
    found, reached = [], fmpq(int(times == 0))
    for a, h, q in _integrated(table, times - 1):
        found.append((a, h, q.integral() * h + reached))
        reached = found[-1][2](1)
    return found


@lru_cache(maxsize=16)
def _in_balls(table: str, times: int, bits: int) -> tuple[list[arb], list[tuple[arb, acb_poly]]]:
    """The starts of the panels, and their widths and polynomials."""
    panels = _integrated(table, times)
    return [arb(a) for a, _, _ in panels], [(arb(h), acb_poly(q)) for _, h, q in panels]


class _Tabulated(NumericFunction):
    nargs = 3

    def ball_inputs(self) -> list[sp.Expr]:
        return [self.args[2]]

    def _sympystr(self, printer: Any) -> str:
        return f"{type(self).__name__}(..., {self.args[1]}, {printer._print(self.args[2])})"


class PanelTransform(_Tabulated):
    """`PanelTransform(table, k, s)` is E[X^k exp(-sX)]."""

    is_costly = True

    @classmethod
    def eval(cls, table: Str, k: sp.Expr, s: sp.Expr) -> sp.Expr | None:
        return table_moment(table.name, int(k)) if s == 0 else None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        table, k, s = self.args
        return -self.func(table, k + 1, s) * s.diff(x)

    def written(self) -> sp.Expr:
        _, k, s = self.args
        t = sp.Dummy("t")
        density = -PanelTail(self.args[0], -1, t)
        return sp.Integral(t**k * sp.exp(-s * t) * density, (t, 0, sp.oo))

    def ball(self, *inputs: acb) -> acb:
        table, k, (s,) = self.args[0].name, int(self.args[1]), inputs
        centre, total, small = s.mid(), acb(0), arb(2) ** -ctx.prec
        columns = _panels(table, 0), panel_moments(table, k), _by_parts(table, k)
        for (a, h, _), share, (first, last) in zip(*columns, strict=True):
            size = 2 * abs(share) * (-s.real * a).exp().max((-s.real * (a + h)).exp())
            if size < small * abs(total) or not size.is_finite():
                slack = size
            else:
                slack = size * s.rad() * (a + h)
                # Integration by parts cancels by a factor of z for each degree.
                lost = 0 if centre.is_zero() else max(8 - int(float(abs(centre * h).log())) * 2, 0)
                with working_precision(ctx.prec + lost * (DEGREE + k + 1)):
                    z = centre * h
                    part = acb_poly(first)(1 / z) - (-z).exp() * acb_poly(last)(1 / z)
                    total += share if centre.is_zero() else (-centre * a).exp() * part
            error = arb(0, slack.upper())
            total += acb(error, 0 if s.imag.is_zero() else error)
        return total


class PanelTail(_Tabulated):
    """`PanelTail(table, j, t)` is P(X > t) for t >= 0, integrated j times from 0."""

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        table, times, t = self.args
        return self.func(table, times - 1, t) * t.diff(x)

    def written(self) -> sp.Expr:
        _, times, t = self.args
        v, tail = sp.Dummy("v"), sp.Function("Fbar")
        if times <= 0:
            return tail(v).diff(v, -times).subs(v, t)
        return sp.Integral((t - v) ** (times - 1) / sp.factorial(times - 1) * tail(v), (v, 0, t))

    def ball(self, *inputs: acb) -> acb:
        (starts, panels), (t,) = _in_balls(self.args[0].name, int(self.args[1]), ctx.prec), inputs
        first, last = (max(bisect_right(starts, x), 1) for x in (t.real.lower(), t.real.upper()))
        value, *others = (
            panels[i][1]((t - starts[i]) / panels[i][0]) for i in range(first - 1, last)
        )
        for other in others:
            value = value.union(other)
        return value

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any] | None:
        import numpy as np

        if np.iscomplexobj(t := values[0]):
            return None
        starts, widths, terms = _in_doubles(self.args[0].name, int(self.args[1]))
        i = np.searchsorted(starts, t, side="right") - 1
        x, evaluate = (t - starts[i]) / widths[i] - 0.5, np.polynomial.polynomial.polyval
        value, size = evaluate(x, terms[i].T, False), evaluate(abs(x), abs(terms[i].T), False)
        slope = evaluate(abs(x), abs(terms[i].T[1:]), False) * len(terms.T) / widths[i]
        return np.where(i < 0, 0, value), np.where(i < 0, 0, 2.0**-49 * size + slope * errors[0])


@lru_cache(maxsize=16)
def _in_doubles(table: str, times: int) -> Any:
    """Starts, widths, and coefficients about the middle of each panel."""
    import numpy as np

    panels = _integrated(table, times)
    centred = [q(fmpq_poly([fmpq(1, 2), 1])) for _, _, q in panels]
    terms = [[float(q[j]) for j in range(DEGREE + 3)] for q in centred]
    return *np.array([[float(a), float(h)] for a, h, _ in panels]).T, np.array(terms)


@quadrature.budget()
def integral_by_panels(integral: sp.Integral) -> acb | None:
    """An integral of a `PanelTail` of its variable, or None for any other.

    The panels meet with kinks the size of a rounding, which the general rule would chase. Within
    a panel all is smooth, so two Gauss-Legendre rules are compared there.
    """
    (t, *ends), *others = integral.limits
    tables = {f.args[0].name for f in integral.atoms(PanelTail) if f.args[2] == t}
    if not tables or others or not all(x.is_Rational or x is sp.oo for x in ends):
        return None
    low, high = (x if x is sp.oo else fmpq(x.p, x.q) for x in ends)
    starts = sorted({a for table in tables for a, _, _ in _integrated(table, 0)})
    cuts = [low, *(x for x in starts if low < x and (high is sp.oo or x < high))]
    waiting = list(pairwise(map(arb, cuts if high is sp.oo else [*cuts, high])))[::-1]
    f, tolerance = ball_function([t], integral.function), arb(2) ** (quadrature.GUARD - ctx.prec)
    total, mass, negligible = acb(0), arb(0), 0
    while waiting and negligible < _NEGLIGIBLE_PANELS:
        a, b = waiting.pop()
        rough, fine = (_gauss(f, a, b, ctx.prec // share) for share in (8, 6))
        error = abs(rough.mid() - fine.mid())
        if error > tolerance * (mass + abs(fine)) + rough.rad() + fine.rad():
            waiting += [(middle := (a + b).mid() / 2, b), (a, middle)]
            continue
        total, mass = widen(total + fine, error), mass + abs(fine)
        negligible = negligible + 1 if high is sp.oo and abs(fine) < tolerance * mass else 0
    if high is sp.oo and not negligible:
        raise AccuracyError(
            "an integral depends on a tail that floats cannot reach; give the formula of the "
            "distribution to FromDensity"
        )
    return widen(total, negligible * tolerance * mass)


def _gauss(f: quadrature.Function, a: arb, b: arb, count: int) -> acb:
    quadrature.spend(count)
    half, rule = (b - a) / 2, _gauss_rule(count, ctx.prec)
    return half * sum((w * ball(f(acb(a + half * (1 + x)))) for x, w in rule), acb(0))


@lru_cache(maxsize=16)
def _gauss_rule(count: int, bits: int) -> list[tuple[arb, arb]]:
    return [arb.legendre_p_root(count, k, weight=True) for k in range(count)]
