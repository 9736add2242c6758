"""The blocks of a page as every format shows them: with letters, and with numbers if asked."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

from busysym.display.blocks import Block, Equations, Paragraph, Tag, blocks, is_page
from busysym.display.glossary import with_glossary
from busysym.display.naming import visible_names, with_letters
from busysym.display.prose import name_latex
from busysym.display.sentence import Reference
from busysym.display.syntax import formula_text
from busysym.errors import InputError


class Citation(str):
    """The numbers of the equations with these `tags`, as in "(3)" or "(3)–(5)"."""

    tags: tuple[Tag, ...]

    def __new__(cls, *tags: Tag) -> Citation:
        ends = tuple(dict.fromkeys([tags[0], tags[-1]]))
        self = super().__new__(cls, "–".join(f"({tag.number})" for tag in ends))
        self.tags = ends
        return self


def laid_out(obj: Any, spelled: Mapping[str, str], numbered: bool = False) -> list[Block]:
    """`obj` as blocks. Letters and references hold within each page, and numbers run on."""
    numbers, whole = count(1), []
    for item in _pages(obj):
        page = blocks(item)
        check_names(page, spelled)
        # A block that is given as such, or a paper's own statement, is shown as it is.
        if not isinstance(item, Block) and getattr(item, "_takes_letters", True):
            page = with_glossary(with_letters(page, spelled))
        whole += _numbered(page, numbers) if numbered else page
    return whole


def _pages(obj: Any) -> Iterator[Any]:
    if isinstance(obj, list) and any(map(is_page, obj)):
        for item in obj:
            yield from _pages(item)
    else:
        yield obj


def check_names(page: Sequence[Block], spelled: Mapping[str, str]) -> None:
    """Refuse new names that would make two symbols look alike."""
    owners: dict[str, str] = {}
    for name in sorted(visible_names(page)) if spelled else ():
        tex = spelled.get(name) or name_latex(name)
        other = owners.setdefault(tex.translate(dict.fromkeys(map(ord, " {}"))), name)
        if other != name and {name, other} & set(spelled):
            raise InputError(
                f"with these names, {other} and {name} would both be written {tex}; give each a "
                "name of its own"
            )


def _numbered(page: Sequence[Block], numbers: Iterator[int]) -> list[Block]:
    """A number for each equation in place of each step's."""
    displays = [x for x in page if isinstance(x, Equations) and not x.is_aside]
    # Labels come from the formulas, so that several exports can go into one document.
    content = formula_text([(row.left, row.right) for x in displays for row in x.rows])
    stem = f"{zlib.crc32(content.encode(errors='replace')):08x}"[:6]
    tagged: dict[int, Equations] = {}
    for display in displays:
        tags = (Tag(number, f"eq:{stem}-{number}") for number in numbers)
        rows = [row._replace(tag=next(tags)) for row in display.rows]
        tagged[id(display)] = Equations(*rows, source=display.source)

    def cited(part: Any) -> list[Any]:
        if isinstance(part, Reference):
            for display in tagged.values():
                if display.source == part.equation:
                    word = f"Equation{'s' * (len(display.rows) > 1)} " * part.opens
                    return [word, Citation(*(row.tag for row in display.rows if row.tag))]
        return [part]

    return [
        Paragraph(*(x for part in block.parts for x in cited(part)))
        if isinstance(block, Paragraph)
        else tagged.get(id(block), block)
        for block in page
    ]
