"""The derivations of the results for M/G/∞."""

from __future__ import annotations

from functools import partial

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.display import (
    Derivation,
    Label,
    Sentence,
    Step,
    claim,
    define,
    equation,
    expectation,
    function,
)
from busysym.distributions.law import moment
from busysym.errors import InputError
from busysym.processes.chain import free_symbol
from busysym.processes.infinite_server import checks, integrals
from busysym.processes.infinite_server.servers import Servers
from busysym.processes.notation import letters, moment_label, variable
from busysym.processes.process import Model
from busysym.processes.sampled import Sampled, derivation

_BY_SERIES = (
    "Dividing the power series of the transform, with its integrals found by quadrature, at sample "
    "values of any symbols"
)
BY_QUADRATURE = "Integrating Ferreira’s equation (1) as it stands, at sample values of any symbols"
# Of a long list only the first entries and the last are shown.
_SHOWN = 4

# Its letter is not I, which is the idle time.
_COVERED, _EMPTY, _S = sp.Function("J"), Label("L", "L"), Label("S", "S")
_C, _M = function("c", "c_{#1}"), function("m", "m_{#1}")


def _covered_step(servers: Servers, t: sp.Symbol) -> Step:
    """The integral of the tail, from which everything else follows."""
    (old, spans), mean = servers.spans, expectation(sp.Function("min")(_S, t))
    reason = Sentence(
        "Let {J} be the integral from 0 to {t} of the tail of the service time. From an empty "
        "start, the number in service at time {t} is Poisson with mean {number}, so the system is "
        "then empty with probability {empty}.",
        J=_COVERED(t),
        t=t,
        number=servers.rate * _COVERED(t),
        empty=sp.exp(-servers.rate * _COVERED(t)),
    )
    if len(spans) > 2 * _SHOWN:
        return define(_COVERED(t), mean, reason + Sentence(" Here {S} is a service time.", S=_S))
    value = sp.Piecewise(*((x.covered, x.end is sp.oo or old < x.end) for x in spans))
    by = Sampled(servers, test=partial(checks.is_covered, t))
    return claim(_COVERED(t), value.xreplace({old: t}), reason, by)


def by_recursion(queue: Model, order: int) -> Derivation:
    """A moment of the duration, by Ferreira's equation (2)."""
    servers, law = queue._process, queue._process.law(queue, "duration")
    t, label = free_symbol("t", *servers._symbols()), moment_label(duration=order)
    n, j = (sp.Symbol(free_symbol(x, *servers._symbols()).name, integer=True) for x in "nj")
    routes = {_C: checks.weights, _M: checks.moments, n: sp.Integer(order)}
    routes[label] = partial(checks.power_moment, order)
    by = Sampled(servers, routes, digits=checks.DIGITS, given=servers.service._has_moment(order))
    empty = sp.exp(-servers.rate * _COVERED(t))
    recursion = Sentence(
        "Let {m} be {moment}, and let {c} be the integral of {power} against the fall of {empty}"
        "{what}. Idle and busy periods alternate, which ties the transforms of the two together. "
        "Differentiating {n} times at 0 by Leibniz’s rule gives Ferreira’s (2013) equation (2).",
        m=_M(n),
        moment=expectation(variable("duration") ** n),
        c=_C(j),
        power=t**j,
        empty=empty if order > 1 else "the probability",
        what="" if order > 1 else Sentence(" of being empty at time {t}", t=t),
        n=n,
    )
    earlier = sp.Sum(sp.binomial(n, j) * _C(j) * _M(n - j), (j, 1, n - 1))
    total = sp.exp(servers.load) * (n * _C(n - 1) / servers.rate + earlier)
    whole = Sentence("In all, that probability falls from 1 to {it}.", it=sp.exp(-servers.load))
    steps = [
        *([_covered_step(servers, t)] if order > 1 else []),
        general := claim(_M(n), total, recursion, by),
        claim(_C(0), 1 - sp.exp(-servers.load), whole, by),
    ]
    if shown := [k for k in range(1, order) if k <= _SHOWN or k == order - 1]:
        weights = [tidy(integrals.weighted(servers, k)) for k in shown]
        in_turn = Sentence("Solve {it} for each order in turn.", it=general)
        steps += [
            claim([*map(_C, shown)], weights, "Integrate.", by),
            claim([*map(_M, shown)], [moment(law, k) for k in shown], in_turn, by),
        ]
    last = Sentence("Put {n} in {it}.", n=equation(n, sp.Integer(order)), it=general)
    steps.append(claim(label, moment(law, order), last, by))
    return derivation(queue, steps, _BY_SERIES, letters("duration"), by)


def to_transform(servers: Servers, s: sp.Expr, label: Label, result: sp.Expr) -> list[Step]:
    """The steps to `label` = `result`, the transform at s, by Ferreira's equation (1)."""
    if s == 0:
        raise InputError("s is 0, where equation (1) has no value; use prob_finite() for its limit")
    rate, t = servers.rate, free_symbol("t", s, *servers._symbols())
    empty = {_EMPTY: partial(checks.empty_transform, s)}
    by = Sampled(servers, empty | {label: result}, (s,), checks.DIGITS)
    alternate = Sentence(
        "Idle periods are exponential with rate {rate}, and alternate with busy periods, whose "
        "transform is {B}. The system is empty during the first idle period, or after that cycle "
        "starts afresh.",
        rate=rate,
        B=label,
    )
    return [
        _covered_step(servers, t),
        define(
            _EMPTY,
            sp.Integral(sp.exp(-s * t - rate * _COVERED(t)), (t, 0, sp.oo)),
            Sentence("Let {L} be the Laplace transform of that probability at {s}.", L=_EMPTY, s=s),
        ),
        claim(_EMPTY, 1 / (s + rate * (1 - label)), alternate, by),
        claim(
            label,
            1 + s / rate - 1 / (rate * _EMPTY),
            "Solve: this is Ferreira’s (2013) equation (1).",
            by,
        ),
        claim(label, result, "Integrate.", as_printed(servers, s, label)),
    ]


def as_printed(servers: Servers, s: sp.Expr, label: Label) -> Sampled:
    """A verifier for which `label` is the transform at s, by quadrature."""
    return Sampled(servers, {label: partial(checks.transform, s)}, (s,), checks.DIGITS)
