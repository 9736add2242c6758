"""Letters for implicit roots and for long parts that repeat, each with a "where" line."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.piecewise import ExprCondPair

from busysym.display.arrange import digits, nodes
from busysym.display.blocks import Block, Equations, Heading, Paragraph, Row
from busysym.display.formula import formula_latex
from busysym.display.label import Label
from busysym.display.measure import width
from busysym.display.prose import name_latex
from busysym.display.sentence import Sentence, parts_of
from busysym.numeric.functions.fixed_point import FixedPoint

_ROOT_LETTERS, _PART_LETTERS = ("sigma", "xi", "zeta", "eta"), "DFHJQVWY"
# Sizes count the characters of a formula, roughly, as a page shows them.
_LONG_PART, _LONG_ROW, _LEAST_SAVED = 11, 45, 22
_MOST_PARTS = 4  # in one display; more letters would be harder to read than the formula
_MOST_NODES = 5_000  # a larger formula is a polynomial that letters would not shorten
_WIDEST_IN_HEADING = 15.0  # ems
_BINDERS = (sp.Sum, sp.Product, sp.Integral, sp.Derivative, sp.Subs)

Bound = frozenset[sp.Basic]


def visible_names(page: Sequence[Block]) -> set[str]:
    """The name of every symbol and undefined function on a page, also inside labels."""
    return set(_names([x for block in page for x in _formulas(block)]))


def _names(formulas: Any) -> Iterator[str]:
    for node in nodes(formulas):
        if isinstance(node, sp.Symbol | AppliedUndef):
            yield node.name
            yield from _names(getattr(node, "inside", ()))


def _formulas(block: Block) -> Sequence[Any]:
    if isinstance(block, Equations):
        return [(row.left, row.right) for row in block.rows]
    return parts_of(block.text) if isinstance(block, Heading) else getattr(block, "parts", ())


def with_letters(
    page: Sequence[Block], spelled: Mapping[str, str], lone_roots: bool = True
) -> list[Block]:
    """The same page with its letters. Unless `lone_roots`, a root must repeat to get one."""
    letters = _Letters(page, spelled)
    if not lone_roots:
        letters.kept = {x for x, times in _occurrences(letters.all).items() if times == 1}
    return [new for block in page for new in letters.block(block)]


class _Letters:
    def __init__(self, page: Sequence[Block], spelled: Mapping[str, str]) -> None:
        words = {x for name in visible_names(page) for x in (name, *re.findall(r"[^\W\d_]+", name))}
        self.taken = {*map(name_latex, words), *spelled.values()}
        rows = [row for block in page if isinstance(block, Equations) for row in block.rows]
        self.all = [row.right for row in rows]
        self.kept: set[sp.Basic] = set()
        # A step that sets a letter equal to a root has chosen its letter.
        self.roots = {row.right: row.left for row in reversed(rows) if _names_root(row)}
        self.explained: set[sp.Basic] = set()
        self.pending: list[FixedPoint] = []
        self.parts: dict[sp.Basic, sp.Symbol] = {}

    def block(self, block: Block) -> list[Block]:
        if isinstance(block, Equations):
            return self._display(block)
        if isinstance(block, Paragraph):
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
                rows.append(Row(left, "=", right))
                part = left
            parts.append(part)
        return [replace(heading, text=Sentence.of(*parts)), *self._where(rows, "Here")]

    def _display(self, display: Equations) -> list[Block]:
        rows, after = [], []
        for row in display.rows:
            if _names_root(row) and self.roots[row.right] == row.left:
                self.explained.add(row.right)
                rows.append(self._equation(row.right))
                after.append(Paragraph("Here ", row.left, " is the least positive root."))
            else:
                left, right = map(self._without_roots, (row.left, row.right))
                rows.append(row._replace(left=left, right=right))
        shown = len(rows)
        rows = self._without_repeats(rows)
        kept = Equations(*rows[:shown], source=display.source)
        return [kept, *self._where(rows[shown:], "where"), *after]

    def _where(self, rows: list[Row], opening: str) -> list[Block]:
        page: list[Block] = [Paragraph(opening), Equations(*rows, is_aside=True)] if rows else []
        while self.pending:
            root = self.pending.pop(0)
            words = f"{'and' if page else opening} ", self.roots[root]
            page.append(Paragraph(*words, " is the least positive root of"))
            page.append(Equations(self._equation(root), is_aside=True))
        return page

    def _equation(self, root: FixedPoint) -> Row:
        letter = self.roots[root]
        return Row(letter, "=", self._without_roots(root.function.subs(root.variable, letter)))

    def _without_roots(self, formula: Any) -> Any:
        def letter(node: sp.Basic, bound: Bound) -> sp.Basic | None:
            if not isinstance(node, FixedPoint) or node in self.kept:
                return None
            if node not in self.roots:
                name, variables = self._fresh(_ROOT_LETTERS), node.free_symbols & bound
                call = sp.Function(name.name)(*sp.ordered(variables))
                self.roots[node] = call if variables else name
            if node not in self.explained:
                self.explained.add(node)
                self.pending.append(node)
            return self.roots[node]

        has_root = any(isinstance(node, FixedPoint) for node in nodes(formula))
        return _replaced(formula, letter) if has_root else formula

    def _without_repeats(self, rows: list[Row]) -> list[Row]:
        """The rows, and after them a row for each new letter."""
        rows, shown = list(rows), len(rows)
        for i in count():
            if i == len(rows):
                break
            while (
                len(rows) < shown + _MOST_PARTS and (part := _repeated(rows[i].right)) is not None
            ):
                is_new = part not in self.parts
                letter = self.parts[part] = self.parts.get(part) or self._fresh(_PART_LETTERS)
                rows = [row._replace(right=_with_letter(row.right, part, letter)) for row in rows]
                rows += [Row(letter, "=", part)] * is_new
        return rows

    def _fresh(self, letters: Sequence[str]) -> sp.Symbol:
        names = chain(letters, (f"{letters[0]}_{i}" for i in count(1)))
        name = next(x for x in names if name_latex(x) not in self.taken)
        self.taken.add(name_latex(name))
        return sp.Symbol(name)


def _names_root(row: Row) -> bool:
    left = row.left
    is_letter = isinstance(left, sp.Symbol) and (not isinstance(left, Label) or left.name.isalnum())
    return isinstance(row.right, FixedPoint) and (is_letter or isinstance(left, AppliedUndef))


def _inside(node: Any, bound: Bound) -> tuple[Sequence[Any], Bound]:
    """The arguments in which a letter may stand, and the variables that are bound there."""
    if isinstance(node, sp.MatrixBase | list | tuple):
        return list(node), bound
    if isinstance(node, _BINDERS):
        own = [x for x, _ in node.variable_count] if node.is_Derivative else node.variables
        return node.args[:1], bound | frozenset(own)
    kinds = sp.Add | sp.Mul | sp.Pow | sp.Rel | sp.And | sp.Or | sp.Tuple | sp.Function
    is_sympys = isinstance(node, AppliedUndef) or type(node).__module__.startswith("sympy.")
    return node.args if isinstance(node, kinds) and is_sympys else (), bound


def _replaced(formula: Any, letter: Callable[[sp.Basic, Bound], sp.Basic | None]) -> Any:
    """`formula` with a letter for each part that gets one, and otherwise as it was written."""
    done: dict[tuple[int, Bound], tuple[Any, Any]] = {}

    def visit(node: Any, bound: Bound) -> Any:
        if (id(node), bound) not in done:
            new = letter(node, bound) if isinstance(node, sp.Basic) else None
            if new is None:
                old, inner = _inside(node, bound)
                args = [visit(x, inner) for x in old]
                is_same = all(x is y for x, y in zip(old, args, strict=True))
                new = node if is_same else _rebuilt(node, args)
            done[id(node), bound] = node, new
        return done[id(node), bound][1]

    return visit(formula, frozenset())


def _rebuilt(node: Any, args: list[Any]) -> Any:
    if isinstance(node, sp.MatrixBase):
        return sp.Matrix(*node.shape, args)
    if isinstance(node, list | tuple):
        return type(node)(args)
    if isinstance(node, sp.Derivative):
        return sp.Derivative(*args, *node.args[1:], evaluate=False)
    if isinstance(node, (*_BINDERS, sp.Tuple, sp.And, sp.Or, ExprCondPair, AppliedUndef)):
        return node.func(*args, *node.args[len(args) :])
    return node.func(*args, evaluate=False)


def _with_letter(formula: Any, part: sp.Basic, letter: sp.Symbol) -> Any:
    def found(node: sp.Basic, bound: Bound) -> sp.Basic | None:
        return letter if node == part and not (bound and node.free_symbols & bound) else None

    return _replaced(formula, found)


def _occurrences(formula: Any) -> Counter[sp.Basic]:
    """How often each part that is free of bound variables is written, up to a budget."""
    found: Counter[sp.Basic] = Counter()
    stack: list[tuple[Any, Bound]] = [(formula, frozenset())]
    for _ in range(_MOST_NODES):
        if not stack:
            break
        node, bound = stack.pop()
        is_whole = isinstance(node, sp.Expr) and not node.is_Atom and not node.is_Mul
        if is_whole and not node.is_Pow and not (bound and node.free_symbols & bound):
            found[node] += 1
        args, bound = _inside(node, bound)
        stack += [(x, bound) for x in args if not getattr(x, "is_Atom", False)]
    return found


def _repeated(formula: Any) -> sp.Basic | None:
    """The part whose letter would save most, if that is worth a line."""
    sizes: dict[sp.Basic, int] = {}

    def size(node: sp.Basic) -> int:
        if node.is_Rational:
            return sum(len(digits(abs(x))) for x in (node.p, node.q) if abs(x) != 1)
        if node not in sizes:
            signs = 0 if node.is_Mul or node.is_Pow else 2 * len(node.args) - 2 * node.is_Add
            sizes[node] = sum(map(size, node.args)) + signs or 1
        return sizes[node]

    saved = {
        part: size(part) * (times - 1)
        for part, times in _occurrences(formula).items()
        if times > 1 and size(part) >= _LONG_PART and not isinstance(part, AppliedUndef)
    }
    best = max(saved, key=saved.__getitem__, default=None)
    if best is None or saved[best] < _LEAST_SAVED:
        return None
    whole = formula if isinstance(formula, sp.MatrixBase | list | tuple) else [formula]
    return best if sum(size(x) for x in whole if isinstance(x, sp.Basic)) >= _LONG_ROW else None
