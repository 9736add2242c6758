"""The words for special functions and glossed letters, said once, after their first display."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra.mended import plain_class
from busysym.display.arrange import nodes
from busysym.display.blocks import Block, Equations, Paragraph, running_parts
from busysym.display.label import Label
from busysym.display.sentence import Gloss, Sentence, listed
from busysym.numeric.functions.fixed_point import LambertRoot
from busysym.numeric.functions.inverse_laplace import InverseLaplace

_LAMBERT = "LambertW", "W", "the principal branch of Lambert’s function"
# The name in a terminal, the LaTeX, and the words.
_WORDS = {
    sp.LambertW: _LAMBERT,
    LambertRoot: _LAMBERT,
    InverseLaplace: ("InverseLaplace", r"\mathcal{L}^{-1}", "the inverse Laplace transform"),
    sp.besseli: ("besseli", "I", "the modified Bessel function of the first kind"),
    sp.besselk: ("besselk", "K", "the modified Bessel function of the second kind"),
    sp.besselj: ("besselj", "J", "the Bessel function of the first kind"),
    sp.lowergamma: ("lowergamma", r"\gamma(\cdot, \cdot)", "the lower incomplete gamma function"),
    sp.uppergamma: ("uppergamma", r"\Gamma(\cdot, \cdot)", "the upper incomplete gamma function"),
    sp.expint: ("expint", r"\operatorname{E}_{\nu}", "the generalized exponential integral"),
    sp.Ei: ("Ei", r"\operatorname{Ei}", "the exponential integral"),
    sp.gamma: ("gamma", r"\Gamma(\cdot)", "Euler’s gamma function"),
    sp.erf: ("erf", r"\operatorname{erf}", "the error function"),
    sp.erfc: ("erfc", r"\operatorname{erfc}", "the complementary error function"),
    sp.Heaviside: ("Heaviside", r"\mathbf{1}[\cdot]", "the indicator of a condition"),
    sp.polylog: ("polylog", r"\operatorname{Li}", "the polylogarithm"),
    sp.harmonic: ("harmonic", r"\operatorname{harmonic}", "the harmonic number"),
    sp.RisingFactorial: ("RisingFactorial", "x^{(m)}", "the rising factorial"),
    sp.FallingFactorial: ("FallingFactorial", "(x)_{m}", "the falling factorial"),
    sp.DiracDelta: ("DiracDelta", r"\delta(\cdot)", "Dirac’s delta function"),
    sp.KroneckerDelta: ("KroneckerDelta", r"\delta", "Kronecker’s delta"),
    type(sp.EulerGamma): ("EulerGamma", r"\gamma", "Euler’s constant"),
}


def _entry(node: Any, glosses: Mapping[str, str]) -> tuple[sp.Symbol, str] | None:
    if isinstance(node, sp.Symbol | AppliedUndef) and node.name in glosses:
        return sp.Symbol(node.name), glosses[node.name]
    if isinstance(node, sp.hyper):
        tex = f"{{}}_{{{len(node.ap)}}}F_{{{len(node.bq)}}}"
        return Label("hyper", tex), "the hypergeometric function"
    found = node.glossary() if hasattr(node, "glossary") else _WORDS.get(plain_class(node))
    return found and (Label(*found[:2]), found[2])


def with_glossary(page: Sequence[Block]) -> list[Block]:
    """The same page. Words that its own text has are not said again."""
    parts = [x for block in page for x in running_parts(block)]
    said = " ".join(x for x in parts if isinstance(x, str))
    glosses = {x.letter: x.words for x in parts if isinstance(x, Gloss)}
    found: list[Block] = []
    waiting: dict[sp.Symbol, str] = {}
    explained: set[sp.Symbol] = set()
    for block, after in zip(page, [*page[1:], None], strict=False):
        found.append(block)
        rows = [(row.left, row.right) for row in block.rows] if isinstance(block, Equations) else []
        for letter, words in filter(None, (_entry(node, glosses) for node in nodes(rows))):
            gist = words.removeprefix("the ").split(" of the ")[0].removesuffix("’s function")
            if letter not in explained and (letter.name in glosses or gist not in said):
                waiting[letter] = words
        if waiting and rows and not _goes_on(after):
            meanings = (Sentence.of(x, " is ", words) for x, words in waiting.items())
            found.append(Paragraph("Here ", listed(meanings), "."))
            explained, waiting = explained | set(waiting), {}
    return found


def _goes_on(block: Block | None) -> bool:
    """Whether the block is the "where" that continues the display before it."""
    first = block.parts[0] if isinstance(block, Paragraph) and block.parts else ""
    return isinstance(first, str) and first.startswith(("where", "and ", "with"))
