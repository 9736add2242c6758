"""Pictures of laws, moments and comparisons. They need matplotlib, the `plot` extra.

Each function draws on the axes `ax`, or on new ones, and returns them.
"""

from __future__ import annotations

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar, describe
from busysym.display.files import replacing
from busysym.distributions.count import CountLaw
from busysym.distributions.law import TimeLaw
from busysym.errors import InputError, InputTypeError, MissingExtraError
from busysym.numeric import lambdify
from busysym.traces import Comparison
from busysym.traces.report import CONSISTENT, MISMATCH

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_comparison", "plot_law", "plot_moment", "save"]

_POINTS = 200
_HEIGHTS = {"pmf": "probability", "pdf": "density", "cdf": "P(X ≤ x)", "tail": "P(X > x)"}
# Shape as well as colour, for print and for the colour-blind.
_MARKERS = {CONSISTENT: ("o", "tab:blue"), MISMATCH: ("X", "tab:red")}


def plot_law(
    law: TimeLaw | CountLaw,
    kind: str | None = None,
    ax: Axes | None = None,
    *,
    up_to: Scalar | None = None,
    **style: Any,
) -> Axes:
    """Draw the "pmf", "pdf", "cdf" or "tail" of a law whose parameters are numbers.

    The default is the pmf of a count, and the density of a time (its cdf, if it has atoms). The
    axis ends at `up_to`, or at a high quantile. `style` goes to matplotlib's `plot`.

    >>> from busysym import MM1
    >>> plot_law(MM1(0.8, 1).duration, "tail").get_yscale()
    'log'
    """
    if not isinstance(law, TimeLaw | CountLaw):
        raise InputTypeError(f"law is {describe(law)}; give a law such as queue.duration")
    is_count = isinstance(law, CountLaw)
    kinds = ("pmf" if is_count else "pdf", "cdf", "tail")
    if kind is not None and kind not in kinds:
        raise InputError(f"kind is {describe(kind)}; for this law give one of {', '.join(kinds)}")
    _pyplot()
    distribution: Any = law.to_scipy()
    if up_to is None:
        # In overload the law is defective, so take a quantile of the periods that end.
        share = (0.99 if kind == "tail" else 0.95) * distribution.cdf(np.inf)
        end = max(1.1 * float(distribution.ppf(share)), 5 if is_count else 0) or 1
    else:
        end = _number("up_to", inputs.positive("up_to", up_to))
    x = _grid(distribution, end, is_count)
    chosen = kind or kinds[0]
    y = getattr(distribution, "sf" if chosen == "tail" else chosen)(x)
    # A density leaves out the atoms, so it holds less than the cdf says.
    has_atoms = chosen == "pdf" and np.trapezoid(y, x) < 0.98 * distribution.cdf(end)
    if has_atoms and kind is None:
        chosen, y, has_atoms = "cdf", distribution.cdf(x), False
    if has_atoms and not y.any():
        raise InputError(f"kind is 'pdf', but {describe(law)} has only atoms; give cdf or tail")

    ax = _axes(ax)
    if chosen == "pmf":
        (dots,) = ax.plot(x, y, **{"marker": "o", "markersize": 4, "linestyle": "", **style})
        ax.vlines(x, 0, y, color=dots.get_color(), linewidth=1, alpha=0.5)
    else:
        ax.plot(x, y, **{"drawstyle": "steps-post" if is_count else "default", **style})
    if chosen == "tail":
        ax.set_yscale("log", nonpositive="mask")
    else:
        ax.set_ylim(0, None, auto=None)
    if is_count:
        ax.locator_params(axis="x", integer=True)
    ax.set_xlabel("count x" if is_count else "time x")
    ax.set_ylabel(_HEIGHTS[chosen] + ", without the atoms" * bool(has_atoms))
    return ax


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
    ends = [_number("span", end) for end in inputs.sequence("span", span)]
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
    _pyplot()
    x = np.linspace(ends[0], ends[1], _POINTS)
    heights = {key: _curve(moment, symbol, numbers, where, x) for key, moment in curves.items()}

    ax = _axes(ax)
    labels = getattr(expr, "labels", {})
    for key, y in heights.items():
        label = None if key is None else _label(labels.get(key, key))
        ax.plot(x, y, **{"label": label, **style})
    drawn = np.concatenate([y[np.isfinite(y)] for y in heights.values()])
    if 0 < 100 * drawn.min() < drawn.max():
        ax.set_yscale("log")
    ax.set_xlabel(_label(symbol))
    if isinstance(expr, Mapping):
        ax.legend(ncols=1 + len(curves) // 11)
    return ax


def plot_comparison(
    comparison: Comparison, ax: Axes | None = None, *, of: str = "duration"
) -> Axes:
    """Draw the observed tail of "duration" or "served" over the exact one, with the intervals.

    With `of="statistics"`, draw where each statistic falls in its interval. That shows a
    mismatch of a few percent, which a tail hides.
    """
    if not isinstance(comparison, Comparison):
        raise InputTypeError(f"comparison is {describe(comparison)}; give the result of compare")
    if of not in ("duration", "served", "statistics"):
        raise InputError(f"of is {describe(of)}; give duration, served or statistics")
    ax = _axes(ax)
    if of == "statistics":
        _draw_statistics(comparison, ax)
    else:
        _draw_tails(comparison, of, ax)
    ax.set_title(f"{comparison.verdict.capitalize()} ({comparison.periods} busy periods)")
    return ax


def save(ax: Axes, path: str | os.PathLike[str]) -> None:
    """Write the figure of `ax` in the format that the name ends with, whole or not at all."""
    figure: Any = ax.figure
    form = Path(path).suffix[1:].lower()
    if form not in figure.canvas.get_supported_filetypes():
        raise InputError(f"path is {str(path)!r}; end it with a format, such as .png, .svg or .pdf")
    picture = io.BytesIO()
    figure.savefig(picture, format=form, dpi=150, bbox_inches="tight")
    with replacing("path", os.path.expanduser(path)) as draft:
        draft.write_bytes(picture.getvalue())


def _pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise MissingExtraError(
            "plots need matplotlib; run `pip install matplotlib`, "
            "or in a clone of busysym `pip install '.[plot]'`"
        ) from None
    return pyplot


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        return _pyplot().subplots(layout="constrained")[1]
    if not isinstance(ax, _pyplot().Axes):
        raise InputTypeError(f"ax is {describe(ax)}; give matplotlib axes, or leave it out")
    return ax


def _number(name: str, value: Scalar) -> float:
    number = inputs.real(name, value)
    if not number.is_number:
        raise InputError(f"{name} is {describe(value)}; give a number, not a symbol")
    return float(number)


def _grid(distribution: Any, end: float, is_count: bool) -> np.ndarray:
    """Points up to `end`, closer together near 0, where these laws change fastest."""
    steps = np.linspace(0, 1, _POINTS + 1)
    if not is_count:
        return end * np.union1d(steps, steps**3)[1:]
    first = float(distribution.support()[0])
    if end < first:
        raise InputError(f"up_to is {end:g}; give at least {first:g}, the least possible count")
    return np.unique(np.floor(first + (end - first) * np.union1d(steps, steps**3)))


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


def _label(key: Any) -> str:
    """Mathematics if matplotlib can set it, and otherwise plain text."""
    from matplotlib.mathtext import MathTextParser

    if isinstance(key, sp.Basic):
        formula = f"${sp.latex(key)}$"
        try:
            MathTextParser("path").parse(formula)
        except ValueError:
            pass
        else:
            return formula
    return str(key).replace("$", r"\$")


def _draw_tails(comparison: Comparison, of: str, ax: Axes) -> None:
    values = np.sort(getattr(comparison.observed, of))
    if not len(values):
        return
    # Stop where ten periods are left: the rest is noise. Ranks thin out a long trace.
    left = np.geomspace(len(values), 10 if len(values) > 100 else 1, 5 * _POINTS).astype(int)
    x = np.unique(values[len(values) - left])
    shares = 1 - np.searchsorted(values, x, side="right") / len(values)
    rows = [row for row in comparison.rows if row.of == of and row.above is not None]
    if rows:  # Otherwise the model has no distribution function.
        law = getattr(comparison.queue, of)
        end = max(float(x[-1]), *(row.above or 0 for row in rows))
        plot_law(law, "tail", ax, up_to=end or 1, color="black", label="exact", lw=1)
    ax.step(x, shares, where="post", color="tab:orange", label="observed", zorder=1, lw=2.5)
    label: str | None = "interval"
    for row in rows:
        if row.above is not None and row.interval is not None:
            marker, color = _MARKERS[row.verdict]
            ax.plot([row.above] * 2, row.interval, "_-", color="tab:gray", label=label)
            ax.plot(row.above, row.observed, marker, color=color, markersize=5)
            label = None
    ax.set_yscale("log", nonpositive="mask")
    ax.set(xlabel=f"{of} x", ylabel=f"P({of} > x)")
    ax.legend()


def _draw_statistics(comparison: Comparison, ax: Axes) -> None:
    ax.axvspan(-1, 1, color="0.92")
    ax.axvline(0, color="black", linewidth=1)
    for height, row in enumerate(comparison.rows):
        if row.interval is None:
            ax.text(0.1, height, row.verdict, va="center", color="0.4")
            continue
        gap = row.observed - row.exact
        room = abs(row.interval[gap > 0] - row.exact)
        place = np.clip(gap / room, -4, 4) if room else 4 * np.sign(gap)
        marker, color = _MARKERS[row.verdict]
        ax.plot(place, height, marker if abs(place) < 4 else "<>"[int(gap > 0)], color=color)
    ax.set_yticks(range(len(comparison.rows)), [row.name for row in comparison.rows])
    ax.set_xticks([-1, 0, 1], ["low", "exact", "high"])
    ax.set(xlim=(-4.2, 4.2), ylim=(len(comparison.rows) - 0.5, -0.5))
    ax.set_xlabel("observed value, on the scale of its interval")
