"""Second routes to G/M/1 results, for `Derivation.check`."""

from __future__ import annotations

from math import comb, factorial
from typing import TYPE_CHECKING

import sympy as sp
from flint import fmpq
from sympy.core.function import AppliedUndef

from busysym.algebra import series
from busysym.algebra.ring import total
from busysym.algebra.series import ONE, ZERO, Series
from busysym.algebra.taylor import expand
from busysym.limits import check_limit
from busysym.numeric import FixedPoint, evaluate, lambdify
from busysym.processes.renewal.jet import Jet
from busysym.queues.markov import stable_points

if TYPE_CHECKING:
    from busysym.queues.gm1 import GM1

_DIGITS = 20


def count_paths(gaps: sp.Tuple, rate: sp.Expr, n: sp.Expr, r: sp.Expr) -> sp.Expr:
    """P(N = n) from r present. `gaps` has the transform of a gap, and last that of the first."""
    check_limit("symbolic_n", int(n), "n in a check by counting paths")
    if n < r:
        return sp.S.Zero
    s, count = sp.Dummy("s", positive=True), int(n)
    ring, found = expand([gap(s) for gap in gaps], s, rate, count)
    ends = [[c * ring(-rate) ** i for i, c in enumerate(near)] for near in found]
    # The chance of each total of departures so far, on paths that have not emptied the queue.
    alive, survivors = [ONE], [ONE]
    for come in range(int(r), count + 1):
        alive = series.multiply(alive, ends[-1 if come == r else 0], come)
        survivors.append(total(alive))
    return ring.to_sympy(survivors[-2] - survivors[-1])


def confirm_moment(result: sp.Expr, queue: GM1, name: str, order: int) -> bool:
    """Whether `result` is that moment. An undefined transform is tried as an Erlang one."""
    s = sp.Dummy("s", positive=True)
    given = sp.Tuple(result, queue.service_rate, queue.stability, *queue._transforms(s))
    for function in {x.func for x in given.atoms(AppliedUndef)}:
        mean = sp.Symbol(function.__name__.removesuffix("bar") + "_1", positive=True)
        given = given.replace(function, lambda x: 1 / (1 + 4 * x) ** 2).doit().subs(mean, 8)
    for point in stable_points(queue, given[2]):
        claimed, rate, _, *transforms = given.subs(point)
        found = _moment(transforms, s, rate, int(queue.initial), name, order)
        if not abs(evaluate(claimed, _DIGITS + 5) / found - 1) < 10**-_DIGITS:
            return False
    return True


def _moment(
    transforms: list[sp.Expr], s: sp.Symbol, mu: sp.Expr, r: int, name: str, order: int
) -> sp.Expr:
    """The moment from F(w)/w = (f_1 A - D(1 - A))/(A - w), where D = zμw/θ and A is at θ."""
    size, gap = order + 1, transforms[0]
    # Each level of the division loses the digits of 1/A(μ).
    digits = 2 * _DIGITS + order + r * int(1 - sp.log(evaluate(gap.subs(s, mu)), 10))

    def number(x: sp.Expr) -> fmpq:
        rounded = sp.Rational(evaluate(x, digits))
        return fmpq(rounded.p, rounded.q)

    def derivatives(f: sp.Expr, point: fmpq, count: int) -> Series:
        found = []
        for i in range(count):
            # Exact arithmetic with radicals at so long a fraction would be slow.
            value = lambdify([s], f, digits=digits)(sp.Rational(int(point.p), int(point.q)))
            found.append(number(value) / factorial(i))
            f = sp.expand_mul(f.diff(s))
        return found

    def composed(terms: Series, shift: Jet) -> Jet:
        value = Jet([], size)
        for term in reversed(terms):
            value = value * shift + term
        return value

    rate, sigma = number(mu), number(FixedPoint(sp.Lambda(s, gap.subs(s, mu * (1 - s)))))
    one, x = Jet([ONE], size), Jet([ZERO, ONE], size)
    time = x * -1 if name == "duration" else one * 0
    z = one if name == "duration" else Jet(series.generating([ONE] * size), size)
    near, root = [sigma, *derivatives(gap, rate * (1 - sigma), size)[1:]], one * sigma
    for _ in range(order):
        miss = composed(near, time - (z * root - sigma) * rate) - root
        root += miss * (1 / (1 + rate * near[1]))
    f_1 = z * (one - root) * (time + (one - z * root) * rate) ** -1 * rate

    def in_w(f: sp.Expr) -> list[Jet]:
        c = derivatives(f, rate, r + size)
        shifted = ([c[i + j] * comb(i + j, j) for i in range(size)] for j in range(r + 1))
        return [composed(terms, time) * (z * -rate) ** j for j, terms in enumerate(shifted)]

    def product(a: list[Jet], b: list[Jet], i: int) -> Jet:
        return sum((a[j] * b[i - j] for j in range(min(i + 1, len(a)))), one * 0)

    d = [one * 0] + [(z * (time + rate) ** -1 * rate) ** j for j in range(1, r + 1)]
    a, *first = map(in_w, transforms)
    divisor = [a[0], a[1] - ONE, *a[2:]]
    f: list[Jet] = []
    for i in range(r + 1):
        f.append((f_1 * a[i] - d[i] + product(d, a, i) - product(f, divisor, i)) * a[0] ** -1)
    found = f[r - 1]
    for e in first:
        found = product([one * 0, *f[1:]], e, r) + d[r] - product(d, e, r)
    value = found.terms[order] * factorial(order)
    return sp.Rational(int(value.p), int(value.q))
