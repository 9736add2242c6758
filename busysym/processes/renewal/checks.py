"""Second routes to G/M/1 results, for `Derivation.check`. Each takes a model in numbers."""

from __future__ import annotations

from functools import lru_cache
from math import comb, factorial

import sympy as sp
from flint import fmpq

from busysym.algebra import series
from busysym.algebra.form import rational
from busysym.algebra.ring import total
from busysym.algebra.series import ONE, ZERO, Series
from busysym.algebra.taylor import expand
from busysym.display import same
from busysym.distributions.law import moment, moments
from busysym.distributions.pieces import with_ends
from busysym.limits import check_limit
from busysym.numeric import FixedPoint, evaluate, lambdify
from busysym.numeric.functions.definite import Definite
from busysym.processes.notation import Orders
from busysym.processes.renewal.jet import Jet
from busysym.processes.renewal.stream import Stream
from busysym.processes.samples import Sample

DIGITS = 20
# At this z, the periods that pass 8 levels above their start weigh less than 10^-FIRST_STEP_DIGITS.
SMALL_Z, _LEVELS, FIRST_STEP_DIGITS = sp.Rational(1, 50), 8, 11
_SPARE = 8  # digits


def count_paths(gaps: sp.Tuple, rate: sp.Expr, n: sp.Expr, r: sp.Expr) -> sp.Expr:
    """P(N = n) from r present. `gaps` has the transform of a gap, and last that of the first."""
    check_limit("symbolic_n", int(n), "n in a check by counting paths")
    if n < r:
        return sp.S.Zero
    s, count = sp.Dummy("s", positive=True), int(n)
    ring, found = expand([gap(s) for gap in gaps], s, rate, count)
    ends = [[c * ring(-rate) ** i for i, c in enumerate(near)] for near in found]
    # The probability of each total of departures so far, on paths that have not emptied the queue.
    alive, survivors = [ONE], [ONE]
    for come in range(int(r), count + 1):
        alive = series.multiply(alive, ends[-1 if come == r else 0], come)
        survivors.append(total(alive))
    return ring.to_sympy(survivors[-2] - survivors[-1])


def pmf(n: sp.Expr, found: Sample) -> sp.Expr:
    """The same for a sample."""
    stream, s = found.model, sp.Dummy("s", positive=True)
    gaps = sp.Tuple(*(sp.Lambda(s, transform) for transform in stream.transforms(s)))
    return count_paths(gaps, stream.rate, found.of(n), stream.initial)


def usual_tail(m: sp.Expr, found: Sample) -> sp.Expr:
    """P(N > m) in the usual period, by counting paths."""
    usual = Sample(Stream(found.model.gap, found.model.rate), {})
    return 1 - sp.Add(*(pmf(sp.Integer(n + 1), usual) for n in range(found.of(m))))


def root(s: sp.Expr, z: sp.Expr, found: Sample) -> sp.Expr:
    """ω, with no closed form."""
    stream, w = found.model, sp.Dummy("w", dummy_index=4)
    theta = found.of(s) + stream.rate * (1 - w)
    return FixedPoint(sp.Lambda(w, found.of(z) * stream.gap._lst(theta)))


def is_root(s: sp.Expr, z: sp.Expr, found: Sample, value: sp.Expr) -> bool:
    """Whether `value` solves the equation of ω, and lies inside the unit disc."""
    theta = found.of(s) + found.model.rate * (1 - value)
    image = found.of(z) * found.model.gap._lst(theta)
    return bool(abs(evaluate(value)) < 1) and same(image, value, DIGITS)


def _number(x: sp.Expr, digits: int) -> fmpq:
    rounded = sp.Rational(evaluate(x, digits))
    return fmpq(rounded.p, rounded.q)


def _derivatives(f: sp.Expr, s: sp.Symbol, point: fmpq, count: int, digits: int) -> Series:
    """The Taylor coefficients of f, by differentiating it again and again."""
    found = []
    for i in range(count):
        # Exact arithmetic with radicals at so long a fraction would be slow.
        found.append(
            _number(lambdify([s], f, digits=digits)(rational(point)), digits) / factorial(i)
        )
        f = sp.expand_mul(f.diff(s))
    return found


def by_first_steps(s: sp.Expr, v: sp.Expr, is_usual: bool, found: Sample) -> sp.Expr:
    """E[z^N exp(-sU - vI)] at `SMALL_Z`, from the equations of one gap on a few levels. No root."""
    stream = Stream(found.model.gap, found.model.rate) if is_usual else found.model
    return _by_first_steps(stream, found.of(s), found.of(v))


@lru_cache(maxsize=32)
def _by_first_steps(stream: Stream, s: sp.Expr, v: sp.Expr) -> sp.Expr:
    x, top = sp.Dummy("x", positive=True), stream.present + _LEVELS
    digits = FIRST_STEP_DIGITS + _SPARE + stream.present
    at, pull = _number(s + stream.rate, digits), _number(SMALL_Z * stream.rate, digits)
    service, rows = pull / (at - _number(v, digits)), []
    for transform in stream.transforms(x):
        a = [c * (-pull) ** j for j, c in enumerate(_derivatives(transform, x, at, top, digits))]
        rows.append((a, _derivatives(transform, x, _number(v, digits), 1, digits)[0] if v else ONE))

    def step(a: Series, whole: fmpq, r: int) -> fmpq:
        ends = whole * service**r - total([a[j] * service ** (r - j) for j in range(r)])
        return _number(rational(ends + total([a[j] * f[r + 1 - j] for j in range(r)])), 2 * digits)

    f = [ZERO] * (top + 2)
    # Each pass down the levels allows one more service before an arrival.
    for r in [*range(top, 0, -1)] * (top + _LEVELS):
        f[r] = step(*rows[0], r)
    return rational(step(*rows[-1], stream.present))


def power_moment(orders: Orders, found: Sample) -> sp.Expr:
    """A moment of the duration, the number served or the cycle, from the series of the root."""
    return _power_moment(found.model, orders)


@lru_cache(maxsize=32)
def _power_moment(stream: Stream, orders: Orders) -> sp.Expr:
    order, j = orders.total, orders["served"]
    if j in (0, order):
        return rational(_along(stream, int(not j), int(bool(j)), order, "cycle" in orders))
    # E[(U + cN)^order] is a polynomial in c.
    c = sp.Dummy("c")
    values = [(k, rational(_along(stream, 1, k, order, False))) for k in range(order + 1)]
    return sp.Poly(sp.interpolate(values, c), c).nth(j) / comb(order, j)


@lru_cache(maxsize=8)
def _expansions(stream: Stream, size: int) -> tuple[fmpq, Series, list[Series]]:
    """μ, the series of A at the root, and those of the transforms at μ."""
    s, r = sp.Dummy("s", positive=True), stream.present
    gap, *_ = transforms = stream.transforms(s)
    # Each level of the division loses the digits of 1/A(μ).
    digits = DIGITS + _SPARE + size + r * int(1 - sp.log(evaluate(gap.subs(s, stream.rate)), 10))
    rate = _number(stream.rate, digits)
    sigma = _number(root(sp.S.Zero, sp.S.One, Sample(stream, {})), digits)
    near = [sigma, *_derivatives(gap, s, rate * (1 - sigma), size, digits)[1:]]
    return rate, near, [_derivatives(f, s, rate, r + size, digits) for f in transforms]


def _along(stream: Stream, p: int, q: int, order: int, is_cycle: bool) -> fmpq:
    """E[(pU + qN)^order] from F(w)/w = (f_1 A - D(1 - A))/(A - w), with D = zμw/θ and A at θ."""
    size, r = order + 1, stream.present
    rate, near, at_rate = _expansions(stream, size)

    def composed(terms: Series, shift: Jet) -> Jet:
        value = Jet([], size)
        for term in reversed(terms):
            value = value * shift + term
        return value

    one, time, sigma = Jet([ONE], size), Jet([ZERO, -ONE * p], size), near[0]
    z, omega = Jet(series.generating([ONE * q**i for i in range(size)]), size), one * sigma
    for _ in range(order):
        miss = composed(near, time - (z * omega - sigma) * rate) - omega
        omega += miss * (1 / (1 + rate * near[1]))
    if is_cycle:
        gap = series.generating(
            [_number(x, DIGITS + _SPARE + size) for x in moments(stream.gap, order)]
        )
        return ((Jet(gap, size) - omega) * (one - omega) ** -1).terms[order] * factorial(order)
    f_1 = z * (one - omega) * (time + (one - z * omega) * rate) ** -1 * rate

    def in_w(c: Series) -> list[Jet]:
        shifted = ([c[i + j] * comb(i + j, j) for i in range(size)] for j in range(r + 1))
        return [composed(terms, time) * (z * -rate) ** j for j, terms in enumerate(shifted)]

    def product(a: list[Jet], b: list[Jet], i: int) -> Jet:
        return sum((a[j] * b[i - j] for j in range(min(i + 1, len(a)))), one * 0)

    d = [one * 0] + [(z * (time + rate) ** -1 * rate) ** j for j in range(1, r + 1)]
    a, *first = map(in_w, at_rate)
    divisor = [a[0], a[1] - ONE, *a[2:]]
    f: list[Jet] = []
    for i in range(r + 1):
        f.append((f_1 * a[i] - d[i] + product(d, a, i) - product(f, divisor, i)) * a[0] ** -1)
    found = f[r - 1]
    for e in first:
        found = product([one * 0, *f[1:]], e, r) + d[r] - product(d, e, r)
    return found.terms[order] * factorial(order)


def coefficient(j: int, found: Sample) -> sp.Expr:
    """That of h^j in A(μ - μσ + h)."""
    return rational(_expansions(found.model, j + 1)[1][j])


def idle_moment(k: int, found: Sample) -> sp.Expr:
    """E[I^k] by quadrature: the tail of a gap against ∫_0^x k y^(k-1) exp(-δ(x - y)) dy."""
    stream, x = found.model, sp.Dummy("x", positive=True)
    weight = x**k / moment(stream.gap, 1)
    if stream.stability is sp.true:
        delta = stream.rate * (1 - root(sp.S.Zero, sp.S.One, found))
        weight = stream.rate * x**k * sp.hyper([1], [k + 1], -delta * x)
    ranges = with_ends(stream.gap._integrated_tail(x))
    return Definite(
        *(sp.Integral(weight * a.tail, (x, a.start, b)) for a, b in ranges if a.tail != 0)
    )


def idle_given_end(v: sp.Expr, found: Sample) -> sp.Expr:
    """E[exp(-sU - vI)]/E[exp(-sU)] at a tiny s."""
    stream, s, v = found.model, sp.Integer(10) ** (-2 * FIRST_STEP_DIGITS - 4), found.of(v)
    omega = root(s, sp.S.One, found)
    theta = s + stream.rate * (1 - omega)
    return (stream.gap._lst(v) - omega) / (theta - v) * theta / (1 - omega)
