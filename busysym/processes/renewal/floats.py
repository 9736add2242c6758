"""The G/M/1 laws in floats. This imports NumPy, so it loads late.

The exact formulas divide by A(s + μ) once for each customer at the start, and cancel as badly.
Here the transform from r present is instead a coefficient, found by Cauchy's integral, of

    Σ f_r w^(r-1) = (f_1 A - (1 - A) D)/(A - w),  θ = s + μ - zμw,  D = zμw/θ,  A = A(θ).

At z = 1, (1 - f_r)/s has the same form, with 1/θ at the root for f_1 and w/((1 - w)θ) for D.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from busysym.distributions.floats import number
from busysym.distributions.law import moment
from busysym.numeric import lambdify
from busysym.numeric.floats.atoms import Lattice
from busysym.numeric.floats.counts import Generated
from busysym.numeric.floats.law import EPSILON, Array, Estimate, exactly, in_blocks
from busysym.numeric.floats.saddle import log_gamma_tail, log_poisson
from busysym.numeric.floats.times import Time, repeated
from busysym.processes.branching.duration import branch_point, root_deficit

if TYPE_CHECKING:
    from busysym.queues.gm1 import GM1

# With this many points for each customer, on a circle whose radius to that power is exp(-40),
# later coefficients come in at exp(-40) and rounding grows by less than exp(2.5).
_POINTS = 16
_DAMPING = 40


class _Start:
    """The step from one customer who has just arrived to the start of `queue`."""

    def __init__(self, queue: GM1) -> None:
        self.gap, self.rate = queue.interarrival._numeric(), number(queue.service_rate)
        self.present, self.is_simple = queue._present, queue._is_simple
        self.mean = number(moment(queue.interarrival, 1)) if queue.start == "stationary" else None
        self.size = _POINTS * (self.present + (self.mean is not None))

    def __call__(
        self, first: Array, alone: Callable[[Array, Array], Array], s: Array, z: Array, root: Array
    ) -> Array:
        """f_r from f_1 = `first`, where `alone(w, θ)` is D and A - w is 0 at `root`."""
        if self.is_simple:
            return first
        columns = np.stack(np.broadcast_arrays(first, s, z, root), axis=1)
        return in_blocks(lambda x: self._integral(alone, *x.T[:, :, None]), columns, self.size)

    def _integral(
        self, alone: Callable[[Array, Array], Array], first: Array, s: Array, z: Array, root: Array
    ) -> Array:
        # The fraction is 0/0 at the root, so the points straddle its direction.
        axis = np.exp(1j * np.angle(root) - _DAMPING / self.size)
        turns = np.exp(1j * np.pi * (2 * np.arange(self.size) + 1) / self.size)
        w = axis * turns
        theta = s + self.rate * (1 - z * w)
        gap, d = self.gap.transform(theta.ravel()).reshape(w.shape), alone(w, theta)
        terms = (first * gap - (1 - gap) * d) / (gap - w)
        if self.mean is not None:
            residual = self.gap.deficit(theta.ravel()).reshape(w.shape) / (self.mean * theta)
            terms = (residual * (terms - first) + (1 - residual) * d) / w
        power = 1 - self.present
        return (terms * turns**power).mean(axis=1) * axis[:, 0] ** power


class Duration(Time):
    """The duration, whose density jumps or kinks at sums of the places where the gaps' law does."""

    def __init__(self, queue: GM1) -> None:
        self._start = start = _Start(queue)
        self.mass, self.scale = number(queue._prob_finite()), start.present / start.rate
        self.parts, self.has_deficit = [start.gap], start.gap.has_deficit
        self.kinks = repeated(start.gap.kinks)

    @cached_property
    def _turn(self) -> tuple[float, float]:
        return branch_point(self._start.gap, self._start.rate)

    @property
    def decay(self) -> float:  # type: ignore[override]
        # Cauchy's integral would leave the half-plane in which the gaps have a transform.
        return max(0.0, -self._turn[1]) if self._start.is_simple and self.mass == 1 else 0.0

    def _root(self, s: Array) -> tuple[Array, Array]:
        """The root w, and θ there."""
        edge = self._turn[0] if len(s) and s.real.min() < 0 else 0.0
        u = root_deficit(self._start.gap.deficit, self._start.rate, s, edge)
        return 1 - u, s + self._start.rate * u

    def transform(self, s: Array) -> Array:
        rate, (root, theta) = self._start.rate, self._root(s)
        first = rate * self._start.gap.deficit(theta) / theta
        return self._start(first, lambda w, theta: rate * w / theta, s, 1.0, root)

    def deficit(self, s: Array) -> Array:
        root, theta = self._root(s)
        return s * self._start(1 / theta, lambda w, theta: w / ((1 - w) * theta), s, 1.0, root)


class _Scheduled(Duration):
    """D/M/1 from one arrival, whose density jumps at every later one.

    By the ballot theorem, P(U > t) is the mean of 1 - Jd/t where that is positive, with J the
    Poisson number of services by t. The density is the term at J = floor(t/d), times μ.
    """

    def __init__(self, queue: GM1) -> None:
        super().__init__(queue)
        gap = queue.interarrival._support()[0]
        self._lattice = Lattice(Fraction(gap.p, gap.q) if gap.is_Rational else number(gap))
        self._excess = number(queue.service_rate * gap - 1)

    def _best(self, name: str, t: Array, as_log: bool = False) -> Estimate:
        k, x = self._lattice.index(t), self._start.rate * t
        logs = log_poisson(k, x)
        error = 8 * EPSILON * (1 + np.abs(logs))
        if name == "pdf":
            since = np.where(k == 0, 1, (t - self._lattice.point(k)) / t)
            found = Estimate(logs + np.log(self._start.rate * since), error)
            return found if as_log else found.exp()
        # The mean is P(J = k) - (μd - 1) P(J < k).
        fewer = np.where(k == 0, -np.inf, log_gamma_tail(np.maximum(k, 1), x))
        top = np.maximum(logs, fewer)
        first, second = np.exp(logs - top), self._excess * np.exp(fewer - top)
        other = 1e-14 + 8 * EPSILON * np.abs(np.where(k == 0, 0, fewer))
        share, error = np.maximum(first - second, 0), error * first + other * np.abs(second)
        if as_log:
            return Estimate(top + np.log(share), error / share)
        tail = Estimate(np.exp(top) * share, np.exp(top) * error)
        if name == "sf":
            return tail
        return tail.complement().improved(k == 0, exactly(0.0 - np.expm1(-x[k == 0])))


def duration(queue: GM1) -> Time:
    """The kernel of the duration."""
    kernel = Duration(queue)
    is_constant = kernel.parts[0].low == kernel.parts[0].high > 0
    return _Scheduled(queue) if is_constant and queue._is_simple else kernel


def served(queue: GM1) -> Generated:
    """The kernel of the number served."""
    start, z = _Start(queue), sp.Dummy("z")
    simple = lambdify(z, type(queue)(queue.interarrival, queue.service_rate).served._pgf(z))

    def pgf(y: Array) -> Array:
        z = np.exp(-y)
        first = simple(z) + 0j
        root = (1 + np.expm1(-y) / (1 - first)) / z
        return start(first, lambda w, theta: start.rate / theta - 1, 0.0, z, root)

    return Generated(pgf, float(start.present), number(queue._prob_finite()))
