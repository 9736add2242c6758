"""A tilde for each letter of a page that is also the name of one of the caller's symbols."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.display.arrange import nodes
from busysym.display.blocks import Block, Equations, Heading, Paragraph, formulas_of
from busysym.display.label import Label
from busysym.display.parts import Bound, replaced
from busysym.display.sentence import Sentence, parts_of


def kept_apart(page: Sequence[Block], results: Any) -> list[Block]:
    """The same page, on which E[N] = N/(1 - ρ) for a start from N reads E[Ñ] = N/(1 - ρ)."""
    found = list(nodes(results))
    theirs = {x for x in found if type(x) is sp.Symbol}
    names = {x.name for x in theirs} - {x.name for x in found if isinstance(x, AppliedUndef)}
    names &= set(_own_letters([x for block in page for x in formulas_of(block)]))
    if not names:
        return list(page)

    def letter(node: sp.Basic, bound: Bound) -> sp.Basic | None:
        if isinstance(node, Label) and node.inside:
            inside = [renamed(x) for x in node.inside]
            own = names & set(_own_letters(node.inside))
            text = re.sub(r"[^\W_]+", lambda m: m[0] + "tilde" * (m[0] in own), node.name)
            return Label(text, node.latex, *inside)
        if isinstance(node, AppliedUndef) and node.name in names:
            return sp.Function(_marked(node.name))(*map(renamed, node.args))
        if isinstance(node, sp.Symbol) and node.name in names and node not in theirs:
            return None if node.is_Dummy else sp.Symbol(_marked(node.name))
        return None

    def renamed(part: Any) -> Any:
        return part if isinstance(part, str) else replaced(part, letter)

    def shown(block: Block) -> Block:
        if isinstance(block, Equations):
            rows = (x._replace(left=renamed(x.left), right=renamed(x.right)) for x in block.rows)
            return Equations(*rows, source=block.source)
        if isinstance(block, Paragraph):
            return Paragraph(*map(renamed, block.parts), number=block.number)
        if isinstance(block, Heading):
            return replace(block, text=Sentence.of(*map(renamed, parts_of(block.text))))
        return block

    return list(map(shown, page))


def _own_letters(formulas: Any) -> Iterator[str]:
    """The names of the labels and the undefined functions, which no caller's symbol can equal."""
    for node in nodes(formulas):
        if isinstance(node, Label) and node.inside:
            yield from _own_letters(node.inside)
        elif isinstance(node, Label | AppliedUndef):
            yield node.name


def _marked(name: str) -> str:
    stem, mark, index = name.partition("_")
    return f"{stem}tilde{mark}{index}"
