"""The derivations of M/G/1 results, by the name of the measure."""

from __future__ import annotations

from typing import Any

import sympy as sp

from busysym.display import Derivation


def by_inversion(queue: Any, name: str, order: int) -> Derivation:
    return getattr(queue, name)._derive_moment(order)


def by_ballot(queue: Any, n: sp.Expr, result: sp.Expr) -> Derivation:
    return queue.served._derive_pmf(n)
