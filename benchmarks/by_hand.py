"""The baselines: what a competent user would write with SymPy, mpmath or NumPy alone."""

from __future__ import annotations

from typing import Any

import mpmath
import numpy as np
import sympy as sp
from scipy.special import gammaln
from sympy.polys.matrices import DomainMatrix


class _Fraction(sp.Function):
    """Derivative (i, j) of Smith's C(a, b)."""

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        i, j, a, b = self.args
        return _Fraction(i + (argindex == 3), j + (argindex == 4), a, b)


def smith_table(order: int, rho: sp.Symbol, mu: sp.Symbol) -> dict[tuple[int, int], sp.Expr]:
    """Differentiate the functional equation, solve for each γ_ij, and factor."""
    a, b = sp.symbols("a b")
    root, unknown = sp.Symbol("gamma", positive=True), sp.Symbol("unknown")
    equations = {(0, 0): 1 / _Fraction(0, 0, a, b) - a + _Fraction(0, 0, a + b, b)}
    known, table = {_Fraction(0, 0, a, 0): root}, {}
    for total in range(1, order + 1):
        for j in range(total + 1):
            i = total - j
            equations[i, j] = equations[i - 1, j].diff(a) if i else equations[i, j - 1].diff(b)
            key = _Fraction(i, j, a, 0)
            equation = equations[i, j].subs(b, 0).xreplace({**known, key: unknown})
            known[key] = sp.factor(sp.solve(equation, unknown, simplify=False, check=False)[0])
            moment = known[key] / (root * (-root * mu) ** total)
            table[i, j] = sp.factor(moment.subs(root, sp.sqrt(rho)))
    return table


def general_moment(order: int, rate: sp.Symbol, b: list[sp.Symbol]) -> sp.Expr:
    """Faà di Bruno's formula on g = M(x + λ(g - 1)), expanded in u = 1/(1 - load)."""
    u = sp.Symbol("u")
    inner, moment = [u], b[1] * u
    for k in range(2, order + 1):
        moment = sp.expand(
            u * sum(b[j] * sp.bell(k, j, inner[: k - j + 1]) for j in range(2, k + 1))
        )
        inner.append(rate * moment)
    return moment.xreplace({u: 1 / (1 - rate * b[1])})


def equation_9(transform: sp.Expr, s: sp.Symbol, rate: sp.Symbol, n: int) -> sp.Expr:
    derivative = sp.diff(transform**n, s, n - 1).subs(s, rate)
    return sp.factor((-rate) ** (n - 1) / sp.factorial(n) * derivative)


def duration_cdf(transform: Any, rate: float, times: np.ndarray) -> np.ndarray:
    """Inversion a point at a time, by Cohen's method: Talbot's contour crosses the branch cut."""

    def integrated(s: Any) -> Any:
        g, before = mpmath.mpf(0), mpmath.mpf(1)
        while abs(g - before) > 16 * mpmath.eps:
            g, before = transform(s + rate - rate * g), g
        return g / s

    with mpmath.workdps(12):
        return np.array([float(mpmath.invertlaplace(integrated, t, method="cohen")) for t in times])


def borel_pmf(n: np.ndarray, load: float) -> np.ndarray:
    return np.exp((n - 1) * np.log(load * n) - load * n - gammaln(n + 1))


def outbreak_log_pmf(n: np.ndarray, mean: float, dispersion: float) -> np.ndarray:
    """The size of an outbreak with negative binomial offspring."""
    total, ratio = dispersion * n, mean / dispersion
    ways = gammaln(total + n - 1) - gammaln(total) - gammaln(n + 1)
    return ways + (n - 1) * np.log(ratio) - (total + n - 1) * np.log1p(ratio)


def erlang_busy_periods(rate: float, phases: int, phase_rate: float, size: int) -> np.ndarray:
    """All periods at once, a generation at a time: its work, and then who came during it."""
    random = np.random.default_rng(1)
    durations, alive, customers = np.zeros(size), np.arange(size), np.ones(size)
    while alive.size:
        work = random.gamma(phases * customers, 1 / phase_rate)
        durations[alive] += work
        customers = random.poisson(rate * work)
        alive, customers = alive[customers > 0], customers[customers > 0]
    return durations


def many_server_moment(rate: sp.Symbol, servers: int, capacity: int, order: int) -> sp.Expr:
    """The moments from each level solve -Q m_k = k m_(k-1), with Q the generator above 0."""
    generator = sp.zeros(capacity)
    for i in range(capacity):
        up, down = rate * int(i < capacity - 1), min(i + 1, servers)
        generator[i, i] = up + down
        if i > 0:
            generator[i, i - 1] = -down
        if up:
            generator[i, i + 1] = -up
    matrix = DomainMatrix.from_Matrix(generator).to_field()
    moments = DomainMatrix.ones((capacity, 1), matrix.domain)
    for k in range(1, order + 1):
        moments = matrix.lu_solve(moments * matrix.domain(k))
    return moments.to_Matrix()[0]
