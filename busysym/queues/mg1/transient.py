"""The chance of exactly i arrivals and j departures by time t, in M/G/1 from empty.

The path is whole cycles (an idle time, then a busy period) and then one that is unfinished, as in
the M/M/1 letter. Every piece holds the factor exp(-λt), so transforms are taken in x = s + λ.
With A(y) = h(x - λy) for a whole service and R(y) = (1 - A(y))/(x - λy) for an unfinished one,
where y marks arrivals:

* m busy periods serve k customers with transform (m/k) [y^(k - m)] A^k, by the ballot theorem;
* the paths that serve l customers of the last busy period are those of A^l R, less those that
  emptied the queue on the way.
"""

from __future__ import annotations

import sympy as sp

from busysym.algebra import series
from busysym.algebra.form import Form
from busysym.algebra.generators import find_generators
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.laplace import invert_rational
from busysym.algebra.series import ONE, ZERO
from busysym.algebra.taylor import expand
from busysym.distributions.inversion import by_delay, delayed, steps
from busysym.distributions.law import TimeLaw
from busysym.numeric.laws.functions import InverseLaplace


def shifted_transform(rate: sp.Expr, service: TimeLaw, i: int, j: int, x: sp.Symbol) -> sp.Expr:
    """The Laplace transform of exp(λt) P_ij(t) at x, for j <= i."""
    w, h = sp.Dummy("w", positive=True), service._lst(x)
    delays = (
        g.base**g.exponent for g in find_generators([h], frozenset()) if x in g.scale.free_symbols
    )
    form, count = Form(collect=frozenset(delays)), i + 1
    ring, near = expand([service._lst(w), (1 - service._lst(w)) / w], w, x, count, [rate], form)
    whole, unfinished = ([c * ring(-rate) ** m for m, c in enumerate(a)] for a in near)
    idle = ring(rate) / ring(x)
    powers = [[ONE]]
    for _ in range(j):
        powers.append(series.multiply(powers[-1], whole, count))
    # Whole cycles that serve k customers in all.
    cycles = [ONE] + [
        sum(idle**m * m * series.coefficient(powers[k], k - m) for m in range(1, k + 1)) / k
        for k in range(1, j + 1)
    ]
    if i == j:
        return ring.to_sympy(cycles[j] / ring(x))
    total = ZERO
    for served in range(j + 1):
        arrivals, before = i - j + served, cycles[j - served]
        total += (
            idle * before * series.product_coefficient(powers[served], unfinished, arrivals - 1)
        )
        if served < j:
            total -= before * series.product_coefficient(powers[served], unfinished, arrivals)
    return ring.to_sympy(total)


def arrivals_departures(rate: sp.Expr, service: TimeLaw, i: int, j: int, t: sp.Expr) -> sp.Expr:
    """P_ij(t): a finite closed form if the service transform is rational but for delays."""
    if j > i or t == 0:
        return sp.Integer(i == j == 0)
    x = bound_symbol("x", rate, t, *service._symbols(), positive=True)
    transform = shifted_transform(rate, service, i, j, x)
    return sp.exp(-rate * t) * inverse(transform, x, t, service)


def inverse(transform: sp.Expr, s: sp.Symbol, t: sp.Expr, law: TimeLaw) -> sp.Expr:
    pieces = by_delay(transform, s)
    if pieces is not None and all(piece.is_rational_function(s) for piece in pieces.values()):
        return sp.Add(
            *(
                delayed(invert_rational(piece, s, t - delay, law._form()), t, delay)
                for delay, piece in pieces.items()
                if (t - delay).is_negative is not True
            )
        )
    return InverseLaplace(sp.Lambda(s, transform), t, *steps(law))
