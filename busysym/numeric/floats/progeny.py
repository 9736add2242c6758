"""The total progeny N of a Galton-Watson process, in floats.

With offspring generating function a and founders F, P(N = n) = (1/n) [y^(n - 1)] F'(y) a(y)^n
(Otter, 1949; Dwass, 1969). If F starts at r, and both go in steps of d, so does N, and the laws
here are those of K = (N - r)/d. Then P(K = k) = (1/n) [w^k] D(w) A(w)^n, where A(y^d) = a(y) and
y^r D(y^d) = y F'(y).
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, polynomial
from scipy import special

from busysym.limits import limit
from busysym.numeric.floats.compound import Generating
from busysym.numeric.floats.counts import Count, Smooth
from busysym.numeric.floats.law import EPSILON, Array, Estimate, FloatLaw
from busysym.numeric.floats.saddle import log_negative_binomial, log_poisson
from busysym.numeric.floats.tables import ONE, TINY, absolute_errors, trimmed

_FAR = 4096  # from here on the saddle point may stand in for the table
_CUMULANTS = 18
_DEGREE = 12  # of the polynomial that stands in for the integral at many points
# The trapezoidal rule for a nearly Gaussian integrand: its error is exp(-2π²/step²) = 1e-34.
_STEP = 0.5
_NODES = np.arange(_STEP / 2, 10, _STEP)


class _Logs(NamedTuple):
    """The logs of a table and of its errors. `floor` is the part of those that is not relative."""

    values: Array
    errors: Array
    floor: Array

    @classmethod
    def of(cls, table: Estimate) -> _Logs:
        floor = absolute_errors(table)
        values = np.log(np.where(table.value > np.maximum(table.error, 1e-300), table.value, 0))
        errors, known = np.log(floor), np.flatnonzero(values > -np.inf)
        if len(known) > 1 and values[known[-1]] < math.log(1e-100):
            # The rest has underflowed, and a tilt may bring it back. Guess that it goes on
            # falling as it did, and count all of the guess as its error.
            before, last = known[3 * (len(known) - 1) // 4], known[-1]
            slope = min((values[last] - values[before]) / (last - before), 0)
            values[last + 1 :] = values[last] + slope * np.arange(1, len(values) - last)
            errors[last + 1 :] = np.logaddexp(errors, values)[last + 1 :]
        return cls(values, errors, floor)

    def tilted(self, tilt: float) -> tuple[Array, Array, float]:
        """The table times exp(tilt k) and the running sum of its errors, over exp(the third)."""
        rise = tilt * np.arange(len(self.values))
        norm = special.logsumexp(self.values + rise)
        terms = np.nan_to_num(np.exp(self.values + rise - norm))
        return terms, np.cumsum(np.exp(self.errors + rise - norm)), norm

    def mean(self, tilt: float) -> float:
        k = np.arange(len(self.values))
        weights = np.exp((logs := self.values + tilt * k) - logs.max())
        return weights @ k / weights.sum()

    def bears(self, tilt: float) -> bool:
        """Whether a tilt leaves the absolute errors about as they are."""
        rise = np.exp(np.minimum(tilt * np.arange(len(self.floor)), 700))
        return bool(self.floor @ rise <= 4 * self.floor.sum() + 1e-15)

    def cumulant_series(self, tilt: float) -> Array | None:
        """The log of the generating function at exp(tilt + x), in powers of x, if it has ended."""
        terms, errors, norm = self.tilted(tilt)
        k = np.arange(len(terms))
        mean = terms @ k
        if terms[-len(k) // 8 :].sum() > 1e-30 or errors[-1] > 1e-14:
            return None
        raw = [terms @ (k - mean) ** j / math.factorial(j) for j in range(_CUMULANTS)]
        series = np.zeros(_CUMULANTS)
        for j in range(2, _CUMULANTS):
            series[j] = raw[j] - sum(i * series[i] * raw[j - i] for i in range(2, j - 1)) / j
        series[:2] = norm, mean
        return series


class ProgenyTable(Count):
    """K by powers of A, which are convolutions of positive terms and so keep relative accuracy.

    A and D are first tilted to centre the product on the coefficients that are wanted, which keeps
    those from underflowing. `slack` is 1 - the mean offspring, or -inf.
    """

    low = 0.0

    def __init__(
        self, offspring: Generating, founders: Generating, mass: float, slack: float
    ) -> None:
        self._offspring, self._founders, self.mass, self._slack = offspring, founders, mass, slack
        self.step = math.gcd(offspring.low, offspring.span, founders.span) or 1

    def _tables(self, count: int) -> tuple[_Logs, _Logs]:
        founders, step = self._founders, self.step
        size = count if founders.span else 1
        weights = founders.low + step * np.arange(size)
        derivative = Estimate(*(weights * column for column in founders.table(size, step)))
        return _Logs.of(self._offspring.from_zero(count, step)), _Logs.of(derivative)

    def _block(self, start: int, stop: int) -> Estimate:
        if start >= _FAR and self._far:
            return self._far._logs(np.arange(start, stop, dtype=float))
        found = np.full((2, stop - start), -np.inf)
        if not self._offspring.low and (self._founders.low or self._founders.span):
            found[:] = self._by_powers(start, stop)
        if start == self._founders.low == 0:
            found[:, 0] = np.log(self._founders.table(1, self.step)).ravel()
        return Estimate(*found)

    def _by_powers(self, start: int, stop: int) -> Estimate:
        a, d = self._tables(max(stop, 2))
        r, step, middle = self._founders.low, self.step, (start + stop) / 2
        tilt = _zero(lambda x: (r + step * middle) * a.mean(x) + d.mean(x) - middle, 36)
        while tilt > 1e-9 and not (a.bears(tilt) and d.bears(tilt)):
            tilt *= 0.8
        (terms, lost, norm), (first, missed, weight) = a.tilted(tilt), d.tilted(tilt)
        base = trimmed(terms)
        # A^n is a giant step times a baby step, which takes a root of the number of products.
        babies, unit = [ONE], base.power(step, stop)
        for _ in range(min(math.isqrt(stop - start), 128)):
            babies.append(babies[-1].times(unit, stop))
        stride, giant = babies.pop(), base.power(r + step * start, stop).times(trimmed(first), stop)
        value, noise = np.empty((2, stop - start))
        for i in range(stop - start):
            if i and i % len(babies) == 0:
                giant = giant.times(stride, stop)
            baby = babies[i % len(babies)]
            value[i], noise[i] = giant.coefficient(baby, start + i), giant.noise + baby.noise
        k, value = np.arange(start, stop), np.maximum(value, 0)
        n = np.maximum(r + step * k, 1)
        rounding = n * EPSILON * (2 + abs(tilt) + abs(norm))
        error = value * rounding + noise + np.sqrt(n) * lost[k] + n * TINY
        error += missed[np.minimum(k, len(missed) - 1)]
        scale = np.where(_possible(a, d, k), weight + n * norm - k * tilt - np.log(n), -np.inf)
        return Estimate(np.log(value) + scale, np.log(error) + scale)

    @cached_property
    def _far(self) -> _SaddlePoint | None:
        """The integral round the saddle point, if it agrees with the end of the table."""
        is_light = self._slack < 0 or (self._offspring.decay and self._founders.decay)
        if not is_light or self._offspring.low or limit("numeric_n") < _FAR:
            return None
        a, d = self._tables(_FAR)
        tilt = _zero(lambda x: self.step * a.mean(x) - 1, 64)
        own = d.cumulant_series(tilt) if len(d.values) > 1 else d.values[0] * np.eye(_CUMULANTS)[0]
        if (series := a.cumulant_series(tilt)) is None or own is None or not series[2] > 0:
            return None
        far = _SaddlePoint(series, own, tilt, self._founders.low, self.step, self.mass, self._slack)
        k = np.arange(_FAR - 16.0, _FAR)
        table, logs = super()._logs(k).value, far._logs(k).value
        return far if (np.abs(logs - table) <= 1e-10 + 1e-13 * np.abs(table)).all() else None

    def _either(self, name: str, k: Array) -> Estimate:
        """The method `name` of the table, or of the saddle point where that reaches."""
        is_far = k >= (_FAR if k.max() >= _FAR and self._far else np.inf)
        result = np.empty((2, len(k)))
        for chosen, source in ((~is_far, super()), (is_far, is_far.any() and self._far)):
            if chosen.any():
                result[:, chosen] = getattr(source, name)(k[chosen])
        return Estimate(*result)

    def _logs(self, n: Array) -> Estimate:
        return self._either("_logs", n)

    def _cdf(self, n: Array) -> Estimate:
        return self._either("_cdf", n)

    def _log_tail(self, n: Array) -> Estimate:
        return self._either("_log_tail", n)

    def _beyond(self, logs: Array) -> tuple[float, float]:
        if len(logs) >= _FAR and self._far:
            rest = self._far._far_sum(np.array([len(logs) - 1.0]))[0]
            return rest, rest - 26
        return rest_of_table(logs, self.mass)


def rest_of_table(logs: Array, mass: float) -> tuple[float, float]:
    """The logs of the sum past the table `logs` and of its error, if the fall goes on."""
    # Sums over two stretches, since single terms may be 0 or swing with a period.
    width = len(logs) // 4
    before, last = special.logsumexp(logs[-2 * width :].reshape(2, -1), axis=1)
    if last == -np.inf:
        left = mass - np.exp(logs).sum()
        return -np.inf, math.log(left) if left > 8 * EPSILON else -np.inf
    rest = last - np.log(np.expm1(min(before - last, 700))) if before > last else 0.0
    return rest, rest + 1


class _SaddlePoint(Smooth):
    """K far out, by Cauchy's integral on the circle through the saddle point (Daniels, 1954).

    With w = exp(tilt + x), the integrand is exp(k φ(x) + ψ(x))/n, where φ = d log A - log w and
    ψ = r log A + log D. Only |x| < 10/sqrt(k φ''(0)) matters, where their series converge fast.
    """

    def __init__(
        self, a: Array, d: Array, tilt: float, r: int, step: int, mass: float, slack: float
    ) -> None:
        self._phi, self._psi, self._r, self._step = step * a, r * a + d, r, step
        self._phi[:2] = 0
        self._rate = _critical_rate(self._phi, -tilt, slack, step * a[0] - tilt)
        super().__init__(self._integrated, 0.0, mass, 1.0, 1.0)

    def _integrated(self, k: Array) -> Array:
        k = np.maximum(k, _FAR - 16)
        fitted = self._fitted if len(k) > 4 * _DEGREE else None
        logs = self._log_integral(1 / k) if fitted is None else fitted(1 / k)
        logs += self._psi[0] - np.log(2 * self._phi[2] * k) / 2 - np.log(self._r + self._step * k)
        return k * self._rate + logs

    def _log_integral(self, inverse: Array) -> Array:
        """At k = 1/`inverse`, in units of the width of the peak."""
        x = 1j * np.outer(np.sqrt(inverse / (2 * self._phi[2])), _NODES)
        exponent = polynomial.polyval(x, self._phi) / inverse[:, None]
        exponent += x * polynomial.polyval(x, self._psi[1:])
        return np.log(np.exp(exponent).real.sum(axis=1) * _STEP / np.pi)

    @cached_property
    def _fitted(self) -> Chebyshev | None:
        """That integral as a polynomial in 1/k, if it is one to within rounding."""
        found = Chebyshev.interpolate(self._log_integral, _DEGREE, [0, 1 / (_FAR - 16)])
        return found if (np.abs(found.coef[-3:]) < 1e-14).all() else None

    def _logs(self, n: Array) -> Estimate:
        logs = super()._logs(n).value
        return Estimate(logs, logs + np.log(1e-12 * (1 + np.minimum(np.abs(logs), 1e300))))

    def _log_tail(self, n: Array) -> Estimate:
        logs = np.logaddexp(self._far_sum(n), np.log(1 - self.mass))
        return Estimate(logs, 1e-12 * (1 + np.abs(logs)))

    def _cdf(self, n: Array) -> Estimate:
        return self._log_tail(n).exp().complement()


def _critical_rate(phi: Array, x: float, slack: float, direct: float) -> float:
    """φ(0), which is `direct`. Near load 1 that cancels, so use φ = 0 and φ' = -slack at w = 1."""
    if not (abs(x) < 0.1 and abs(phi[-1] * x ** (len(phi) - 3)) <= EPSILON * phi[2]):
        return direct
    if not math.isfinite(slack):
        return direct
    slope, bend = polynomial.polyder(phi), polynomial.polyder(phi, 2)
    x = x if slack else 0.0
    for _ in range(3):
        x -= (polynomial.polyval(x, slope) + slack) / polynomial.polyval(x, bend)
    return -float(polynomial.polyval(x, phi))


def _zero(rising: Any, halvings: int) -> float:
    """The zero of a rising function of a tilt, within the range of exp."""
    low, high = -700.0, 700.0
    for _ in range(halvings):
        x = (low + high) / 2
        low, high = (x, high) if rising(x) < 0 else (low, x)
    return x


def _possible(a: _Logs, d: _Logs, k: Array) -> Array:
    """Whether k is the sum of a place in D and a multiple of the period of A."""
    own, first = (np.flatnonzero(np.maximum(x.values, x.errors) > -np.inf) for x in (a, d))
    period = np.gcd.reduce(own) or k[-1] + len(d.values)
    return np.isin(k % period, first % period)


def closed_form(load: float, slack: float, shape: float, founders: float, mass: float) -> Count:
    """N - `founders`, when n individuals have a negative binomial number of children.

    The offspring generating function is (1 + load (1 - y)/shape)^-shape: Poisson if `shape` is
    infinite, and binomial if it is negative. `founders` need not be whole: an amount of work, in
    units of one job, is such a start. `slack` is 1 - load.
    """

    def log_pmf(k: Array) -> Array:
        n = k + founders
        excess = n * slack - founders
        if shape == math.inf:
            logs = log_poisson(k, load * n, excess)
        elif shape > 0:
            logs = log_negative_binomial(k, shape * n, load / shape, excess)
        else:
            trials, failures = -shape * n, (-shape - 1) * k - shape * founders
            logs = log_poisson(k, load * n, excess) - log_poisson(trials, trials)
            logs += log_poisson(failures, -(shape + load) * n, -excess)
        return np.log(founders / n) + logs

    # Given that it ends, an overloaded busy period is one of a lighter load.
    ends = load * mass ** ((1 + 1 / shape) / founders) if slack < 0 else load
    gap = max(1 - ends if slack < 0 else slack, 1 / founders)
    width = math.sqrt(founders * ends * max(1 + ends / shape, EPSILON) / gap**3)
    return Smooth(log_pmf, 0.0, mass, founders / gap - founders, width)


class Spaced(FloatLaw):
    """The count `low` + `step` K."""

    is_count = True

    def __init__(self, count: FloatLaw, low: int, step: int) -> None:
        self._count, self.low, self._step, self.mass = count, float(low), step, count.mass

    def _index(self, n: Array) -> Array:
        return (n - self.low) / self._step

    def _cdf(self, x: Array) -> Estimate:
        return self._count.cdf(self._index(x))

    def _sf(self, x: Array) -> Estimate:
        return self._count.sf(self._index(x))

    def _log_sf(self, x: Array) -> Estimate:
        return self._count.log_sf(self._index(x))

    def _density(self, x: Array) -> Estimate:
        return self._count.density(self._index(x))

    def _log_density(self, x: Array) -> Estimate:
        return self._count.log_density(self._index(x))

    def quantile(self, level: Array, upper: bool) -> Array:
        return self.low + self._step * self._count.quantile(level, upper)
