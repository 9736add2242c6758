"""The law of the duration as a sum over the number served (Takács):

    P(U in dt) = Σ_n (r/n) exp(-λt) (λt)^(n - r)/(n - r)! P(n services last dt).

It is explicit when a sum of n services is: for gamma service, and for a few atoms.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

import sympy as sp

from busysym.algebra.inputs import bound_symbol
from busysym.algebra.ring import tidy
from busysym.algebra.shapes import Shape
from busysym.numeric.functions.summation import Summation
from busysym.processes.branching.tree import JobTree

# Atoms of a job's time, up to which the duration's law is written with a sum for each.
_NESTED_SUMS = 4
# Atoms of the start, up to which it has such sums for each of them.
MOST_STARTS = 8
_QUICK_TERMS = 10_000  # of such sums, which Arb adds in about a second

Masses = Mapping[sp.Expr, sp.Expr]


def gamma_series(
    rate: sp.Expr, service: Shape, r: sp.Expr, t: sp.Expr, integrations: int
) -> sp.Expr:
    """The pdf or, with one integration, the cdf, for gamma service."""
    shape, mu = service.order, service.pole
    if t == 0:
        at_start = mu ** (r * shape) * t ** (r * shape - 1) / sp.gamma(r * shape)
        return sp.S.Zero if integrations else at_start
    n = bound_symbol("n", rate, shape, mu, r, t, integer=True, positive=True)
    total, power = tidy(rate + mu), (shape + 1) * n - r
    weight = _weight(rate, service, r, n)
    if integrations:
        term = weight * sp.lowergamma(power, total * t) / total**power
    else:
        term = weight * t ** (power - 1) * sp.exp(-total * t)
    return Summation(sp.Sum(term, (n, r, sp.oo)))


def gamma_transform_series(rate: sp.Expr, service: Shape, r: sp.Expr, s: sp.Expr) -> sp.Expr:
    """The transform of that series, term by term."""
    n = bound_symbol("n", rate, *service, r, s, integer=True, positive=True)
    power = (service.order + 1) * n - r
    term = _weight(rate, service, r, n) * _gamma(power) / (rate + service.pole + s) ** power
    return Summation(sp.Sum(term, (n, r, sp.oo)))


def _weight(rate: sp.Expr, service: Shape, r: sp.Expr, n: sp.Symbol) -> sp.Expr:
    ballot = 1 / sp.factorial(n) if r == 1 else r / n / sp.factorial(n - r)
    phases = service.order * n
    return ballot * rate ** (n - r) * service.pole**phases / _gamma(phases)


def _gamma(x: sp.Expr) -> sp.Expr:
    return sp.factorial(x - 1) if x.is_integer else sp.gamma(x)


def atom_tables(tree: JobTree) -> tuple[Masses, Masses] | None:
    """The atoms of a job and of the start, if they are few enough for `atom_series`."""
    masses = tree.job.atoms
    starts = masses if tree.initial is not None else tree.start.atoms
    if masses is None or starts is None or len(masses) > _NESTED_SUMS or len(starts) > MOST_STARTS:
        return None
    return masses, starts


def is_atomic(tree: JobTree) -> bool:
    """Whether `atom_series` covers every period."""
    tables = atom_tables(tree)
    return bool(tables and set(tables[0]) - {0} and all(sp.Add(*x.values()) == 1 for x in tables))


def is_long_series(tree: JobTree, t: sp.Expr) -> bool:
    """Whether `atom_series` at the number t has nested sums that take seconds."""
    if not is_atomic(tree) or len(values := set(tree.job.atoms or ()) - {0}) < 2:
        return False
    # The counts fill a simplex.
    return bool(sp.Mul(*(t / x for x in values)) > _QUICK_TERMS * sp.factorial(len(values)))


def atom_series(tree: JobTree, t: sp.Expr, each: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """E[each(t - U); U <= t] over the periods that are made of atoms alone.

    It is their cdf if `each` is 1, and their pdf if it is `DiracDelta`.
    """
    masses, starts = atom_tables(tree) or ({}, {})
    series = partial(_from_start, tree.rate, masses, t, each)
    if tree.initial is not None:
        return series(tree.initial, sp.S.Zero)
    return sp.Add(*(p * (series(sp.S.Zero, x) if x != 0 else each(t)) for x, p in starts.items()))


def _from_start(
    rate: sp.Expr,
    masses: Masses,
    t: sp.Expr,
    each: Callable[[sp.Expr], sp.Expr],
    r: sp.Expr,
    work: sp.Expr,
) -> sp.Expr:
    """With a sum for the count of each atom. With r = 0, `work` gives the ballot share."""
    values = sorted(masses, key=lambda value: value == 0)
    counts: list[sp.Symbol] = []
    for _ in values:
        context = (rate, r, t, work, *values, *masses.values(), *counts)
        counts.append(bound_symbol("n", *context, integer=True, nonnegative=True))
    n, total, weight, limits = sp.Add(*counts), work, sp.S.One, []
    for count, value in zip(counts, values, strict=True):
        last = sp.floor((t - total) / value) if each is not sp.DiracDelta and value != 0 else sp.oo
        limits.append((count, r if len(values) == 1 else 0, last))
        total, weight = total + count * value, weight * masses[value] ** count / sp.factorial(count)
    ways = work / total if r == 0 else r * sp.factorial(n - 1) / sp.factorial(n - r)
    if len(values) == 1 and r not in (0, 1):
        ways = r * sp.factorial(n) / (n * sp.factorial(n - r))  # so that n! cancels
    term = ways * weight * sp.exp(-rate * total) * (rate * total) ** (n - r) * each(t - total)
    if len(values) > 1 and r != 0:
        return Summation(sp.Sum(sp.Piecewise((term, n >= r), (0, True)), *limits[::-1]))
    least = work + r * values[0]
    return sp.Piecewise((Summation(sp.Sum(term, *limits[::-1])), t >= least), (0, True))
