"""The kernels that any law gets from its exact hooks. They import NumPy, so they load late."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from busysym.algebra.taylor import taylor
from busysym.distributions.from_density import FromDensity
from busysym.distributions.hooks import CountHooks
from busysym.distributions.inversion import S, corners, transform_of
from busysym.errors import AccuracyError, NotComputableError
from busysym.numeric import evaluate, lambdify
from busysym.numeric.floats import families
from busysym.numeric.floats.atoms import Atoms, Shifted
from busysym.numeric.floats.counts import Generated
from busysym.numeric.floats.density import Density
from busysym.numeric.floats.law import EPSILON, Array, Estimate, Transform
from busysym.numeric.floats.times import Mixed, Summed, Time, repeated, typical
from busysym.numeric.inversion import transforms

if TYPE_CHECKING:
    from busysym.distributions.convolution import Convolution
    from busysym.distributions.law import TimeLaw


# Poisson counts of a heavy-tailed transform that are found in high precision.
_PRECISE_COUNTS = 4096
# Probabilities of a count that are taken from the exact series of its generating function.
_EXACT_COUNTS = 256


def number(value: sp.Expr) -> float:
    """A constant as the nearest float."""
    return value.p / value.q if value.is_Rational else float(evaluate(value))


def atoms(masses: Mapping[sp.Expr, sp.Expr]) -> Atoms:
    """The kernel of these chances, by value."""
    mass = number(sp.Add(*masses.values()))
    return Atoms([number(x) for x in masses], [number(x) for x in masses.values()], mass)


def family(name: str, *parameters: sp.Expr) -> Time:
    """The kernel of a named family."""
    return getattr(families, name)(*map(number, parameters))


def phases(initial: Sequence[sp.Expr], generator: Sequence[Sequence[sp.Expr]]) -> Time:
    """The kernel of a phase-type time."""
    from busysym.numeric.floats.phases import Phases

    rows, exits = [[*map(number, row)] for row in generator], [-sp.Add(*row) for row in generator]
    return Phases([*map(number, initial)], rows, [*map(number, exits)])


def mixed(branches: list[tuple[sp.Expr, TimeLaw]], masses: Mapping[sp.Expr, sp.Expr]) -> Time:
    """The kernel of a mixture, whose atoms are `masses`."""
    if sp.Add(*masses.values()) == 1:
        return atoms(masses)
    return Mixed([number(w) for w, _ in branches], [part._numeric() for _, part in branches])


def summed(law: Convolution) -> Time:
    """The kernel of a sum. Parts that are only atoms shift the others, and need no inversion."""
    shifts, others = law._split()
    if not others:
        return atoms(law._point_masses())
    kernel = others[0]._numeric()
    if len(others) > 1:
        kernel = Summed([part._numeric() for part in others])
        kernel.atoms = atoms(masses) if (masses := type(law)(others)._point_masses()) else None
    return Shifted(kernel, atoms(type(law)(shifts)._point_masses())) if shifts else kernel


def time_from_hooks(law: TimeLaw) -> Time:
    """The kernel of a time that names none of its own."""
    if isinstance(law, FromDensity) and not transforms.is_elementary(transform_of(law)):
        kinks = [*map(number, corners(law.expr.expr, *law.expr.variables))]
        try:
            return Density(law.expr, number(law.support[0]), number(law.support[1]), kinks)
        except AccuracyError:
            if transform_of(law).has(sp.Integral):
                raise
    kernel = FromHooks(law)
    if isinstance(law, FromDensity):
        kernel.low, kernel.high = map(number, law.support)
    return kernel


class FromHooks(Time):
    """A time from its `_lst`, and what its optional hooks add."""

    def __init__(self, law: TimeLaw) -> None:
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
