"""The columns of a CSV file, however it was saved."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
from array import array
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from busysym.errors import InputError
from busysym.traces.cells import BLANKS, Columns, Places
from busysym.traces.columns import LENGTHS, TIMES, Names, candidates, locate, position, suffices

_DELIMITERS = ",;\t| "
_TITLE_LINES = 200
_VALUE = re.compile(r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?|.*\d(?::\d\d|[-/.]\d+[-/.]\d).*")
# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x1f\x8b": "compressed",
    b"PAR1": "a Parquet file",
}


class _Top(NamedTuple):
    """How many lines stand above the data, and the columns' names or, with no header, numbers."""

    above: int
    delimiter: str
    header: list[Any]


def from_file(path: str | os.PathLike[str], names: Names, encoding: str | None) -> Columns:
    """Find the header and the delimiter, and keep the cells of the columns that matter."""
    text = _open(path, encoding)
    head = list(islice(text, _TITLE_LINES))
    if not any(line.strip() for line in head):
        raise InputError(f"{path} is empty; give a header and one row for each customer")
    above, delimiter, header = _find_data(head, names) or _find_header(head, names)
    try:
        positions = locate(header, names, (_split(line, delimiter) for line in head[above:]))
    except InputError as error:
        guessed = encoding is None and text.encoding == "cp1252"
        hint = ". The file is not UTF-8: if names look wrong, give encoding= (--encoding)"
        raise InputError(
            f"{path}, line {max(above, 1)}: {error}{hint if guessed else ''}"
        ) from None

    text.seek(0)
    reader = _reader(islice(text, above, None), delimiter)
    cells: dict[str, list[str]] = {role: [] for role in positions}
    keep = [(cells[role].append, i) for role, i in positions.items()]
    margin: list[str] = []
    lines, width, blank, folded = array("q"), len(header), 0, []
    end = above
    try:
        for row in reader:
            line, end = end + 1, above + reader.line_num
            if not "".join(row).strip(" \t\xa0\x1a`"):
                blank += 1
                continue
            if row[0].strip() == header[0] and [cell.strip() for cell in row] == header:
                raise InputError(
                    f"{path}, line {line} repeats the header; if separate logs were joined, tell "
                    "them apart in a column named run, and remove that line"
                )
            if len(row) > width and "".join(row[width:]).strip():
                raise InputError(
                    f"{path}, line {line} has {len(row)} cells, but the header has {width}; "
                    f"put quotes round any cell that holds {delimiter!r}"
                )
            if end > line:
                folded.append(line)
            row += [""] * (width - len(row))
            lines.append(line)
            margin.append(row[0] or next(filter(None, row)))
            for append, i in keep:
                append(row[i])
    except csv.Error as error:
        raise InputError(f"{path}, line {end + 1}: {error}; check its quotation marks") from None

    notes = []
    if header[:1] == [0]:
        notes.append(f"There is no header; the rows are read from line {above + 1}.")
    elif above > 1:
        notes.append(f"The header is on line {above}; the lines above it are not read.")
    if blank:
        notes.append(f"Blank rows skipped: {blank}.")
    if folded:  # Two stray quotation marks would swallow the rows between them.
        notes.append(f"Rows with a line break in quotes: {len(folded)}, from line {folded[0]}.")
    columns = Columns(
        cells={role: np.array(column, dtype=object) for role, column in cells.items()},
        headings={role: header[i] for role, i in positions.items()},
        names=names,
        place=Places("line", np.array(lines)),
        notes=notes,
        usual_decimal="," if delimiter == ";" else ".",
    )
    columns.drop_summaries([np.array(margin, dtype=object)])
    return columns


def _open(path: str | os.PathLike[str], encoding: str | None) -> io.TextIOWrapper:
    try:
        data = Path(path).expanduser().read_bytes()
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {str(path)[:200]!r}: {reason}; check the path") from None
    for mark, kind in _NOT_TEXT.items():
        if data.startswith(mark):
            raise InputError(f"{path} is {kind}; save it as CSV, or load it into a DataFrame")
    try:
        # A damaged character matters only in a cell that is read, and there it is an error.
        return io.TextIOWrapper(io.BytesIO(data), encoding or _encoding(data), errors="replace")
    except (LookupError, TypeError):
        raise InputError(f"encoding is {encoding!r}; give a name such as 'cp1251'") from None


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    if even + odd > len(data[:4000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Digits and delimiters are the same in every code page, so the guess changes no time.
        return "cp1252"
    return "utf-8"


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(_reader([line], delimiter), [])]
    except csv.Error:
        return []


def _heading_cells(line: str, delimiter: str) -> list[str]:
    cells = _split(line, delimiter)
    return cells[1:] if delimiter == " " and cells[:1] == ["#"] else cells  # as numpy.savetxt


def _find_header(head: list[str], names: Names) -> _Top:
    """The line and the delimiter under which the most columns are recognised."""
    best = _Top(1, ",", [])
    best_score: tuple[int, ...] = ()
    for number, line in enumerate(head):
        if number and not re.search(r"[^\W\d_]", line):
            continue
        for delimiter in _DELIMITERS:
            cells = _heading_cells(line, delimiter)
            found = candidates(cells, names)
            needed = sum(suffices(found))
            # The words of a title such as "arrival and departure times" must lose to a header.
            if delimiter == " " and (needed < 2 or set(line) & set(_DELIMITERS[:-1])):
                continue
            is_words = len(cells) > 1 and not any(map(_VALUE.fullmatch, cells))
            score = (needed == 2, is_words, delimiter != " ", needed, len(found), len(cells) > 1)
            if score > best_score:
                best, best_score = _Top(number + 1, delimiter, cells), score
    return best


def _find_data(head: list[str], names: Names) -> _Top | None:
    """Where the rows begin, if the columns of times are given by position."""
    places = [position(names[x]) for x in TIMES + LENGTHS if names.get(x) is not None]
    if not places or None in places:
        return None
    for number, line in enumerate(head):
        for delimiter in "\t;|, ":  # A comma may mark decimals, so it comes late.
            cells = _split(line, delimiter)
            chosen = [cells[i] for i in places if i is not None and i < len(cells)]
            filled = [cell for cell in chosen if cell.lower() not in BLANKS]
            # pandas heads its index with nothing, and unnamed columns with their numbers.
            if cells[:3] == ["", "0", "1"]:
                return None
            is_wide = len(cells) > 1 and len(chosen) == len(places)
            if is_wide and filled and all(map(_VALUE.fullmatch, filled)):
                above = _heading_cells(head[number - 1], delimiter) if number else []
                size = len(cells) - (delimiter == " " and not cells[-1])
                if len(above) >= size:
                    return _Top(number, delimiter, above)
                return _Top(number, delimiter, list(range(len(cells))))
    return None
