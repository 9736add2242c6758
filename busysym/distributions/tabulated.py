"""Laws that are known only by their numbers, as SciPy's are outside our own families."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.core.symbol import Str

from busysym.display import Sentence
from busysym.distributions import pieces
from busysym.distributions.counts import Counts
from busysym.distributions.hooks import Piece
from busysym.distributions.late import number
from busysym.distributions.law import Law, TimeLaw
from busysym.errors import AccuracyError
from busysym.numeric.functions.tabulated import (
    PanelTail,
    PanelTransform,
    panel_moments,
    table_moment,
    unpacked,
)

if TYPE_CHECKING:
    from busysym.numeric.floats.times import Time

# A moment is refused if the end of the table still adds this share of it.
_CUT_OFF = 1e-14
_USE_FORMULA = "give its formula to FromDensity or FromPGF"


class _Named(Law):
    """A table that stands for the distribution `label`, and may leave out its far tail."""

    label: str

    def _written(self, write: Callable[[Any], str], name: Callable[[str], str]) -> str:
        return name(self.label)

    def _description(self) -> Sentence:
        return Sentence("distributed as {label}", label=self.label)

    def _substituted(self, values: dict[sp.Symbol, sp.Expr]) -> Any:
        return self

    def _abscissa(self) -> sp.Expr:
        if self._support()[1] is not sp.oo:
            return sp.oo
        raise self._lacks("the point where the mgf diverges", _USE_FORMULA)

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        raise self._lacks("the asymptote of the tail", _USE_FORMULA)

    def _check_end(self, k: int, last: Any, whole: Any) -> None:
        if self._support()[1] is sp.oo and float(last / whole) > _CUT_OFF:
            raise AccuracyError(
                f"moment {k} of {self!r} depends on a tail that floats cannot reach; {_USE_FORMULA}"
            )


class TabulatedTime(_Named, TimeLaw):
    """The time with the panels `table`, the upper bound `high` and the tail `index`."""

    table: str
    high: sp.Expr
    index: sp.Expr

    def __init__(self, label: str, table: str, high: sp.Expr, index: sp.Expr) -> None:
        vars(self)["inexact"] = True
        self._set(label=label, table=table, high=high, index=index)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.Rational(repr(unpacked(self.table)[0][0])), self.high

    def _moment(self, k: int) -> sp.Expr:
        shares = panel_moments(self.table, k)
        self._check_end(k, shares[-1], sum(shares))
        return table_moment(self.table, k)

    def _symbolic_moment(self, k: sp.Expr) -> sp.Expr:
        raise self._lacks("a moment of symbolic order", "give a number for the order")

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return PanelTransform(Str(self.table), 0, s)

    def _is_costly(self) -> bool:
        return True

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return -PanelTail(Str(self.table), -1, t)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return PanelTail(Str(self.table), 0, x)

    def _is_slow(self, name: str, x: sp.Expr) -> bool:
        return True  # The float methods say how many digits the table has.

    def _point_masses(self) -> dict[sp.Expr, sp.Expr]:
        return {}

    def _kinks(self) -> list[sp.Expr]:
        from busysym.numeric.floats.panels import inner_kinks

        return [sp.Rational(repr(x)) for x in inner_kinks(unpacked(self.table))]

    def _span(self) -> sp.Expr:
        return sp.S.Zero

    def _abscissa(self) -> sp.Expr:
        return super()._abscissa() if self.index is sp.oo else sp.S.Zero

    def _tail_index(self) -> sp.Expr:
        return self.index

    def _integrated_tail(self, t: sp.Symbol) -> list[Piece]:
        (low, high), covered = self._support(), PanelTail(Str(self.table), 1, t)
        mean = sp.nan if high is sp.oo else self._moment(1)
        found = pieces.between(t, low, self._sf(t), covered, high, mean)
        found += [Piece(x, self._sf(t), covered) for x in self._kinks()]
        return sorted(found, key=lambda piece: piece.start)

    def _numeric(self) -> Time:
        from busysym.numeric.floats.panels import Panels

        return Panels(unpacked(self.table), number(self.high))


class TabulatedCount(_Named, Counts):
    """A count with no upper bound, whose `probabilities` go on until the rest is negligible."""

    def __init__(self, label: str, probabilities: Any) -> None:
        super().__init__(probabilities)
        self._set(label=label)

    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.probabilities[0][0], sp.oo

    def _moment(self, k: int) -> sp.Expr:
        (last, p), whole = self.probabilities[-1], super()._moment(k)
        self._check_end(k, p * last ** (k + 1), whole)
        return whole
