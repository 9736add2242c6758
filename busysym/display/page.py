"""The base of results that are more than one formula."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from typing import Any

from busysym.display.console import encodable
from busysym.display.export import latex
from busysym.display.markup import markdown
from busysym.display.plain import text
from busysym.display.style import Names, Width

_NOTEBOOK_PAGE = 200_000  # characters; more would stall the browser


class Page(ABC):
    """Shows itself in a terminal, in a notebook and as LaTeX, all from one list of blocks."""

    @abstractmethod
    def _blocks_(self) -> list[Any]:
        """The headings, paragraphs and equations of the page."""

    def latex(
        self,
        standalone: bool = False,
        *,
        names: Names = None,
        numbered: bool = False,
        width: Width = None,
    ) -> str:
        """The page as LaTeX; with `standalone`, a whole document. See `busysym.latex`."""
        return latex(self, standalone, names=names, numbered=numbered, width=width)

    def __repr__(self) -> str:
        return text(self)

    def __str__(self) -> str:
        """As `repr`, with what the console cannot show spelled out, so that `print` never fails."""
        return encodable(repr(self), getattr(sys.stdout, "encoding", None))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_markdown_(self) -> str | None:
        page = markdown(self)
        return page if len(page) <= _NOTEBOOK_PAGE else None
