"""The laws of a birth-death chain in floats. This imports NumPy, so it loads late."""

from __future__ import annotations

from functools import cached_property
from typing import Any, cast

import numpy as np
from flint import acb
from scipy import special
from scipy.linalg.blas import dtbsv

from busysym.distributions import crossover
from busysym.distributions.floats import CountFromHooks
from busysym.distributions.late import number
from busysym.limits import check_limit
from busysym.numeric import working_precision
from busysym.numeric.floats.atoms import Atoms
from busysym.numeric.floats.counts import Count
from busysym.numeric.floats.law import EPSILON, Array, Estimate, FloatLaw
from busysym.numeric.floats.long_counts import LongCount
from busysym.numeric.floats.times import Mixed, Time
from busysym.processes.levels import recurrences
from busysym.processes.levels.chain import BirthDeathChain
from busysym.processes.levels.rates import balls, known_levels
from busysym.processes.levels.recurrences import fall, marks

# The largest probability is held at _SCALE. Below _LEAST they would become subnormal and slow.
_SCALE = 2.0**900
_LEAST = 1e-300
# Paths that leave the levels with a probability below exp(_NEGLIGIBLE) never call for more.
_NEGLIGIBLE = -1300
# The most levels in a continued fraction, and the levels from which the decay is found.
_DEEPEST = 2**17
_DECAY_LEVELS = 2**11


class FloatRates:
    """The ratios of a chain and the weights of one reward, in floats, as far as they are needed."""

    def __init__(self, chain: BirthDeathChain, name: str = "duration") -> None:
        self._walk, self._reward = chain.walk, chain.reward(name)
        self._scales = number(self._walk.load), number(self._reward.scale)
        self.start, self.lag = int(chain.initial), self._reward.lag
        self.known = chain.top or known_levels(self._walk.rule) or np.inf
        self._table, self._is_closed = np.zeros((2, 0)), False

    def up_to(self, top: int) -> tuple[Array, Array, bool]:
        """The two rows, and whether they end because the chain can go no higher."""
        top = int(min(top, self.known))
        if top > self._table.shape[1] and not self._is_closed:
            with working_precision(80):
                values, self._is_closed = balls(self._walk.rule).reachable(self.start, top)
                self._table = self._scaled(values, balls(self._reward.weight).listed(len(values)))
        ratios, weights = self._table[:, :top]
        return ratios, weights, self._is_closed and top >= self._table.shape[1]

    def beyond(self, top: int) -> Array:
        """The two rows at a sample of the levels above `top`."""
        with working_precision(80):
            rule, weight = balls(self._walk.rule), balls(self._reward.weight)
            levels = [q for q in rule.far if q > top]
            return self._scaled([rule.far[q] for q in levels], [weight.at(q) for q in levels])

    @cached_property
    def rising(self) -> int:
        """A level above which the queue drifts down, or 0 if it never comes to do so."""
        with working_precision(80):
            rule = balls(self._walk.rule)
            last = rule.last_rising(acb(self._scales[0]))
            return min((q for q in rule.far if q > last), default=0)

    def _scaled(self, *rows: list) -> Array:
        return np.array([[float(x.real) for x in row] for row in rows]) * np.c_[list(self._scales)]


class FromGenerating(FloatLaw):
    """The transform of a count in floats, from the exact generating function of its `law`."""

    law: Any

    @cached_property
    def _generated(self) -> FloatLaw:
        return CountFromHooks(self.law)

    def transform(self, s: Array) -> Array:
        return self._generated.transform(s)

    def complement(self, s: Array) -> Array:
        return self._generated.complement(s)

    @property
    def decay(self) -> float:  # type: ignore[override]
        return self._generated.decay


class _SingleArrivals(FromGenerating, Count):
    """The Poisson arrivals during a time, as a mixture, whose small terms keep their digits."""

    low = 0.0

    def __init__(self, law: Any) -> None:
        self.law, self._time = law, cast(Time, crossover.in_floats(law.time))
        self._rate, self.mass = number(law.rate), self._time.mass

    def _block(self, start: int, stop: int) -> Estimate:
        value, error = (x[start:] for x in self._time.arrivals(self._rate, stop))
        return Estimate(np.log(np.where(value > error, value, 0)), np.log(error))


def arrivals_in_floats(law: Any) -> FloatLaw:
    """The number who come in one service."""
    return _SingleArrivals(law) if getattr(law, "batch", None) == 1 else crossover.in_floats(law)


class CountedEvents(LongCount):
    """A count, by following the queue length as `recurrences.probabilities` does.

    Nothing cancels, even far in the tail. Levels are added until the paths that leave them
    cannot matter.
    """

    has_complement = True

    def __init__(self, law: Any) -> None:
        self.law, self._rates, self.mass = law, FloatRates(law.chain, law.name), number(law._mass())
        self.low, self.high = map(number, law._support())
        self._top = self._rates.start + 32

    @cached_property
    def _fractions(self) -> Accrued:
        return Accrued(self._rates, self.law.chain.settled(self.law.name, degree=0), self.mass)

    @property
    def decay(self) -> float:  # type: ignore[override]
        return np.log1p(self._fractions.decay)

    def transform(self, s: Array) -> Array:
        return self._fractions.transform(-special.expm1(-s))

    def complement(self, s: Array) -> Array:
        return self._fractions.complement(-special.expm1(-s))

    def _block(self, start: int, stop: int) -> Estimate:
        first, size = int(self.low) + start, int(self.low) + stop
        while True:
            ratios, weights, is_closed = self._rates.up_to(self._top)
            logs, lost = (x[first:] for x in self._follow(ratios, weights, size))
            is_last = is_closed or self._top >= self._rates.known
            if is_last or (lost <= np.maximum(logs + np.log(EPSILON), _NEGLIGIBLE)).all():
                break
            self._top *= 2
            check_limit("terms", self._top, "the number of levels that these probabilities need")
        each = 2 if self._rates.lag and (weights == 1).all() else 4 + np.sqrt(len(ratios))
        rounding = EPSILON * (each * np.arange(first + 2, size + 2) + np.minimum(-logs, 1e300) / 2)
        return Estimate(logs, np.logaddexp(logs + np.log(rounding), lost))

    def _follow(self, ratios: Array, weights: Array, size: int) -> tuple[Array, Array]:
        """The logs of P(count = n) within these levels, and of a bound on what that leaves out."""
        lag, top = self._rates.lag, len(ratios)
        free = 1 - lag * weights
        inverses = np.array(recurrences.eliminated(ratios, weights, free))
        falls, ups, counted = free * inverses, ratios * inverses, weights * inverses
        downward, upward = np.asfortranarray([-falls, falls]), np.asfortranarray([ups, -ups])
        standing, counts_all = np.zeros(top + 1), not free.any()
        standing[self._rates.start] = _SCALE
        found, escaped, dropped, factors = np.zeros((4, size))
        for n in range(size):
            here = standing[1:] if counts_all else dtbsv(1, downward, standing[1:], diag=1)
            found[n] = standing[0] + here[0] * falls[0]
            passing = dtbsv(1, upward, here, lower=1, diag=1)
            escaped[n] = passing[-1] * ups[-1]
            standing[0] = standing[-1] = 0
            np.multiply(passing, counted, out=standing[1 - lag : top + 1 - lag])
            if n % 4 == 0:
                dropped[n] = standing[is_small := standing < _LEAST].sum()
                standing[is_small] = 0
                if not (largest := standing.max()):
                    break
                # Whole powers of 2 keep the largest near _SCALE, and lose nothing.
                factors[n] = 901 - np.frexp(largest)[1]
                standing = np.ldexp(standing, int(factors[n]))
        shifts = 900 + np.cumsum(factors) - factors
        lost, small = (np.logaddexp.accumulate(_log(x, shifts)) for x in (escaped, dropped))
        if counts_all:  # From above the levels it takes more than `top` steps to end.
            lost = np.append(np.full(top + 1, -np.inf), lost)[:size]
        return _log(found, shifts), np.logaddexp(lost, small)


def _log(values: Array, shifts: Array) -> Array:
    """log(values/2^shifts), with no loss of digits to a large shift."""
    mantissas, exponents = np.frexp(values)
    return np.log(mantissas) + (exponents - shifts) * np.log(2)


def accrued(chain: BirthDeathChain, name: str, mass: float, atom: float) -> Time:
    """The time `name`, which is finite with the probability `mass` and 0 with `atom`."""
    rates, settled = FloatRates(chain, name), chain.settled(name, degree=0)
    if not atom:
        return Accrued(rates, settled, mass)
    share = -np.expm1(Accrued(rates, settled, mass).logarithm(np.array([1e100j]))[0].real)
    rest = Accrued(rates, settled, 1 if mass == 1 else (mass - atom) / share, share)
    return ZeroOr(rest, atom, share, mass)


class ZeroOr(Mixed):
    """0 with the probability `atom`, and otherwise the time `rest`, whose far tail it keeps."""

    def __init__(self, rest: Time, atom: float, share: float, mass: float) -> None:
        self.weights, self.parts = [atom, share], [Atoms([0.0], [1.0]), rest]
        self.atoms, self.mass, self.scale = Atoms([0.0], [atom], atom), mass, rest.scale
        self.has_complement = True

    @property
    def decay(self) -> float:  # type: ignore[override]
        return self.parts[1].decay

    def _log_sf(self, t: Array) -> Estimate:
        logs, error = self.parts[1].log_sf(t)
        return Estimate(logs + np.log(self.weights[1]), error)

    def _log_density(self, t: Array) -> Estimate:
        logs, error = self.parts[1].log_density(t)
        return Estimate(logs + np.log(self.weights[1]), error)


class Accrued(Time):
    """A reward that grows with time, given that it is not 0, which has the probability `share`.

    Its transform is a product of continued fractions. They start from the fall in a chain that
    is like their last level all the way up, which is exact from the level `settled` on. For a
    count, s stands for 1 - z.
    """

    has_complement = True

    def __init__(
        self, rates: FloatRates, settled: int | None, mass: float, share: float = 1.0
    ) -> None:
        self._rates, self._settled, self.mass, self._share = rates, settled, mass, share
        # A reward that starts at a high level needs a first try that reaches it.
        self._first = max(settled or 0, rates.start + 8)
        while not (weights := rates.up_to(self._first)[1]).any():
            self._first *= 2
        self._free = int(np.argmax(weights > 0))
        self.scale = weights[: max(rates.start, self._free + 1)].sum()

    def logarithm(self, s: Array) -> Array:
        """The log of the transform of the whole reward, or NaN if it does not settle."""
        result, waiting = np.full(len(s), np.nan, complex), np.arange(len(s))
        top = self._first
        if self._settled is None:
            # From a level that still drifts up, the fraction would settle as if it never came back.
            top = max(top, self._rates.rising)
        while len(waiting) and top <= max(_DEEPEST, self._first):
            ratios, weights, is_closed = self._rates.up_to(top)
            logs, doubt = self._from_level(s[waiting], ratios, weights)
            is_last = top >= self._rates.known
            is_done = ~(doubt > (1e-11 if is_last else 1e-15) * np.abs(logs))
            is_done |= is_closed or self._settled is not None
            result[waiting[is_done]] = logs[is_done]
            waiting, top = waiting[~is_done & ~np.array(is_last)], 2 * top
        return result

    def _from_level(self, s: Array, ratios: Array, weights: Array) -> tuple[Array, Array]:
        """The log of the transform, and its derivative by the value that it starts from."""
        lag, slope = self._rates.lag, np.ones(len(s), complex)
        u = _steady(ratios[-1], weights[-1] * s, lag)
        logs, doubt = np.zeros(len(s), complex), np.zeros(len(s))
        for q in range(len(ratios) - 1, -1, -1):
            (cost, mark, loss), pull = marks(weights[q] * s, lag), ratios[q] * u
            step, u = fall(cost, mark, loss, pull)
            slope *= ratios[q] * (step / mark if lag else step)
            if q < self._rates.start:
                logs += special.log1p(-loss) - special.log1p(cost + pull)
                doubt += np.abs(slope)
            slope *= step
        return logs, doubt

    def transform(self, s: Array) -> Array:
        return np.exp(self.logarithm(s)) if self._share == 1 else 1 - self.complement(s)

    def complement(self, s: Array) -> Array:
        return -special.expm1(self.logarithm(s)) / self._share

    def density_at_zero(self) -> float:
        """The transform tends to the atom plus this over s, if one step can end the reward."""
        if self._rates.start > self._free + 1:
            return 0.0
        return -1e100 * np.exp(self.logarithm(np.array([1e100j]))[0]).imag / self._share

    @cached_property
    def decay(self) -> float:  # type: ignore[override]
        """The largest δ at which every divisor is positive at s = -δ: a Sturm sequence."""
        top = self._first if self._settled else max(self._first, _DECAY_LEVELS)
        ratios, weights, is_closed = self._rates.up_to(top)
        far = np.c_[[ratios[-1], weights[-1]]]
        if not (is_closed or self._settled):
            far = np.hstack([far, self._rates.beyond(top)])
        if not (far[0] < 1).all():
            return 0.0
        lag = self._rates.lag
        gaps = (1 - far[0]) ** 2 / (4 * far[0]) if lag else (1 - np.sqrt(far[0])) ** 2
        # One level alone has a pole at 1/w, unless it is the steps down that count.
        alone = 1e9 if lag else 1 / weights.max()
        grid = min(np.min(gaps / far[1]), alone) * np.geomspace(1e-300, 1, 64)
        for _ in range(6):
            seeds = [_steady(ratio, -weight * grid + 0j, lag).real for ratio, weight in far.T]
            u, is_below = np.min(seeds, axis=0), np.ones(len(grid), bool)
            for ratio, weight in zip(ratios[::-1], weights[::-1], strict=True):
                step, u = fall(*marks(-weight * grid, lag), ratio * u)
                is_below &= step > 0
            if not (count := int(np.cumprod(is_below).sum())):
                return 0.0
            grid = np.geomspace(grid[count - 1], grid[min(count, len(grid) - 1)], 64)
        # If a far level sets the bound, the tail is heavier than any exponential.
        return 0.0 if grid[0] * self.scale < 1e-9 and not is_closed else grid[0]


def _steady(ratio: float, x: Array, lag: int) -> Array:
    """1 - φ where every level is alike: the root of a quadratic that makes φ the smaller."""
    b = 1 - ratio + (1 - lag) * x
    if ratio == 0:
        return x / b
    near, far = (1 - ratio) / (1 + np.sqrt(ratio)), 1 + np.sqrt(ratio)
    root = np.sqrt(b**2 + 4 * ratio * x) if lag else np.sqrt(x + near**2) * np.sqrt(x + far**2)
    return np.where(np.real(b) > 0, 2 * x / (b + root), (root - b) / (2 * ratio))
