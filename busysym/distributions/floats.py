"""The float methods that any law gets from its exact hooks. They import NumPy, and load late."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import sympy as sp

from busysym.algebra.taylor import taylor
from busysym.distributions.by_density import DensityFormula
from busysym.distributions.hooks import CountHooks, TimeHooks
from busysym.distributions.inversion import S, corners, transform_of
from busysym.distributions.late import number
from busysym.errors import AccuracyError, NotComputableError
from busysym.numeric import lambdify
from busysym.numeric.floats.atoms import Atoms
from busysym.numeric.floats.counts import Generated
from busysym.numeric.floats.density import Density
from busysym.numeric.floats.law import EPSILON, Array, Estimate, Transform
from busysym.numeric.floats.times import Time, repeated, typical
from busysym.numeric.inversion import transforms

__all__ = ["CountFromHooks", "FromHooks", "atoms", "number", "time_from_hooks"]

# Poisson counts of a heavy-tailed transform that are found in high precision.
_PRECISE_COUNTS = 4096
# Probabilities of a count that are taken from the exact series of its generating function.
_EXACT_COUNTS = 256


def atoms(masses: Mapping[sp.Expr, sp.Expr]) -> Atoms:
    """The time with these probabilities, by value."""
    mass = number(sp.Add(*masses.values()))
    return Atoms([number(x) for x in masses], [number(x) for x in masses.values()], mass)


def time_from_hooks(law: TimeHooks, density: DensityFormula | None) -> Time:
    """A time that has no float methods of its own."""
    if density and not transforms.is_elementary(transform_of(law)):
        kinks = [*map(number, corners(density.f.expr, *density.f.variables))]
        try:
            return Density(density.f, number(density.low), number(density.high), kinks)
        except AccuracyError:
            if transform_of(law).has(sp.Integral):
                raise
    return FromHooks(law)


class FromHooks(Time):
    """A time from its `_lst`, and what its optional hooks add."""

    def __init__(self, law: TimeHooks) -> None:
        self._expr = transform_of(law)
        self._transform = transforms.array_transform(S, self._expr)
        self.low, self.high = map(number, law._support())
        self.mass = number(law._mass())
        self.atoms = atoms(masses) if (masses := law._point_masses()) else None
        self.parts = [part._numeric() for part in law._times()]
        own = [self.low, *map(number, law._kinks()), *(self.atoms.values if self.atoms else ())]
        self.kinks = repeated(np.unique(np.concatenate([own, *(x.kinks for x in self.parts)])))
        self.scale = typical(self)

    def transform(self, s: Array) -> Array:
        return self._transform(s)

    @cached_property
    def decay(self) -> float:  # type: ignore[override]
        return transforms.decay(S, self._expr)

    def arrivals(self, rate: float, count: int) -> Estimate:
        if transforms.is_elementary(self._expr) and (self.decay or count <= _PRECISE_COUNTS):
            return transforms.arrivals(S, self._expr, rate, count)
        return super().arrivals(rate, count)


class CountFromHooks(Generated):
    """A count from its `_pgf`."""

    def __init__(self, law: CountHooks) -> None:
        self._law, self._s = law, sp.Dummy("s")
        self._expr = law._pgf(sp.exp(-self._s))
        low, self.high = map(number, law._support())
        super().__init__(transforms.array_transform(self._s, self._expr), low, number(law._mass()))
        self.has_complement = True

    @cached_property
    def decay(self) -> float:  # type: ignore[override]
        try:
            return number(self._law._abscissa())
        except NotComputableError:
            return 0.0

    @cached_property
    def _complement(self) -> Transform:
        return lambdify(self._s, 1 - self._expr)

    def complement(self, s: Array) -> Array:
        result = 1 - self.transform(s)
        # Where that has lost three digits, the evaluator finds them again.
        if (near := (np.abs(result) < 1e-3) & (s != 0)).any():
            result[near] = self._complement(s[near])
        return result

    def _block(self, start: int, stop: int) -> Estimate:
        if stop <= _EXACT_COUNTS and (logs := self._exactly(start, stop)) is not None:
            return logs
        return super()._block(start, stop)

    def _exactly(self, start: int, stop: int) -> Estimate | None:
        """A block from the series of an elementary function, which keeps zeros and small terms."""
        if self._law._times() or not transforms.is_elementary(pgf := self._law._pgf(S)):
            return None
        terms = taylor(pgf, S, sp.S.Zero, int(self.low) + stop)[int(self.low) + start :]
        logs = np.array([number(sp.log(x, evaluate=False)) if x else -np.inf for x in terms])
        return Estimate(logs, logs + np.log(2 * EPSILON * (2 + np.minimum(np.abs(logs), 1e300))))
