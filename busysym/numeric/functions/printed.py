"""How our own functions run in code that SymPy prints, as for `sympy.lambdify` and `nsolve`.

A function prints as a call that carries the function itself, so no printer is patched and
nothing is registered.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import mpmath
import sympy as sp
from flint import fmpq
from mpmath.libmp import to_rational

from busysym.numeric.arb.balls import compiled
from busysym.numeric.arb.constants import rounded
from busysym.numeric.arb.refine import refine
from busysym.numeric.arrays.evaluator import lambdify

# `refine` takes the last bits to be uncertain.
_GUARD = 10


def code(function: sp.Expr, printer: Any, caller: Callable[..., Any]) -> str:
    """Python that gives the value of `function` through `caller`, which is one of the two below."""
    symbols = tuple(sp.ordered(function.free_symbols))
    name = printer._module_format(f"{__name__}.{caller.__name__}")
    arguments = [repr(pickle.dumps((symbols, function))), *map(printer._print, symbols)]
    return f"{name}({', '.join(arguments)})"


def busysym_in_floats(packed: bytes, *values: Any) -> Any:
    """The value at floats or arrays, or at SymPy's numbers."""
    import numpy as np

    if any(isinstance(x, sp.Basic) for x in values):
        symbols, function = _unpacked(packed)
        return function.subs(dict(zip(symbols, values, strict=True)), simultaneous=True)
    # `sympy.plot` passes real points as complex numbers.
    return _evaluator(packed)(*(x if np.any(np.imag(x)) else np.real(x) for x in values))


def busysym_in_mpmath(packed: bytes, *values: Any) -> Any:
    """The value at mpmath's working precision."""
    symbols, function = _unpacked(packed)
    inputs = {x: _exactly(mpmath.mpmathify(v)) for x, v in zip(symbols, values, strict=True)}
    value = refine(compiled(symbols, function), inputs, mpmath.mp.prec + _GUARD)
    if type(value) is float:
        return mpmath.mpf(value)
    real, imaginary = map(mpmath.mpf, rounded(value, mpmath.mp.prec))
    return mpmath.mpc(real, imaginary) if imaginary else real


def _exactly(x: Any) -> Any:
    if not mpmath.isfinite(x):
        return float(x.real)
    real, imaginary = (tuple(map(int, to_rational(part._mpf_))) for part in (x.real, x.imag))
    return sp.Rational(*real) + sp.I * sp.Rational(*imaginary) if x.imag else fmpq(*real)


@lru_cache(maxsize=128)
def _unpacked(packed: bytes) -> tuple[tuple[sp.Symbol, ...], sp.Expr]:
    return pickle.loads(packed)


@lru_cache(maxsize=128)
def _evaluator(packed: bytes) -> Callable[..., Any]:
    return lambdify(*_unpacked(packed))
