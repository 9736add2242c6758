"""The probabilities, density, distribution function or tail of a law."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar, describe
from busysym.distributions.count import CountLaw
from busysym.distributions.law import TimeLaw
from busysym.errors import InputError, InputTypeError
from busysym.plots.axes import axes_for, load_pyplot, number
from busysym.processes.measure import BusyLaw
from busysym.processes.notation import MEASURES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 200
_HEIGHTS = {
    "pmf": "$P({} = {})$",
    "pdf": "$f_{}({})$",
    "cdf": r"$P({} \leq {})$",
    "tail": "$P({} > {})$",
}
_VISIBLE = 1e-3  # a share of the height of the plot, which is about a pixel
# A share of a density's height, a probability, and a step in the logarithm of a tail.
_LEAST_JUMP = {"pdf": 0.02, "cdf": 0.002, "tail": 0.01}
_CUTS, _PARTS, _MOST_JUMPS = 8, 4, 100  # a jump is placed to 4**-8 of a cell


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
    load_pyplot()
    distribution: Any = law.to_scipy()
    curves = _Curves(distribution)
    if up_to is None:
        # In overload the law is defective, so take a quantile of the periods that end.
        share = (0.99 if kind == "tail" else 0.95) * distribution.cdf(np.inf)
        end = 1.1 * float(distribution.ppf(share))
        end = min(max(end, 5), float(distribution.support()[1])) if is_count else end or 1
    else:
        end = number("up_to", inputs.positive("up_to", up_to))
    x = _grid(distribution, end, is_count)
    atoms = np.empty((0, 2)) if is_count or kind in ("cdf", "tail") else _atoms(curves, x)
    chosen = kind or ("cdf" if len(atoms) else kinds[0])
    if not is_count:
        x = np.union1d(x, atoms if kind is None and len(atoms) else _jumps(curves, chosen, x))
    y = curves.heights(chosen, x)
    if chosen == "pdf" and len(atoms) and not y.any():
        raise InputError(f"kind is 'pdf', but {describe(law)} has only atoms; give cdf or tail")
    if chosen in ("cdf", "tail") and x[0] == 0 and not is_count and y[0] != (chosen == "tail"):
        x, y = np.r_[0, x], np.r_[int(chosen == "tail"), y]  # the jump at 0

    ax = axes_for(ax)
    if chosen == "pmf":
        (dots,) = ax.plot(x, y, **{"marker": "o", "markersize": 4, "linestyle": "", **style})
        ax.vlines(x, 0, y, color=dots.get_color(), linewidth=1, alpha=0.5)
    else:
        is_flat = is_count or (chosen != "pdf" and _is_stepped(curves, x))
        ax.plot(x, y, **{"drawstyle": "steps-post" if is_flat else "default", **style})
    if chosen == "tail":
        ax.set_yscale("log", nonpositive="mask")
    else:
        ax.set_ylim(0, None, auto=None)
    if is_count:
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    name_axes(ax, law, chosen, ", without the atoms" * (chosen == "pdf" and len(atoms) > 0))
    return ax


def name_axes(ax: Axes, law: TimeLaw | CountLaw, kind: str, remark: str = "") -> None:
    """Name the quantity. Axes that show two measures get the letter X for both."""
    x, general = ("n", "count") if isinstance(law, CountLaw) else ("t", "time")
    measure = MEASURES.get(law.name) if isinstance(law, BusyLaw) else None
    letter, words = (measure.letter, measure.words) if measure else ("X", general)
    across = f"{words.removeprefix('the ')}, ${x}$"
    if ax.get_xlabel() not in ("", across):
        letter, across = "X", f"{general}, ${x}$"
    ax.set(xlabel=across, ylabel=_HEIGHTS[kind].format(letter, x) + remark)


class _Curves:
    """The functions of a frozen law. Each point is evaluated once, for that may be slow."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        self._known: dict[str, dict[float, tuple[float, float]]] = {kind: {} for kind in _HEIGHTS}

    def estimates(self, kind: str, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values and their errors, with no warning."""
        known = self._known[kind]
        if new := [point for point in x.tolist() if point not in known]:
            method = {"tail": "sf", "cdf": "cdf"}.get(kind, "density")
            with np.errstate(all="ignore"):
                found = getattr(self.distribution._floats, method)(np.array(new))
            known.update(zip(new, zip(*np.broadcast_arrays(*found), strict=True), strict=True))
        value, error = np.array([known[point] for point in x.tolist()]).T
        return np.maximum(value, 0), error

    def heights(self, kind: str, x: np.ndarray) -> np.ndarray:
        """Values, with an `AccuracyWarning` only for an error that a reader could see."""
        value, error = self.estimates(kind, x)
        size = value if kind == "tail" else np.max(value, where=np.isfinite(value), initial=0)
        if (doubtful := ~(error <= _VISIBLE * size)).any():
            method = getattr(self.distribution, "sf" if kind == "tail" else kind)
            value[doubtful] = method(x[doubtful])
        return value


def _is_stepped(curves: _Curves, x: np.ndarray) -> bool:
    return not curves.estimates("pdf", x[len(x) // 8 :: len(x) // 8])[0].any()


def _atoms(curves: _Curves, x: np.ndarray) -> np.ndarray:
    """Both sides of each atom that is large enough to see."""
    at_zero = curves.estimates("cdf", np.r_[0, x])[0][0] > _VISIBLE
    return np.r_[np.zeros((int(at_zero), 2)), _jumps(curves, "cdf", x)[1:]]


def _jumps(curves: _Curves, kind: str, x: np.ndarray) -> np.ndarray:
    """Two points close on either side of each visible jump, and 0 unless it is a density.

    A cell of the grid is cut in parts again and again. Where the curve is smooth, a part soon
    rises as its neighbours do, and what outlasts that is a jump.
    """

    def heights(points: np.ndarray) -> np.ndarray:
        value = curves.estimates(kind, points.ravel())[0].reshape(points.shape)
        return np.log(np.maximum(value, 1e-300)) if kind == "tail" else value

    least = _LEAST_JUMP[kind] * (np.quantile(heights(x), 0.95) if kind == "pdf" else 1)
    cells = _abrupt(x[None], heights(x[None]), least)
    for _ in range(_CUTS):
        if not len(cells):
            break
        points = np.linspace(cells[:, 0], cells[:, 1], _PARTS + 1, axis=1)
        cells = _abrupt(points, heights(points), least)
    return np.r_[np.zeros((int(kind != "pdf"), 2)), cells]


def _abrupt(x: np.ndarray, y: np.ndarray, least: float) -> np.ndarray:
    """The ends of the cells in each row that rise by `least` more than one beside them would."""
    widths, rises = np.diff(x), np.abs(np.diff(y))
    slopes = np.pad(rises / widths, ((0, 0), (1, 1)), constant_values=np.inf)
    with np.errstate(invalid="ignore"):
        excess = (rises - widths * np.minimum(slopes[:, :-2], slopes[:, 2:])).ravel()
    order = np.argsort(-excess)[:_MOST_JUMPS]
    return np.c_[x[:, :-1].ravel(), x[:, 1:].ravel()][order[excess[order] > least]]


def _grid(distribution: Any, end: float, is_count: bool) -> np.ndarray:
    """Points up to `end`, closer together near 0, where these laws change fastest."""
    steps = np.linspace(0, 1, _POINTS + 1)
    if not is_count:
        x = end * np.unique(np.r_[steps, steps**3].round(12))
        # Nearer to 0 nothing can be seen, and a transform is slow to invert.
        return x[x >= min(end, distribution._floats.scale) / (2 * _POINTS)]
    first = float(distribution.support()[0])
    if end < first:
        raise InputError(f"up_to is {end:g}; give at least {first:g}, the least possible count")
    return np.unique(np.floor(first + (end - first) * np.union1d(steps, steps**3)))
