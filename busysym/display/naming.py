"""Letters for implicit roots and for long parts that repeat, each with a "where" line."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, count
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra.removable import at_gaps
from busysym.display.arrange import nodes
from busysym.display.blocks import Block, EquationRow, Equations, Heading, Paragraph, formulas_of
from busysym.display.formula import formula_latex
from busysym.display.label import Label
from busysym.display.measure import width
from busysym.display.parts import Bound, by_powers, occurrences, repeated, replaced, with_letter
from busysym.display.prose import name_latex
from busysym.display.sentence import Sentence, parts_of
from busysym.display.syntax import formula_text
from busysym.numeric.functions.base import NumericFunction
from busysym.numeric.functions.fixed_point import FixedPoint
from busysym.numeric.functions.inverse_laplace import InverseLaplace
from busysym.numeric.functions.summation import Summation

_ROOT_LETTERS, _PART_LETTERS = ("sigma", "xi", "zeta", "eta"), "DFHJQVWY"
_ZERO_LETTERS = "xyuv"  # for the roots of a polynomial
_MOST_PARTS = 4  # in one display; more letters would be harder to read than the formula
_WIDEST_IN_HEADING = 12.0  # ems


def visible_names(page: Sequence[Block]) -> set[str]:
    """The name of every symbol and undefined function on a page, also inside labels."""
    return set(_names([x for block in page for x in formulas_of(block)]))


def _names(formulas: Any) -> Iterator[str]:
    for node in nodes(formulas):
        if isinstance(node, sp.Symbol | AppliedUndef):
            yield node.name
            yield from _names(getattr(node, "inside", ()))


def with_letters(
    page: Sequence[Block], spelled: Mapping[str, str], lone_roots: bool = True
) -> list[Block]:
    """The same page with its letters. Unless `lone_roots`, a root must repeat to get one."""
    page = list(map(_as_written, page))
    letters = _Letters(page, spelled)
    if not lone_roots:
        letters.kept = {x for x, times in occurrences(letters.all).items() if times == 1}
    found: list[Block] = []
    for block in page:
        if isinstance(block, Equations) and found and getattr(found[-1], "is_aside", False):
            found.append(Paragraph("Then"))  # Or its lines would read as more definitions.
        found += letters.block(block)
    return _without_echo(found)


def _without_echo(page: list[Block]) -> list[Block]:
    """Less a last step that only puts in a root, which the letters have taken out again."""
    shown = [i for i, x in enumerate(page) if isinstance(x, Equations) and x.source is not None]
    if len(shown) < 2:
        return page
    before, last = ([row[:3] for row in getattr(page[i], "rows", ())] for i in shown[-2:])
    is_step = getattr(page[shown[-1] - 1], "number", None)
    is_alike = len(last) == len(before[-1:]) == 1 and last[0][0] == before[-1][0]
    if is_step and is_alike and formula_text(last) == formula_text(before[-1:]):
        return page[: shown[-1] - 1] + page[shown[-1] + 1 :]
    return page


def is_opaque(formula: Any) -> bool:
    """Whether it holds a function of ours that only words or a long equation could explain."""
    return any(
        isinstance(node, InverseLaplace) or hasattr(node, "glossary") or hasattr(node, "vanishing")
        for node in nodes(_opened(formula))
    )


def _opened(formula: Any) -> Any:
    """With each function of ours that only guards a sum or the like replaced by what it holds."""

    def held(node: Any, bound: Bound) -> Any:
        if isinstance(node, NumericFunction) and hasattr(node, "written"):
            return _opened(node.written())
        if isinstance(node, sp.Piecewise) and (bare := at_gaps(node)) != node:
            return _opened(bare)
        if node.is_Mul and (cases := _factor_in_cases(node)) is not None:
            return _opened(cases)
        return _opened(node.written()) if isinstance(node, Summation) else None

    has_own = any(isinstance(node, NumericFunction | sp.Piecewise) for node in nodes(formula))
    return replaced(formula, held) if has_own else formula


def _as_written(block: Block) -> Block:
    if isinstance(block, Equations):
        rows = (
            row._replace(left=_opened(row.left), right=_collected(_opened(row.right), row.left))
            for row in block.rows
        )
        return Equations(*rows, source=block.source)
    if isinstance(block, Paragraph):
        return Paragraph(*map(_opened, block.parts), number=block.number)
    return block


def _collected(formula: Any, left: Any) -> Any:
    """With each long polynomial in the one variable of a function or a transform by its powers."""
    inside = left.args if isinstance(left, AppliedUndef) else getattr(left, "inside", ())
    variables = [x for x in nodes(inside) if type(x) is sp.Symbol]
    if len(variables) != 1:
        return formula
    return replaced(formula, lambda node, _: by_powers(node, variables[0]))


def _factor_in_cases(product: sp.Expr) -> sp.Expr | None:
    """A short product with one case distinction, as the cases of that product."""
    cases, rest = sp.sift(product.args, lambda x: isinstance(x, sp.Piecewise), binary=True)
    if len(cases) != 1 or any(x.has(sp.oo) for x, _ in cases[0].args):
        return None
    is_switch = len(cases[0].args) == 2 and any(x == 0 for x, _ in cases[0].args)
    if not (is_switch or all(x.as_base_exp()[0].is_Atom for x in rest)):
        return None
    return sp.Piecewise(*((sp.Mul(x, *rest), when) for x, when in cases[0].args), evaluate=False)


class _Letters:
    def __init__(self, page: Sequence[Block], spelled: Mapping[str, str]) -> None:
        words = {x for name in visible_names(page) for x in (name, *re.findall(r"[^\W\d_]+", name))}
        self.taken = {*map(name_latex, words), *spelled.values()}
        rows = [row for block in page if isinstance(block, Equations) for row in block.rows]
        self.all = [row.right for row in rows]
        self.reason = ""
        self.kept: set[sp.Basic] = set()
        # A step that sets a letter equal to a root has chosen its letter.
        self.roots = {row.right: row.left for row in reversed(rows) if _names_root(row)}
        self.explained: set[sp.Basic] = set()
        self.pending: list[sp.Basic] = []
        self.parts: dict[sp.Basic, sp.Symbol] = {}
        self.named: dict[sp.Basic, sp.Basic] = {}  # other implicit numbers that a step has named
        self.polynomials: dict[sp.Basic, sp.Symbol] = {}
        self.unsolved: list[sp.RootSum] = []

    def block(self, block: Block) -> list[Block]:
        if isinstance(block, Equations):
            return self._display(block)
        if isinstance(block, Paragraph):
            self.reason = " ".join(x for x in block.parts if isinstance(x, str))
            parts = [self._without_roots(x) for x in block.parts]
            return [Paragraph(*parts, number=block.number), *self._where([], "Here")]
        if isinstance(block, Heading):
            return self._heading(block)
        return [block]

    def _heading(self, heading: Heading) -> list[Block]:
        parts, rows = [], []
        for part in map(self._without_roots, parts_of(heading.text)):
            tex = "" if isinstance(part, str) else formula_latex(part)
            if width(tex) > _WIDEST_IN_HEADING or r"\begin" in tex:
                is_equation = isinstance(part, sp.Eq)
                left, right = part.args if is_equation else (self._fresh(_PART_LETTERS), part)
                rows.append(EquationRow(left, "=", right))
                part = left
            parts.append(part)
        return [replace(heading, text=Sentence.of(*parts)), *self._where(rows, "Here")]

    def _display(self, display: Equations) -> list[Block]:
        rows, after = [], []
        for row in display.rows:
            if _names_root(row) and self.roots[row.right] == row.left:
                self.explained.add(row.right)
                rows.append(self._equation(row.right))
                if "least" not in self.reason:
                    which = _which(row.right).rstrip(",")
                    after.append(Paragraph("Here ", row.left, " is ", which, "."))
            else:
                left, right = map(self._without_roots, (row.left, row.right))
                rows.append(row._replace(left=left, right=right))
                if isinstance(right, NumericFunction) and _is_letter(left) and left.is_Symbol:
                    self.named[right] = left
        shown = len(rows)
        rows = self._without_repeats(rows)
        kept = Equations(*rows[:shown], source=display.source)
        return [kept, *self._where(rows[shown:], "where"), *after]

    def _where(self, rows: list[EquationRow], opening: str) -> list[Block]:
        page: list[Block] = [Paragraph(opening), Equations(*rows, is_aside=True)] if rows else []
        while self.pending:
            root = self.pending.pop(0)
            words = f"{'and' if page else opening} ", self.roots[root]
            page.append(Paragraph(*words, " is ", _which(root), " of"))
            first, *named = self._without_repeats([self._equation(root)])
            page.append(Equations(first, is_aside=True))
            page += [Paragraph("with"), Equations(*named, is_aside=True)] if named else []
        while self.unsolved:
            total = self.unsolved.pop(0)
            x = self.polynomials[total.poly]
            words = f"{'and' if page else opening} the ", self._indexed(x)
            page.append(Paragraph(*words, " are the roots of"))
            zero = EquationRow(total.poly.as_expr(x), "=", sp.S.Zero)
            page.append(Equations(zero, is_aside=True))
        return page

    def _equation(self, root: Any) -> EquationRow:
        letter = self.roots[root]
        if hasattr(root, "vanishing"):
            left = self._without_roots(root.vanishing()(letter))
            constant, rest = left.as_coeff_Add()
            if constant == -1:
                return EquationRow(rest, "=", sp.S.One)
            return EquationRow(by_powers(left, letter) or left, "=", sp.S.Zero)
        return EquationRow(
            letter, "=", self._without_roots(root.function.subs(root.variable, letter))
        )

    def _without_roots(self, formula: Any) -> Any:
        def letter(node: sp.Basic, bound: Bound) -> sp.Basic | None:
            if node in self.named:
                return self.named[node]
            if isinstance(node, sp.RootSum) and not node.poly.free_symbols_in_domain & bound:
                return self._over_roots(node)
            if not _is_root(node) or node in self.kept:
                return None
            node = self._known(node, bound)
            if node not in self.roots:
                name, variables = self._fresh(_ROOT_LETTERS), node.free_symbols & bound
                call = sp.Function(name.name)(*sp.ordered(variables))
                self.roots[node] = call if variables else name
            if node not in self.explained:
                self.explained.add(node)
                self.pending.append(node)
            return self.roots[node]

        has_root = any(isinstance(node, NumericFunction | sp.RootSum) for node in nodes(formula))
        return replaced(formula, letter) if has_root else formula

    def _known(self, root: sp.Basic, bound: Bound) -> sp.Basic:
        """The root that has a letter and differs only in that a dummy is the symbol of its name."""
        dummies = {x.name: x for x in bound if x.is_Dummy}
        for known in self.roots if dummies else ():
            alike = {x: dummies[x.name] for x in known.free_symbols if x.name in dummies}
            if alike and known.xreplace(alike) == root:
                return known
        return root

    def _over_roots(self, total: sp.RootSum) -> sp.Expr:
        """A sum over the roots of a polynomial, with an index for them."""
        if total.poly not in self.polynomials:
            self.polynomials[total.poly] = self._fresh(_ZERO_LETTERS)
            self.unsolved.append(total)
        root = self._indexed(self.polynomials[total.poly])
        term = total.fun.expr.xreplace({total.fun.variables[0]: root})
        return sp.Sum(term, (self._index, 1, total.poly.degree()))

    @cached_property
    def _index(self) -> sp.Symbol:
        return self._fresh("ijlm")

    def _indexed(self, letter: sp.Symbol) -> sp.Symbol:
        return sp.Symbol(f"{letter.name}_{self._index.name}")

    def _without_repeats(self, rows: list[EquationRow]) -> list[EquationRow]:
        """The rows, and after them a row for each new letter."""
        rows, shown = list(rows), len(rows)
        for i in count():
            if i == len(rows):
                break
            while len(rows) < shown + _MOST_PARTS and (part := repeated(rows[i].right)) is not None:
                is_new = part not in self.parts
                letter = self.parts[part] = self.parts.get(part) or self._fresh(_PART_LETTERS)
                rows = [row._replace(right=with_letter(row.right, part, letter)) for row in rows]
                rows += [EquationRow(letter, "=", part)] * is_new
        return rows

    def _fresh(self, letters: Sequence[str]) -> sp.Symbol:
        names = chain(letters, (f"{letters[0]}_{i}" for i in count(1)))
        name = next(x for x in names if name_latex(x) not in self.taken)
        self.taken.add(name_latex(name))
        return sp.Symbol(name)


def _is_root(node: Any) -> bool:
    """A fixed point, or a zero of the `Lambda` that its `vanishing()` gives; see `_which`."""
    return isinstance(node, FixedPoint) or hasattr(node, "vanishing")


def _which(root: Any) -> str:
    return getattr(root, "which_root", "the least positive root")


def _is_letter(left: Any) -> bool:
    is_plain = isinstance(left, sp.Symbol) and (not isinstance(left, Label) or left.name.isalnum())
    return is_plain or isinstance(left, AppliedUndef)


def _names_root(row: EquationRow) -> bool:
    return _is_root(row.right) and _is_letter(row.left)
