"""The generating function of one customer's visits to the queues, as an expression."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, acb_mat

from busysym.algebra.ring import tidy
from busysym.algebra.taylor import NotAnalyticError, expand
from busysym.numeric import NumericFunction, ball_function
from busysym.numeric.functions.expansion import Terms, no_series
from busysym.processes.network.routing import Paths, Routing, Row, entries, leaving, mixed

# Up to this many queues the formula is one quotient of polynomials.
SMALL = 4
# With more, it is left as a linear system once it has this many leaves for each queue. Written
# out in full, they can number 4^queues.
_LEAVES = 12
_POINTS_AT_ONCE = 512
_ROUNDING = 2.0**-51


def visit_pgf(entry: Row, routing: Routing, z: Sequence[sp.Expr]) -> sp.Expr:
    """entry' (I - ZP)^(-1) Z p_0 with Z = diag(z), for a first queue that is drawn by `entry`."""
    if (found := _formula(entry, routing, tuple(map(list(z).index, z)))) is None:
        return VisitPGF(entry, routing, tuple(z))
    variables, formula = found
    return formula.xreplace(dict(zip(variables, z, strict=True)))


@lru_cache(maxsize=256)
def _formula(
    entry: Row, routing: Routing, alike: tuple[int, ...]
) -> tuple[list[sp.Dummy], sp.Expr] | None:
    """Take the queues out of the graph one by one, and join the paths that ran through each."""
    size = len(entry)
    dummies = [sp.Dummy("z") for _ in entry]
    variables = [dummies[i] for i in alike]
    # Node `size` is the way in as a source, and the way out as a target.
    rows = [[*row, leaving(row)] for row in routing] + [[*entry, sp.S.Zero]]
    edges = [{j: (p, 1) for j, p in enumerate(row) if p != 0} for row in rows]
    for k in reversed(range(size)):
        loop, loop_leaves = edges[k].pop(k, (0, 0))
        through = variables[k] / (1 - variables[k] * loop)
        for row in (*edges[:k], edges[size]):
            if k in row:
                into, into_leaves = row.pop(k)
                for j, (out, out_leaves) in edges[k].items():
                    direct, leaves = row.get(j, (0, 0))
                    leaves += into_leaves + loop_leaves + out_leaves + 1
                    if size > SMALL and leaves > _LEAVES * size:
                        return None
                    row[j] = direct + into * through * out, leaves
    formula = edges[size][size][0]
    has_routes = any(p != 0 for row in routing for p in row)
    return variables, tidy(formula) if size <= SMALL and has_routes else formula


class VisitPGF(NumericFunction):
    """`VisitPGF(entry, P, z)` is entry' (I - ZP)^(-1) Z (I - P) 1, with Z = diag(z).

    It stands for a formula that is too long to write out, and is evaluated by a linear solve.

    >>> sp.N(VisitPGF((1,), ((sp.S.Half,),), (sp.S.Half,)))
    0.333333333333333
    """

    nargs = 3

    @classmethod
    def eval(cls, entry: sp.Tuple, routing: sp.Tuple, z: sp.Tuple) -> sp.Expr | None:
        return sp.Add(*entry) if set(z) == {1} else sp.S.Zero if set(z) == {0} else None

    def glossary(self) -> tuple[str, str, str]:
        return "VisitPGF", r"\phi", "the generating function of one customer's visits to the queues"

    def expansion(self, x: sp.Symbol, count: int, side: int) -> Terms:
        entry, routing, z = self.args
        if self._constants().has(x):
            return super().expansion(x, count, side)
        try:
            ring, near = expand(
                [y.subs(x, (side or 1) * x) for y in z],
                x,
                sp.S.Zero,
                count,
                [*entry, *entries(routing)],
            )
        except NotAnalyticError as error:
            raise no_series(self, str(error)) from None
        found = mixed([*map(ring, entry)], Paths.of(routing, ring).summed(near, count))
        return {sp.Integer(k): ring.to_sympy(c) for k, c in enumerate(found) if c}

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        z = ", ".join(map(printer._print, self.args[2]))
        text = rf"\phi\left({z}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _constants(self) -> sp.Tuple:
        entry, routing, _ = self.args
        return sp.Tuple(entry, *routing)

    def ball_inputs(self) -> list[sp.Expr]:
        return [*self.args[2], *sp.ordered(_symbols(self._constants()))]

    def ball(self, *inputs: acb) -> acb:
        size, constants = len(self.args[2]), self._constants()
        z, symbols = inputs[:size], self.ball_inputs()[size:]
        entry, *rows = (
            [
                acb(p.p) / p.q if p.is_Rational else ball_function(symbols, p)(*inputs[size:])
                for p in row
            ]
            for row in constants
        )
        system = [[int(i == j) - z[i] * p for j, p in enumerate(row)] for i, row in enumerate(rows)]
        right = [[x * (1 - sum(row))] for x, row in zip(z, rows, strict=True)]
        solution = acb_mat(system).solve(acb_mat(right), nonstop=True)
        return (acb_mat([entry]) * solution)[0, 0]

    def array(self, values: Sequence[Any], errors: Sequence[Any]) -> tuple[Any, Any] | None:
        import numpy as np

        if len(values) > len(self.args[2]):
            return None
        entry, matrix, exits = _in_doubles(self._constants())
        points, doubts = np.stack(values, axis=-1), np.stack(errors, axis=-1)
        # Inside the unit disc the system is never singular.
        is_inside = (np.abs(points) <= 1 + 1e-12).all(axis=1)
        points = np.where(is_inside[:, None], points, 0)
        found, bounds = np.empty(len(points), points.dtype), np.empty(len(points))
        for start in range(0, len(points), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            z = points[part]
            try:
                inverse = np.linalg.inv(np.eye(len(entry)) - z[:, :, None] * matrix)
            except np.linalg.LinAlgError:
                return None
            x = np.einsum("pij,pj->pi", inverse, z * exits)
            residual = np.abs(x - z * (exits + x @ matrix.T))
            reach = exits + np.abs(x) @ matrix.T
            slips = residual + (doubts[part] + 4 * _ROUNDING * np.abs(z)) * reach
            found[part] = x @ entry
            bounds[part] = (np.abs(entry @ inverse) * slips).sum(axis=1)
        return found, np.where(is_inside, bounds, np.nan)


@lru_cache(maxsize=16)
def _symbols(constants: sp.Tuple) -> set[sp.Symbol]:
    return constants.free_symbols


@lru_cache(maxsize=16)
def _in_doubles(constants: sp.Tuple) -> tuple[Any, Any, Any]:
    import numpy as np

    table = np.array([[float(p) for p in row] for row in constants])
    return table[0], table[1:], np.array([float(leaving(row)) for row in constants[1:]])
