"""The far tail of a maximum that no room bounds. With symbols the queue is taken as stable."""

from __future__ import annotations

from typing import Any

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.ring import tidy
from busysym.distributions.count import CountLaw
from busysym.distributions.law import Law
from busysym.numeric import NumericFunction
from busysym.numeric.agreement import sign
from busysym.numeric.closed_form import closed_form
from busysym.numeric.functions.held import Held
from busysym.processes.asymptotes import Asymptote, in_floats_far_out
from busysym.processes.branching.counts import mean
from busysym.processes.branching.saddles import at_point, reaching
from busysym.processes.levels.least_root import LeastRoot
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


def of_chain(law: Any, n: sp.Expr) -> Asymptote:
    """In the gambler's ruin, Σ_(j < r) ρ_(j+1) ... ρ_n is divided by the same sum up to j = n.

    That tends to 1/(1 - ρ), or grows as n does if the ratio is 1 from some level on.
    """
    found = Asymptote(law, n)
    if sign(law._mass() - 1).is_negative:
        return found.endless()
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
    found.second = in_floats_far_out(law)
    rho = found.let("rho", limit, "At high levels, the ratio of births to deaths tends to {it}.")
    reason = f"In the gambler’s ruin, the levels below {first} give the numerator a factor {{it}}."
    factor = found.let("C", tidy(head, form), reason)
    if limit == 1:
        return found.conclude(factor, 1 / n, "The denominator gains 1 with each level.")
    reason = "The denominator tends to a geometric series, and the other ratios multiply."
    if not ratio.has(i):
        return found.conclude(factor * (1 - rho) / rho ** (first - 1), rho**n, reason)
    last = inputs.bound_symbol("m", i, n, *law._symbols(), integer=True, positive=True)
    rest = sp.Product(ratio, (i, first, last))
    rest = (closed_form(rest) or Held(rest)).xreplace({last: n})
    return found.conclude(factor * (1 - rho), rest, reason)


def radius(law: Any) -> sp.Expr:
    """The root R > 1 of a(y) = y, where a generates the arrivals in a service."""
    arrivals, y = law.jumps.arrivals, inputs.bound_symbol("y", *law._symbols(), positive=True)
    if (a := arrivals._pgf(y)).is_rational_function(y):
        return LeastRoot(sp.Lambda(y, sp.numer(tidy((a - y) / (1 - y)))))
    for part in (x for x in (arrivals.time, arrivals.batch) if isinstance(x, Law)):
        if (edge := part._abscissa()) is not sp.oo and part._has_mgf(edge) is not sp.false:
            raise law._lacks(_TAIL, f"{part!r} may have too heavy a tail; {_REMEDY}")
    return reaching((a - 1) / (y - 1), y, sp.S.One, sp.S.One, sp.exp(arrivals._abscissa()))


def start_abscissa(law: Any) -> sp.Expr:
    start = law.jumps.start
    return start._abscissa() if isinstance(start, CountLaw) else sp.oo


def of_jumps(law: Any, n: sp.Expr) -> Asymptote:
    """With b for the start, the pole of Σ Q_n y^n at R gives (1 - ρ)(b(R) - 1) R^-n/(a'(R) - 1).

    At load 1 the Q_n grow as n does. With a regularly varying service time, the level is passed
    in one long service (Asmussen's theorem on the maximum of a cycle).
    """
    found = Asymptote(law, n)
    if sign(law._mass() - 1).is_negative:
        return found.endless()
    jumps, form = law.jumps, law._form()
    arrivals, present = jumps.arrivals, mean(jumps.start) - int(jumps.leaves)
    slack, edge = tidy(1 - mean(arrivals), form), start_abscissa(law)
    if sign(slack) == 0:
        if edge == 0 or arrivals._has_moment(2) is not sp.true:
            raise law._lacks(_TAIL, f"the load is 1 and a tail is heavy; {_REMEDY}")
        found.second = in_floats_far_out(law)
        r = found.let("r", tidy(present), "On average, {it} are present as service begins.")
        return found.conclude(r, 1 / n, "At load 1, the terms of Takács’s ratio grow linearly.")
    if edge != 0 and arrivals.batch == 1 and arrivals.time._tail_index().is_finite:
        served = found.let("N", tidy(present / slack, form), "On average, {it} are served.")
        reason = "Far out, a service brings that many arrivals with the probability {it}."
        tail = found.let("G", arrivals.time._tail_asymptotic(n / arrivals.rate), reason)
        return found.conclude(served, tail, "The level is passed in one long service (Asmussen).")
    point, y = radius(law), sp.Dummy("y", positive=True)
    if edge is not sp.oo and not sign(sp.exp(edge) - point).is_positive:
        raise law._lacks(_TAIL, f"the start may have a heavier tail than the queue; {_REMEDY}")
    a, b = (f(y) for f in jumps.generating)
    reason = "The generating function of the arrivals in a service has a fixed point {it} over 1."
    root = found.let("R", point, reason)
    # At a fixed point the slope is y times that of the logarithm, which is often far shorter.
    short = tidy(y * a.diff(y) / a) if not a.has(NumericFunction, sp.Integral) else a
    is_short = short.is_rational_function(y)
    slope = short.subs(y, point) if is_short else at_point(a, y, point, 1, form)
    slope = found.let("m", slope, "There it has the slope {it}.")
    reason = "There the generating function of the number present as service begins is {it}."
    top = found.let("b", at_point(b / y ** int(jumps.leaves), y, point, 0, form), reason)
    found.second = in_floats_far_out(law)
    reason = "That point is the second pole of the series in Takács’s ratio. Take its residue."
    if point.is_rational_function():
        return found.conclude(slack * (top - 1) / (slope - 1), tidy(1 / point, form) ** n, reason)
    return found.conclude(slack, (top - 1) / ((slope - 1) * root**n), reason)
