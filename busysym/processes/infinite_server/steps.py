"""The derivations of the results for M/G/∞."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.display import Derivation, Label, Step
from busysym.distributions.law import moment
from busysym.processes.chain import free_symbol
from busysym.processes.infinite_server import checks, integrals
from busysym.processes.notation import moment_label, step

if TYPE_CHECKING:
    from busysym.queues.mginf import MGInf

_BY_SERIES = "Dividing the power series of the transform, with its integrals found by quadrature."
# Of a long list only the first entries and the last are shown.
_SHOWN = 4


def covered_step(queue: MGInf, t: sp.Symbol) -> Step:
    """I(t), from which everything else follows."""
    variable, found = integrals.spans(queue)
    reason = (
        f"Start empty. The number in service at time {t} is Poisson with mean λI({t}), where I is "
        f"the integral of 1 - G from 0. So the system is then empty with chance exp(-λI({t}))."
    )
    if len(found) > 2 * _SHOWN:
        value = Label(f"E[min(S, {t})]", rf"\mathrm{{E}}[\min(S, {sp.latex(t)})]")
    else:
        branches = [(x.covered, x.end is sp.oo or variable < x.end) for x in found]
        value = sp.Piecewise(*branches).xreplace({variable: t})
    return step(sp.Function("I")(t), value, reason)


def by_recursion(queue: MGInf, order: int) -> Derivation:
    """A moment of the duration, by Ferreira's equation (2)."""
    label, result = moment_label(duration=order), moment(queue.duration, order)
    steps = [
        step(Label("rho", r"\rho"), queue._load, "The load is λ times the mean service time."),
        *([covered_step(queue, free_symbol("t", *queue._symbols()))] if order > 1 else []),
        step(
            Label("E[U^n]", r"\mathrm{E}[U^n]"),
            Label(
                "exp(rho) (n c_(n-1)/lamda + sum_(p=1)^(n-1) binomial(n, p) c_p E[U^(n-p)])",
                r"e^{\rho} \Bigl(\frac{n c_{n-1}}{\lambda} + \sum_{p=1}^{n-1} \binom{n}{p} c_p\, "
                r"\mathrm{E}[U^{n-p}]\Bigr)",
            ),
            "Let C(s) be the transform of the rate at which the chance of being empty falls, and "
            "c_p = (-1)^p C^(p)(0). Idle and busy periods alternate, so the transform B of U obeys "
            "λ(1 - B)(1 - C) = sC. Differentiate n times at 0 by Leibniz's rule.",
        ),
        step(_c(0), 1 - sp.exp(-queue._load), "In all, that chance falls from 1 to exp(-ρ)."),
    ]
    reason = "In general c_p is the integral of t^p λ(1 - G(t)) exp(-λI(t)) over t > 0."
    for p in _some(order - 1):
        steps.append(step(_c(p), tidy(integrals.weighted(queue, p)), reason))
        reason = "Likewise."
    for k in _some(order):
        value = moment(queue.duration, k)
        steps.append(step(moment_label(duration=k), value, f"Put n = {k} in the recursion."))
    checker = partial(checks.moment_by_series, result, queue, order)
    return Derivation(f"{label} for {queue!r}", steps, result, (), checker, _BY_SERIES)


def _c(p: int) -> Label:
    return Label(f"c_{p}", f"c_{{{p}}}")


def _some(last: int) -> list[int]:
    return [k for k in range(1, last + 1) if k <= _SHOWN or k == last]
