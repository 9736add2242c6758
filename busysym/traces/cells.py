"""The cells of a trace by role, whatever they came from, and how a message names their rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Any

import numpy as np

from busysym.errors import InputError
from busysym.traces.columns import LENGTHS, TIMES, Names

BLANKS = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "<na>", "nat", "none", "null"}
_TOTAL = r"(?:grand |sub-?)?totals?|sum|mean|average|avg|summe|gesamt"
_SUMMARY = re.compile(rf"\s*(?:{_TOTAL})\W*", re.IGNORECASE)
# Max is also a name, and "all" a class of customers, so these count only at the foot of the log,
# and beside one of the above.
_FOOTER = re.compile(
    rf"\s*(?:({_TOTAL})|median|min(?:imum)?|max(?:imum)?|all|count|var(?:iance)?|s\.?d|st(?:d|dev"
    r"|andard)?)(?![^\W_])\D*",
    re.IGNORECASE,
)
_LEAST_SUMMED = 10  # rows, before sums with no label are taken for more than luck
_SHOWN = 3


@dataclass(frozen=True, eq=False)
class Places:
    """Where rows came from: the lines of a file, or the rows of a table and their index."""

    word: str
    numbers: np.ndarray
    index: Any = None

    def __getitem__(self, rows: Any) -> Places:
        return replace(self, numbers=self.numbers[rows])

    def __len__(self) -> int:
        return len(self.numbers)

    def __call__(self, row: Any) -> str:
        """Such as "line 7"."""
        number = int(self.numbers[row])
        label = number if self.index is None else self.index[number]
        return f"{self.word} {number}" + ("" if str(label) == str(number) else f" (index {label})")

    def listed(self, rows: np.ndarray) -> str:
        """The first few of `rows`, which are positions or a mask, and how many follow."""
        chosen = replace(self, numbers=np.unique(self.numbers[rows]))
        rest = f" and {len(chosen) - _SHOWN} more" if len(chosen) > _SHOWN else ""
        return ", ".join(map(chosen, range(min(len(chosen), _SHOWN)))) + rest


@dataclass(eq=False)
class Columns:
    """The cells of a trace by role, not yet read as times."""

    cells: dict[str, np.ndarray]
    headings: dict[str, Any]
    names: Names  # what the caller said of the columns
    place: Places
    notes: list[str] = field(default_factory=list)
    usual_decimal: str = "."
    zoned: frozenset[str] = frozenset()  # typed timestamps that had a zone, and are now in UTC

    def __len__(self) -> int:
        return len(self.place)

    def keep(self, rows: np.ndarray) -> None:
        """Drop all other rows. The caller leaves a note."""
        self.cells = {role: column[rows] for role, column in self.cells.items()}
        self.place = self.place[rows]

    def refuse(self, faulty: np.ndarray, fault: str) -> None:
        """Raise an error at the first row of the mask, if there is one."""
        if count := int(faulty.sum()):
            others = f" ({count} rows have this fault)" if count > 1 else ""
            raise InputError(f"{self.place(faulty.argmax())}: {fault}{others}")

    def drop_summaries(self, margins: Sequence[np.ndarray]) -> None:
        """Leave out rows such as Total. `margins` are the columns where that word may stand."""
        found = np.zeros(len(self), dtype=bool)
        for column in (x for x in margins if x.dtype.kind in "OU"):
            texts = list(map(str, column.tolist()))
            if re.search("total|sum|mean|av|gesamt", " ".join(texts).lower()):
                found |= np.fromiter(map(bool, map(_SUMMARY.fullmatch, texts)), bool, len(texts))
                foot = list(takewhile(bool, map(_FOOTER.fullmatch, reversed(texts))))
                if len(foot) < len(texts) and any(match and match[1] for match in foot):
                    found[-len(foot) :] = True
        found[-1:] |= self._ends_in_sums()
        if found.any():
            self.notes.append(f"Totals and other summaries left out: {self.place.listed(found)}.")
            self.keep(~found)

    def _ends_in_sums(self) -> bool:
        """Whether each time in the last row is the sum of its column, as a spreadsheet puts it."""
        times = [self.cells[x] for x in TIMES + LENGTHS if x in self.cells]
        ids = self.cells.get("customer")
        is_nameless = ids is not None and len(ids) > 3 and label(ids[0]) and not label(ids[-1])
        if len(self) <= _LEAST_SUMMED and not is_nameless:
            return False
        sums = [_last_as_sum(column) for column in times if label(column[-1])]
        return None not in sums and any(sums)

    def several(self, role: str) -> list[str]:
        """The keys of a role that more than one column may have."""
        return [key for key in self.cells if key.split()[0] == role]


def _last_as_sum(column: np.ndarray) -> float | None:
    """The last cell, if it is the sum of the others to three digits, and above each."""
    total = largest = 0.0
    try:
        last = float(str(column[-1]).replace(",", "."))
        for text in filter(None, map(label, column[:-1])):
            value = float(text.replace(",", "."))
            total, largest = total + value, max(largest, value)
            if total > 1.001 * last:  # With a customer in the last row, this is soon.
                return None
    except ValueError:
        return None
    return last if last == 0 or total >= 0.999 * last > largest else None


def is_blank(cells: np.ndarray) -> np.ndarray:
    """Which cells hold nothing."""
    if cells.dtype != object:
        return np.isnan(cells)
    with suppress(ValueError, TypeError, OverflowError):  # Plain numbers take the quick way.
        return np.isnan(np.fromiter(map(float, cells), float, len(cells)))
    with suppress(TypeError):  # So does text, such as timestamps.
        words = map(str.lower, map(str.strip, cells))
        return np.fromiter(map(BLANKS.__contains__, words), bool, len(cells))
    return np.fromiter(map(_is_blank, cells), bool, len(cells))


def _is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in BLANKS
    if isinstance(cell, float):
        return cell != cell
    return not isinstance(cell, int) and str(cell).lower() in BLANKS


def label(cell: Any) -> str:
    """A cell as text, in which 1, 1.0 and " 1" are alike, and a blank is empty."""
    text = str(cell).strip().lower().removesuffix(".0")
    return "" if text in BLANKS else text


def all_differ(cells: np.ndarray) -> bool:
    """Whether no cell comes twice. It is much quicker than `categories`."""
    items = cells.tolist()
    return len(set(map(str, items) if cells.dtype == object else items)) == len(items)


def categories(cells: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A number for each cell, and the label that each number stands for."""
    if cells.dtype == object:
        seen: dict[str, int] = {}
        numbers = (seen.setdefault(x, len(seen)) for x in map(str, cells.tolist()))
        codes, distinct = np.fromiter(numbers, np.int64, len(cells)), list(seen)
    else:
        values, codes = np.unique(cells, return_inverse=True)
        distinct = (values.astype(str) if values.dtype.kind in "Mm" else values).tolist()
    labels: dict[str, int] = {}
    merged = np.array([labels.setdefault(label(x), len(labels)) for x in distinct], dtype=np.int64)
    return merged[codes], list(labels)
