"""What a comparison found, and how it reads."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from busysym.display import Label, Sentence, text
from busysym.display.blocks import Grid, Heading, Paragraph
from busysym.display.page import Page
from busysym.traces.periods import BusyPeriods

CONSISTENT, MISMATCH, CANNOT_TELL = "consistent", "mismatch", "cannot tell"


@dataclass(frozen=True)
class Row:
    """One statistic: the mean of the quantity `of`, or the share of periods where it is `above`.

    If the model is right, `observed` falls in `interval`. `verdict` is "consistent", "mismatch"
    or "cannot tell", and with the last there may be no interval.
    """

    of: str
    above: float | None
    exact: float
    observed: float
    interval: tuple[float, float] | None
    verdict: str

    @property
    def name(self) -> str:
        """Such as "mean duration" or "P(served > 3)"."""
        return f"mean {self.of}" if self.above is None else f"P({self.of} > {self.above:.12g})"


class Rate(NamedTuple):
    """The arrival rate or the mean service time, to explain a mismatch. NaN is unknown."""

    name: str
    exact: float
    observed: float


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Page):
    """A trace beside a model. It is true only if `consistent` is, so `assert` can test it.

    `faults` says what in the trace the model could not have made, and where.
    """

    queue: Any
    observed: BusyPeriods
    level: float
    rows: tuple[Row, ...]
    verdict: str
    reason: str
    notes: tuple[str, ...]
    rates: tuple[Rate, ...] = ()
    faults: tuple[str, ...] = ()

    @property
    def periods(self) -> int:
        """The number of complete busy periods."""
        return len(self.observed)

    @property
    def consistent(self) -> bool | None:
        """True, False for a mismatch, or None if the trace cannot tell."""
        return {CONSISTENT: True, MISMATCH: False}.get(self.verdict)

    def __bool__(self) -> bool:
        return self.verdict == CONSISTENT

    def _summary(self) -> str:
        return f"{self.verdict.capitalize()}: {self.reason}"

    def _grid(self) -> Grid:
        table: list[tuple[str, ...]] = [("statistic", "exact", "observed", "interval", "verdict")]
        for row in self.rows:
            interval = "-"
            if row.interval:
                interval = Sentence.of(_short(row.interval[0]), " to ", _short(row.interval[1]))
            values = map(_short, (row.exact, row.observed))
            table.append((_statistic(row), *values, interval, row.verdict))
        for name, *pair in self.rates:
            if not all(map(math.isnan, pair)):
                table.append((name, *map(_short, pair), "-", "not tested"))
        return Grid(table)

    def _blocks_(self) -> list[Any]:
        heading = Heading(Sentence("A trace compared with {queue}", queue=self.queue))
        return [heading, Paragraph(self._summary()), self._grid(), *map(Paragraph, self.notes)]

    def __repr__(self) -> str:
        return "\n".join([self._summary(), "", text(self._grid()), "", *self.notes])


def _statistic(row: Row) -> str:
    if row.above is None:
        return row.name
    above = _latex(f"{row.above:.12g}")
    return Sentence.of(Label(row.name, rf"\mathrm{{P}}(\text{{{row.of}}} > {above})"))


def _short(number: float) -> str:
    digits = "-" if math.isnan(number) else f"{number:.5g}"
    return digits if _latex(digits) == digits else Sentence.of(Label(digits, _latex(digits)))


def _latex(digits: str) -> str:
    mantissa, _, exponent = digits.replace("inf", r"\infty").partition("e")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa
