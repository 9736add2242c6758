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

import math
from functools import partial

import sympy as sp
from flint import acb

from busysym.algebra import series
from busysym.algebra.form import Form
from busysym.algebra.generators import find_generators
from busysym.algebra.inputs import bound_symbol
from busysym.algebra.ring import Element
from busysym.algebra.series import ONE, ZERO, Series
from busysym.algebra.taylor import expand
from busysym.distributions.crossover import right_digits
from busysym.distributions.inversion import by_residues, steps
from busysym.distributions.law import TimeLaw
from busysym.numeric import working_precision
from busysym.numeric.functions.inverse_laplace import InverseLaplace


def shifted_transform(rate: sp.Expr, service: TimeLaw, i: int, j: int, x: sp.Symbol) -> sp.Expr:
    """The Laplace transform of exp(λt) P_ij(t) at x, for j <= i."""
    w, h = sp.Dummy("w", positive=True), service._lst(x)
    delays = (
        g.base**g.exponent for g in find_generators([h], frozenset()) if x in g.scale.free_symbols
    )
    form, count = Form(collect=frozenset(delays)), i + 1
    ring, near = expand([service._lst(w), (1 - service._lst(w)) / w], w, x, count, [rate], form)
    whole, unfinished = ([c * ring(-rate) ** m for m, c in enumerate(a)] for a in near)
    return ring.to_sympy(_over_paths(whole, unfinished, ring(rate), ring(x), i, j))


def _over_paths(
    whole: Series, unfinished: Series, rate: Element, x: Element, i: int, j: int
) -> Element:
    """The transform, from the coefficients of A and R. They may be balls too."""
    idle, powers = rate / x, [[ONE]]
    for _ in range(j):
        powers.append(series.multiply(powers[-1], whole, i + 1))
    # Whole cycles that serve k customers in all.
    cycles = [ONE] + [
        sum(idle**m * m * series.coefficient(powers[k], k - m) for m in range(1, k + 1)) / k
        for k in range(1, j + 1)
    ]
    if i == j:
        return cycles[j] / x
    total = ZERO
    for served in range(j + 1):
        arrivals, before = i - j + served, cycles[j - served]
        paths = partial(series.product_coefficient, powers[served], unfinished)
        total += before * (idle * paths(arrivals - 1) - (paths(arrivals) if served < j else 0))
    return total


def arrivals_departures(rate: sp.Expr, service: TimeLaw, i: int, j: int, t: sp.Expr) -> sp.Expr:
    """P_ij(t): a finite closed form if the service transform is rational but for delays."""
    if j > i or t == 0:
        return sp.Integer(i == j == 0)
    x = bound_symbol("x", rate, t, *service._symbols(), positive=True)
    transform = shifted_transform(rate, service, i, j, x)
    inverse = by_residues(transform, x, t, service._form())
    if inverse is None:
        inverse = InverseLaplace(sp.Lambda(x, transform), t, *steps(service))
    return sp.exp(-rate * t) * inverse


def needs_floats(chance: sp.Expr, service: TimeLaw) -> bool:
    """Whether `chance` is an inverse that high precision would find slowly, or not at a kink."""
    return chance.has(InverseLaplace) and (bool(steps(service)) or chance.has(sp.Integral))


def in_floats(arrival_rate: sp.Expr, law: TimeLaw, i: int, j: int, t: sp.Expr) -> sp.Expr:
    """P_ij(t) by the float method of inversion, with only the digits that are right."""
    import numpy as np

    from busysym.numeric.floats.times import repeated
    from busysym.numeric.inversion.fourier import Inverse

    rate, service = float(arrival_rate), law._numeric()
    # The coefficients of A and R come from a circle that magnifies rounding by e^5 at most.
    depth = min(1.0, 5 / max(i, 1))
    size = math.ceil(36 / depth) + i
    circle, scale = (
        np.exp(2j * np.pi * np.arange(size) / size - depth),
        np.exp(depth * np.arange(i + 1)),
    )

    def at(s: complex) -> complex:
        points = s + rate * (1 - circle)
        whole = service.transform(points)
        a, r = (
            [*map(acb, np.fft.fft(f)[: i + 1] * scale / size)]
            for f in (whole, (1 - whole) / points)
        )
        return complex(_over_paths(a, r, acb(rate), acb(s + rate), i, j))

    inverse = Inverse(np.vectorize(at, otypes=[complex]), repeated(service.kinks), doublings=5)
    with working_precision(64), np.errstate(all="ignore"):
        value, error = np.ravel(inverse(np.array([float(t)])))
    what = f"the chance of {i} arrivals and {j} departures by {float(t):g}"
    return right_digits(value, error + 1e-13, what)
