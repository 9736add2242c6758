"""Our quadrature against `scipy.integrate.tanhsinh` (SciPy 1.15) and FLINT's `acb.integral`.

The integrals are those of M/G/∞ and G/M/1. A cell has the right digits and the CPU milliseconds.
Run: python benchmarks/quadrature.py
"""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from flint import acb
from scipy import integrate

from busysym import lambdify
from busysym.numeric import evaluate, working_precision

t, a = sp.symbols("t a", positive=True)
R, exp = sp.Rational, sp.exp
# Each has the integrand, the range, and where a rule for finite ranges must cut off an endless one.
CASES = {
    "uniform service": (t * (2 - t) * exp(-a * (2 * t - t**2 / 2)), 1, 2, 2),
    "power service": (t * (1 - sp.sqrt(t)) * exp(-a * (t - 2 * t ** R(3, 2) / 3)), 0, 1, 1),
    "Erlang service": (t * (1 + t) * exp(-t + a * (2 + t) * exp(-t)), 0, sp.oo, 100),
    "Pareto service": (t ** R(-11, 10) * exp(a * t ** R(-11, 10)), 1, sp.oo, 10**300),
    "Weibull gaps": (exp(-a * t - sp.sqrt(t)) / sp.sqrt(t), 0, sp.oo, 100),
    "gaps with a pole at 1": (exp(-a * t) / sp.sqrt(t - 1), 1, 2, 2),
}
POINTS = np.linspace(1, 2, 100)


def cell(call: Callable[[], Any], exact: sp.Expr) -> str:
    start = time.process_time()
    value = call()
    spent = 1000 * (time.process_time() - start)
    if not math.isfinite(value):
        return f"no answer, {spent:.0f} ms"
    error = abs(sp.Float(value, 50) / exact - 1)
    return f"{min(30, int(-sp.log(error + 1e-40, 10)))} digits, {spent:.0f} ms"


def in_flint(f: sp.Expr, x: acb, analytic: bool) -> acb:
    """f at the ball x. `acb.integral` must be told when that ball meets a branch cut."""
    if f.is_Atom:
        return x if f == t else acb(f.p) / f.q
    first, *rest = (in_flint(part, x, analytic) for part in f.args)
    if f.is_Pow and f.exp.q <= 2:
        return (first if f.exp.q == 1 else first.sqrt(analytic=analytic)) ** f.exp.p
    if f.is_Pow:
        return first.pow(rest[0], analytic=analytic)
    return sum(rest, first) if f.is_Add else math.prod(rest, start=first) if rest else first.exp()


def by_flint(f: sp.Expr, low: int, high: int) -> Any:
    with working_precision(110):
        found = acb.integral(partial(in_flint, f), low, high, eval_limit=20_000).real
        return sp.Float(found.mid().str(40, radius=False), 40) if found.is_finite() else math.nan


def row(f: sp.Expr, low: int, high: Any, cut: int) -> list[str]:
    whole, fixed = sp.Integral(f, (t, low, high)), f.subs(a, 1)
    exact, plain = evaluate(whole.subs(a, 1), 40), sp.lambdify([t, a], f)
    ours = lambdify(a, whole)
    ours(POINTS[:20] + 1)  # Compiling is not timed.

    def by_scipy() -> float:
        return integrate.tanhsinh(plain, low, float(high), args=(POINTS,), rtol=1e-13).integral[0]

    return [
        cell(lambda: evaluate(whole.subs(a, 1), 30), exact),
        cell(lambda: by_flint(fixed, low, cut), exact),
        cell(lambda: ours(POINTS)[0], exact),
        cell(by_scipy, exact),
    ]


if __name__ == "__main__":
    print("| integral | ours, 30 digits | `acb.integral` | ours, 100 floats | `tanhsinh` |")
    print("| --- " * 5 + "|")
    for name, case in CASES.items():
        print("|", " | ".join([name, *row(*case)]), "|", flush=True)
