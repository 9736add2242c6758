"""M. A. M. Ferreira, "A M/G/∞ queue busy period distribution characterizing parameter" (2013).

The paper's B is `MGInf(...).duration`, and its α is the mean service time.
"""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from busysym import symbols
from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.display import Derivation, Label, Sentence, Step, Table, claim, define, text
from busysym.distributions import Deterministic, Exponential, Power, TimeLaw
from busysym.distributions.law import moment, transform_argument
from busysym.numeric import evaluate
from busysym.processes.infinite_server.riccati import Riccati
from busysym.processes.infinite_server.steps import BY_QUADRATURE, as_printed, to_transform
from busysym.processes.measure import rounded_derivation
from busysym.processes.sampled import Sampled, derivation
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
_P = Label("p", "p")


def riccati(arrival_rate: Scalar, load: Scalar, beta: Scalar) -> TimeLaw:
    """The service time of Note 1 for a constant β, with -λ < β <= λ/(e^ρ - 1). Its mean is ρ/λ.

    With κ = λ + β, the busy period of `MGInf(arrival_rate, ...)` is 0 with the probability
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
    title = Sentence("Ferreira’s Table 1: $eta$ for five service times, at six loads")
    key = Sentence(
        "Here $eta$ is the modified peakedness of equation (12), and its argument is the load. The "
        "service time is constant for $D$, exponential for $M$, and of the power law with exponent "
        "{half} for $P$. The laws $G_1$ and $G_2$ are the two that the paper so names.",
        half=sp.S.Half,
    )
    return Table(values, labels, title, [key])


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
    servers, point = queue._process, queue._argument(given)
    label = Label(f"B({text(point)})", r"\bar B\left(#1\right)", point)
    found = to_transform(servers, point, label, queue.duration._lst(point) if point != 0 else point)
    exact = _numbered(1, queue, found, as_printed(servers, point, label))
    return rounded_derivation(queue, label, exact, given)


def derive_recursion(service: TimeLaw, n: int = 2, arrival_rate: Scalar = lamda) -> Derivation:
    """Equation (2): the moment E[B^n], from the lower ones.

    >>> derive_recursion(Deterministic(1), 2, 1).result
    2*E*(-2 + E)
    """
    queue = MGInf(arrival_rate, service)
    found = queue.duration.derive_moment(inputs.whole("n", n, 1))
    return replace(found, title="Ferreira’s equation (2): " + found.title)


def derive_peakedness(service: TimeLaw, arrival_rate: Scalar = lamda) -> Derivation:
    """Equation (3): the peakedness p, which is the transform at 1/α.

    >>> from busysym.symbols import rho
    >>> steps = derive_peakedness(Deterministic(1), rho)
    >>> steps.result, steps.check()
    ((rho + 1)/(rho + exp(rho + 1)), True)
    """
    queue = MGInf(arrival_rate, service)
    steps, second = _peakedness(queue), as_printed(queue._process, 1 / moment(queue.service, 1), _P)
    return rounded_derivation(queue, _P, _numbered(3, queue, steps, second))


def derive_eta(service: TimeLaw, arrival_rate: Scalar = lamda) -> Derivation:
    """Equation (12): η = 1 + pρ/(e^ρ - ρ - 1).

    >>> derive_eta(Exponential(1), 1).result
    1/(-1 + E) + 1
    """
    queue, label = MGInf(arrival_rate, service), Label("eta", r"\eta")
    first, load, point = _peakedness(queue), queue._load, 1 / moment(queue.service, 1)
    scaled = define(
        label,
        1 + _P * load / (sp.exp(load) - load - 1),
        Sentence(
            "As a series in the moments, {p} starts with 1 less the mean busy period over the mean "
            "service time, which depends only on the load. Let {eta} be {p} with that part taken "
            "out, over the size of that part.",
            p=_P,
            eta=label,
        ),
    )
    by = as_printed(queue._process, point, _P)
    by = replace(by, routes={**by.routes, label: scaled.equation.rhs})
    last = claim(label, queue._eta(), Sentence("Put in {p}.", p=_P), by)
    exact = _numbered(12, queue, [*first, scaled, last], by)
    return rounded_derivation(queue, label, exact)


def _peakedness(queue: MGInf) -> list[Step]:
    result = queue._peakedness()
    return to_transform(queue._process, 1 / moment(queue.service, 1), _P, result)


def _numbered(number: int, queue: MGInf, steps: list[Step], second: Sampled) -> Derivation:
    """The derivation of that equation. All but the first need a finite mean service time."""
    named = {
        _P: "the peakedness, the transform of the busy period at one over the mean service time"
    }
    exact = derivation(queue, steps, BY_QUADRATURE, named if number > 1 else {}, second)
    title = Sentence("Ferreira’s equation ({n}) in {queue}", n=str(number), queue=queue)
    conditions = [queue.stability] * (number > 1 and queue.stability is not sp.true)
    return replace(exact, title=title, conditions=conditions)
