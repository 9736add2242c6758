"""The laws of M/G/1/K in floats. This imports NumPy, so it loads late."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any, cast

import numpy as np
import sympy as sp
from scipy import fft, linalg, special

from busysym.distributions import crossover
from busysym.distributions.floats import atoms
from busysym.distributions.late import number
from busysym.distributions.lattice import span_of_values
from busysym.errors import BusysymError
from busysym.numeric.floats.atoms import Atoms, Lattice, ScaledCount
from busysym.numeric.floats.counts import Generated
from busysym.numeric.floats.law import EPSILON, Array, Estimate, FloatLaw, in_blocks
from busysym.numeric.floats.long_counts import LongCount
from busysym.numeric.floats.times import Time, as_written, repeated
from busysym.processes.levels.floats import arrivals_in_floats

# Points on the circle for each Taylor coefficient. The radius makes the aliasing 1e-16, and then
# rounding grows by 1e16^(1/_POINTS) at most (Abate and Whitt's choice, for generating functions).
_POINTS = 16
# Numbers of arrivals in a service that are less likely than this are left out of a transform.
_UNLIKELY = 1e-18
# A lattice is followed point by point if a mean service has at most this many of them.
_COARSE = 200
# On a finer one, the most atoms that are taken out before the rest is inverted.
_MOST_ATOMS = 4_000
# In a larger room the search for the pole would take seconds.
_ROOM_WITH_DECAY = 200
_TINY = 1e-300


class _RoomCount(LongCount):
    """A count that follows from the number of arrivals in one service."""

    def __init__(self, law: Any) -> None:
        process = law.process
        self.law, self.mass = law, number(law._mass())
        self.low, self.high = map(number, law._support())
        self._room, self._start = int(process.room), int(process.initial)
        self._arrivals = arrivals_in_floats(process.jumps.arrivals)

    def _terms(self, count: int) -> Estimate:
        return self._arrivals.density(np.arange(float(count)))

    @cached_property
    def _likely(self) -> tuple[Array, Array]:
        """P(A = j) and P(j < A < ∞) as columns, for the numbers j of arrivals that matter."""
        terms = self._terms(self._room).value
        count = _reach(terms)
        tails = self._arrivals.sf(np.arange(float(count))).value - (1 - self._arrivals.mass)
        return terms[:count, None], tails[:, None]

    def _falls(self, s: Array) -> Array:
        raise NotImplementedError

    def transform(self, s: Array) -> Array:
        return in_blocks(self._falls, s, len(self._likely[0]))[:, 0]

    def complement(self, s: Array) -> Array:
        return in_blocks(self._falls, s, len(self._likely[0]))[:, 1]

    def _block(self, start: int, stop: int) -> Estimate:
        # The same sums of positive terms, with each input raised by its error, show that error.
        logs, upper = (self._logs_from(x, stop)[start:] for x in (0, 1))
        rounding = 4 * EPSILON * np.arange(start + 2, stop + 2) + self._room * EPSILON
        gap = np.where(upper > logs, upper + np.log(-np.expm1(logs - upper)), -np.inf)
        return Estimate(logs, np.logaddexp(gap, logs + np.log(rounding)))

    def _logs_from(self, errors: int, count: int) -> Array:
        """The logs of the first `count` probabilities, with so many errors added to each input."""
        raise NotImplementedError


class RoomServices(_RoomCount):
    """The number served, by following the queue from one departure to the next."""

    def _falls(self, s: Array) -> Array:
        (a, tails), z, mass = self._likely, np.exp(-s), self._arrivals.mass
        rest = 1 - mass - mass * special.expm1(-s)
        return _multiplied(z * a, z * tails, z * mass, rest, self._room, self._start)

    def _logs_from(self, errors: int, count: int) -> Array:
        room = min(self._room, self._start + count + 1)  # No higher level is met in time.
        terms, beyond = self._terms(room), self._arrivals.sf(np.arange(room - 2.0, -2, -1))
        a = np.trim_zeros(terms.value + errors * terms.error, "b")
        filling = np.maximum(beyond.value - (1 - self._arrivals.mass), 0) + errors * beyond.error
        standing, logs, shift = np.eye(1, room, self._start - 1)[0], [], 0.0
        for _ in range(self._start + count - 1):
            after = np.convolve(standing, a if len(a) else [0.0])[:room]
            after[-1] = standing @ filling
            logs.append(np.log(after[0]) + shift)
            standing = np.append(after[1:], 0)
            if (largest := standing.max()) > 0:
                standing, shift = standing / largest, shift + np.log(largest)
                standing[standing < _TINY] = 0
        return np.array(logs[self._start - 1 :])


class RoomLosses(_RoomCount):
    """The number lost. A service that loses some leaves K - 1 present, so losses renew."""

    def _falls(self, s: Array) -> Array:
        (a, tails), mass, process = self._likely, self._arrivals.mass, self.law.process
        service, x = crossover.in_floats(process.service), -special.expm1(-s)
        # With m places free, the mark w of each loss takes (1 - w) Σ_i P(A > m + i) w^i away.
        losses = [service.complement(number(process.rate) * x) - (1 - mass)]
        for tail in tails[:-1]:
            losses.append((losses[-1] - x * tail) / (1 - x))
        return _multiplied(a, tails, mass + 0 * s, 1 - mass, self._room, self._start, losses)

    def _logs_from(self, errors: int, count: int) -> Array:
        room, terms = self._room, self._terms(self._room + count)
        a = terms.value + errors * terms.error
        # From i present, j arrivals that all fit leave i + j - 1.
        moves = linalg.toeplitz(np.append(a[1::-1], np.zeros(room))[:room], a[1 : room + 1])
        moves[:, -1] = 0
        starts = np.eye(room)[:, [self._start - 1, max(room - 2, 0)]]
        # The transpose has a dominant diagonal, so no rows are swapped and small entries keep.
        visits = np.linalg.solve((np.eye(room) - moves).T, starts).T
        first, again = (np.append(x[0] * a[0], np.convolve(x, a, "valid")[1:count]) for x in visits)
        if room == 1:
            return np.log(first)
        found, weights = np.append(again[0], np.zeros(count - 1)), np.trim_zeros(again[1:], "b")
        for n in range(1, count):
            found[n] = weights[:n] @ found[n - 1 :: -1][: len(weights)]
        rest = np.convolve(np.append(0, np.trim_zeros(first[1:], "b")), found)
        return np.log(np.append(first[0], rest[1:count]) + errors * _TINY)


def duration(law: Any, served: FloatLaw | None) -> Time:
    """The duration. `served` is given if every service has the same length."""
    process = law.process
    sizes = number(process.rate), int(process.room), int(process.initial)
    whole = RoomTime(cast(Time, crossover.in_floats(process.service)), *sizes)
    whole.mass, whole.law = number(process.prob_finite()), law
    masses = process.service._point_masses()
    if not masses:
        return whole
    part, span = atoms(masses), span_of_values(masses)
    if span is sp.oo:
        span = sp.S.One
    if served is not None or (span != 0 and part.scale <= _COARSE * number(span)):
        lattice = Lattice(Fraction(span.p, span.q) if span.is_Rational else number(span))
        atomic = RoomTime(part, *sizes)
        atomic.mass = (
            whole.mass if part.mass == 1 else atomic.transform(np.zeros(1, complex))[0].real
        )
        low = round(sizes[2] * part.low / lattice.span)
        count = served or Generated(lambda s: atomic.transform(s / lattice.span), low, atomic.mass)
        whole.atoms = ScaledCount(count, lattice, atomic)
        return whole.atoms if part.mass == 1 else whole
    whole.atoms, horizon = _first_atoms(part, *sizes)
    whole.horizon = horizon if part.mass == 1 else 0
    return whole


def _first_atoms(part: Atoms, rate: float, room: int, start: int) -> tuple[Atoms | None, float]:
    """The periods of few services that are all atoms, listed while they are not too many, and
    the time before which none is missing."""
    rows = [Atoms([x], [1.0]).arrivals(rate, room).value for x in part.values[:_MOST_ATOMS]]
    standing, ended = {0.0: np.eye(1, room, start - 1)[0]}, Counter[float]()
    while standing and len(ended) + len(standing) * len(part.values) <= _MOST_ATOMS:
        after: dict[float, Array] = {}
        for total, levels in standing.items():
            for value, weight, a in zip(part.values, part.weights, rows, strict=True):
                moved = weight * np.convolve(levels, a)[:room]
                moved[-1] = max(weight * levels.sum() - moved[:-1].sum(), 0)
                ended[later := as_written(total + value)] += moved[0]
                after[later] = after.get(later, 0) + np.append(moved[1:], 0)
        standing = {total: x for total, x in after.items() if x.sum() > _UNLIKELY}
    found = Atoms(list(ended), list(ended.values()), sum(ended.values())) if ended else None
    return found, min(standing, default=np.inf) + part.low


def _reach(terms: Array) -> int:
    """How many of the probabilities of 0, 1, ... arrivals matter, out of one for each place."""
    likely, room = np.flatnonzero(terms > _UNLIKELY * terms.max()), len(terms)
    return int(min(likely[-1] + 2, room)) if terms.argmax() < room - 1 else room


def _multiplied(
    a: Array, tails: Array, whole: Array, complement: Array, room: int, start: int, losses: Any = ()
) -> Array:
    """The product of the falls by one level from `start`, and 1 minus it, as two columns.

    A service has the transform `whole`, of which a[j] is with j arrivals and tails[j] with more.
    With m places free, the fall has the transform f_m = a_0/(1 - Σ_j b_j f_(m-1) ... f_(m-j+1)),
    where b_j is that of a service in which j are let in, and b_m is less by losses[m]. It is
    followed by 1 - f, which has no subtraction, and every f is in the unit disc, so nothing grows.
    """
    # Row j has 1 - f_(m-1) ... f_(m-j), so the first row is 0.
    gone = np.zeros((len(a), len(whole)), complex)
    product, rest = np.ones(len(whole), complex), np.zeros(len(whole), complex)
    for m in range(room):
        loss = losses[m] if m < len(losses) else 0
        fall, u = whole - loss, complement + loss
        if j := min(m, len(a)):
            pull = u + (a[1:j] * gone[: j - 1]).sum(axis=0) + (tails[j - 1] - loss) * gone[j - 1]
            fall, u = a[0] / (a[0] + pull), pull / (a[0] + pull)
        gone[1:] = u + fall * gone[:-1]
        if m >= room - start:
            product, rest = product * fall, u + fall * rest
    return np.stack([product, rest], axis=1)


class RoomTime(Time):
    """The duration, as a product of the falls by one level."""

    # Before this time, the whole law is in `atoms`.
    horizon = 0.0
    # The exact law, which knows how fast the tail falls.
    law: Any = None

    def __init__(self, service: Time, rate: float, room: int, start: int) -> None:
        self._service, self._rate, self._room, self._start = service, rate, room, start
        self.parts, self.has_complement = [service], service.has_complement
        self.low, self.scale = as_written(start * service.low), start * service.scale

    @cached_property
    def kinks(self) -> Array:
        return np.union1d(repeated(self._service.kinks), [self.low])

    @cached_property
    def decay(self) -> float:  # type: ignore[override]
        is_quick = self.law is not None and crossover.is_quick(self.law)
        if is_quick and self._room <= _ROOM_WITH_DECAY and self._service.decay > 0:
            with suppress(BusysymError):
                return number(self.law._abscissa())
        return 0.0

    @cached_property
    def _reach(self) -> int:
        """How many of the a_j matter: at any s, none is larger than it is at 0."""
        return _reach(self._service.arrivals(self._rate, self._room).value)

    def _falls(self, s: Array) -> Array:
        service, reach, size = self._service, self._reach, _POINTS * max(self._reach, 4)
        radius = 1e-16 ** (1 / size)
        circle = self._rate * (1 - radius * np.exp(2j * np.pi * np.arange(size) / size))
        values = service.transform((s[:, None] + circle).ravel()).reshape(len(s), size)
        a = (fft.fft(values)[:, :reach] / size / radius ** np.arange(reach)).T
        a[0], whole, complement = (
            service.transform(s + self._rate),
            service.transform(s),
            service.complement(s),
        )
        tails = whole - np.cumsum(a, axis=0)
        return _multiplied(a, tails, whole, complement, self._room, self._start)

    def transform(self, s: Array) -> Array:
        return in_blocks(self._falls, s, _POINTS * self._reach // 4)[:, 0]

    def complement(self, s: Array) -> Array:
        return in_blocks(self._falls, s, _POINTS * self._reach // 4)[:, 1]

    def _inverted(self, name: str, t: Array, tilt: float = 0.0) -> Estimate:
        result, late = np.zeros((2, len(t))), t >= self.horizon
        if name == "sf" and self.atoms:
            result[0] = 1 - self.atoms.mass
        result[:, late] = super()._inverted(name, t[late], tilt)
        return Estimate(*result)

    def _roughness(self, t: Array) -> Array:
        return 1 + np.sqrt(self._reach)

    def density_at_zero(self) -> float:
        return self._service.density_at_zero() if self._start == 1 else super().density_at_zero()
