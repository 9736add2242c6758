"""Moments against a parameter."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar, describe
from busysym.display import text
from busysym.errors import InputError
from busysym.numeric import lambdify
from busysym.plots.axes import axes_for, label_of, load_pyplot, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 200
_LONGEST_LABEL = 40  # characters of a formula that names an axis


def plot_moment(
    expr: Any,
    symbol: sp.Symbol,
    ax: Axes | None = None,
    *,
    span: tuple[Scalar, Scalar] = (0.01, 0.95),
    where: Any = None,
    fixed: Mapping[sp.Symbol, Scalar] | None = None,
    **style: Any,
) -> Axes:
    """Draw a moment, or a dict or table of them, as `symbol` runs over `span`.

    `fixed` gives numbers for other symbols. Nothing is drawn where the condition `where` fails:
    give `queue.stability`, since a formula means nothing outside it. A table brings its own
    conditions. The scale is logarithmic if the values are positive and span over two decades.

    >>> from busysym.symbols import rho
    >>> ax = plot_moment({"mean": 1 / (1 - rho), "variance": (1 + rho) / (1 - rho) ** 3}, rho)
    >>> [line.get_label() for line in ax.lines]
    ['mean', 'variance']
    """
    symbol = inputs.symbol("symbol", symbol)
    ends = [number("span", end) for end in inputs.sequence("span", span)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"span is {describe(span)}; give two numbers, the lower first")
    curves = dict(expr) if isinstance(expr, Mapping) else {None: expr}
    if not curves:
        raise InputError("expr is empty; give at least one moment")
    if where is None:
        conditions = getattr(expr, "conditions", ())
        where = sp.And(*(c for c in conditions if not isinstance(c, str)))
    if not isinstance(fixed, Mapping | None) or symbol in (fixed or {}):
        raise InputError(
            f"fixed is {describe(fixed)}; give a dict of the symbols other than {symbol}"
        )
    numbers = {
        inputs.symbol("a key of fixed", key): inputs.exact(inputs.real(f"fixed[{key}]", value))
        for key, value in (fixed or {}).items()
    }
    load_pyplot()
    x = np.linspace(ends[0], ends[1], _POINTS)
    heights = {key: _curve(moment, symbol, numbers, where, x) for key, moment in curves.items()}

    ax = axes_for(ax)
    labels = getattr(expr, "labels", {})
    for key, y in heights.items():
        label = None if key is None else label_of(labels.get(key, key))
        ax.plot(x, y, **{"label": label, **style})
    drawn = np.concatenate([y[np.isfinite(y)] for y in heights.values()])
    if 0 < 100 * drawn.min() < drawn.max():
        ax.set_yscale("log")
    ax.set_xlabel(label_of(symbol))
    if isinstance(expr, Mapping):
        ax.legend(ncols=1 + len(curves) // 11)
    (key, formula), *others = curves.items()
    if others or len(ax.lines) > 1:
        ax.set_ylabel("moment")
    elif key is not None:
        ax.set_ylabel(label_of(labels.get(key, key)))
    else:
        is_short = len(text(formula)) <= _LONGEST_LABEL
        ax.set_ylabel(style.get("label") or (label_of(formula) if is_short else "moment"))
    return ax


def _curve(
    moment: Scalar, symbol: sp.Symbol, fixed: dict[sp.Symbol, sp.Expr], where: Any, x: np.ndarray
) -> np.ndarray:
    moment = inputs.real("the moment", moment)
    if others := moment.free_symbols - {symbol, *fixed}:
        inputs.distinct_names({symbol, *fixed, *others})
        listed = ", ".join(sorted(map(str, others)))
        raise InputError(
            f"the moment depends on {listed} as well as {symbol}; give numbers in fixed="
        )
    y = np.asarray(lambdify([symbol, *fixed], moment, where=where)(x, *fixed.values()), dtype=float)
    if not np.isfinite(y).any():
        raise InputError(f"the moment has no value from {x[0]:g} to {x[-1]:g}; give another span")
    return y
