"""Going: use `law._integrated_tail` and `busysym.distributions.pieces`."""

import sympy as sp

from busysym.distributions.hooks import Piece, TimeHooks
from busysym.distributions.pieces import heaviness, with_ends

__all__ = ["Piece", "heaviness", "pieces", "with_ends"]


def pieces(law: TimeHooks, t: sp.Symbol) -> list[Piece]:
    if type(law).__name__ == "Riccati":
        covered = (law.load - sp.log(1 + law.odds(t))) / law.arrival_rate
        return [Piece(sp.S.Zero, law.tail(t), covered)]
    return law._integrated_tail(t)
