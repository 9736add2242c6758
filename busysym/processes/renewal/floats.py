"""The G/M/1 laws in floats. This imports NumPy, so it loads late.

The exact formulas divide by A(s + μ) once for each customer at the start, and cancel as badly.
Here the transform from r present is instead a coefficient, found by Cauchy's integral, of

    Σ f_r w^(r-1) = (f_1 A - (1 - A) D)/(A - w),  θ = s + μ - zμw,  D = zμw/θ,  A = A(θ).

At z = 1, (1 - f_r)/s has the same form, with 1/θ at the root for f_1 and w/((1 - w)θ) for D.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp
from scipy import optimize

from busysym.distributions.crossover import in_floats
from busysym.distributions.floats import atoms
from busysym.distributions.late import number
from busysym.distributions.lattice import span_of_values
from busysym.distributions.law import moment
from busysym.numeric.floats.atoms import Lattice, ScaledCount
from busysym.numeric.floats.counts import Generated
from busysym.numeric.floats.law import (
    EPSILON,
    RELATIVE_GOAL,
    Array,
    Estimate,
    exactly,
    in_blocks,
)
from busysym.numeric.floats.long_counts import LongCount
from busysym.numeric.floats.saddle import log_gamma_tail, log_poisson
from busysym.numeric.floats.times import Time, repeated, typical
from busysym.numeric.functions.roots import array_root
from busysym.numeric.inversion.fourier import coefficients
from busysym.processes.branching.duration import branch_point, root_complement
from busysym.processes.renewal.stream import Stream

# With this many points for each power of w, on a circle whose radius to that power is exp(-40),
# later coefficients come in at exp(-40) and rounding grows by less than exp(2.5).
_POINTS = 16
_DAMPING = 40
# A lattice with more points than this in a typical gap would take too long a table.
_FINEST = 500


class _Start:
    """The step from one customer who has just arrived to the start of `stream`."""

    def __init__(self, stream: Stream) -> None:
        self.gap, self.rate = in_floats(stream.gap), number(stream.rate)
        self.present, self.is_simple = stream.present, stream.is_simple
        self.mean = number(moment(stream.gap, 1)) if stream.is_stationary else None
        self.size = _POINTS * (self.present - 1 + stream.is_stationary) + _POINTS // 2

    def __call__(
        self, alone: Callable[[Array, Array], Array], reach: float, *columns: Array
    ) -> Array:
        """f_r from the columns f_1, s, z and the root of A - w. `alone(w, θ)` is D.

        The series in w converges for |w| < `reach`.
        """
        if self.is_simple:
            return columns[0]
        table = np.stack(np.broadcast_arrays(*columns), axis=1)
        return in_blocks(lambda x: self._integral(alone, reach, x.T[:, :, None]), table, self.size)

    def _integral(
        self, alone: Callable[[Array, Array], Array], reach: float, table: Array
    ) -> Array:
        first, s, z, root = table
        # The fraction is 0/0 at the root, so the points straddle its direction.
        axis = reach * np.exp(1j * np.angle(root) - _DAMPING / self.size)
        turns = np.exp(1j * np.pi * (2 * np.arange(self.size) + 1) / self.size)
        w = axis * turns
        theta = s + self.rate * (1 - z * w)
        gap, d = self.gap.transform(theta.ravel()).reshape(w.shape), alone(w, theta)
        terms = (first * gap - (1 - gap) * d) / (gap - w)
        if self.mean is not None:
            ended, is_near = 1 - gap, np.abs(1 - gap) < 1 / 8
            if is_near.any():
                ended[is_near] = self.gap.complement(theta[is_near])
            residual = ended / (self.mean * theta)
            terms = (residual * (terms - first) + (1 - residual) * d) / w
        power = 1 - self.present
        return (terms * turns**power).mean(axis=1) * axis[:, 0] ** power


class _Rooted(Time):
    """A time whose transform holds the root ω at z = 1."""

    def __init__(self, stream: Stream, mass: float) -> None:
        self._start = start = _Start(stream)
        self.mass, self.parts, self.has_complement = mass, [start.gap], start.gap.has_complement
        self.kinks = repeated(start.gap.kinks)

    @cached_property
    def _turn(self) -> tuple[float, float]:
        """θ and s at the branch point."""
        return branch_point(self._start.gap, self._start.rate)

    @property
    def decay(self) -> float:  # type: ignore[override]
        return max(0.0, -self._turn[1]) if self.mass == 1 else 0.0

    def _root(self, s: Array) -> Array:
        """1 - ω."""
        edge = self._turn[0] if len(s) and s.real.min() < 0 else 0.0
        return root_complement(self._start.gap.complement, self._start.rate, s, edge)


class _Duration(_Rooted):
    """The duration, whose density jumps or kinks at sums of the places where the gaps' law does."""

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream, number(stream.prob_finite()))
        self.scale = self._start.present / self._start.rate

    def _reach(self, s: Array) -> float:
        """Left of 0 it is ω at the branch point, within which θ keeps a positive real part."""
        if len(s) and s.real.min() < 0:
            return 1 - (self._turn[0] - self._turn[1]) / self._start.rate
        return 1.0

    def transform(self, s: Array) -> Array:
        rate, u = self._start.rate, self._root(s)
        first = rate * self._start.gap.complement(s + rate * u) / (s + rate * u)
        return self._start(lambda w, theta: rate * w / theta, self._reach(s), first, s, 1.0, 1 - u)

    def complement(self, s: Array) -> Array:
        u = self._root(s)
        columns = 1 / (s + self._start.rate * u), s, 1.0, 1 - u
        return s * self._start(lambda w, theta: w / ((1 - w) * theta), self._reach(s), *columns)

    def density_at_zero(self) -> float:
        if self._start.present > 1:
            return 0.0
        # Unless the first gap is 0, a service ends the period.
        is_together = self._start.mean is None and self._start.gap.low == 0
        return self._start.rate * (self._start.gap.sf(np.zeros(1)).value[0] if is_together else 1)


class _Scheduled(_Duration):
    """D/M/1 from one arrival, whose density jumps at every later one.

    By the ballot theorem, P(U > t) is the mean of 1 - Jd/t where that is positive, with J the
    Poisson number of services by t. The density is the term at J = floor(t/d), times μ.
    """

    def __init__(self, stream: Stream, gap: sp.Expr) -> None:
        super().__init__(stream)
        self._lattice, self._excess = _lattice(gap), number(stream.rate * gap - 1)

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


def _lattice(span: sp.Expr) -> Lattice:
    return Lattice(Fraction(span.p, span.q) if span.is_Rational else number(span))


def duration(stream: Stream) -> Time:
    """The duration in floats."""
    gap = stream.constant_gap
    return _Scheduled(stream, gap) if gap is not None and stream.is_simple else _Duration(stream)


class FloatServed(LongCount, Generated):
    """The number served. Its far tail comes from a circle next to the radius of convergence."""

    def __init__(self, stream: Stream) -> None:
        self._start, self._is_stable = _Start(stream), stream.stability is sp.true
        super().__init__(self._pgf, float(stream.present), number(stream.prob_finite()))

    def _pgf(self, y: Array, radius: float = 1.0, top: float = 1.0) -> Array:
        """At z = `radius` exp(-y), where |ω| is at most `top`."""
        start, z = self._start, radius * np.exp(-y)

        def image(g: Array) -> tuple[Array, Array]:
            value = z * start.gap.transform(start.rate * (1 - top * g)) / top
            return value, 16 * EPSILON * np.abs(value)

        omega = top * array_root(image, 0 * z)[0]
        theta = start.rate * (1 - omega)
        first = z * start.rate * start.gap.complement(theta) / theta
        return start(
            lambda w, theta: start.rate / theta - 1, top / radius, first, 0.0, z, omega / z
        )

    @cached_property
    def _tangent(self) -> tuple[float, float]:
        """The greatest w/A(μ - μw), which is the radius, and the w that gives it."""

        def loss(log_w: float) -> float:
            theta = np.array([-self._start.rate * math.expm1(log_w) + 0j])
            return math.log(max(self._start.gap.transform(theta)[0].real, 1e-300)) - log_w

        best = optimize.minimize_scalar(loss, bounds=(-30, 0), options={"xatol": 1e-9})
        return math.exp(-best.fun), math.exp(best.x)

    def _block(self, start: int, stop: int) -> Estimate:
        found = super()._block(start, stop)
        if not self._is_stable or (found.error <= found.value + math.log(RELATIVE_GOAL)).all():
            return found
        low = int(self.low)
        tilted = coefficients(lambda y: self._pgf(y, *self._tangent), low + stop)
        value, error = (x[low + start :] for x in tilted)
        shift = np.arange(low + start, low + stop) * math.log(self._tangent[0])
        # Near the radius the root is nearly double, and magnifies the rounding of A.
        error = np.log(error * math.sqrt(low + stop) + EPSILON * shift * np.abs(value)) - shift
        is_known = np.isfinite(error) & (value > 0)
        return found.improved(
            is_known, Estimate((np.log(value) - shift)[is_known], error[is_known])
        )


class FloatIdle(Time):
    """The idle time, with the transform c (A(s) - σ)/(δ - s). c is `factor`; 1 - σ is `ended`."""

    def __init__(self, stream: Stream, factor: sp.Expr, ended: sp.Expr, mass: float) -> None:
        self._gap = gap = in_floats(stream.gap)
        self._factor, self._ended, self.mass = number(factor), number(ended), mass
        self._delta = number(stream.rate * ended)
        self.high, self.kinks, self.decay = gap.high, gap.kinks, gap.decay
        # Near load 1, the two terms of the complement cancel.
        self.has_complement = gap.has_complement and self._ended > 1 / 16
        self.scale = typical(self)

    def transform(self, s: Array) -> Array:
        return self._ratio(lambda s, ended: self._factor * (self._ended - ended), s)

    def complement(self, s: Array) -> Array:
        return self._ratio(lambda s, ended: self._factor * ended - s, s)

    def _ratio(self, top: Callable[[Array, Array], Array], s: Array) -> Array:
        def ratio(s: Array) -> Array:
            return top(s, self._gap.complement(s)) / (self._delta - s)

        value = ratio(s)
        if (is_near := np.abs(s - self._delta) < self._delta / 8).any():
            # It is 0/0 at δ, and analytic, so it is its mean over a circle.
            circle = np.add.outer(
                s[is_near], self._delta / 4 * np.exp(np.arange(32) * np.pi / 16 * 1j)
            )
            value[is_near] = ratio(circle.ravel()).reshape(circle.shape).mean(axis=1)
        return value

    def density_at_zero(self) -> float:
        return self._factor * self._gap.sf(np.zeros(1)).value[0] - self._delta


class _Cycle(_Rooted):
    """The cycle, with 1 - transform = (1 - A(s))/(1 - ω)."""

    def __init__(self, stream: Stream, mass: float, gap: Time | None = None) -> None:
        super().__init__(stream, mass)
        self._start.gap = gap or self._start.gap
        self.low, self.scale = self._start.gap.low, self._start.gap.scale

    @property
    def decay(self) -> float:  # type: ignore[override]
        return min(super().decay, self._start.gap.decay)

    def complement(self, s: Array) -> Array:
        return self._start.gap.complement(s) / self._root(s)

    def transform(self, s: Array) -> Array:
        gap, u = self._start.gap, self._root(s)
        ended = gap.complement(s) / u
        # Where it is small, 1 less the complement would keep none of its digits.
        small = (gap.transform(s) - gap.transform(s + self._start.rate * u)) / u
        return np.where(np.abs(1 - ended) < np.abs(u) / 2, small, 1 - ended)

    def density_at_zero(self) -> float:
        # A gap that ends a cycle has outlasted a service.
        return 0.0


def cycle(stream: Stream, mass: float) -> Time:
    """The cycle in floats. It is a sum of gaps, so it has atoms at the sums of theirs."""
    whole, masses = _Cycle(stream, mass), stream.gap._point_masses()
    if (gap := stream.constant_gap) is not None:
        return ScaledCount(FloatServed(stream), _lattice(gap), whole)
    if not (later := {x: p for x, p in masses.items() if x != 0}):
        return whole
    span = span_of_values(later) if all((x / min(later)).is_Rational for x in later) else 0
    if not whole.scale < _FINEST * number(sp.S(span)):
        # Only the atoms of one gap are taken out. The inversion reports what the others leave.
        whole.atoms = atoms({x: p * (1 - sp.exp(-stream.rate * x)) for x, p in later.items()})
        return whole
    # The cycles in which every gap is an atom have the same transform, with only those gaps in A.
    is_all, part, step = (
        sp.Add(*masses.values()) == 1,
        _Cycle(stream, mass, atoms(masses)),
        number(span),
    )
    share = mass if is_all else part.transform(np.zeros(1, complex))[0].real
    count = Generated(lambda y: part.transform(y / step), float(min(later) / span), share)
    whole.atoms = ScaledCount(count, _lattice(span), part)
    return whole.atoms if is_all else whole
