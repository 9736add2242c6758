"""The words for special functions, said once, after the display in which each first stands."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from busysym.display.arrange import nodes
from busysym.display.blocks import Block, Equations, Paragraph
from busysym.display.label import Label
from busysym.display.sentence import Sentence, listed
from busysym.numeric.functions.fixed_point import LambertRoot

_LAMBERT = "LambertW", "W", "the principal branch of Lambert’s function"
# The name in a terminal, the LaTeX, and the words.
_WORDS = {
    sp.LambertW: _LAMBERT,
    LambertRoot: _LAMBERT,
    sp.besseli: ("besseli", "I", "the modified Bessel function of the first kind"),
    sp.besselk: ("besselk", "K", "the modified Bessel function of the second kind"),
    sp.besselj: ("besselj", "J", "the Bessel function of the first kind"),
    sp.lowergamma: ("lowergamma", r"\gamma(\cdot, \cdot)", "the lower incomplete gamma function"),
    sp.uppergamma: ("uppergamma", r"\Gamma(\cdot, \cdot)", "the upper incomplete gamma function"),
    sp.expint: ("expint", r"\operatorname{E}_{\nu}", "the generalized exponential integral"),
    sp.Ei: ("Ei", r"\operatorname{Ei}", "the exponential integral"),
    sp.polylog: ("polylog", r"\operatorname{Li}", "the polylogarithm"),
    sp.harmonic: ("harmonic", r"\operatorname{harmonic}", "the harmonic number"),
    sp.RisingFactorial: ("RisingFactorial", "x^{(m)}", "the rising factorial"),
    sp.FallingFactorial: ("FallingFactorial", "(x)_{m}", "the falling factorial"),
    sp.DiracDelta: ("DiracDelta", r"\delta(\cdot)", "Dirac’s delta function"),
    sp.KroneckerDelta: ("KroneckerDelta", r"\delta", "Kronecker’s delta"),
    type(sp.EulerGamma): ("EulerGamma", r"\gamma", "Euler’s constant"),
}


def _entry(node: Any) -> tuple[str, str, str] | None:
    if isinstance(node, sp.hyper):
        sizes = len(node.ap), len(node.bq)
        return "hyper", "{{}}_{{{}}}F_{{{}}}".format(*sizes), "the hypergeometric function"
    return node.glossary() if hasattr(node, "glossary") else _WORDS.get(type(node))


def with_glossary(page: Sequence[Block]) -> list[Block]:
    """The same page. Words that its own text has are not said again."""
    said = " ".join(x for b in page for x in getattr(b, "parts", ()) if isinstance(x, str))
    found: list[Block] = []
    waiting: dict[str, Sentence] = {}
    for block, after in zip(page, [*page[1:], None], strict=False):
        found.append(block)
        rows = [(row.left, row.right) for row in block.rows] if isinstance(block, Equations) else []
        for name, tex, words in filter(None, map(_entry, nodes(rows))):
            if words.removeprefix("the ").split(" of the ")[0] not in said:
                waiting[words] = Sentence.of(Label(name, tex), f" is {words}")
        if waiting and rows and not _goes_on(after):
            found.append(Paragraph("Here ", listed(waiting.values()), "."))
            said, waiting = " ".join([said, *waiting]), {}
    return found


def _goes_on(block: Block | None) -> bool:
    """Whether the block is the "where" that continues the display before it."""
    first = block.parts[0] if isinstance(block, Paragraph) and block.parts else ""
    return isinstance(first, str) and first.startswith(("where", "and "))
