"""The laws with balking in floats. This imports NumPy, so it loads late."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg.blas import dtbsv

from busysym.distributions.floats import number
from busysym.numeric import working_precision
from busysym.numeric.floats.counts import Count
from busysym.numeric.floats.law import EPSILON, Array, Estimate
from busysym.processes.levels.chances import balls

if TYPE_CHECKING:
    from busysym.queues.balking import Balking

# Chances are held times _SCALE, and dropped below _LEAST, before they become subnormal and slow.
_SCALE = 2.0**900
_LEAST = 1e-300


class Paths(Count):
    """The number served, by following the queue length. Nothing cancels, even far in the tail."""

    def __init__(self, queue: Balking) -> None:
        self.low, self.mass = float(queue._present), number(queue._prob_finite())
        self._rule, self._load = queue.joining, number(queue._load)

    def _ratios(self, top: int) -> tuple[Array, bool]:
        with working_precision(80):
            chances = balls(self._rule, ())
            found, is_full = chances.up_to(int(self.low), top)
            return self._load * np.array([float(x.real) for x in found]), is_full

    def _block(self, start: int, stop: int) -> Estimate:
        standing, chances = np.append(np.zeros(int(self.low) - 1), _SCALE), np.zeros(stop)
        ratios, is_full = np.zeros(0), False
        dropped = np.zeros(stop)
        for i in range(stop):
            if len(standing) > len(ratios) and not is_full:
                ratios, is_full = self._ratios(len(standing) + min(len(standing), 64))
                downs = 1 / (1 + ratios)
                ups, band = ratios * downs, np.asfortranarray([-downs, downs])
            top = min(len(standing), len(ratios))
            # What passes a level stood there, or fell from the level above.
            passing = dtbsv(1, band[:, :top], standing[:top], diag=1)
            chances[i] = passing[0] * downs[0]
            standing = np.append(0.0, passing * ups[:top])
            dropped[i] = standing[standing < _LEAST].sum()
            standing[standing < _LEAST] = 0
            if not len(standing := np.trim_zeros(standing, "b")):
                break
        error = chances * (EPSILON * (2 * self.low + 2 * np.arange(stop) + 4)) + dropped.cumsum()
        logs = np.log(np.array([chances, error])[:, start:] / _SCALE)
        # Only what the division lost to underflow takes the less accurate way.
        small = np.log(np.array([chances, error])[:, start:]) - np.log(_SCALE)
        return Estimate(*np.where(small < -700, small, logs))
