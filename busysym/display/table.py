"""A dictionary of results that displays as labelled equations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from busysym.display.blocks import Equations, Heading, entry, provisos
from busysym.display.clashes import kept_apart
from busysym.display.label import Label
from busysym.display.page import Page


class Table(Page, dict[Any, Any]):
    """A `dict` of results, with a left-hand side for each key and the conditions on them all.

    >>> from busysym.symbols import rho
    >>> mean = Label("E[N]", r"\\mathrm{E}[N]")
    >>> Table({1: 1 / (1 - rho)}, {1: mean}, conditions=[rho < 1])
        E[N] = 1/(1 - rho)
    <BLANKLINE>
    Holds when rho < 1.
    """

    def __init__(
        self,
        values: Mapping[Any, Any],
        labels: Mapping[Any, Label],
        title: str = "",
        conditions: Iterable[Any] = (),
    ) -> None:
        super().__init__(values)
        self.labels = dict(labels)
        self.title = title
        self.conditions = tuple(conditions)

    def _blocks_(self) -> list[Any]:
        rows = (entry(self.labels.get(key, key), value) for key, value in self.items())
        heading = [Heading(self.title)] if self.title else []
        page = [*heading, Equations(*rows), *provisos(self.conditions)]
        return kept_apart(page, list(self.values()))
