"""What takes the place of exp(-δt)/δ in a light tail when the values lie on a lattice."""

from __future__ import annotations

from itertools import product

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.algebra.shapes import Shape, shape
from busysym.distributions.inversion import by_delay
from busysym.numeric.functions.gamma import held_power
from busysym.processes.branching.saddles import is_short
from busysym.processes.branching.walks import FallingWalk, W, WorkWalk


def lattice_sum(
    walk: FallingWalk, decay: sp.Expr, t: sp.Expr, span: sp.Expr, offset: sp.Expr
) -> sp.Expr:
    """`span` times the sum of exp(-decay u) over the u = offset + j span with shift + u > t."""
    steps = sp.floor((t - walk.shift - offset) / span)
    last = offset + span * steps
    if not decay.has(sp.log):
        return span * sp.exp(-decay * last) / (sp.exp(decay * span) - 1)
    # As a power it reads better, and a huge one can be held.
    if walk.is_count:
        ratio = sp.exp(-decay)
        power, each = held_power(ratio, last), ratio**span
    else:
        each = sp.exp(sp.expand_mul(-decay * span))
        power = sp.exp(-decay * offset) * held_power(each, steps)
    later = span * each / (1 - each)
    if is_short(each):
        later = min(tidy(later, walk.form), later, key=sp.count_ops)
    return power * later


def over_the_lead(walk: FallingWalk, decay: sp.Expr, t: sp.Expr) -> sp.Expr | None:
    """The average of `lattice_sum` over the lead, weighted by exp(W times the start)."""
    s = sp.Dummy("s", positive=True)
    lead = walk.tree.start.lead if isinstance(walk, WorkWalk) else None
    pieces = None if lead is None else _erlang_pieces(lead._lst(s), s)
    parts = walk.services_by_offset() if isinstance(walk, WorkWalk) else None
    if not (pieces and parts):
        return None
    d, total = walk.span, sp.S.Zero
    for (first, part), (size, (delay, pole, order)) in product(parts.items(), pieces):
        offset = first + delay
        found = lattice_sum(walk, decay, t, d, offset)
        if order:
            # The sum falls as exp(-decay x) in the lead x, but for a jump at u in each period.
            u, p = t - offset - d * sp.floor((t - offset) / d), s + decay
            period = 1 - sp.exp(-p * u) + sp.exp(decay * d) * (sp.exp(-p * u) - sp.exp(-p * d))
            transform = period / (p * (1 - sp.exp(-s * d)))
            phases = (-1) ** (order - 1) * transform.diff(s, order - 1)
            found *= phases.subs(s, pole - W) / sp.factorial(order - 1)
        total += part * size * sp.exp(W * delay) * found
    return total


def _erlang_pieces(transform: sp.Expr, s: sp.Symbol) -> list[tuple[sp.Expr, Shape]] | None:
    """The transform as a sum of terms c exp(-delay s)/(s + pole)^order, if it is one."""
    parts, found = by_delay(transform, s) or {}, []
    for delay, part in parts.items():
        if not part.is_rational_function(s):
            return None
        for term in sp.Add.make_args(part if shape(part, s) else sp.apart(part, s)):
            if (own := shape(term, s)) is None or not own.order.is_Integer or own.order < 0:
                return None
            found.append((tidy(term * (s + own.pole) ** own.order), own._replace(delay=delay)))
    return found
