"""Counts in floats: sums of a pmf, a pmf from a generating function, and tails by integration."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from busysym.limits import check_limit, limit
from busysym.numeric.floats.atoms import running_sum
from busysym.numeric.floats.law import (
    EPSILON,
    RELATIVE_GOAL,
    Array,
    Estimate,
    FloatLaw,
    Transform,
    gauss_rule,
    in_blocks,
)
from busysym.numeric.inversion.fourier import coefficients

_FIRST = 32  # values in the first block of a table; each later block doubles it
_MARGIN = 28  # what lies past a table must be under exp(-28), or 1e-12, of the tail that is wanted
_SUMMED = 2**16  # values of a smooth pmf that are added one by one


class Count(FloatLaw):
    """A count whose pmf is computed a block of values at a time, up to the limit `numeric_n`."""

    is_count, low = True, 1.0

    def _block(self, start: int, stop: int) -> Estimate:
        """The log of the pmf at low + start, ..., low + stop - 1, with the log of its error."""
        raise NotImplementedError

    @cached_property
    def _blocks(self) -> dict[tuple[int, int], Estimate]:
        return {}

    def _most(self) -> int:
        return limit("numeric_n")

    def _check(self, offset: float) -> None:
        check_limit(
            "numeric_n", int(offset) + 1, "the number of values in this table of probabilities"
        )

    def _part(self, number: int) -> tuple[int, Estimate]:
        """Where block `number` starts, and the block."""
        start, stop = (_FIRST << number) // 2 * (number > 0), min(_FIRST << number, self._most())
        if (start, stop) not in self._blocks:
            self._blocks[start, stop] = self._block(start, stop)
        return start, self._blocks[start, stop]

    def _table(self, last: int) -> Estimate:
        return Estimate(*np.hstack([self._part(number)[1] for number in range(last + 1)]))

    def _logs(self, n: Array) -> Estimate:
        offset = n - self.low
        self._check(offset.max())
        numbers, result = _block_of(offset), np.empty((2, len(n)))
        for number in np.unique(numbers).tolist():
            start, block = self._part(number)
            here = numbers == number
            result[:, here] = np.array(block)[:, offset[here].astype(int) - start]
        return Estimate(*result)

    def _density(self, n: Array) -> Estimate:
        return Estimate(*np.exp(self._logs(n)))

    def _log_density(self, n: Array) -> Estimate:
        return _relative(self._logs(n))

    def _cdf(self, n: Array) -> Estimate:
        offset = n - self.low
        for last in range(_block_of(offset.max()) + 1):
            if last and _FIRST << last - 1 >= self._most():
                self._check(offset.max())
            probabilities, errors = np.exp(self._table(last))
            if (left := self.mass - probabilities.sum()) <= min(1e-13, errors.sum() + 8 * EPSILON):
                break
        else:
            self._check(offset.max())
        index = np.minimum(offset, len(probabilities) - 1).astype(int)
        sums = running_sum(probabilities)[index]
        return Estimate(sums, np.cumsum(errors)[index] + (offset > index) * abs(left))

    def _sf(self, n: Array) -> Estimate:
        found = self._cdf(n).complement()
        doubtful = ~(found.error <= RELATIVE_GOAL * found.value)
        return found.redone(doubtful, n, lambda n: self._log_tail(n).exp())

    def _log_sf(self, n: Array) -> Estimate:
        found = self._cdf(n).complement().log()
        return found.redone(~(found.error <= RELATIVE_GOAL), n, self._log_tail)

    def _log_tail(self, n: Array) -> Estimate:
        """The log of P(X > n) as a sum of the pmf beyond n, which keeps its relative accuracy."""
        result = np.array([np.zeros(len(n)), np.full(len(n), np.inf)])
        numbers = _block_of(n - self.low + 1)
        for number in np.unique(numbers[n - self.low + 1 < self._most()]).tolist():
            for last in range(number + 1, max(number + 3, 8)):
                last = min(last, _block_of(self._most() - 1))
                logs, errors = self._table(last)
                rest, doubt = self._beyond(logs)
                # A count with a period is 0 at most places, so the last other value is the level.
                wanted = logs[: _FIRST << number]
                if doubt <= np.append(-np.inf, wanted[wanted > -np.inf])[-1] - _MARGIN:
                    break
            rest = np.logaddexp(rest, np.log(1 - self.mass))
            here = (numbers == number) & (n - self.low < len(logs))
            index = (n[here] - self.low).astype(int)
            for row, terms in enumerate((np.append(logs, rest), np.append(errors, doubt))):
                result[row, here] = np.logaddexp.accumulate(terms[::-1])[::-1][index + 1]
        return _relative(Estimate(*result))

    def _beyond(self, logs: Array) -> tuple[float, float]:
        """The logs of the sum past the table `logs` and of its error, if the fall goes on."""
        if (logs[len(logs) * 3 // 4 :] == -np.inf).all():
            return -np.inf, -np.inf
        logs = logs[logs > -np.inf][-9:]
        fall = (logs[0] - logs[-1]) / max(len(logs) - 1, 1)
        rest = logs[-1] - np.log(np.expm1(min(fall, 700))) if fall > 0 else 0.0
        return rest, rest + 1


class Generated(Count):
    """A count from its generating function, which is given s = -log z."""

    def __init__(self, function: Transform, low: float, mass: float) -> None:
        self._function, self.low, self.mass = function, low, mass

    def transform(self, s: Array) -> Array:
        return self._function(s)

    def _block(self, start: int, stop: int) -> Estimate:
        low = int(self.low)
        self._check(low)
        value, error = (x[low + start :] for x in coefficients(self._function, low + stop))
        return Estimate(np.log(np.where(value > error, value, 0)), np.log(error))


class Smooth(Count):
    """A count whose log pmf is a smooth function in closed form, so that no size is too large.

    `peak` and `width` say where the pmf has its bulk, in case that is narrow and far out.
    """

    def __init__(
        self, log_pmf: Callable[[Array], Array], low: float, mass: float, peak: float, width: float
    ) -> None:
        self._log_pmf, self.low, self.mass = log_pmf, low, mass
        self._peak, self._width = peak, width

    def _most(self) -> int:
        return 2 * _SUMMED

    def _check(self, offset: float) -> None:
        pass

    def _logs(self, n: Array) -> Estimate:
        logs = in_blocks(self._log_pmf, n, 16)
        return Estimate(logs, logs + np.log(2 * EPSILON * (2 + np.minimum(np.abs(logs), 1e300))))

    def _block(self, start: int, stop: int) -> Estimate:
        return self._logs(self.low + np.arange(start, stop))

    def _either(
        self, n: Array, near: Callable[[Array], Estimate], far: Callable[[Array], Estimate]
    ) -> Estimate:
        result, is_near = np.empty((2, len(n))), n - self.low < _SUMMED - 1
        for chosen, method in ((is_near, near), (~is_near, far)):
            if chosen.any():
                result[:, chosen] = method(n[chosen])
        return Estimate(*result)

    def _cdf(self, n: Array) -> Estimate:
        return self._either(n, super()._cdf, lambda n: self._log_tail(n).exp().complement())

    def _log_tail(self, n: Array) -> Estimate:
        def far(n: Array) -> Estimate:
            logs = np.logaddexp(self._far_sum(n), np.log(1 - self.mass))
            return Estimate(logs, 1e-13 + 4 * EPSILON * np.abs(logs))

        return self._either(n, super()._log_tail, far)

    def _beyond(self, logs: Array) -> tuple[float, float]:
        rest = self._far_sum(np.array([self.low + len(logs) - 1]))[0]
        return rest, rest - (30 if len(logs) >= 4096 else 5)

    @cached_property
    def _panels(self) -> tuple[Array, Array]:
        """Points that divide the tail, and the log of the integral of the pmf beyond each."""
        octaves = self.low + np.exp2(np.arange(4, 990, 0.5))
        ends = np.union1d(octaves, self._peak + self._width * np.arange(-40, 41))
        ends = ends[ends >= octaves[0]]
        ends = ends[: 260 + np.argmax(np.append(self._log_pmf(ends[100:]) < -1e30, True))]
        logs = self._integral(ends[:-1], ends[1:])
        return ends, np.append(np.logaddexp.accumulate(logs[::-1])[::-1], -np.inf)

    def _integral(self, a: Array, b: Array) -> Array:
        """The log of the integral of the pmf from a to b, in pieces that follow a steep fall."""
        fall = np.maximum(self._log_pmf(a) - self._log_pmf(b), 1)
        shares = np.minimum(np.array([0, 4, 12, 24, 48, np.inf]) / fall[:, None], 1)
        x, weights = gauss_rule((b - a)[:, None] * shares)
        logs = self._log_pmf((a[:, None, None] + x).ravel()).reshape(x.shape) + np.log(weights)
        return special.logsumexp(logs, axis=(1, 2))

    def _far_sum(self, n: Array) -> Array:
        """The log of the sum beyond n: the integral from n + 1/2, corrected as if geometric."""
        ends, beyond = self._panels
        index = np.minimum(np.searchsorted(ends, n + 0.5, side="right"), len(ends) - 1)
        pairs = np.stack([n + 0.5, np.maximum(ends[index], 1.01 * n * (n > ends[-1]))], axis=1)
        total = np.logaddexp(in_blocks(lambda x: self._integral(*x.T), pairs, 400), beyond[index])
        fall = np.where(n < 1e13, self._log_pmf(n) - self._log_pmf(n + 1), 0)
        exact = 1 / (2 * np.sinh(fall / 2)) - 1 / fall
        change = np.where(np.abs(fall) < 0.01, fall * (7 * fall**2 / 240 - 1) / 24, exact)
        return total + np.log1p(change * np.exp(np.minimum(self._log_pmf(n + 0.5) - total, 10)))


def _block_of(offset: Array) -> Array:
    return np.maximum(np.frexp(offset)[1] - int(math.log2(_FIRST)), 0)


def _relative(logs: Estimate) -> Estimate:
    """A log with its own error, from the log of a value and the log of the error of that value."""
    return Estimate(logs.value, np.where(logs.error == -np.inf, 0, np.exp(logs.error - logs.value)))
