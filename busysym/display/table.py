"""A dictionary of results that displays as labelled equations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from busysym.display.label import Label


class Table(dict[Any, Any]):
    """A `dict` of results, with a left-hand side for each key."""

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
