"""The tails of the duration and of the losses in M/G/1/K, for any service time.

The transform is H_(K-r)/H_K, in the terms of `room_series`. As its argument leaves the origin, it
converges while every H_m is positive, since those are the leading minors of the chain's matrix.
So H_K is the first to pass 0, and that pole is simple (Perron and Frobenius).
"""

from __future__ import annotations

from typing import Any

import sympy as sp
from flint import acb

from busysym.algebra import inputs
from busysym.limits import check_limit
from busysym.numeric.arb.values import UNKNOWN, whole
from busysym.numeric.functions.rising_root import AtRoot, RisingRoot
from busysym.processes.levels import expansions, room_series
from busysym.processes.levels.printing import Lettered


class RoomScale(Lettered):
    """`RoomScale(h, rate, m, s, w)` is H_m at real s and w, or -1 where an earlier H is negative.

    h is the transform of the service time, s marks the duration, and w the number lost.
    """

    letter = r"\mathcal{H}"
    words = (
        "the denominator of the transform in a finite room, for the transform of a service, the "
        "arrival rate, the room, and the marks of the duration and the number lost"
    )

    def ball_inputs(self) -> list[sp.Expr]:
        h, rate, room, s, w = self.args
        return [rate, room, s, w, h(s + rate - rate * w), *sp.ordered(h.free_symbols)]

    def ball(self, *inputs: acb) -> acb:
        (rate, size, s, w, first), h = inputs[:5], self.args[0]
        if (room := whole(size)) is None or room < 1:
            return first if room == 0 else UNKNOWN
        check_limit("capacity", room, "capacity")
        values = dict(zip(sp.ordered(h.free_symbols), inputs[5:], strict=True))
        a = expansions.in_balls(h, s + rate, -rate, room, values)
        *lower, last = map(acb, room_series.scales(room_series.Service(a, None, room), w, first))
        if any(x.real < 0 for x in lower):
            return acb(-1)
        return last if all(x.real > 0 for x in lower) else last.union(acb(-1))


def _scale(law: Any, room: sp.Expr) -> sp.Lambda:
    """H at this room, as a function of the argument of the mgf."""
    x = inputs.bound_symbol("x", *law._symbols(), real=True)
    marks = (-x, 1) if law.name == "duration" else (0, sp.exp(x))
    return sp.Lambda(x, RoomScale(*law.process._arguments[:2], room, *marks))


def abscissa(law: Any) -> sp.Expr:
    """Where the mgf diverges: before that of a service does, provided that this grows endlessly."""
    service, rate = law.process.service, law.process.rate
    if (edge := service._abscissa()) is not sp.oo and service._has_mgf(edge) is not sp.false:
        raise law._lacks(
            "the geometric tail",
            "the mgf of the service time is finite where it ends, so there may be no pole; "
            "to_scipy().logsf gives the numbers",
        )
    edge = edge if law.name == "duration" else sp.log(1 + edge / rate)
    if law.process.room == 1:
        return edge
    (x,), scale = _scale(law, law.process.room).args
    return RisingRoot(sp.Lambda(x, -scale), 0, edge)


def asymptote(law: Any, point: sp.Expr) -> sp.Expr:
    """If the mgf is about c/(δ - x), the tail is c exp(-δt)/δ, or its like on a lattice."""
    process, root = law.process, abscissa(law)
    top, bottom = (_scale(law, process.room - x) for x in (process.initial, 0))
    residue = -AtRoot(top, 0, root) / AtRoot(bottom, 1, root)
    if law.name == "lost":
        return residue / (sp.exp(root) - 1) * sp.exp(-root * point)
    if (span := law._span()) == 0:
        return residue / root * sp.exp(-root * point)
    fall = sp.exp(-root * span * sp.floor(point / span))
    return residue * span / (sp.exp(root * span) - 1) * fall
