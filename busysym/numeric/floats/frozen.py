"""A law as the frozen distribution that users of SciPy know."""

from __future__ import annotations

import math
import operator
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from busysym.algebra.inputs import describe
from busysym.errors import (
    AccuracyError,
    AccuracyWarning,
    InputError,
    InputTypeError,
    NotComputableError,
)
from busysym.numeric.arb.constants import evaluate
from busysym.numeric.floats.atoms import Stepped
from busysym.numeric.floats.expectation import expectation
from busysym.numeric.floats.law import EPSILON, Array, Estimate, FloatLaw, exactly

# Errors past these bring a warning.
ABSOLUTE, RELATIVE = 1e-9, 1e-6
# Above this level a quantile is sought in the tail, which has more digits than the cdf.
_UPPER = 1 - 1e-5


class Frozen:
    """The numbers of `law`, in floats. Methods take a number or an array of any shape.

    A result that may be off by more than 1e-9 comes with an `AccuracyWarning`. So does one from
    `sf`, `pmf`, a logarithm or a quantile, if the probability behind it lacks six right digits.
    """

    # How many points in a far tail are worth the law's exact formula, in one call.
    _most_exact = 8
    _random: Any = None

    def __init__(
        self, law: Any, floats: Callable[[], FloatLaw], exact_log: Callable[[str, float], float]
    ) -> None:
        with np.errstate(all="ignore"):
            self.law, self._floats, self._exact_log = law, floats(), exact_log

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"_random": self._random} if self._random else None
        return operator.methodcaller("to_scipy"), (self.law,), state

    @property
    def random_state(self) -> Any:
        """What `rvs` draws from when it is given none. Set it to a seed or a generator."""
        if self._random is None:
            self._random = _generator(None)
        return self._random

    @random_state.setter
    def random_state(self, state: Any) -> None:
        self._random = None if state is None else _generator(state)

    def __repr__(self) -> str:
        return f"{self.law!r}.to_scipy()"

    def _map(self, name: str, given: Any, method: Callable[[Array], Array]) -> Any:
        points = _real_array(name, given)
        result = np.full(points.shape, np.nan)
        with np.errstate(all="ignore"):
            result[~np.isnan(points)] = method(points[~np.isnan(points)])
        return result[()]

    def _estimate(self, name: str, x: float) -> Estimate:
        """One value of the float law's method `name`, with its error."""
        with np.errstate(all="ignore"):
            return Estimate(*np.ravel(getattr(self._floats, name)(np.array([x]))))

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

    def _probability(
        self, name: str, x: Any, method: Callable[[Array], Estimate], top: float
    ) -> Any:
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
        """P(X <= x). It tends to the probability that X is finite."""
        return self._probability("cdf", x, self._floats.cdf, self._floats.mass)

    def sf(self, x: Any) -> Any:
        """P(X > x), which includes the probability that X is infinite."""
        return self._probability("sf", x, self._floats.sf, 1)

    def logcdf(self, x: Any) -> Any:
        """The logarithm of `cdf`."""
        floats = self._floats
        return self._logarithm("logcdf", x, lambda x: _near_zero(floats.cdf(x).log(), floats.sf, x))

    def logsf(self, x: Any) -> Any:
        """The logarithm of `sf`."""
        floats = self._floats
        return self._logarithm("logsf", x, lambda x: _near_zero(floats.log_sf(x), floats.cdf, x))

    def ppf(self, q: Any) -> Any:
        """The least x with cdf(x) >= q: inf past P(X is finite), and NaN outside [0, 1]."""
        return self._map("q", q, lambda q: self._quantile("ppf", q, 1 - q, q > _UPPER))

    def isf(self, q: Any) -> Any:
        """The least x with sf(x) <= q."""
        return self._map("q", q, lambda q: self._quantile("isf", 1 - q, q, q < _UPPER))

    def _quantile(self, name: str, lower: Array, upper: Array, in_tail: Array) -> Array:
        floats = self._floats
        given = lower if name == "ppf" else upper
        # A defective law's mass is a computed root, and a level within its rounding equals it.
        mass = floats.mass if floats.mass == 1 else floats.mass * (1 - 16 * EPSILON)
        is_past = np.where(in_tail, upper <= 1 - mass, lower >= mass)
        result = np.where(is_past, floats.high if floats.mass == 1 else np.inf, floats.low)
        result[lower == 0] -= floats.is_count  # as SciPy has it
        result[(given < 0) | (given > 1)] = np.nan
        inside = (given > 0) & (given < 1) & ~is_past
        for tail, levels, method in ((False, lower, floats.cdf), (True, upper, floats.sf)):
            if not (chosen := inside & (in_tail == tail)).any():
                continue
            level = levels[chosen]
            # 1 - q has lost up to half a unit, which must not move it past a step.
            slack = EPSILON / 2 * (floats.is_count and tail == (name == "ppf"))
            result[chosen] = x = floats.quantile(level + (slack if tail else -slack), tail)
            error = np.where(np.isfinite(x), method(x).error, np.inf)
            what = f"the level that was reached by {name}"
            allowed = np.minimum(ABSOLUTE, RELATIVE * level)
            self._checked(what, given[chosen], Estimate(level, error), allowed)
        return result

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        """Independent draws. `random_state` is a seed, a `Generator` or a `RandomState`.

        A time with no sampler of its own comes from a table of its inverse, whose levels are right
        to 1e-10. Counts are integers, unless the law is defective: then a draw may be inf.
        """
        try:
            shape = np.broadcast_shapes(() if size is None else size)
        except (TypeError, ValueError):
            raise InputError(
                f"size is {describe(size)}; give a whole number of 0 or more, or a tuple of them"
            ) from None
        random = _generator(self._random if random_state is None else random_state)
        with np.errstate(all="ignore"):
            values = self._floats.sample(random, math.prod(shape))
        if self._floats.is_count and self._floats.mass == 1 and (values < 2.0**63).all():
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

    def stats(self, moments: str = "mv") -> Any:
        """Any of the mean "m", variance "v", skewness "s" and excess kurtosis "k", in that order.

        The last two are NaN unless the variance is finite and not 0.
        """
        if not isinstance(moments, str) or not moments or set(moments) - set("mvsk"):
            raise InputError(f"moments is {describe(moments)}; give some of the letters 'mvsk'")

        def shape(exact: Callable[[], Any]) -> float:
            return np.float64(evaluate(exact()) if 0 < self.var() < np.inf else np.nan)

        methods = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: shape(self.law.skewness),
            "k": lambda: shape(lambda: self.law.exact.kurtosis() - 3),
        }
        found = tuple(method() for letter, method in methods.items() if letter in moments)
        return found if len(found) > 1 else found[0]

    def expect(
        self, func: Any = None, lb: Any = None, ub: Any = None, conditional: bool = False
    ) -> float:
        """E[func(X); lb <= X <= ub], or with `conditional` the mean of func(X) given that range.

        `func` takes a number, and is X itself if left out. Atoms count, and so does func(inf) if
        X may be infinite. A result that lacks six right digits comes with an `AccuracyWarning`.
        """
        if func is None and lb is None and ub is None:
            return self.mean()
        if not (func is None or callable(func)):
            raise InputTypeError(f"func is {describe(func)}; give a function of one number")
        low = -np.inf if lb is None else float(_real_array("lb", lb))
        high = np.inf if ub is None else float(_real_array("ub", ub))
        f = np.vectorize(func or float, otypes=[float])
        found = self._expected("expect", f, low, high)
        return found / self._expected("expect", np.ones_like, low, high) if conditional else found

    def _expected(self, name: str, f: Callable[[Array], Array], low: float, high: float) -> float:
        defect = (1 - self._floats.mass) * (high == np.inf)
        with np.errstate(all="ignore"):
            at_infinity = defect * f(np.array([np.inf]))[0] if defect else 0.0
            if np.isinf(at_infinity):
                return at_infinity
            value, error = expectation(self._floats, f, low, high)
        value += at_infinity
        if not error <= max(abs(value) / 100, ABSOLUTE) or not np.isfinite(value):
            raise AccuracyError(
                f"{name} of {self.law!r} does not settle: the function has no finite mean, or "
                "weighs the far tail too much; use moment() for a power, or give expect a finite ub"
            )
        if error > max(RELATIVE * abs(value), ABSOLUTE):
            message = (
                f"{name} of {self.law!r} is {value:.12g}, but only to within about {error:.1g}"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=3)
        return np.float64(value)

    def entropy(self) -> float:
        """-E[log p(X)], for the pmf or density p. X must be finite, and a time have no atoms."""
        floats = self._floats
        if floats.mass < 1 or self._has_atoms():
            raise NotComputableError(
                f"{self.law!r} has atoms or may be infinite, so it has no entropy as SciPy "
                "defines it; use expect for a sum or an integral of your own"
            )

        def surprise(x: Array) -> Array:
            return np.nan_to_num(-floats.log_density(x).value, posinf=0.0)

        return self._expected("entropy", surprise, -np.inf, np.inf)

    def _has_atoms(self) -> bool:
        return False

    def median(self) -> float:
        """The quantile at 1/2."""
        return self.ppf(0.5)

    def interval(self, confidence: Any) -> tuple[Any, Any]:
        """The ends of the range that leaves the probability (1 - confidence)/2 on each side."""
        share = _real_array("confidence", confidence)
        if ((share < 0) | (share > 1)).any():
            raise InputError(f"confidence is {describe(confidence)}; give a number from 0 to 1")
        return self.ppf((1 - share) / 2), self.isf((1 - share) / 2)

    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return np.float64(self._floats.low), np.float64(self._floats.high)


class FrozenTime(Frozen):
    """The numbers of the law of a time."""

    def pdf(self, x: Any) -> Any:
        """The density, without the atoms. Its accuracy is absolute, on the law's own scale."""

        def values(x: Array) -> Array:
            value, error = self._floats.density(x)
            value = np.maximum(value, 0)
            allowed = 10 * ABSOLUTE * np.maximum(value, 1 / self._floats.scale)
            return self._checked("pdf", x, Estimate(value, error), allowed)

        return self._map("x", x, values)

    def _has_atoms(self) -> bool:
        floats: Any = self._floats
        return isinstance(floats, Stepped) or floats.atoms is not None or self.cdf(floats.low) > 0

    def logpdf(self, x: Any) -> Any:
        """The logarithm of `pdf`."""
        return self._logarithm("logpdf", x, self._floats.log_density)


class FrozenCount(Frozen):
    """The numbers of the law of a count."""

    _most_exact = 200

    def pmf(self, k: Any) -> Any:
        """P(X = k), which is 0 unless k is a whole number."""
        return self._probability("pmf", k, self._floats.density, 1)

    def logpmf(self, k: Any) -> Any:
        """The logarithm of `pmf`."""
        return self._logarithm("logpmf", k, self._floats.log_density)


def _near_zero(log: Estimate, other_side: Callable[[Array], Estimate], x: Array) -> Estimate:
    """The logarithm of a probability, taken from its complement where the probability is near 1."""
    if (near := log.value > -1e-3).any():
        rest = other_side(x[near])
        log.value[near] = exactly(np.log1p(-np.maximum(rest.value, 0))).value
        log.error[near] = rest.error
    return log


def _real_array(name: str, given: Any) -> Array:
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
