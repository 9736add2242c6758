"""The base of results that are more than one formula."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from busysym.display.export import latex, markdown
from busysym.display.plain import text


class Page(ABC):
    """Shows itself in a terminal, in a notebook and as LaTeX, all from one list of blocks."""

    @abstractmethod
    def _blocks_(self) -> list[Any]:
        """The headings, paragraphs and equations of the page."""

    def latex(self, standalone: bool = False) -> str:
        """The page as LaTeX; with `standalone`, a whole document."""
        return latex(self, standalone)

    def __repr__(self) -> str:
        return text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_markdown_(self) -> str | None:
        return markdown(self)
