"""The duration of a busy period in floats, from the times of a job and of the start."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import special

from busysym.numeric.floats.compound import Compound
from busysym.numeric.floats.law import (
    EPSILON,
    Array,
    Estimate,
    FloatLaw,
    gauss_rule,
    in_blocks,
)
from busysym.numeric.floats.saddle import log_gamma_density, log_gamma_head, log_gamma_tail
from busysym.numeric.floats.times import Time, pair_sums, repeated

_TERMS = 2**14  # in the sum over the number served, at one point


def root_complement(
    complement: Callable[..., Array], rate: float, s: Array, edge: float = 0.0, *marks: Array
) -> Array:
    """1 - g for the root of g = h(s + λ - λg), where `complement` is 1 - h, by the secant method.

    The argument of h stays to the right of `edge`, where there is no other root. A point that
    does not converge gets NaN. `marks` are further arguments of `complement`, one for each point.
    """
    result, waiting = np.full(len(s), np.nan, complex), np.arange(len(s))
    before = 1 + np.maximum(edge - s.real, 0) / rate + 0j
    gap_before = complement(s + rate * before, *marks) - before
    step = gap_before
    for _ in range(200):
        room = (s + rate * before).real - edge
        u = before + step * np.where(-rate * step.real > room, 0.9 * room / (-rate * step.real), 1)
        gap = complement(s + rate * u, *(x[waiting] for x in marks)) - u
        size, size_before = np.abs(gap), np.abs(gap_before)
        step = np.where(gap == gap_before, 0, gap * (u - before) / (gap_before - gap))
        # The next step would be about this one times the ratio of the gaps.
        is_close = np.abs(step) * size <= EPSILON / 8 * np.abs(u) * size_before
        is_noise = (size >= 0.9 * size_before) & (size_before < 1e-12)
        is_done = (is_close & (size < 1e-6)) | is_noise
        result[waiting[is_done]] = np.where(is_noise, before, u + step)[is_done]
        going = ~is_done & np.isfinite(gap)
        if not going.any():
            break
        waiting, s, before, gap_before, step = (x[going] for x in (waiting, s, u, gap, step))
        step = np.where(step == 0, gap_before, step)
    return result


def branch_point(service: Time, rate: float, decay: float = math.inf) -> tuple[float, float]:
    """Where y - λ(1 - h(y)) is least, and its value there: the s at which the root is double.

    The search stays to the right of -`decay`. Each of its 12 rounds narrows the range 16 times.
    """
    low, high = max(-0.999999 * min(service.decay, decay), -600 / service.scale), rate
    for _ in range(12):
        y = np.linspace(low, high, 33) + (high - low) * 1e-7
        s = y - rate * service.complement(y + 0j).real
        best = int(np.argmin(np.where(np.isfinite(s), s, np.inf)))
        low, high = y[max(best - 1, 0)], y[min(best + 1, 32)]
    return y[best], s[best]


def prob_ends(rate: float, job: Time, start: Time) -> float:
    """The probability that the period is finite, when one job's period may be endless."""
    with np.errstate(all="ignore"):
        theta = rate * root_complement(job.complement, rate, np.zeros(1, complex))
        if theta[0] == 0:
            return start.mass
        rest = start.complement(theta)[0].real
        return min(1 - rest if rest < 0.5 else start.transform(theta)[0].real, 1 - 2.0**-53)


class DelayCycle(Time):
    """The time to clear the work `start` and the jobs that come meanwhile.

    Its transform is that of `start` at s + λ - λg, where g = h(s + λ - λg) and h is that of `job`.
    """

    def __init__(self, rate: float, job: Time, start: Time, mass: float) -> None:
        self.rate, self.job, self.start, self.mass = rate, job, start, mass
        self._is_jobs = start is job or (isinstance(start, Compound) and start.term is job)
        self.parts = [job] if self._is_jobs else [job, start]
        self.has_complement = job.has_complement and start.has_complement
        self.low, self.scale = start.low, max(start.scale, job.scale)

    @cached_property
    def kinks(self) -> Array:
        later = repeated(self.job.kinks)
        if self._is_jobs:
            return np.union1d(later, [self.low])
        return pair_sums(np.union1d(self.start.kinks, [self.low]), later)

    def _root(self, s: Array) -> Array:
        is_left = len(s) and s.real.min() < 0
        return root_complement(self.job.complement, self.rate, s, self._turn[0] if is_left else 0.0)

    def transform(self, s: Array) -> Array:
        return self.start.transform(s + self.rate * self._root(s))

    def complement(self, s: Array) -> Array:
        u = self._root(s)
        return u if self.start is self.job else self.start.complement(s + self.rate * u)

    def density_at_zero(self) -> float:
        if self.atoms or isinstance(self.start, Compound):
            return super().density_at_zero()
        return self.start.density(np.zeros(1)).value[0]

    def _last_resort(self, name: str, t: Array) -> Estimate:
        """Before a job can have ended too, the pdf is exp(-λt) times that of the start."""
        found, kinks = super()._last_resort(name, t), self.start.kinks
        end = min([self.low + self.job.low, *kinks[kinks > self.low]])
        if isinstance(self.start, Compound) or name == "sf":
            return found
        return found.redone((t > self.low) & (t < end), t, partial(self._alone, name))

    def _alone(self, name: str, t: Array) -> Estimate:
        if name == "pdf":
            value, error = self.start.log_density(t)
            return Estimate(value - self.rate * t, error)
        # By parts, on panels that shrink towards the start, where the cdf may rise like a root.
        x, weights = gauss_rule(np.append(0, 0.5 ** np.arange(40, -1, -1)))

        def columns(t: Array) -> Array:
            points = self.low + np.outer(t - self.low, np.append(x, 1))
            both = np.reshape(self.start.cdf(points.ravel()), (2, *points.shape))
            both *= np.exp(-self.rate * points)
            return (
                both[..., -1] + self.rate * (t - self.low) * (both[..., :-1] @ weights.ravel())
            ).T

        return Estimate(*in_blocks(columns, t, x.size).T).log()

    def _roughness(self, t: Array) -> Array:
        # Near load 1 the root is nearly double, and magnifies the rounding of h.
        scale = self.job.scale
        return np.sqrt(1 + np.minimum(t / scale, 1 / (self.decay * scale + 1e-300)))

    @cached_property
    def _turn(self) -> tuple[float, float]:
        return branch_point(self.job, self.rate, self.start.decay)

    @property
    def decay(self) -> float:  # type: ignore[override]
        is_light = self.job.decay and self.start.decay
        return max(0.0, -self._turn[1]) if is_light or self.mass < 1 else 0.0


class GammaCycle(DelayCycle):
    """A gamma job and a gamma start of one rate μ, by a series of positive terms (Takács, 1962).

    Given that k jobs come, which has the law `later`, the duration is gamma with the rate λ + μ.
    Its shape is that of the start and the k jobs together, plus k.
    """

    def __init__(self, rate: float, job: Time, start: Time, later: FloatLaw) -> None:
        super().__init__(rate, job, start, later.mass)
        assert job.gamma and start.gamma
        (self._shape, self._service_rate), self._first_shape = job.gamma, start.gamma[0]
        self._later, self._initial, self.parts = later, self._first_shape / self._shape, [job]

    def _last_resort(self, name: str, t: Array) -> Estimate:
        rate, shape, r = self.rate + self._service_rate, self._shape, self._initial
        x = rate * t
        # Terms peak at n = x/(α + 1) or, in the tails, between there and where the arrivals and
        # the services are about as unlikely as each other.
        even = r + (self.rate * t) ** (1 / (shape + 1)) * (t / self.job.scale) ** (
            shape / (shape + 1)
        )
        middle = (x + r) / (shape + 1)
        margin = (10 * np.sqrt(x + r) + 40) / (shape + 1) + 2
        first = np.floor(np.maximum(np.minimum(even - r, middle) - margin - r, 0))
        sizes = np.ceil(np.maximum(np.maximum(even, middle) - r, 0) + margin) - first
        result = np.array([np.zeros(len(t)), np.full(len(t), np.inf)])
        widths = np.where(first < 2.0**52, np.exp2(np.ceil(np.log2(sizes))), np.inf)
        for width in np.unique(widths[widths <= _TERMS]).astype(int):
            chosen = np.flatnonzero(widths == width)
            for part in np.array_split(chosen, 1 + len(chosen) * width // 2**17):
                logs = self._series(name, x[part], first[part], width)
                result[:, part] = logs, 1e-13 + 4 * EPSILON * (np.abs(logs) + np.sqrt(x[part]))
        return Estimate(result[0] + math.log(rate) * (name == "pdf"), result[1])

    def _series(self, name: str, x: Array, first: Array, width: int) -> Array:
        k = first[:, None] + np.arange(width)
        shapes = k * (self._shape + 1) + self._first_shape
        distinct, index = np.unique(k, return_inverse=True)
        logs = self._later.log_density(distinct).value[index].reshape(k.shape)
        total = special.logsumexp(logs + _GIVEN_N[name](shapes, x[:, None]), axis=1)
        if name == "sf":
            return np.logaddexp(total, self._later.log_sf(k[:, -1]).value)
        if name == "cdf":
            return np.logaddexp(total, np.log(self._later.cdf(first - 1).value))
        return total


_GIVEN_N: dict[str, Callable[[Array, Array], Array]] = {
    "pdf": log_gamma_density,
    "sf": log_gamma_tail,
    "cdf": log_gamma_head,
}
