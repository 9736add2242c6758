"""The checkers that old pickled derivations name, with the arguments that they were stored with.

Each derives the quantity afresh, checks that derivation, and compares the stored result with it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import sympy as sp

from busysym.display import Derivation
from busysym.display.verifiers import same
from busysym.papers import ferreira
from busysym.processes.levels.functions import LevelPaths


class ThreeOrders(NamedTuple):
    duration: int = 0
    waiting: int = 0
    served: int = 0


def _confirms(derivation: Derivation, result: Any) -> bool:
    return same(result, derivation.result) and derivation.check()


def moment(result: sp.Expr, queue: Any, name: str, order: int) -> bool:
    return _confirms(getattr(queue.exact, name).derive_moment(order), result)


def duration_moment(result: sp.Expr, queue: Any, order: int) -> bool:
    return moment(result, queue, "duration", order)


def joint_moment(result: sp.Expr, queue: Any, orders: ThreeOrders) -> bool:
    return _confirms(queue.exact.derive_joint_moment(*orders), result)


def level_paths(rule: sp.Lambda, load: sp.Expr, n: sp.Expr, start: sp.Expr) -> sp.Expr:
    return LevelPaths(rule, load, start, n, n)


def infinite_server_transform(result: sp.Expr, queue: Any, s: sp.Expr) -> bool:
    exact = queue.exact
    return _confirms(ferreira.derive_transform(exact.service, exact.arrival_rate, s), result)
