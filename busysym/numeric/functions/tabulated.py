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
from math import factorial
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly
from sympy.core.symbol import Str

from busysym.algebra.form import rational
from busysym.numeric.arb.values import working_precision
from busysym.numeric.functions.base import NumericFunction

DEGREE = 15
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


@lru_cache(maxsize=64)
def _by_parts(table: str, k: int) -> list[tuple[fmpq_poly, fmpq_poly]]:
    """A and B with ∫ q(u) exp(-zu) du = A(1/z) - exp(-z) B(1/z) over [0, 1], for each panel."""

    def derivatives(q: fmpq_poly) -> fmpq_poly:
        return fmpq_poly([0, *(c * factorial(j) for j, c in enumerate(q.coeffs()))])

    return [(derivatives(q), derivatives(q(fmpq_poly([1, 1])))) for _, _, q in _panels(table, k)]


@lru_cache(maxsize=16)
def _integrated(table: str, times: int) -> list[Panel]:
    """The density integrated so many times from 0, with a last panel that has no end."""
    if times == 0:
        found = [(a, h, q / h) for a, h, q in _panels(table, 0)]
        return [*found, (found[-1][0] + found[-1][1], fmpq(1), fmpq_poly())]
    if times < 0:
        return [(a, h, q.derivative() / h) for a, h, q in _integrated(table, times + 1)]
    found, before = [], fmpq(0)
    for a, h, q in _integrated(table, times - 1):
        found.append((a, h, q.integral() * h + before))
        before = found[-1][2](1)
    return found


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
        return rational(sum(panel_moments(table.name, int(k)))) if s == 0 else None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        table, k, s = self.args
        return -self.func(table, k + 1, s) * s.diff(x)

    def written(self) -> sp.Expr:
        _, k, s = self.args
        t = sp.Dummy("t")
        density = PanelFunction(self.args[0], 0, t)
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


class PanelFunction(_Tabulated):
    """`PanelFunction(table, j, t)` is the density at t, integrated j times from 0."""

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        table, times, t = self.args
        return self.func(table, times - 1, t) * t.diff(x)

    def written(self) -> sp.Expr:
        _, times, t = self.args
        v, cdf = sp.Dummy("v"), sp.Function("F")
        if times <= 0:
            return sp.Function("f")(v).diff(v, -times).subs(v, t)
        return cdf(t) if times == 1 else sp.Integral(cdf(v), (v, 0, t))

    def ball(self, *inputs: acb) -> acb:
        panels, (t,) = _integrated(self.args[0].name, int(self.args[1])), inputs
        first, last = (
            bisect_right(panels, end, key=lambda panel: arb(panel[0]))
            for end in (t.real.lower(), t.real.upper())
        )
        values = [acb(0)] * (first == 0)
        values += [acb_poly(q)((t - a) / h) for a, h, q in panels[max(first - 1, 0) : last]]
        for value in values[1:]:
            values[0] = values[0].union(value)
        return values[0]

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
