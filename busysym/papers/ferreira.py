"""M. A. M. Ferreira, "A M/G/∞ queue busy period distribution characterizing parameter" (2013).

The paper's B is `MGInf(...).duration`, and its α is the mean service time.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import sympy as sp

from busysym import symbols
from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.display import Derivation, Label, Step, Table, text
from busysym.distributions import Deterministic, Exponential, Power, TimeLaw
from busysym.distributions.law import moment, transform_argument
from busysym.errors import InputError
from busysym.numeric import evaluate
from busysym.processes.chain import free_symbol
from busysym.processes.infinite_server import checks
from busysym.processes.infinite_server.riccati import Riccati
from busysym.processes.infinite_server.steps import covered_step
from busysym.processes.measure import rounded_derivation
from busysym.processes.notation import step
from busysym.queues.mginf import MGInf
from busysym.symbols import lamda

__all__ = [
    "derive_eta",
    "derive_peakedness",
    "derive_recursion",
    "derive_transform",
    "g1",
    "g2",
    "riccati",
    "table1",
]

_LOADS = (0.5, 1, 5, 10, 15, 20)
_BY_QUADRATURE = "Integrating equation (1) numerically as it stands, at a sample point."


def riccati(arrival_rate: Scalar, load: Scalar, beta: Scalar) -> TimeLaw:
    """The service time of Note 1 for a constant β, with -λ < β <= λ/(e^ρ - 1). Its mean is ρ/λ.

    With κ = λ + β, the busy period of `MGInf(arrival_rate, ...)` is 0 with the chance
    1 - κ(1 - e^(-ρ))/λ, and otherwise exponential with the rate κe^(-ρ).

    >>> from busysym.symbols import beta, rho
    >>> MGInf(lamda, riccati(lamda, rho, beta)).duration.moment(2)
    2*(exp(rho) - 1)*exp(rho)/(lamda*(beta + lamda))
    """
    return Riccati(arrival_rate, load, beta)


def g1(arrival_rate: Scalar, load: Scalar) -> TimeLaw:
    """G_1(t) = e^(-ρ)/(e^(-ρ) + (1 - e^(-ρ)) e^(-λt)), which is `riccati` with β = 0.

    Our copy of the paper has λt for -λt.

    >>> from busysym.symbols import rho
    >>> MGInf(lamda, g1(lamda, rho)).peakedness()
    (rho + 1)/(rho + exp(rho))
    """
    return Riccati(arrival_rate, load, 0)


def g2(arrival_rate: Scalar, load: Scalar) -> TimeLaw:
    """G_2, which is `riccati` with β = λ/(e^ρ - 1). It makes the busy period exponential.

    >>> from busysym.symbols import rho
    >>> MGInf(lamda, g2(lamda, rho)).peakedness()
    rho/(rho + exp(rho) - 1)
    """
    rate = inputs.exact(inputs.positive("arrival_rate", arrival_rate))
    growth = sp.exp(inputs.exact(inputs.positive("load", load)))
    return Riccati(arrival_rate, load, rate / (growth - 1))


def table1() -> Table:
    """Table 1 recomputed: η by (row, ρ), for the rows "G1", "G2", "D", "M" and "P".

    P is the power distribution with exponent 1/2. That row, and row M at ρ = 15, differ from our
    copy of the paper.

    >>> table1()["P", 0.5]
    2.57038215478417
    """
    values, labels = {}, {}
    for row in ("G1", "G2", "D", "M", "P"):
        for load in _LOADS:
            rho = inputs.exact(sp.S(load))
            service = {
                "G1": g1(1, rho),
                "G2": g2(1, rho),
                "D": Deterministic(rho),
                "M": Exponential(1 / rho),
                "P": Power(sp.S.Half),
            }[row]
            values[row, load] = evaluate(MGInf(rho / service.mean(), service).eta())
            typeset = row if len(row) == 1 else f"G_{row[1]}"
            labels[row, load] = Label(f"eta_{row}({load})", rf"\eta^{{{typeset}}}({load})")
    return Table(values, labels, "Ferreira's Table 1: η for five service times, at six loads")


def derive_transform(
    service: TimeLaw, arrival_rate: Scalar = lamda, s: Scalar = symbols.s
) -> Derivation:
    """Equation (1): the transform 1 + s/λ - 1/(λ ∫ exp(-st - λI(t)) dt) of the busy period.

    >>> from busysym.symbols import alpha
    >>> steps = derive_transform(Deterministic(alpha))
    >>> steps.result, steps.check()
    ((lamda + s)/(lamda + s*exp(alpha*(lamda + s))), True)
    """
    queue, given = MGInf(arrival_rate, service), transform_argument("s", s)
    if (point := queue._argument(given)) == 0:
        raise InputError("s is 0, where equation (1) has no value; use prob_finite() for its limit")
    result = queue.duration._lst(point)
    label = Label(f"B({text(point)})", rf"\bar B\left({sp.latex(point)}\right)")
    steps = [*_transform_steps(queue, point, label), step(label, result, "Integrate.")]
    if (rounded := queue._rounded(result, given)) is not result:
        steps.append(step(label, rounded, "Round once, because a float was given."))
    checker = partial(checks.transform_as_printed, result, queue, point)
    title = f"Ferreira's equation (1) for {queue!r}"
    return Derivation(title, steps, rounded, (), checker, _BY_QUADRATURE)


def derive_recursion(service: TimeLaw, n: int = 2, arrival_rate: Scalar = lamda) -> Derivation:
    """Equation (2): the moment E[B^n], from the lower ones.

    >>> derive_recursion(Deterministic(1), 2, 1).result
    2*E*(-2 + E)
    """
    queue = MGInf(arrival_rate, service)
    found = queue.duration.derive_moment(inputs.whole("n", n, 1))
    return replace(found, title=f"Ferreira's equation (2): {found.title}")


def derive_peakedness(service: TimeLaw, arrival_rate: Scalar = lamda) -> Derivation:
    """Equation (3): the peakedness p, which is the transform at 1/α.

    >>> from busysym.symbols import rho
    >>> steps = derive_peakedness(Deterministic(1), rho)
    >>> steps.result, steps.check()
    ((rho + 1)/(rho + exp(rho + 1)), True)
    """
    queue = MGInf(arrival_rate, service)
    return rounded_derivation(queue, _P, _peakedness(queue))


def derive_eta(service: TimeLaw, arrival_rate: Scalar = lamda) -> Derivation:
    """Equation (12): η = 1 + pρ/(e^ρ - ρ - 1).

    >>> derive_eta(Exponential(1), 1).result
    1/(-1 + E) + 1
    """
    queue, label = MGInf(arrival_rate, service), Label("eta", r"\eta")
    found, load, result = _peakedness(queue), queue._load, queue._eta()
    common = (sp.exp(load) - load - 1) / load
    steps = [
        *found.steps,
        step(
            label,
            1 + _P / common,
            "As a series in the moments, p starts with 1 - E[B]/α, which depends on the service "
            "time only through ρ. Take that part out, and divide by its size.",
        ),
        step(label, result, "Put in p."),
    ]
    checker = partial(
        checks.transform_as_printed, (result - 1) * common, queue, 1 / moment(queue.service, 1)
    )
    title = f"Ferreira's equation (12) for {queue!r}"
    exact = replace(found, title=title, steps=steps, result=result, checker=checker)
    return rounded_derivation(queue, label, exact)


_P = Label("p", "p")


def _peakedness(queue: MGInf) -> Derivation:
    result, mean = queue._peakedness(), moment(queue.service, 1)
    steps = [
        step(Label("alpha", r"\alpha"), mean, "The peakedness is the transform at 1/α."),
        *_transform_steps(queue, 1 / mean, _P),
        step(_P, result, "Integrate."),
    ]
    conditions = [queue.stability] * (queue.stability is not sp.true)
    checker = partial(checks.transform_as_printed, result, queue, 1 / mean)
    title = f"Ferreira's equation (3) for {queue!r}"
    return Derivation(title, steps, result, conditions, checker, _BY_QUADRATURE)


def _transform_steps(queue: MGInf, s: sp.Expr, label: Label) -> list[Step]:
    rate, t = queue.arrival_rate, free_symbol("t", s, *queue._symbols())
    empty = Label("P", "P")
    integral = sp.Integral(sp.exp(-s * t - rate * sp.Function("I")(t)), (t, 0, sp.oo))
    return [
        covered_step(queue, t),
        step(empty, integral, f"Take the Laplace transform of that chance, at {text(s)}."),
        step(
            empty,
            1 / (s + rate * (1 - label)),
            "Idle periods are exponential with rate λ, and alternate with busy periods. The system "
            "is empty during the first idle period, or after that cycle starts afresh.",
        ),
        step(label, 1 + s / rate - 1 / (rate * empty), "Solve for the busy period's transform."),
    ]
