"""Random draws from a table of the inverse of a distribution function.

Each piece of the table is the polynomial through points (F(x), x), tested at the points
between them (Derflinger, Hörmann and Leydold, Random variate generation by numerical inversion
when only the density is known, 2010). A piece is built when a draw first falls in it, always in the
same way, so a few draws cost little and a seed gives the same draws whatever came before.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

# |F(x) - u| for the draw x at the level u, beyond the error of F itself: their default too.
U_ERROR = 1e-10

_DEGREE = 8  # with it an octave of a smooth law takes two to four pieces
_NODES = (1 - np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 1))) / 2
_OCTAVES = 2.0 ** np.arange(1, 5)  # added at a time, at the far end
_GUIDE = 2**14  # cells of the guide table, which finds most pieces with no search
_BLOCK = 2**14  # draws at a time, so that the work stays in the processor's cache


class Draws:
    """The value of the time `law` at each level from 0 to 1. Its `atoms` take the lowest levels."""

    def __init__(self, law: Any) -> None:
        self._law, self._on_atoms = law, law.atoms.mass if law.atoms else 0.0
        self._table = InverseTable(self._spread, law.low, law.scale, law.mass - self._on_atoms)

    def _spread(self, t: Any) -> tuple[Any, Any]:
        value, error = self._law.cdf(t)
        return (value - self._law.atoms.cdf(t).value if self._on_atoms else value), error

    def __call__(self, levels: Any) -> Any:
        if self._law.mass == 1 and not self._on_atoms:
            return self._table(levels)
        draws, is_atom = np.full(len(levels), np.inf), levels < self._on_atoms
        if is_atom.any():
            draws[is_atom] = self._law.atoms.quantile(levels[is_atom], upper=False)
        is_spread = ~is_atom & (levels < self._law.mass)
        draws[is_spread] = self._table(levels[is_spread] - self._on_atoms)
        return draws


class InverseTable:
    """The inverse of `cdf`, which gives values and errors, for a time that is `low` or more.

    Piece i holds the levels in (level[i - 1], level[i]]. The first is the atom at `low`, and the
    last reaches to infinity. A piece whose first coefficient is NaN has not been built.
    """

    def __init__(self, cdf: Callable[[Any], Any], low: float, scale: float, mass: float) -> None:
        self._cdf, self._low = cdf, low
        # Round times are where the kinks are, and those are costly.
        self._ends = np.array([low, low + scale * np.pi / 32, np.inf])
        self._levels = np.append(np.minimum(cdf(self._ends[:2])[0], mass), mass)
        self._rows = np.full((3, _DEGREE + 2), np.nan)  # rising coefficients, then their origin
        self._rows[0] = _constant(low)

    def __call__(self, levels: Any) -> Any:
        """The draws for `levels`, which are from 0 to the chance of being finite."""
        self._build_for(np.sort(levels))
        places = self._places(levels)
        columns, draws = np.ascontiguousarray(self._rows.T[::-1]), np.empty(len(levels))
        for start in range(0, len(levels), _BLOCK):
            part = slice(start, start + _BLOCK)
            at = places[part]
            draws[part] = _horner((x.take(at, mode="clip") for x in columns), levels[part])
        return np.maximum(draws, self._low, out=draws)

    def _places(self, levels: Any) -> Any:
        """The piece of each level, by Chen and Asau's guide table when there are many."""
        inner = self._levels[:-1]
        if len(levels) < _GUIDE:
            return np.searchsorted(inner, levels)
        guide = np.searchsorted(inner, np.arange(_GUIDE + 2) / _GUIDE)
        guide = np.where(guide[:-1] == guide[1:], guide[:-1], -1)
        places = guide.take((levels * _GUIDE).astype(np.intp))
        mixed = np.flatnonzero(places < 0)
        places[mixed] = np.searchsorted(inner, levels[mixed])
        return places

    def _build_for(self, levels: Any) -> None:
        """Build or divide pieces until the sorted `levels` all fall in built ones."""
        while True:
            reached = np.searchsorted(levels, self._levels[:-1], side="right")
            is_hit = np.diff(reached, prepend=0, append=len(levels)) > 0
            if not len(pieces := np.flatnonzero(is_hit & np.isnan(self._rows[:, 0]))):
                return
            if pieces[-1] == len(self._ends) - 1:
                self._extend()
            else:
                self._build(pieces)

    def _extend(self) -> None:
        ends = self._low + (self._ends[-2] - self._low) * _OCTAVES
        if np.isfinite(ends[-1]):
            self._divide(np.full(len(ends), len(self._ends) - 1), ends, self._cdf(ends)[0])
        else:
            self._rows[-1] = _constant(np.inf)

    def _build(self, pieces: Any) -> None:
        a, b = self._ends[pieces - 1, None], self._ends[pieces, None]
        below, above = self._levels[pieces - 1, None], self._levels[pieces, None]
        x = np.hstack([a, np.minimum(a + (b - a) * _NODES[1:-1], b), b])
        inner, error = (np.reshape(y, (len(pieces), -1)) for y in self._cdf(x[:, 1:-1].ravel()))
        u = np.maximum.accumulate(np.hstack([below, np.clip(inner, below, above), above]), axis=1)
        rows = _interpolating(u[:, ::2], x[:, ::2])
        rise = u[:, 2::2] - u[:, :-1:2]
        slope = rise / (x[:, 2::2] - x[:, :-1:2])
        miss = np.abs(_horner(rows.T[::-1, :, None], u[:, 1::2]) - x[:, 1::2]) * slope
        # No test point falls inside a jump, but the one beside it is far from the middle.
        is_lopsided = np.abs(u[:, 1::2] - u[:, :-1:2] - rise / 2) > 0.4 * rise
        miss = np.where(is_lopsided, np.maximum(rise, miss), miss)
        # Nor does one see a density that soars at an end, where a small miss is a large error.
        soars = slope[:, [0, -1]] > 1.5 * slope[:, [1, -2]]
        miss[:, [0, -1]] += soars * rise[:, [0, -1]]
        # Half the allowance, because the worst point may lie between those that are tested.
        excess = miss.max(axis=1) / (U_ERROR / 2 + 2 * error.max(axis=1))
        is_jump, is_light = (b - a <= 2 * np.spacing(b))[:, 0], (above - below <= U_ERROR)[:, 0]
        rows[is_jump | is_light] = _constant(0)
        rows[is_jump | is_light, 0] = np.where(is_jump, b[:, 0], x[:, _DEGREE])[is_jump | is_light]
        is_good = (excess <= 1) | is_jump | is_light
        self._rows[pieces[is_good]] = rows[is_good]
        # Halving gains about 2^9. A piece that is far off holds a jump or a kink: close in on it.
        cuts = np.zeros(x.shape, bool)
        cuts[:, _DEGREE] = ~is_good
        cuts[~is_good & ~(excess < 2**9), _DEGREE - 3 : _DEGREE + 4 : 3] = True
        cuts[~is_good & ~(excess < 2**24), 2:-2:2] = True
        self._divide(np.broadcast_to(pieces[:, None], x.shape)[cuts], x[cuts], u[cuts])

    def _divide(self, pieces: Any, ends: Any, levels: Any) -> None:
        self._ends = np.insert(self._ends, pieces, ends)
        levels = np.insert(self._levels, pieces, np.minimum(levels, self._levels[pieces]))
        self._levels = np.maximum.accumulate(levels)
        self._rows = np.insert(self._rows, pieces, np.nan, axis=0)


def _constant(x: float) -> Any:
    return np.append(x, np.zeros(_DEGREE + 1))


def _interpolating(u: Any, x: Any) -> Any:
    """The polynomials through the rows of (u, x): Newton's form, multiplied out about u[0]."""
    table, offsets = x.copy(), u - u[:, :1]
    for k in range(1, _DEGREE + 1):
        table[:, k:] = (table[:, k:] - table[:, k - 1 : -1]) / (u[:, k:] - u[:, :-k])
    for k in range(_DEGREE - 1, 0, -1):
        table[:, k:-1] -= offsets[:, k, None] * table[:, k + 1 :]
    return np.hstack([table, u[:, :1]])


def _horner(columns: Iterable[Any], u: Any) -> Any:
    """A polynomial at u. The columns are its origin, and its coefficients from the highest."""
    origin, x, *lower = columns
    offset = u - origin
    for coefficient in lower:
        x = x * offset
        x += coefficient
    return x
