"""The duration of an M/G/1 busy period in floats."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import special

from busysym.numeric.floats.families import Gamma
from busysym.numeric.floats.law import (
    EPSILON,
    Array,
    Estimate,
    FloatLaw,
    Transform,
    gauss_rule,
    in_blocks,
)
from busysym.numeric.floats.saddle import log_gamma_density, log_gamma_head, log_gamma_tail
from busysym.numeric.floats.times import Time, as_written, repeated

_TERMS = 2**14  # in the sum over the number served, at one point


def root_deficit(deficit: Transform, rate: float, s: Array, edge: float = 0.0) -> Array:
    """1 - g for the root of g = h(s + λ - λg), where `deficit` is 1 - h, by the secant method.

    The argument of h stays to the right of `edge`, where there is no other root. A point that
    does not converge gets NaN.
    """
    result, waiting = np.full(len(s), np.nan, complex), np.arange(len(s))
    before = 1 + np.maximum(edge - s.real, 0) / rate + 0j
    gap_before = deficit(s + rate * before) - before
    step = gap_before
    for _ in range(200):
        room = (s + rate * before).real - edge
        u = before + step * np.where(-rate * step.real > room, 0.9 * room / (-rate * step.real), 1)
        gap = deficit(s + rate * u) - u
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


def branch_point(service: Time, rate: float) -> tuple[float, float]:
    """Where y - λ(1 - h(y)) is least, and its value there: the s at which the root is double."""
    low, high = max(-0.999999 * service.decay, -600 / service.scale), rate
    for _ in range(12):
        y = np.linspace(low, high, 33) + (high - low) * 1e-7
        s = y - rate * service.deficit(y + 0j).real
        best = int(np.argmin(np.where(np.isfinite(s), s, np.inf)))
        low, high = y[max(best - 1, 0)], y[min(best + 1, 32)]
    return y[best], s[best]


class Branching(Time):
    """The duration from `initial` customers: its transform is g^r, where g = h(s + λ - λg)."""

    def __init__(self, rate: float, service: Time, initial: int, mass: float) -> None:
        self.rate, self.service, self.initial, self.mass = rate, service, initial, mass
        self.parts, self.has_deficit = [service], service.has_deficit
        self.low, self.scale = (
            as_written(initial * service.low) if initial > 1 else service.low,
            initial * service.scale,
        )

    @cached_property
    def kinks(self) -> Array:
        return np.union1d(repeated(self.service.kinks), [self.low])

    def _root(self, s: Array) -> Array:
        is_left = len(s) and s.real.min() < 0
        return root_deficit(self.service.deficit, self.rate, s, self._turn[0] if is_left else 0.0)

    def transform(self, s: Array) -> Array:
        return self.service.transform(s + self.rate * self._root(s)) ** self.initial

    def deficit(self, s: Array) -> Array:
        u = self._root(s)
        return (
            u
            if self.initial == 1
            else np.where(u == 1, 1, -np.expm1(self.initial * special.log1p(-u)))
        )

    def density_at_zero(self) -> float:
        if self.initial == 1 and not self.atoms:
            return self.service.density(np.zeros(1)).value[0]
        return super().density_at_zero()

    def _last_resort(self, name: str, t: Array) -> Estimate:
        """Before two services can have ended, the pdf is exp(-λt) times that of one service."""
        found, service = super()._last_resort(name, t), self.service
        end = min([2 * self.low, *service.kinks[service.kinks > self.low]])
        if self.initial > 1 or name == "sf":
            return found
        return found.redone((t > self.low) & (t < end), t, partial(self._alone, name))

    def _alone(self, name: str, t: Array) -> Estimate:
        if name == "pdf":
            value, error = self.service.log_density(t)
            return Estimate(value - self.rate * t, error)
        # By parts, on panels that shrink towards the start, where the cdf may rise like a root.
        x, weights = gauss_rule(np.append(0, 0.5 ** np.arange(40, -1, -1)))

        def columns(t: Array) -> Array:
            points = self.low + np.outer(t - self.low, np.append(x, 1))
            both = np.reshape(self.service.cdf(points.ravel()), (2, *points.shape))
            both *= np.exp(-self.rate * points)
            return (
                both[..., -1] + self.rate * (t - self.low) * (both[..., :-1] @ weights.ravel())
            ).T

        return Estimate(*in_blocks(columns, t, x.size).T).log()

    def _roughness(self, t: Array) -> Array:
        # Near load 1 the root is nearly double, and magnifies the rounding of h.
        scale = self.service.scale
        return np.sqrt(1 + np.minimum(t / scale, 1 / (self.decay * scale + 1e-300)))

    @cached_property
    def _turn(self) -> tuple[float, float]:
        return branch_point(self.service, self.rate)

    @property
    def decay(self) -> float:  # type: ignore[override]
        return max(0.0, -self._turn[1]) if self.service.decay or self.mass < 1 else 0.0


class GammaBranching(Branching):
    """With gamma service there is a series of positive terms, which has relative accuracy.

    Given that n are served, the duration is gamma with shape nα + n - r and rate λ + μ.
    """

    service: Gamma

    def __init__(self, rate: float, service: Gamma, initial: int, served: FloatLaw) -> None:
        super().__init__(rate, service, initial, served.mass)
        self._served = served

    def _last_resort(self, name: str, t: Array) -> Estimate:
        rate, shape, r = self.rate + self.service.rate, self.service.shape, self.initial
        x = rate * t
        # Terms peak at n = x/(α + 1) or, in the tails, between there and where the arrivals and
        # the services are about as unlikely as each other.
        even = r + (self.rate * t) ** (1 / (shape + 1)) * (t / self.service.scale) ** (
            shape / (shape + 1)
        )
        middle = (x + r) / (shape + 1)
        margin = (10 * np.sqrt(x + r) + 40) / (shape + 1) + 2
        first = np.floor(np.maximum(np.minimum(even - r, middle) - margin, r))
        sizes = np.ceil(np.maximum(np.maximum(even, middle), r) + margin) - first
        result = np.array([np.zeros(len(t)), np.full(len(t), np.inf)])
        widths = np.where(first < 2.0**52, np.exp2(np.ceil(np.log2(sizes))), np.inf)
        for width in np.unique(widths[widths <= _TERMS]).astype(int):
            chosen = np.flatnonzero(widths == width)
            for part in np.array_split(chosen, 1 + len(chosen) * width // 2**17):
                logs = self._series(name, x[part], first[part], width)
                result[:, part] = logs, 1e-13 + 4 * EPSILON * (np.abs(logs) + np.sqrt(x[part]))
        return Estimate(result[0] + math.log(rate) * (name == "pdf"), result[1])

    def _series(self, name: str, x: Array, first: Array, width: int) -> Array:
        n = first[:, None] + np.arange(width)
        shapes = n * (self.service.shape + 1) - self.initial
        distinct, index = np.unique(n, return_inverse=True)
        logs = self._served.log_density(distinct).value[index].reshape(n.shape)
        total = special.logsumexp(logs + _GIVEN_N[name](shapes, x[:, None]), axis=1)
        if name == "sf":
            return np.logaddexp(total, self._served.log_sf(n[:, -1]).value)
        if name == "cdf":
            return np.logaddexp(total, np.log(self._served.cdf(first - 1).value))
        return total


_GIVEN_N: dict[str, Callable[[Array, Array], Array]] = {
    "pdf": log_gamma_density,
    "sf": log_gamma_tail,
    "cdf": log_gamma_head,
}
