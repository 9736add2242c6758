"""The far tail of the busy period of M/G/∞.

With Q as in `integrals.py`, the tail has the transform Q/(1 - λQ). So it solves a renewal equation
whose density λ(1 - G)p has the mass 1 - exp(-ρ). If λQ(-δ) = 1 for some δ, the key renewal theorem
gives an exponential tail. Under a heavy-tailed service time, one long service decides it.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp

from busysym.display import Sentence, define, same
from busysym.numeric import evaluate
from busysym.numeric.agreement import sign
from busysym.processes.asymptotes import Asymptote, less, refusal
from busysym.processes.branching.saddles import reaching
from busysym.processes.infinite_server import checks, integrals
from busysym.processes.infinite_server.servers import Servers
from busysym.processes.samples import Sample

_X = sp.Dummy("x", real=True)
_NEAR = sp.Rational(1, 10**9)
_BY_RESIDUE = (
    "Holding that transform to Ferreira’s equation (1), and taking its residue numerically, at "
    "sample values of any symbols"
)


@lru_cache(maxsize=64)
def abscissa(servers: Servers) -> sp.Expr:
    """δ, or the service time's own abscissa if λQ has not reached 1 by then."""
    if servers.equal_law is not None:
        return servers.equal_law._abscissa()
    if servers.stability is sp.false or (edge := servers.service._abscissa()) == 0:
        return sp.S.Zero
    return reaching(integrals.tilted(servers, _X), _X, sp.S.One, sp.S.Zero, edge)


def has_pole(servers: Servers) -> sp.Basic:
    """The condition for δ to exist. Q diverges where the mgf of the service time does."""
    edge = servers.service._abscissa()
    if edge is sp.oo or (edge != 0 and servers.service._has_mgf(edge) is sp.false):
        return sp.true
    return sp.false if edge == 0 else less(sp.S.One, integrals.tilted(servers, _X).subs(_X, edge))


def cases(law: Any, t: sp.Expr) -> list[Asymptote]:
    servers = law.process
    if servers.stability is sp.false:
        if sign(law._mass() - 1).is_negative:
            return [Asymptote(law, t).endless()]
        raise refusal(law, "the service time has no finite mean")
    if servers.service._abscissa() == 0:
        found = Asymptote(law, t, servers.stability)
        reason = "Far out, the tail of the service time is {it}."
        tail = found.let("G", servers.service._tail_asymptotic(t), reason)
        reason = (
            "A long period comes from one long service. Weight its tail by the mean number served "
            "in a period."
        )
        return [found.conclude(sp.exp(servers.load), tail, reason)]
    if (condition := has_pole(servers)) is sp.false:
        raise refusal(law, "its transform has no pole before that of the service time ends")
    return [_from_pole(Asymptote(law, t, condition))]


def _from_pole(found: Asymptote) -> Asymptote:
    servers, x, q = found.law.process, found.letter("x"), sp.Function("q")
    point, tilted = abscissa(servers), integrals.tilted(servers, _X)
    reason = Sentence(
        "From an empty start, the probability of being empty falls with the time $v$. Let {q} be "
        "the integral of {growth} against that fall. Idle and busy periods alternate, so the tail "
        "has at {minus} the transform {it}.",
        q=q(x),
        growth=sp.exp(x * sp.Symbol("v")),
        minus=-x,
        it=q(x) / (servers.rate * (1 - q(x))),
    )
    found.steps.append(define(q(x), tilted.subs(_X, x), reason))
    delta = found.let("delta", point, "Its first pole is at {it}.")
    found.confirm(q(delta), sp.S.One, "There the denominator vanishes.")
    if servers.equal_law is not None:
        slope = found.tidied(1 / (servers.rate * servers.equal_law._sf(sp.S.Zero)))
    else:
        slope = tilted.diff(_X).subs(_X, point)
    meaning = sp.Subs(sp.Derivative(q(x), x), x, delta)
    m = found.let("m", slope, "Let {it} be the slope there.", meaning)
    found.second = _is_residue, _BY_RESIDUE
    last = "By the key renewal theorem, that pole decides the tail."
    return found.conclude(1 / (servers.rate * m), sp.exp(-delta * found.t), last)


def _is_residue(queue: Any, formula: sp.Lambda) -> bool:
    """Whether c/(δ - x) is the transform of the tail next to δ, if `formula` is c exp(-δt)."""
    size = evaluate(formula(0))
    decay = sp.Rational(evaluate(-sp.diff(formula.expr, *formula.variables) / formula.expr))
    servers, x = queue._process, decay * (1 - _NEAR)
    is_equation = same(
        integrals.mgf(servers, -decay), checks.transform(decay, Sample(servers, {})), 10
    )
    return is_equation and same(
        (integrals.mgf(servers, x) - 1) / x * (decay - x), sp.Rational(size), 4
    )
