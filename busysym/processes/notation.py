"""The measures of a busy period: their letters, their words, and left-hand sides made of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import NamedTuple

import sympy as sp

from busysym.display import Label, expectation, text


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


@cache
def variable(name: str) -> sp.Symbol:
    """The random variable of a measure. It equals no symbol of the caller's."""
    return Label(LETTERS[name], LETTERS[name])


def letters(*names: str) -> dict[sp.Symbol, str]:
    """The words for the variables of these measures, for the `letters` of a derivation."""
    return {variable(name): MEASURES[name].words for name in names}


def moment_label(**orders: int | sp.Expr) -> Label:
    """The label of a moment, by the names in `MEASURES`.

    >>> moment_label(duration=2, waiting=1)
    E[U^2 Z]
    """
    used = [(variable(name), sp.S(k)) for name, k in orders.items() if k != 0]
    powers = [_power(x, k) for x, k in used] or [sp.S.One]
    plain = " ".join(x.name + _exponent(k) for x, k in used) or "1"
    slots = " ".join(f"#{i}" for i in range(1, len(powers) + 1))
    return Label(f"E[{plain}]", rf"\mathrm{{E}}[{slots}]", *powers)


@lru_cache(maxsize=256)
def _power(x: sp.Symbol, k: sp.Expr) -> sp.Expr:
    return x if k == 1 else sp.Pow(x, k, evaluate=False)


def _exponent(k: sp.Expr) -> str:
    if k.is_Integer:
        return f"^{k.p}" * (k != 1)
    return f"^{text(k)}" if k.is_Atom else f"^({text(k)})"


def pmf_label(name: str, n: sp.Expr) -> Label:
    """The label P(N = n), for the count of that name."""
    return _probability(name, "=", n)


def tail_label(name: str, x: sp.Expr) -> Label:
    """The label P(U > x)."""
    return _probability(name, ">", x)


def _probability(name: str, relation: str, x: sp.Expr) -> Label:
    plain = f"P({LETTERS[name]} {relation} {text(x)})"
    return Label(plain, rf"\mathrm{{P}}(#1 {relation} #2)", variable(name), sp.S(x))


def density_label(name: str, t: sp.Expr) -> Label:
    """The label f_U(t)."""
    return Label(f"f_{LETTERS[name]}({text(t)})", "f_{#1}(#2)", variable(name), t)


def transform_label(name: str, s: sp.Expr) -> Label:
    """The label E[exp(-s U)]."""
    return expectation(sp.exp(-s * variable(name), evaluate=False))


def coefficient(series: sp.Expr, z: sp.Symbol, n: sp.Expr) -> Label:
    """The label [z^n] f(z), for a coefficient of a power series."""
    power = sp.Pow(z, n, evaluate=False)
    return Label(f"[{z}{_exponent(n)}] {text(series)}", r"[#1] \, #2", power, series)


def pgf_label(name: str, z: sp.Expr) -> Label:
    """The label E[z^N]."""
    return expectation(sp.Pow(z, variable(name), evaluate=False))
