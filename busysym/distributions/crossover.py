"""Where the exact formulas and the float methods stand in for each other."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import sympy as sp

from busysym.algebra.inputs import exact
from busysym.algebra.shapes import shape
from busysym.distributions.hooks import LawHooks, TimeHooks
from busysym.distributions.inversion import S, transform_of
from busysym.errors import AccuracyError, BusysymError, LimitError
from busysym.numeric import ball_function, working_precision
from busysym.numeric.functions.inverse_laplace import InverseLaplace
from busysym.numeric.functions.summation import Summation

_ATOMS = 8
_BITS = (160, 280)  # enough for a tail of 1e-65
_LEAST_DIGITS = 6
_LARGEST = 2**53  # beyond it floats skip whole numbers
_UNDERFLOW = 1e-290
_REACH_OF_INTEGRALS = 10
_REACH_OF_FORMULAS = 15


class TooSlow(Exception):
    """Tells `with_fallback` that the exact formula, now that it is built, is not worth rounding."""


def is_quick(law: LawHooks) -> bool:
    """Whether the transforms behind `law` are quick to evaluate in high precision."""
    return all(
        is_quick(part)
        if part._components()
        else len(part._point_masses()) <= _ATOMS and not part._is_costly()
        for part in law._times()
    )


def exact_log(law: LawHooks, name: str, x: float) -> float:
    """The log of "cdf", "sf", "pdf" or "pmf" from the exact formula, or NaN if that is slow."""
    if not is_quick(law):
        return math.nan
    # A refusal is no fault: the float value stands, with its warning.
    with suppress(BusysymError):
        value = getattr(law, f"_{name}")(exact(sp.Float(x)))
        has_kinks = any(len(f.args) > 2 for f in value.atoms(InverseLaplace))
        for bits in () if has_kinks or value.has(sp.DiracDelta, Summation) else _BITS:
            with working_precision(bits):
                probability = ball_function([], value)().real
                if probability.is_zero() or (
                    probability > 0 and probability.rel_accuracy_bits() > 40
                ):
                    return float(probability.log()) if probability > 0 else -math.inf
    return math.nan


def exact_reach(law: LawHooks) -> float:
    """The largest count whose exact probability is quick, from the times behind `law`."""
    return min(map(_reach, law._times()), default=math.inf)


def _reach(time: TimeHooks) -> float:
    if exact_reach(time) == 0 or len(time._point_masses()) > _ATOMS:
        return 0
    if time._is_costly():
        return _REACH_OF_INTEGRALS
    transform = transform_of(time)
    is_plain = transform.is_rational_function(S) or shape(transform, S) is not None
    return math.inf if is_plain else _REACH_OF_FORMULAS


def with_fallback(
    law: LawHooks, name: str, given: sp.Expr, exactly: Callable[[], sp.Expr]
) -> sp.Expr:
    """`exactly()`, but the float method if a float went in and the exact one is slow or fails."""
    has_float = not law._symbols() and law._is_rounded(given, given)
    has_choice = has_float and 0 <= float(given) <= _LARGEST
    exact_gives_way = suppress(TooSlow, *((AccuracyError, LimitError) if has_choice else ()))
    is_slow = has_choice and law._is_slow(name, given)
    if not is_slow:
        with exact_gives_way:
            return exactly()
    try:
        return _from_floats(law, name, given)
    except AccuracyError:
        if is_slow:
            with exact_gives_way:
                return exactly()
        raise


@lru_cache(maxsize=32)
def in_floats(law: LawHooks) -> Any:
    """The law's own `FloatLaw`. It is kept, with the tables that it fills, for the next call."""
    import numpy as np

    with np.errstate(all="ignore"):
        return law._numeric()


def _from_floats(law: LawHooks, name: str, x: sp.Expr) -> sp.Expr:
    """The "cdf", "sf", "pdf" or "pmf" by the float method, with only the digits that are right."""
    import numpy as np

    numbers, what = in_floats(law), f"the {name} of {law!r} at {float(x):g}"
    method = numbers.density if name in ("pdf", "pmf") else getattr(numbers, name)
    with np.errstate(all="ignore"):
        value, error = np.ravel(method(np.array([float(x)])))
    is_possible = (
        float(x) < numbers.high if name == "sf" else numbers.low < float(x) <= numbers.high
    )
    if value + error < _UNDERFLOW and is_possible:
        # A SymPy float has no least size, so 0 would claim that it cannot happen.
        raise AccuracyError(f"{what} is too small for a float; to_scipy() has log{name}")
    return right_digits(value, error, what)


def right_digits(value: float, error: float, what: str) -> sp.Expr:
    """`value` with only the digits that `error` leaves, which must be enough to print."""
    if not error <= value * 10**-_LEAST_DIGITS:
        raise AccuracyError(
            f"{what} is {value:.6g}, but only to within about {error:.1g}; if that is enough, "
            "take it from here or from to_scipy()"
        )
    return sp.Float(value, min(int(math.log10(value / error)), 15) if error else 15)
