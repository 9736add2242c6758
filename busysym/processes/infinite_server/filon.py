"""The integrals in the M/G/∞ transform, at many points by Filon's method. This imports NumPy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from busysym.numeric import evaluate
from busysym.numeric.arrays.sweep import array_function
from busysym.numeric.inversion.filon import transform
from busysym.processes.infinite_server.precise import split


def as_transform(
    integral: sp.Expr, symbols: Sequence[sp.Symbol], values: Sequence[Any], errors: Sequence[Any]
) -> tuple[Any, Any] | None:
    """Values and error bounds, if only s changes among the points in ∫ exp(-st) f(t) dt."""
    fixed = {
        x: sp.Rational(repr(float(v[0])))
        for x, v in zip(symbols, values, strict=True)
        if len(v) > 1 and np.isrealobj(v) and np.isfinite(v[0]) and (v == v[0]).all()
    }
    integral = integral.xreplace(fixed)
    if (found := split(integral, [x for x in symbols if x not in fixed])) is None:
        return None
    f, rate = found
    s, doubt = array_function(symbols, rate)(values, errors)
    low, high = (float(evaluate(x)) for x in integral.limits[0][1:])
    value, bound = transform(f, low, high, s, doubt)
    return (value if np.iscomplexobj(s) else value.real), bound
