"""The number of services at several queues, in floats, with relative accuracy in a light tail."""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize, special

from busysym.numeric.floats.counts import Generated
from busysym.numeric.floats.law import EPSILON, RELATIVE_GOAL, Array, Estimate
from busysym.numeric.floats.progeny import rest_of_table
from busysym.processes.branching.duration import root_complement
from busysym.processes.network.floats import Routed, routing_table
from busysym.processes.network.work import Work

_CONVOLUTIONS = 2**15  # services times queues, up to which the paths take a second or two
_NEGLIGIBLE = 1e-30  # beside the largest term of a tilted table
_SPREAD = 100  # between the logs of two sums: one has diverged, and the other would underflow
_TILT = 40  # its largest size: a load of exp(-40) is as good as none


class RoutedCount(Generated):
    """By an FFT of the generating function and, where that loses digits, by following the paths.

    The state is the queue in service and the number of customers who have not begun. Every term
    is positive. Each customer is weighted by exp(tilt), which takes the drift out of the walk, so
    the states that matter to a long period are those with the largest weights.
    """

    has_complement = True

    def __init__(self, rate: float, work: Work, mass: float) -> None:
        self._rate, self._times = rate, [time._numeric() for time in work.services]
        table = routing_table(work.entry, work.routing)
        self._entry, self._matrix, self._exits = table[0], table[1:-1], table[-1]
        self._route = Routed(table, self._times, 0.0)
        self._is_light = mass < 1 or all(time.decay for time in self._times)
        super().__init__(self._generated, 1.0, mass)

    def complement(self, s: Array) -> Array:
        return root_complement(self._route.complement, self._rate, np.zeros_like(s), 0.0, s)

    def _generated(self, s: Array) -> Array:
        return 1 - self.complement(s)

    def _block(self, start: int, stop: int) -> Estimate:
        found = super()._block(start, stop)
        is_good = found.error <= found.value + math.log(RELATIVE_GOAL)
        if is_good.all() or stop * len(self._times) > _CONVOLUTIONS:
            return found
        if not self._is_light or (logs := self._by_paths(stop)) is None:
            return found
        steps = np.arange(16, stop + 16)
        ulps = 8 * steps + np.sqrt(steps) * np.minimum(np.abs(logs), 1e300)
        return Estimate(logs[start:], (logs + np.log(ulps * EPSILON))[start:])

    def _log_tail(self, n: Array) -> Estimate:
        if self._is_light:
            return super()._log_tail(n)
        # No table reaches the end of a heavy tail, so its sum would not beat 1 - cdf.
        return Estimate(np.zeros(len(n)), np.full(len(n), np.inf))

    def _beyond(self, logs: Array) -> tuple[float, float]:
        return rest_of_table(logs, self.mass)

    def _tilted(self, count: int) -> tuple[Array, float] | None:
        """The tilted tables of the arrivals in a service, if they end within `count`."""
        value, error = np.transpose([x.arrivals(self._rate, count) for x in self._times], (1, 0, 2))
        logs, k = np.log(np.where(value > error, value, 0)), np.arange(count)

        def growth(tilt: float) -> float:
            sums = special.logsumexp(logs + tilt * k, axis=1)
            if np.ptp(sums) > _SPREAD:
                return sums.max()
            onward = self._matrix + np.outer(self._exits, self._entry) * math.exp(-tilt)
            weighted = np.exp(sums - sums.max())[:, None] * onward
            return sums.max() + np.log(np.abs(np.linalg.eigvals(weighted)).max())

        tilt = optimize.minimize_scalar(growth, bounds=(-_TILT, _TILT), method="bounded").x
        terms = np.exp(logs + tilt * k)
        size = np.flatnonzero(terms.max(axis=0) > _NEGLIGIBLE * terms.max())[-1] + 1
        doubt = np.exp(np.log(error[:, : size + 1]) + tilt * k[: size + 1]).sum(axis=1)
        is_known = size < count and (doubt <= 1e-13 * terms.sum(axis=1)).all()
        return (terms[:, :size], tilt) if is_known else None

    def _by_paths(self, count: int) -> Array | None:
        """The logs of the probabilities of 1, ..., `count` services."""
        if (found := self._tilted(max(count, 1024))) is None:
            return None
        (tables, tilt), alive = found, self._entry[:, None]
        ends, scales = np.empty((2, count))
        for n in range(count):
            after = np.array([np.convolve(*pair) for pair in zip(alive, tables, strict=True)])
            gone = self._exits @ after
            alive = self._matrix.T @ after
            alive[:, :-1] += np.outer(self._entry, gone[1:] * math.exp(-tilt))
            ends[n], scales[n] = gone[0], alive.max()
            size = np.flatnonzero(alive.max(axis=0) >= _NEGLIGIBLE * scales[n])[-1] + 1
            alive = alive[:, :size] / scales[n]
        return np.log(ends) + np.append(0, np.cumsum(np.log(scales[:-1])))
