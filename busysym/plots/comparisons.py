"""A log beside a model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from busysym.algebra.inputs import describe
from busysym.errors import InputError, InputTypeError
from busysym.plots.axes import axes_for
from busysym.plots.laws import name_axes, plot_law
from busysym.traces import Comparison
from busysym.traces.report import CONSISTENT, MISMATCH

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RANKS = 1000  # points of an observed tail
# Shape as well as colour, for print and for the colour-blind.
_MARKERS = {CONSISTENT: ("o", "tab:blue"), MISMATCH: ("X", "tab:red")}


def plot_comparison(
    comparison: Comparison, ax: Axes | None = None, *, of: str = "duration"
) -> Axes:
    """Draw the observed tail of a measure over the exact one, with the intervals.

    With `of="statistics"`, draw where each statistic falls in its interval. That shows a
    mismatch of a few percent, which a tail hides.
    """
    if not isinstance(comparison, Comparison):
        raise InputTypeError(f"comparison is {describe(comparison)}; give the result of compare")
    observed = comparison.observed
    measures = [x for x in comparison.queue.measures if getattr(observed, x, None) is not None]
    if of not in (*measures, "statistics"):
        raise InputError(f"of is {describe(of)}; give {', '.join(measures)} or statistics")
    ax = axes_for(ax)
    if of == "statistics":
        _draw_statistics(comparison, ax)
    else:
        _draw_tails(comparison, of, ax)
    ax.set_title(f"{comparison.verdict.capitalize()} ({comparison.periods} busy periods)")
    return ax


def _draw_tails(comparison: Comparison, of: str, ax: Axes) -> None:
    values = np.sort(getattr(comparison.observed, of))
    if not len(values):
        return
    # Stop where ten periods are left: the rest is noise. Ranks thin out a long trace.
    left = np.geomspace(len(values), 10 if len(values) > 100 else 1, _RANKS).astype(int)
    x = np.unique(values[len(values) - left])
    shares = 1 - np.searchsorted(values, x, side="right") / len(values)
    rows = [row for row in comparison.rows if row.of == of and row.above is not None]
    law = getattr(comparison.queue, of)
    if rows:  # Otherwise the model has no distribution function.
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
    name_axes(ax, law, "tail")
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
