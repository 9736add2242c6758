"""The measures of a busy period: their letters, their words, and left-hand sides made of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy as sp

from busysym.display import Label, Step, text
from busysym.display.formula import formula_latex


class Measure(NamedTuple):
    """How a measure is written, and whether it adds up over a period, as joint moments need."""

    letter: str
    words: str
    is_additive: bool = True


MEASURES = {
    "duration": Measure("U", "the duration of the busy period"),
    "waiting": Measure("Z", "the total time that customers wait"),
    "served": Measure("N", "the number served"),
    "services": Measure("K", "the number of services"),
    "area": Measure("A", "the total time that customers are present"),
    "lost": Measure("L", "the number who balk or find no room"),
    "abandoned": Measure("R", "the number who give up waiting"),
    "size": Measure("N", "the total size"),
    "maximum": Measure("M", "the most who are present at once", False),
    "generations": Measure("G", "the number of generations", False),
    "idle": Measure("I", "the idle time", False),
    "cycle": Measure("C", "the length of a cycle", False),
    "all_busy": Measure("B", "the time for which every server stays busy", False),
}
LETTERS = {name: measure.letter for name, measure in MEASURES.items()}


class Orders(Mapping[str, int]):
    """The powers in a joint moment, by measure. One that is left out reads as 0.

    >>> orders = Orders(served=1, duration=2, lost=0)
    >>> dict(orders), orders["waiting"], orders.total
    ({'duration': 2, 'served': 1}, 0, 3)
    """

    def __init__(self, **orders: int) -> None:
        known = [name for name in MEASURES if name in orders]
        self._orders = {name: orders[name] for name in [*known, *orders] if orders[name]}

    @property
    def total(self) -> int:
        return sum(self.values())

    @property
    def weight(self) -> int:
        """The highest moment of a service time that enters: an area grows as a time squared."""
        return self.total + self["waiting"] + self["area"]

    def __getitem__(self, name: str) -> int:
        return self._orders.get(name, 0)

    def __contains__(self, name: object) -> bool:
        return name in self._orders

    def __iter__(self) -> Iterator[str]:
        return iter(self._orders)

    def __len__(self) -> int:
        return len(self._orders)

    def __hash__(self) -> int:
        return hash(frozenset(self._orders.items()))

    def __repr__(self) -> str:
        return f"Orders({', '.join(f'{name}={order}' for name, order in self.items())})"


def moment_label(**orders: int | sp.Expr) -> Label:
    """The label of a moment, by the names in `MEASURES`.

    >>> moment_label(duration=2, waiting=1)
    E[U^2 Z]
    """
    used = [(LETTERS[name], order) for name, order in orders.items() if order != 0] or [("1", 1)]
    plain = " ".join(x if k == 1 else f"{x}^{text(k)}" for x, k in used)
    typeset = " ".join(x if k == 1 else f"{x}^{{{formula_latex(k)}}}" for x, k in used)
    return Label(f"E[{plain}]", rf"\mathrm{{E}}[{typeset}]")


def pmf_label(name: str, n: sp.Expr) -> Label:
    """The label P(N = n), for the count of that name."""
    letter = LETTERS[name]
    return Label(f"P({letter} = {text(n)})", rf"\mathrm{{P}}({letter} = {formula_latex(n)})")


def tail_label(name: str, x: sp.Expr) -> Label:
    """The label P(U > x)."""
    letter = LETTERS[name]
    return Label(f"P({letter} > {text(x)})", rf"\mathrm{{P}}({letter} > {formula_latex(x)})")


def density_label(name: str, t: sp.Expr) -> Label:
    """The label f_U(t)."""
    letter = LETTERS[name]
    return Label(f"f_{letter}({text(t)})", f"f_{{{letter}}}({formula_latex(t)})")


def transform_label(name: str, s: sp.Expr) -> Label:
    """The label E[exp(-s U)]."""
    exponent = -s * Label(LETTERS[name], LETTERS[name])
    return Label(f"E[exp({text(exponent)})]", rf"\mathrm{{E}}[e^{{{formula_latex(exponent)}}}]")


def pgf_label(name: str, z: sp.Expr) -> Label:
    """The label E[z^N]."""
    power = sp.Pow(z, Label(LETTERS[name], LETTERS[name]), evaluate=False)
    return Label(f"E[{text(power).replace('**', '^')}]", rf"\mathrm{{E}}[{formula_latex(power)}]")


def step(left: object, right: object, reason: str) -> Step:
    """The step `left = right`, kept as it is written."""
    return Step(sp.Eq(left, right, evaluate=False), reason)
