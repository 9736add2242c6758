"""E. G. Enns and T. K. Wignall, "The busy period and the probability that a particular queue is
in service in a single server queueing system with N queues, arbitrary priorities, and a general
probabilistic inter-queue transition matrix".

P is the routing matrix, p_0 the chances of leaving, a the mean service times and λ the arrival
rates. Queues are numbered from 0, where the paper starts from 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from busysym import symbols
from busysym.algebra import inputs
from busysym.algebra.inputs import Scalar
from busysym.algebra.ring import tidy
from busysym.display import Derivation, Label, Step
from busysym.distributions.law import TimeLaw, moment, transform_argument
from busysym.errors import InputError, InputTypeError
from busysym.limits import check_limit
from busysym.numeric.agreement import agree, sample_point
from busysym.processes.chain import free_symbol
from busysym.processes.measure import derived_moment
from busysym.processes.network import checks
from busysym.processes.network.routing import leaving, reached
from busysym.processes.network.visits import visit_pgf
from busysym.processes.notation import step
from busysym.queues.network import Network

__all__ = [
    "derive_mean",
    "derive_no_routing",
    "derive_tandem",
    "derive_transforms",
    "derive_utilization",
    "derive_visits",
]

_BP = Label("BP", r"\mathit{BP}")


def derive_utilization(network: Network) -> Derivation:
    """Equation (3.6): the share λ'(I - P)^(-1) A of the time that each queue is in service.

    >>> from busysym import Exponential, Feedback
    >>> from busysym.symbols import alpha, lamda, mu
    >>> steps = derive_utilization(Feedback(lamda, Exponential(mu), alpha))
    >>> steps.result, steps.check()
    (Matrix([[lamda/(mu*(1 - alpha))]]), True)
    """
    exact, label = _network(network).exact, Label("Theta", r"\Theta")
    steps = [
        _visits_step(exact),
        step(
            Label("lamda' N", r"\lambda' N"),
            _column(exact._flows).T,
            "Weight the visits by the rates of arrival, to get the rate of services at each queue.",
        ),
        step(
            label,
            exact.utilization,
            "By Little's law, multiply by the mean service times: equations (3.5) and (3.6).",
        ),
    ]
    found = Derivation(
        f"Enns and Wignall's equation (3.6) for {network!r}",
        steps,
        exact.utilization,
        _stable(exact),
        partial(_balances, exact, exact.utilization),
        "Putting the rates of service into the balance of flow at each queue.",
    )
    return _rounded(network, label, found)


def derive_visits(network: Network) -> Derivation:
    """Equation (4.7): φ(z) = (I - ZP)^(-1) Z p_0, with Z = diag(z_0, z_1, ...).

    Entry i generates the numbers of services at each queue for a customer who enters queue i.
    The z_j are positive symbols.

    >>> from busysym import Exponential, Feedback
    >>> derive_visits(Feedback(1, Exponential(3), sp.S.Half)).result
    Matrix([[z_0/(2 - z_0)]])
    """
    exact = _network(network).exact
    z = [free_symbol(f"z_{i}", *exact._symbols()) for i in range(len(exact.routing))]
    result, unknown = _generating(exact, z), _unknowns("phi", r"\phi", len(z))
    steps = [
        step(
            _column(unknown),
            _one_service(exact, z, unknown),
            "A customer has one service at queue i, and then leaves or starts afresh at queue j: "
            "equation (4.5).",
        ),
        step(Label("phi(z)", r"\phi(z)"), result, "This is linear in φ. Solve it: equation (4.7)."),
    ]
    title = f"Enns and Wignall's equation (4.7) for {network!r}"
    checker = partial(_solves, result, exact, z)
    return Derivation(title, steps, result, (), checker, "Putting the result back into (4.5).")


def derive_transforms(network: Network, s: Scalar = symbols.s) -> Derivation:
    """Equation (4.8): the transforms g_i(s) of the busy periods that start at each queue.

    They obey g = φ(z), with z_i = h_i(s + Σ λ_k (1 - g_k)). That is one equation for their
    average, whose root gives them all.

    >>> from busysym import Exponential, Feedback
    >>> steps = derive_transforms(Feedback(1, Exponential(4), sp.S.Half), 1)
    >>> steps.result, steps.check()
    (Matrix([[2 - sqrt(2)]]), True)
    """
    exact, given = _network(network).exact, transform_argument("s", s)
    if (point := exact._argument(given)) == 0:
        raise InputError("s is 0; give a symbol or another number, or use prob_finite()")
    size, rate = len(exact.routing), exact._total_rate
    result = _column([exact.duration_from(i)._lst(point) for i in range(size)])
    unknown, shift = _unknowns("g", "g", size), Label("theta", r"\theta")
    arrivals = (x * (1 - g) for x, g in zip(exact.arrival_rates, unknown, strict=True))
    average, label = Label("g", "g"), Label("g_i", "g_i")
    steps = [
        step(
            shift,
            point + sp.Add(*arrivals),
            "Serve the first customer to the end. Each arrival at queue k in that time starts a "
            "busy period with the transform g_k, so that the work is transformed at θ.",
        ),
        step(
            _column(unknown),
            _generating(exact, [law._lst(shift) for law in exact.service_times]),
            "Put z_i = h_i(θ) in the generating function of the visits: equation (4.8).",
        ),
        step(
            shift,
            point + rate * (1 - average),
            "θ depends on the g_k only through their average g, weighted by the arrival rates.",
        ),
        step(
            average,
            exact.duration._lst(point),
            "Average (4.8) in the same way. The root that is wanted is the least one.",
        ),
        step(label, result, "Put that root back into (4.8)."),
    ]
    found = Derivation(
        f"Enns and Wignall's equation (4.8) for {network!r}",
        steps,
        result,
        (),
        partial(checks.transforms_by_iteration, result, exact, point),
        "Iterating the equations of all the queues from 0, one service at a time, in numbers.",
    )
    return _rounded(network, label, found, given)


def derive_mean(network: Network) -> Derivation:
    """Equations (5.4) and (5.5): the mean busy period λ'm/(Λ(1 - λ'm)), with m = (I - P)^(-1) a.

    The steps give the mean from each queue too.

    >>> from busysym import Exponential, Feedback
    >>> steps = derive_mean(Feedback(1, Exponential(4), sp.S.Half))
    >>> steps.result, steps.check()
    (1, True)
    """
    title = f"Enns and Wignall's equation (5.5) for {_network(network)!r}"
    finite = network.duration._has_moment(1)
    return replace(derived_moment(network, _BP, finite, partial(_mean, network.exact)), title=title)


def derive_no_routing(arrival_rates: Sequence[Scalar], services: Sequence[TimeLaw]) -> Derivation:
    """Example (6.1), in which everyone leaves after one service. The result is the mean.

    >>> from busysym import Exponential
    >>> derive_no_routing([1, 2], [Exponential(4), Exponential(8)]).result
    1/3
    """
    shares = "With P = 0 each queue takes its own arrival rate times its mean service time."
    return _example(
        "(6.1)", arrival_rates, services, False, shares, "Each customer has one service."
    )


def derive_tandem(arrival_rates: Sequence[Scalar], services: Sequence[TimeLaw]) -> Derivation:
    """Example (6.2), in which everyone goes on through all later queues. The result is the mean.

    >>> from busysym import Exponential
    >>> derive_tandem([1, 2], [Exponential(4), Exponential(8)]).result
    5/9
    """
    shares = "Each queue serves all who arrive at it or at an earlier one."
    product = "A customer is served once at its first queue and once at each later one."
    return _example("(6.2)", arrival_rates, services, True, shares, product)


def _example(
    number: str,
    rates: Sequence[Scalar],
    services: Sequence[TimeLaw],
    goes_on: bool,
    shares: str,
    product: str,
) -> Derivation:
    rates = inputs.sequence("arrival_rates", rates)
    check_limit("queues", size := len(rates), "the number of queues")
    routing = [[int(goes_on and j == i + 1) for j in range(size)] for i in range(size)]
    network = Network(rates, services, routing)
    shift = Label("theta", r"\theta")
    z = [sp.Function(f"h_{i}")(shift) for i in range(size)]
    steps = [
        step(Label("Theta", r"\Theta"), network.exact.utilization, shares),
        step(
            _column(_unknowns("g", "g", size)),
            _generating(network.exact, z),
            f"{product} Here h_i is the transform of a service, and θ = s + Σ λ_k (1 - g_k).",
        ),
    ]
    found = derive_mean(network)
    title = f"Enns and Wignall's example {number} for {network!r}"
    return replace(found, title=title, steps=(*steps, *found.steps))


def _mean(network: Network) -> Derivation:
    starts = [network.duration_from(i) for i in range(len(network.routing))]
    result = moment(network.duration, 1)
    work, periods = (
        _column([sp.oo if x._has_moment(1) is sp.false else moment(x, 1) for x in laws])
        for laws in ([law.first for law in starts], starts)
    )
    steps = [
        _visits_step(network),
        step(Label("m", "m"), work, "The mean work of a customer who enters each queue is Na."),
        step(Label("lamda' m", r"\lambda' m"), network._load, "The load."),
        step(
            Label("B", "B"),
            periods,
            "Differentiate (4.8) at s = 0. The mean busy periods from each queue obey "
            "B = (1 + λ'B) m, which is (5.3), and so B = m/(1 - λ'm), which is (5.4).",
        ),
        step(_BP, result, "Weight them by the rates of arrival: equation (5.5)."),
    ]
    checker = partial(checks.moment_by_queues, result, network, "duration", 1)
    return Derivation("", steps, result, (), checker, "Solving (4.8) as a power series in s.")


def _network(value: object) -> Network:
    if not isinstance(value, Network):
        raise InputTypeError(f"network is {inputs.describe(value)}; give a Network or a Feedback")
    return value


def _column(values: Sequence[sp.Expr]) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix(list(values))


def _unknowns(plain: str, typeset: str, size: int) -> list[Label]:
    return [Label(f"{plain}_{i}", f"{typeset}_{{{i}}}") for i in range(size)]


def _visits_step(network: Network) -> Step:
    reason = "A customer who enters queue i has N_ij services at queue j on average: (I - P)^(-1)."
    return step(Label("N", "N"), network.visits, reason)


def _one_service(network: Network, z: Sequence[sp.Expr], after: Sequence[sp.Expr]) -> sp.Matrix:
    onward = sp.Matrix(network.routing) * _column(after)
    rows = zip(z, network.routing, onward, strict=True)
    return _column([x * (leaving(row) + later) for x, row, later in rows])


def _generating(network: Network, z: Sequence[sp.Expr]) -> sp.ImmutableMatrix:
    works = ((network._work_from(i), reached(network.routing, [i])) for i in range(len(z)))
    return _column([visit_pgf(x.entry, x.routing, [z[i] for i in kept]) for x, kept in works])


def _stable(network: Network) -> list[sp.Basic | str]:
    if network.stability is sp.false:
        return ["The network is not stable: this is the work that is offered, not the work done."]
    return [network.stability] * (network.stability is not sp.true)


def _rounded(network: Network, label: Label, exact: Derivation, *given: sp.Expr) -> Derivation:
    result = exact.result.applyfunc(lambda x: network._rounded(x, *given))
    if not result.has(sp.Float):
        return exact
    last = step(label, result, "Round once, because a float was given.")
    return replace(exact, steps=(*exact.steps, last), result=result)


def _balances(network: Network, shares: sp.Matrix) -> bool:
    """Whether each queue serves as many as come to it. A share that hides its rate is skipped."""
    flows = list(network._flows)
    for i, law in enumerate(network.service_times):
        if shares[i] not in (0, sp.oo):
            flows[i] = tidy(shares[i] / moment(law, 1))
    coming = _column(network.arrival_rates) + sp.Matrix(network.routing).T * _column(flows)
    return all(map(agree, flows, coming))


def _solves(result: sp.Matrix, network: Network, z: Sequence[sp.Symbol]) -> bool:
    point = sample_point(set(z))
    values = result.xreplace(point)
    return all(map(agree, values, _one_service(network, [point[x] for x in z], values)))
