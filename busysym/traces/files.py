"""The columns of a CSV file, however it was saved."""

from __future__ import annotations

import codecs
import csv
import io
import os
from array import array
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from busysym.errors import InputError
from busysym.traces.columns import Columns, Names, candidates, locate

_DELIMITERS = ",;\t| "
_TITLE_LINES = 200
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


def from_file(path: str | os.PathLike[str], names: Names, encoding: str | None) -> Columns:
    """Find the header and the delimiter, and keep the cells of the columns that matter."""
    text = _open(path, encoding)
    head = list(islice(text, _TITLE_LINES))
    if not any(line.strip() for line in head):
        raise InputError(f"{path} is empty; give a header and one row for each customer")
    titles, delimiter, header = _find_header(head, names)
    try:
        positions = locate(header, names)
    except InputError as error:
        guessed = encoding is None and text.encoding == "cp1252"
        hint = ". The file is not UTF-8: if names look wrong, give encoding= (--encoding)"
        raise InputError(f"{path}, line {titles + 1}: {error}{hint if guessed else ''}") from None

    text.seek(0)
    reader = _reader(islice(text, titles + 1, None), delimiter)
    cells: dict[str, list[str]] = {role: [] for role in positions}
    keep = [(cells[role].append, position) for role, position in positions.items()]
    lines, width, blank, folded = array("q"), len(header), 0, []
    end = titles + 1
    try:
        for row in reader:
            line, end = end + 1, titles + 1 + reader.line_num
            if not "".join(row).strip(" \t\xa0\x1a"):
                blank += 1
                continue
            if len(row) > width and "".join(row[width:]).strip():
                raise InputError(
                    f"{path}, line {line} has {len(row)} cells, but the header has {width}; "
                    f"put quotes round any cell that holds {delimiter!r}"
                )
            if end > line:
                folded.append(line)
            row += [""] * (width - len(row))
            lines.append(line)
            for append, position in keep:
                append(row[position])
    except csv.Error as error:
        raise InputError(f"{path}, line {end + 1}: {error}; check its quotation marks") from None

    notes = []
    if titles:
        notes.append(f"The header is on line {titles + 1}; the lines above it are not read.")
    if blank:
        notes.append(f"Blank rows skipped: {blank}.")
    if folded:  # Two stray quotation marks would swallow the rows between them.
        notes.append(f"Rows with a line break in quotes: {len(folded)}, from line {folded[0]}.")
    return Columns(cells, lambda row: f"line {lines[row]}", notes, "," if delimiter == ";" else ".")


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


def _find_header(head: list[str], names: Names) -> tuple[int, str, list[str]]:
    """The line and the delimiter under which the most columns are recognised."""
    best: tuple[int, str, list[str]] = (0, ",", [])
    best_score: tuple[int, ...] = ()
    for number, line in enumerate(head):
        for delimiter in _DELIMITERS:
            try:
                cells = [cell.strip() for cell in next(_reader([line], delimiter), [])]
            except csv.Error:
                continue
            if delimiter == " " and cells[:1] == ["#"]:  # as numpy.savetxt writes a header
                del cells[0]
            found = candidates(cells, names)
            needed = len(found.keys() & {"arrival", "departure"})
            # The words of a title such as "arrival and departure times" must lose to a header.
            if delimiter == " " and (needed < 2 or set(line) & set(_DELIMITERS[:-1])):
                continue
            score = (needed, len(found), delimiter != " ", len(cells) > 1)
            if score > best_score:
                best, best_score = (number, delimiter, cells), score
    return best
