"""How long a simulation must run."""

from __future__ import annotations

import math
from statistics import NormalDist

import sympy as sp

from busysym.algebra.inputs import Scalar, describe, exact, real
from busysym.distributions.law import Law
from busysym.errors import InputError, InputTypeError, NotComputableError
from busysym.numeric import evaluate


def periods_needed(law: Law, relative_error: Scalar, confidence: Scalar = 0.95) -> int:
    """How many busy periods give the mean of `law` to within `relative_error`.

    By the central limit theorem this is (z sigma / (relative_error * mean))^2, rounded up, where
    z is the two-sided normal quantile of `confidence`. Multiply by `queue.served.mean()` for the
    number of customers. The variance must be finite.

    >>> from busysym import MM1
    >>> periods_needed(MM1(0.5, 1).duration, 0.01)
    115244
    """
    if not isinstance(law, Law):
        raise InputTypeError(f"law is {describe(law)}; give a law such as queue.duration")
    error = exact(real("relative_error", relative_error))
    if not (error.is_number and error.is_positive):
        raise InputError(
            f"relative_error is {describe(relative_error)}; give a number above 0, as 0.01 for 1%"
        )
    z = -NormalDist().inv_cdf((1 - between_0_and_1("confidence", confidence)) / 2)
    mean, variance = law.mean(), law.variance()
    no_symbols("law", mean.free_symbols | variance.free_symbols)
    if variance == sp.oo:
        raise NotComputableError(
            "the variance of the law is infinite (a load of 1 or more, or a heavy tail), so no "
            "length of run gives the usual error bars; estimate a probability or a quantile"
        )
    if variance == 0:
        return 1
    return max(1, math.ceil(evaluate(exact(z**2 * variance / (error * mean) ** 2))))


def between_0_and_1(name: str, value: Scalar) -> float:
    """A number strictly between 0 and 1."""
    number = real(name, value)
    if not (number.is_number and 0 < float(number) < 1):
        raise InputError(f"{name} is {describe(value)}; give a number between 0 and 1")
    return float(number)


def no_symbols(name: str, symbols: set[sp.Symbol]) -> None:
    """Refuse an argument that is not all numbers."""
    if symbols:
        listed = ", ".join(sorted(map(str, symbols)))
        raise InputError(f"the {name} has no value for {listed}; give a number for each")
