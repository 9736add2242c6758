"""The part of a time that sits on single points, when those are sums of a few lengths.

There may be no end of them, so its cdf has three methods. On a coarse lattice the probabilities
are Taylor coefficients of the transform. Otherwise the points are listed, while they are few. Far
out, where the steps are too many and too small for that, the transform is inverted.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from fractions import Fraction
from functools import cached_property, partial

import numpy as np
import sympy as sp

from busysym.distributions.late import number
from busysym.numeric.floats.atoms import Atoms, Lattice, Stepped
from busysym.numeric.floats.compound import Compound, Generating
from busysym.numeric.floats.law import EPSILON, RELATIVE_GOAL, Array, Estimate
from busysym.numeric.floats.times import Summed, Time
from busysym.numeric.inversion.fourier import Inverse, coefficients

COEFFICIENTS = 2**17  # lattice points times lengths, for the Taylor coefficients
TOTALS = 2**21  # totals that are listed one by one
NEGLIGIBLE = 1e-21  # the probability that a list may leave out
ROUND = 2**9  # what one round of a listing costs at least, in totals

Table = Callable[[Array], Estimate]
Points = tuple[Array, Array]  # rising values, and their probabilities
Listing = Callable[[float], Points]


class TooManyAtoms(Exception):
    """A list would be too long to be worth making."""


class Atomic(Stepped):
    """The time `law`, whose values are sums of the exact `lengths`. `listing(end)` lists them."""

    def __init__(self, law: Time, lengths: Collection[sp.Expr], listing: Listing | None) -> None:
        self.law, self._listing = law, listing
        self.lengths = dict.fromkeys(x for x in lengths if x != 0).keys()
        self.low, self.mass, self.scale, self.parts = law.low, law.mass, law.scale, law.parts
        self.has_complement = law.has_complement
        self._tables: dict[int, Table] = {}
        self._tails: dict[int, Estimate] = {}

    @cached_property
    def lattice(self) -> Lattice | None:
        span = _span(list(self.lengths))
        return Lattice(span) if span else None

    @cached_property
    def _shortest(self) -> float:
        return min(map(number, self.lengths), default=1.0)

    @property
    def kinks(self) -> Array:
        return self.law.kinks

    @property
    def decay(self) -> float:  # type: ignore[override]
        return self.law.decay

    def transform(self, s: Array) -> Array:
        return self.law.transform(s)

    def complement(self, s: Array) -> Array:
        return self.law.complement(s)

    def arrivals(self, rate: float, count: int) -> Estimate:
        return self.law.arrivals(rate, count)

    def _roughness(self, t: Array) -> Array:
        return self.law._roughness(t)

    def points(self, end: float) -> Points:
        """The atoms up to `end`, each at the float that a caller would write for it."""
        if self._listing is None:
            raise TooManyAtoms
        values, weights = self._listing(end)
        if self.lattice and not isinstance(self.law, Atoms):
            values = self.lattice.point(np.rint(values / self.lattice.span))
        return values, weights

    def _cdf(self, t: Array) -> Estimate:
        result = np.empty((2, len(t)))
        octaves = np.ceil(np.log2(np.clip(t, self._shortest, 1e290))).astype(int)
        for octave in np.unique(octaves).tolist():
            if octave not in self._tables:
                self._tables[octave] = self._table(2.0**octave)
            result[:, octaves == octave] = self._tables[octave](t[octaves == octave])
        return Estimate(*result)

    def _sf(self, t: Array) -> Estimate:
        found = super()._sf(t)
        if self.lattice is None or self.mass < 1 or not 0 < self.decay < math.inf:
            return found
        index = self.lattice.index(t)
        is_near = index * len(self.lengths) <= COEFFICIENTS
        doubtful = (found.error > RELATIVE_GOAL * found.value) & is_near
        return found.redone(doubtful, index, partial(self._tilted_tail, self.lattice.span))

    def _tilted_tail(self, span: float, index: Array) -> Estimate:
        """The tail on a lattice, from coefficients that the rate of its fall has made level."""
        result, tilt = np.empty((2, len(index))), self.decay * span
        counts = np.exp2(np.frexp(index + 32)[1]).astype(int)
        for count in np.unique(counts).tolist():
            if count not in self._tails:
                self._tails[count] = coefficients(
                    lambda s: self.complement((s - tilt) / span) / -np.expm1(tilt - s), count
                )
            here = index[counts == count].astype(int)
            level = np.array(self._tails[count])[:, here]
            result[:, counts == count] = level * np.exp(-tilt * here)
        return Estimate(result[0], result[1] * self._roughness(index * span))

    def _table(self, end: float) -> Table:
        if self._is_coarse(end, COEFFICIENTS // 4):
            return self._by_coefficients(end)
        try:
            return self._by_listing(end)
        except TooManyAtoms:
            is_coarse = self._is_coarse(end, COEFFICIENTS)
            return self._by_coefficients(end) if is_coarse else self._by_inversion

    def _is_coarse(self, end: float, budget: int) -> bool:
        return self.lattice is not None and end / self.lattice.span * len(self.lengths) <= budget

    def _by_coefficients(self, end: float) -> Table:
        assert self.lattice is not None
        span = self.lattice.span
        count = int(end / span) + 2
        value, error = coefficients(lambda s: self.transform(s / span) / -np.expm1(-s), count)
        return self._on_lattice(value, error[-1] * self._roughness(count * span))

    def _on_lattice(self, sums: Array, error: float) -> Table:
        lattice, rising = self.lattice, np.maximum.accumulate(sums)
        assert lattice is not None
        return lambda t: Estimate(rising[lattice.index(t).astype(int)], np.full(len(t), error))

    def _by_listing(self, end: float) -> Table:
        return table_of(*self.points(end))

    def _between_steps(self, t: Array) -> Array:
        """The middle of the step that holds t, which a smooth curve through the steps crosses."""
        lattice = self.lattice
        return (lattice.index(t) + 0.5) * lattice.span if lattice else t

    @cached_property
    def _smooth_inverse(self) -> Inverse:
        highest = 0.9 * np.pi / self.lattice.span if self.lattice else math.inf
        peaks = [peak for part in self.parts for peak in part._peaks if peak[0] < highest]
        half = self.lattice.span / 2 if self.lattice else 0.0
        # With sinh for s, this is the smooth curve that passes through the middle of each step.
        return Inverse(
            lambda s: (
                (self.mass - 1 + self.complement(s)) / (np.sinh(half * s) / half if half else s)
            ),
            frequency=lambda t: max((x for x, lasting in peaks if lasting > t), default=0.0),
            doublings=3,
        )

    def _by_inversion(self, t: Array) -> Estimate:
        return self._smooth_inverse(self._between_steps(t)).complement(self.mass)


def table_of(values: Array, weights: Array) -> Table:
    """The cdf of listed atoms."""
    # An atom at infinity keeps an empty list, and the cdf at the last value, from being special.
    return Atoms(np.append(values, np.inf), np.append(weights, 0), weights.sum() or 1).cdf


def listed(atoms: Atoms, lengths: Collection[sp.Expr]) -> Atomic:
    """Atoms that are listed already."""
    values, weights = atoms.values, atoms.weights
    return Atomic(atoms, lengths, lambda end: (values[values <= end], weights[values <= end]))


def instant(probability: float) -> Atomic:
    """An atom at 0 alone, whose probability may be 0."""
    atoms = Atoms([0.0], [probability])
    atoms.mass = probability
    return listed(atoms, [])


def added(a: Atomic, b: Atomic) -> Atomic:
    """The sum of two independent times."""

    def listing(end: float) -> Points:
        return sums(a.points(end), b.points(end), end)

    return Atomic(Summed([a, b]), [*a.lengths, *b.lengths], listing)


def compound(count: Generating, term: Atomic) -> Atomic:
    """The sum of `count` independent times `term`."""

    def listing(end: float) -> Points:
        probabilities, found = np.zeros(0), []
        for n, (values, weights) in enumerate(powers(term.points(end), end)):
            if n == len(probabilities):
                probabilities = count.from_zero(2 * n + 32).value
            found.append((values, probabilities[n] * weights))
            if n >= count.low and count.mass - probabilities[: n + 1].sum() < 4 * EPSILON:
                break
        return joined(found, end)

    return Atomic(Compound(count, term), term.lengths, listing)


class _Undisturbed(Time):
    """The time `law`, on the event that no Poisson arrival at `rate` comes during it."""

    def __init__(self, law: Time, rate: float) -> None:
        self._law, self._rate, self.parts = law, rate, [law]
        self.low, self.scale, self.kinks = law.low, law.scale, law.kinks
        self.high, self.decay = law.high, law.decay + rate
        self.mass = self.transform(np.zeros(1, complex))[0].real if rate else law.mass

    def transform(self, s: Array) -> Array:
        return self._law.transform(s + self._rate)


def undisturbed(time: Atomic, rate: float) -> Atomic:
    """The atoms of `time` during which no Poisson arrival at `rate` comes."""

    def listing(end: float) -> Points:
        values, weights = time.points(end)
        return values, weights * np.exp(-rate * values)

    return Atomic(_Undisturbed(time, rate), time.lengths, listing) if rate else time


def powers(term: Points, end: float) -> Iterator[Points]:
    """The sums of 0, 1, 2, ... independent terms, while any that matter are within `end`."""
    total, work = (np.zeros(1), np.ones(1)), 0
    while total[1].sum() > NEGLIGIBLE:
        yield total
        if (work := work + len(total[0]) * len(term[0]) + ROUND) > TOTALS:
            raise TooManyAtoms
        total = sums(total, term, end)


def sums(a: Points, b: Points, end: float) -> Points:
    """The sum of two independent times, up to `end`."""
    if len(a[0]) * len(b[0]) > TOTALS:
        raise TooManyAtoms
    return merged(np.add.outer(a[0], b[0]), np.outer(a[1], b[1]), end)


def joined(parts: Iterable[Points], end: float) -> Points:
    """The points of all the parts, merged."""
    totals, weights = map(np.concatenate, zip(*parts, strict=True))
    return merged(totals, weights, end)


def merged(totals: Array, weights: Array, end: float) -> Points:
    """The totals up to `end` in order, with those that differ by rounding made one."""
    is_possible = np.any(weights != 0, axis=tuple(range(totals.ndim, weights.ndim)))
    kept = (totals <= end * (1 + 1e-13)) & is_possible
    order = np.argsort(totals[kept])
    totals, weights = totals[kept][order], weights[kept][order]
    firsts = np.flatnonzero(np.diff(totals, prepend=-1) > 16 * EPSILON * totals)
    return totals[firsts], np.add.reduceat(weights, firsts) if len(firsts) else weights


def _span(values: list[sp.Expr]) -> Fraction | float | None:
    """The greatest common measure of `values`, unless it is too fine to matter."""
    if not values:
        return None
    unit = sp.S.One if values[0].is_Rational else values[0]
    top, bottom, finest = 0, 1, 1e-11 * number(values[0] / unit)
    for value in values:
        if not (ratio := value / unit).is_Rational:
            return None
        top, bottom = math.gcd(top, ratio.p), math.lcm(bottom, ratio.q)
        if top / bottom < finest:
            return None
    return Fraction(top, bottom) if unit == 1 else top / bottom * number(unit)
