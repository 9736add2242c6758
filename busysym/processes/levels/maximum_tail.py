"""The far tail of a maximum that no room bounds. With symbols the queue is taken as stable."""

from __future__ import annotations

from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.distributions.count import CountLaw
from busysym.numeric.agreement import sign
from busysym.numeric.closed_form import closed_form
from busysym.numeric.functions.held import Held
from busysym.processes.branching.counts import mean
from busysym.processes.branching.saddles import at_point, reaching
from busysym.processes.levels.profile import far_formula
from busysym.processes.levels.rates import listed

_TAIL = "the asymptote of the tail"
_REMEDY = "to_scipy().logsf gives the numbers"


def far_ratio(law: Any) -> sp.Expr:
    """The limit ρ of the ratios of a birth-death chain."""
    chain = law.chain
    found = chain.profile
    if chain.room is not None or found.low != found.high or found.read_to is not None:
        raise law._lacks(_TAIL, f"it needs rates whose ratio has a known limit; {_REMEDY}")
    if found.provided is not sp.true:
        raise law._lacks(_TAIL, f"the limit of the rates depends on the symbols; {_REMEDY}")
    return tidy(chain.walk.load * found.high)


def of_chain(law: Any, n: sp.Expr) -> sp.Expr:
    """In the gambler's ruin, Σ_(j < r) ρ_(j+1) ... ρ_n is divided by the same sum up to j = n.

    That tends to 1/(1 - ρ), or grows as n does if the ratio is 1 from some level on.
    """
    if ((mass := law._mass()) - 1).is_negative:
        return 1 - mass
    chain, limit = law.chain, far_ratio(law)
    (rule, load, _), (far, changes) = chain.walk, far_formula(chain.walk.rule)
    if not all(x.is_Integer for x in changes) or (limit == 1 and far.has(*rule.variables)):
        raise law._lacks(_TAIL, _REMEDY)
    start = chain.whole_start("the tail of the maximum")
    first, head = max(*changes, start), sp.S.One
    for level, value in enumerate(listed(rule, int(first) - 1), 1):
        head = head * load * value + int(level < start)
    i = inputs.bound_symbol("i", n, *law._symbols(), integer=True, positive=True)
    ratio, form = load * far.xreplace({rule.variables[0]: i}), law._form()
    if limit == 1:
        return tidy(head, form) / n
    if not ratio.has(i):
        return tidy(head * (1 - limit) / limit ** (first - 1), form) * limit**n
    last = inputs.bound_symbol("m", i, n, *law._symbols(), integer=True, positive=True)
    rest = sp.Product(ratio, (i, first, last))
    return tidy(head * (1 - limit), form) * (closed_form(rest) or Held(rest)).xreplace({last: n})


def radius(law: Any) -> sp.Expr:
    """The root R > 1 of a(y) = y, where a generates the arrivals in a service."""
    arrivals, y = law.jumps.arrivals, sp.Dummy("y", positive=True)
    if (edge := arrivals._abscissa()) is not sp.oo and arrivals._has_mgf(edge) is not sp.false:
        raise law._lacks(_TAIL, f"the service time may have too heavy a tail; {_REMEDY}")
    return reaching((arrivals._pgf(y) - 1) / (y - 1), y, sp.S.One, sp.S.One, sp.exp(edge))


def start_abscissa(law: Any) -> sp.Expr:
    start = law.jumps.start
    return start._abscissa() if isinstance(start, CountLaw) else sp.oo


def of_jumps(law: Any, n: sp.Expr) -> sp.Expr:
    """With b for the start, the pole of Σ Q_n y^n at R gives (1 - ρ)(b(R) - 1) R^-n/(a'(R) - 1).

    At load 1 the Q_n grow as n does. With a regularly varying service time, the level is passed
    in one long service (Asmussen's theorem on the maximum of a cycle).
    """
    if ((mass := law._mass()) - 1).is_negative:
        return 1 - mass
    jumps, form = law.jumps, law._form()
    arrivals, present = jumps.arrivals, mean(jumps.start) - int(jumps.leaves)
    slack, edge = tidy(1 - mean(arrivals), form), start_abscissa(law)
    if sign(slack) == 0:
        if edge == 0 or arrivals._has_moment(2) is not sp.true:
            raise law._lacks(_TAIL, f"the load is 1 and a tail is heavy; {_REMEDY}")
        return tidy(present) / n
    if edge != 0 and arrivals.batch == 1 and arrivals.time._tail_index().is_finite:
        return tidy(present / slack, form) * arrivals.time._tail_asymptotic(n / arrivals.rate)
    root, y = radius(law), sp.Dummy("y", positive=True)
    if edge is not sp.oo and not sign(sp.exp(edge) - root).is_positive:
        raise law._lacks(_TAIL, f"the start may have a heavier tail than the queue; {_REMEDY}")
    a, b = (f(y) for f in jumps.generating)
    top, slope = (
        at_point(b / y ** int(jumps.leaves), y, root, 0, form),
        at_point(a, y, root, 1, form),
    )
    constant, fall = slack * (top - 1) / (slope - 1), 1 / root
    if root.is_rational_function():
        constant, fall = tidy(constant, form), tidy(fall, form)
    return constant * fall**n
