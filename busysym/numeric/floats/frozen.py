"""A law as the frozen distribution that users of SciPy know."""

from __future__ import annotations

import math
import operator
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from busysym.algebra.inputs import describe
from busysym.errors import AccuracyError, AccuracyWarning, InputError, InputTypeError
from busysym.numeric.arb.constants import evaluate
from busysym.numeric.floats.law import EPSILON, Array, Estimate, FloatLaw, exactly

# Errors past these bring a warning.
ABSOLUTE, RELATIVE = 1e-9, 1e-6
# Above this level a quantile is sought in the tail, which has more digits than the cdf.
_UPPER = 1 - 1e-5


class Frozen:
    """The numbers of `law`, in floats. Methods take a number or an array of any shape.

    A result that may be off by more than 1e-9 comes with an `AccuracyWarning`. So does one from
    `sf`, `pmf`, a logarithm or a quantile, if the chance behind it lacks six right digits.
    """

    # How many points in a far tail are worth the law's exact formula, in one call.
    _most_exact = 8

    def __init__(
        self, law: Any, kernel: Callable[[], FloatLaw], exact_log: Callable[[str, float], float]
    ) -> None:
        with np.errstate(all="ignore"):
            self.law, self._kernel, self._exact_log = law, kernel(), exact_log

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.methodcaller("to_scipy"), (self.law,)

    def __repr__(self) -> str:
        return f"{self.law!r}.to_scipy()"

    def _map(self, name: str, given: Any, method: Callable[[Array], Array]) -> Any:
        points = _floats(name, given)
        result = np.full(points.shape, np.nan)
        with np.errstate(all="ignore"):
            result[~np.isnan(points)] = method(points[~np.isnan(points)])
        return result[()]

    def _estimate(self, name: str, x: float) -> Estimate:
        """One value of the kernel's method `name`, with its error."""
        with np.errstate(all="ignore"):
            return Estimate(*np.ravel(getattr(self._kernel, name)(np.array([x]))))

    def _exactly(self, name: str, x: Array, is_lost: Array) -> Array:
        """Logs from the exact formula where floats have lost a tiny value, and NaN elsewhere."""
        logs = np.full(len(x), np.nan)
        points, index = np.unique(x[is_lost], return_inverse=True)
        if len(points) <= self._most_exact:
            logs[is_lost] = np.array([self._exact_log(name, p) for p in points.tolist()])[index]
        return logs

    def _checked(self, name: str, x: Array, found: Estimate, allowed: Array) -> Array:
        """The values, with a warning about the worst if any is less accurate than `allowed`."""
        if np.isnan(found.value).any():
            raise AccuracyError(
                f"{name}({x[np.isnan(found.value)][0]:g}) of {self.law!r} could not be computed, "
                "because its transform has no finite value at a point that is needed"
            )
        if (bad := ~(found.error <= allowed)).any():
            worst = np.argmax(np.where(bad, np.nan_to_num(found.error, nan=np.inf), -1))
            others = f" (the worst of {bad.sum()} such points)" if bad.sum() > 1 else ""
            warnings.warn(
                f"{name}({x[worst]:.15g}) of {self.law!r} is {found.value[worst]:.12g}, but only "
                f"to within about {found.error[worst]:.1g}{others}",
                AccuracyWarning,
                stacklevel=5,
            )
        return found.value

    def _chance(self, name: str, x: Any, method: Callable[[Array], Estimate], top: float) -> Any:
        def values(x: Array) -> Array:
            value, error = method(x)
            value = np.clip(value, 0, top)
            allowed = ABSOLUTE if name == "cdf" else np.minimum(ABSOLUTE, RELATIVE * value + 1e-300)
            logs = self._exactly(name, x, (error > allowed) & (error < ABSOLUTE / 100))
            found = Estimate(value, error).improved(
                ~np.isnan(logs), exactly(np.exp(logs[~np.isnan(logs)]))
            )
            return self._checked(name, x, found, np.where(np.isnan(logs), allowed, 1))

        return self._map("x", x, values)

    def _logarithm(self, name: str, x: Any, method: Callable[[Array], Estimate]) -> Any:
        def values(x: Array) -> Array:
            found = method(x)
            allowed = RELATIVE + 1e-9 * np.where(np.isfinite(found.value), np.abs(found.value), 0)
            logs = self._exactly(name[3:], x, (found.error > allowed) & (found.value < -10))
            found = found.improved(~np.isnan(logs), exactly(logs[~np.isnan(logs)]))
            return self._checked(name, x, found, allowed)

        return self._map("x", x, values)

    def cdf(self, x: Any) -> Any:
        """P(X <= x). It tends to the chance that X is finite."""
        return self._chance("cdf", x, self._kernel.cdf, self._kernel.mass)

    def sf(self, x: Any) -> Any:
        """P(X > x), which includes the chance that X is infinite."""
        return self._chance("sf", x, self._kernel.sf, 1)

    def logcdf(self, x: Any) -> Any:
        """The logarithm of `cdf`."""
        kernel = self._kernel
        return self._logarithm("logcdf", x, lambda x: _near_zero(kernel.cdf(x).log(), kernel.sf, x))

    def logsf(self, x: Any) -> Any:
        """The logarithm of `sf`."""
        kernel = self._kernel
        return self._logarithm("logsf", x, lambda x: _near_zero(kernel.log_sf(x), kernel.cdf, x))

    def ppf(self, q: Any) -> Any:
        """The least x with cdf(x) >= q: inf past the chance of being finite, NaN outside [0, 1]."""
        return self._map("q", q, lambda q: self._quantile("ppf", q, 1 - q, q > _UPPER))

    def isf(self, q: Any) -> Any:
        """The least x with sf(x) <= q."""
        return self._map("q", q, lambda q: self._quantile("isf", 1 - q, q, q < _UPPER))

    def _quantile(self, name: str, lower: Array, upper: Array, in_tail: Array) -> Array:
        kernel = self._kernel
        given = lower if name == "ppf" else upper
        # A defective law's mass is a computed root, and a level within its rounding equals it.
        mass = kernel.mass if kernel.mass == 1 else kernel.mass * (1 - 16 * EPSILON)
        is_past = np.where(in_tail, upper <= 1 - mass, lower >= mass)
        result = np.where(is_past, kernel.high if kernel.mass == 1 else np.inf, kernel.low)
        result[lower == 0] -= kernel.is_count  # as SciPy has it
        result[(given < 0) | (given > 1)] = np.nan
        inside = (given > 0) & (given < 1) & ~is_past
        for tail, levels, method in ((False, lower, kernel.cdf), (True, upper, kernel.sf)):
            if not (chosen := inside & (in_tail == tail)).any():
                continue
            level = levels[chosen]
            # 1 - q has lost up to half a unit, which must not move it past a step.
            slack = EPSILON / 2 * (kernel.is_count and tail == (name == "ppf"))
            result[chosen] = x = kernel.quantile(level + (slack if tail else -slack), tail)
            error = np.where(np.isfinite(x), method(x).error, np.inf)
            what = f"the level that was reached by {name}"
            allowed = np.minimum(ABSOLUTE, RELATIVE * level)
            self._checked(what, given[chosen], Estimate(level, error), allowed)
        return result

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        """Independent draws. `random_state` is a seed, a `Generator` or a `RandomState`.

        Counts are integers, unless the law is defective: then a draw may be inf.
        """
        try:
            shape = np.broadcast_shapes(() if size is None else size)
        except (TypeError, ValueError):
            raise InputError(
                f"size is {describe(size)}; give a whole number of 0 or more, or a tuple of them"
            ) from None
        with np.errstate(all="ignore"):
            values = self._kernel.sample(_generator(random_state), math.prod(shape))
        if self._kernel.is_count and self._kernel.mass == 1 and (values < 2.0**63).all():
            values = values.astype(np.int64)
        return values.reshape(shape)[()]

    def moment(self, order: int) -> float:
        """E[X^order], rounded from the exact value; inf if it is infinite."""
        return np.float64(evaluate(self.law.moment(order)))

    def mean(self) -> float:
        """E[X]."""
        return self.moment(1)

    def var(self) -> float:
        """The variance; inf if E[X^2] is infinite."""
        return np.float64(evaluate(self.law.variance()))

    def std(self) -> float:
        """The standard deviation."""
        return np.sqrt(self.var())

    def median(self) -> float:
        """The quantile at 1/2."""
        return self.ppf(0.5)

    def interval(self, confidence: Any) -> tuple[Any, Any]:
        """The ends of the range that leaves the chance (1 - confidence)/2 on each side."""
        share = _floats("confidence", confidence)
        if ((share < 0) | (share > 1)).any():
            raise InputError(f"confidence is {describe(confidence)}; give a number from 0 to 1")
        return self.ppf((1 - share) / 2), self.isf((1 - share) / 2)

    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return np.float64(self._kernel.low), np.float64(self._kernel.high)


class FrozenTime(Frozen):
    """The numbers of the law of a time."""

    def pdf(self, x: Any) -> Any:
        """The density, without the atoms. Its accuracy is absolute, on the law's own scale."""

        def values(x: Array) -> Array:
            value, error = self._kernel.density(x)
            value = np.maximum(value, 0)
            allowed = 10 * ABSOLUTE * np.maximum(value, 1 / self._kernel.scale)
            return self._checked("pdf", x, Estimate(value, error), allowed)

        return self._map("x", x, values)

    def logpdf(self, x: Any) -> Any:
        """The logarithm of `pdf`."""
        return self._logarithm("logpdf", x, self._kernel.log_density)


class FrozenCount(Frozen):
    """The numbers of the law of a count."""

    _most_exact = 200

    def pmf(self, k: Any) -> Any:
        """P(X = k), which is 0 unless k is a whole number."""
        return self._chance("pmf", k, self._kernel.density, 1)

    def logpmf(self, k: Any) -> Any:
        """The logarithm of `pmf`."""
        return self._logarithm("logpmf", k, self._kernel.log_density)


def _near_zero(log: Estimate, other_side: Callable[[Array], Estimate], x: Array) -> Estimate:
    """The logarithm of a chance, taken from its complement where the chance is near 1."""
    if (near := log.value > -1e-3).any():
        rest = other_side(x[near])
        log.value[near] = exactly(np.log1p(-np.maximum(rest.value, 0))).value
        log.error[near] = rest.error
    return log


def _floats(name: str, given: Any) -> Array:
    try:
        values = np.asarray(given)
        is_text = values.dtype == object and any(isinstance(x, str | None) for x in values.flat)
        if values.dtype.kind in "biufO" and not is_text:
            return values.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputTypeError(f"{name} is {describe(given)}; give a real number or an array of them")


def _generator(state: Any) -> Any:
    try:
        return state if isinstance(state, np.random.RandomState) else np.random.default_rng(state)
    except (TypeError, ValueError):
        raise InputError(
            f"random_state is {describe(state)}; give a whole number of 0 or more, or a NumPy "
            "Generator"
        ) from None
