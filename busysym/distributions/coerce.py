"""Whatever a caller gives as the distribution of a time or a count, as one of our laws."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.algebra import inputs
from busysym.distributions import from_scipy, from_sympy
from busysym.distributions.count import CountLaw
from busysym.distributions.counts import Counts
from busysym.distributions.deterministic import Deterministic
from busysym.distributions.discrete import Discrete
from busysym.distributions.law import Law, TimeLaw
from busysym.distributions.multiple import Multiple
from busysym.errors import InputError, InputTypeError


def as_time(name: str, value: Any) -> TimeLaw:
    """The argument `name` as the law of a time. A number or a symbol is a constant."""
    law = _as_law(name, value)
    if isinstance(law, TimeLaw):
        return law
    if type(law) is Counts:
        return Discrete(*zip(*law.probabilities, strict=True))._flagged(law.inexact)
    if isinstance(law, CountLaw):
        return Multiple(law)
    if from_sympy.is_random(value):
        return from_sympy.time_of(name, value)
    if inputs.is_scalar(value):
        return Deterministic(inputs.nonnegative(name, value))
    raise InputTypeError(
        f"{name} is {inputs.describe(value)}; give the distribution of a time, such as "
        "Exponential(rate) or Deterministic(value)"
    )


def as_count(name: str, value: Any, minimum: int = 0) -> CountLaw:
    """The argument `name` as the law of a count. With `minimum` 1, it must never be 0."""
    if from_sympy.is_random(value):
        law: Law | None = from_sympy.count_of(name, value)
    elif inputs.is_scalar(value):
        return Counts({inputs.count(name, value, minimum): 1})
    else:
        law = _as_law(name, value)
    if not isinstance(law, CountLaw):
        raise InputTypeError(
            f"{name} is {inputs.describe(law or value)}; give a whole number, or the distribution "
            "of a count, such as Geometric(probability) or Counts({value: probability})"
        )
    if minimum and (zero := law._at_zero()) != 0 and not zero.has(AppliedUndef, sp.KroneckerDelta):
        raise InputError(
            f"{name} is {inputs.describe(law)}, which can be 0; give a count of 1 or more, "
            "such as Geometric(probability)"
        )
    return law


def _as_law(name: str, value: Any) -> Law | None:
    """A law, one of SciPy's, or the law behind `to_scipy()`, whose results stay floats."""
    if isinstance(value, Law):
        return value
    if isinstance(behind := getattr(value, "law", None), Law):
        return behind._flagged(True)
    return from_scipy.law_of(name, value) if from_scipy.is_scipy(value) else None
