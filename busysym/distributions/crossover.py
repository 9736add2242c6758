"""Where the exact formulas and the float methods stand in for each other."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra.inputs import exact
from busysym.distributions.inversion import transform_of
from busysym.errors import AccuracyError, BusysymError
from busysym.numeric import ball_function, working_precision
from busysym.numeric.laws.functions import InverseLaplace, Series

if TYPE_CHECKING:
    from busysym.distributions.law import Law

_ATOMS = 8
_BITS = (160, 280)  # enough for a tail of 1e-65
_LEAST_DIGITS = 6


def is_quick(law: Law) -> bool:
    """Whether the transforms behind `law` are quick to evaluate in high precision."""
    return all(
        is_quick(part)
        if part._components()
        else len(part._point_masses()) <= _ATOMS
        and not transform_of(part).has(sp.Integral, sp.expint)
        for part in law._times()
    )


def exact_log(law: Law, name: str, x: float) -> float:
    """The log of "cdf", "sf", "pdf" or "pmf" from the exact formula, or NaN if that is slow."""
    if not is_quick(law):
        return math.nan
    # A refusal is no fault: the float value stands, with its warning.
    with suppress(BusysymError):
        value = getattr(law, "_cdf" if name == "sf" else f"_{name}")(exact(sp.Float(x)))
        has_kinks = any(len(f.args) > 2 for f in value.atoms(InverseLaplace))
        for bits in () if has_kinks or value.has(sp.DiracDelta, Series) else _BITS:
            with working_precision(bits):
                chance = ball_function([], 1 - value if name == "sf" else value)().real
                if chance.is_zero() or (chance > 0 and chance.rel_accuracy_bits() > 40):
                    return float(chance.log()) if chance > 0 else -math.inf
    return math.nan


def from_floats(law: Law, name: str, x: sp.Expr) -> sp.Expr:
    """The "cdf" or "density" by the float method, with only the digits that are right."""
    value, error = law.to_scipy()._estimate(name, float(x))
    return right_digits(value, error, f"the {name} of {law!r} at {float(x):g}")


def right_digits(value: float, error: float, what: str) -> sp.Expr:
    """`value` with only the digits that `error` leaves, which must be enough to print."""
    if not error <= value * 10**-_LEAST_DIGITS:
        raise AccuracyError(
            f"{what} is {value:.6g}, but only to within about {error:.1g}; if that is enough, "
            "take it from here or from to_scipy()"
        )
    return sp.Float(value, min(int(math.log10(value / error)), 15) if error else 15)
