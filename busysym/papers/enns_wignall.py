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
from busysym.display import Derivation, Equals, Holds, Label, Sentence, Step, claim, define
from busysym.distributions.law import TimeLaw, moment, transform_argument
from busysym.errors import InputError, InputTypeError
from busysym.limits import check_limit
from busysym.numeric.agreement import sample_point
from busysym.papers import enns_wignall_checks as verify
from busysym.papers.enns_wignall_checks import SHIFT, column, one_service, reading
from busysym.processes.chain import free_symbol
from busysym.processes.measure import derived_moment
from busysym.processes.network import checks
from busysym.processes.network.routing import flows, reached
from busysym.processes.network.visits import visit_pgf
from busysym.processes.network.work import Work
from busysym.processes.samples import stand_ins
from busysym.queues.network import Network

__all__ = [
    "derive_mean",
    "derive_no_routing",
    "derive_tandem",
    "derive_transforms",
    "derive_utilization",
    "derive_visits",
]

_BP, _SHARES = Label("BP", r"\mathit{BP}"), Label("Theta", r"\Theta")
# Pickled derivations of the first release name these two.
_balances, _solves = verify.balances, verify.solves
_I, _J = sp.symbols("i j", integer=True)


def derive_utilization(network: Network) -> Derivation:
    """Equation (3.6): the share λ'(I - P)^(-1) A of the time that each queue is in service.

    >>> from busysym import Exponential, Feedback
    >>> from busysym.symbols import alpha, lamda, mu
    >>> steps = derive_utilization(Feedback(lamda, Exponential(mu), alpha))
    >>> steps.result, steps.check()
    (Matrix([[lamda/(mu*(1 - alpha))]]), True)
    """
    exact = _network(network).exact
    rates = column(flows(exact.arrival_rates, exact.routing))
    weight = Sentence("Weight the visits by the rates of arrival, to get the rates $r$ of service.")
    steps = [
        _visits_step(exact),
        claim(Label("r", "r"), rates, weight, reading(verify.is_balanced, exact)),
        _shares_step(exact, "By Little’s law, multiply by the mean service times"),
    ]
    found = Derivation(
        _title("equation (3.6)", network),
        steps,
        exact.utilization,
        _stable(exact),
        partial(verify.balances, exact, exact.utilization),
        "Putting the rates of service into the balance of flow at each queue.",
    )
    return _rounded(network, _SHARES, found)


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
    reason = Sentence(
        "Number the queues from 0. Let {phi} generate the numbers of services of a customer who "
        "enters queue {i}, with {z} marking each at queue {j}. The customer has one service, and "
        "then leaves or starts afresh at the next queue: equation (4.5).",
        phi=Label("phi_i", r"\phi_i"),
        i=_I,
        z=Label("z_j", "z_j"),
        j=_J,
    )
    whole = Label("phi", r"\phi")
    solve = Sentence("This is linear in their column {phi}. Solve it: equation (4.7).", phi=whole)
    by = Holds(dict(zip(unknown, result, strict=True)), at=[sample_point(set(z))])
    steps = [
        claim(unknown, list(one_service(exact, z, unknown)), reason, by),
        claim(whole, result, solve, reading(verify.has_fixed_point, exact, z)),
    ]
    title, checker = _title("equation (4.7)", network), partial(verify.solves, result, exact, z)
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
    size, label, average = len(exact.routing), Label("G", "G"), Label("g", "g")
    result = column([exact.duration_from(i)._lst(point) for i in range(size)])
    unknown = _unknowns("g", "g", size)
    by = Holds(partial(verify.iterated, exact, point, unknown, average, label), digits=12)
    arrivals = (x * (1 - g) for x, g in zip(exact.arrival_rates, unknown, strict=True))
    first = Sentence(
        "Number the queues from 0. Let {g} be the transform at {s} of the busy period from queue "
        "{i}, and serve the first customer to the end. Each arrival in that time starts a busy "
        "period of its own, so that the work is transformed at {theta}.",
        g=Label("g_i", "g_i"),
        s=point,
        i=_I,
        theta=SHIFT,
    )
    visits = Sentence(
        "In the generating function of the visits, mark each service with its own transform at "
        "{theta}: equation (4.8).",
        theta=SHIFT,
    )
    only = Sentence("Only their average {g}, weighted by the arrival rates, enters.", g=average)
    back = Sentence("Put that root back into (4.8), for the column {all} of them.", all=label)
    marks = [law._lst(SHIFT) for law in exact.service_times]
    steps = [
        define(SHIFT, point + sp.Add(*arrivals), first),
        claim(unknown, list(_generating(exact, marks)), visits, by),
        claim(SHIFT, point + exact._process.rate * (1 - average), only, by),
        claim(average, exact.duration._lst(point), "Average (4.8), and take the least root.", by),
        claim(label, result, back, by),
    ]
    found = Derivation(
        _title("equation (4.8)", network),
        steps,
        result,
        (),
        partial(checks.transforms_by_iteration, result, exact, point),
        "Iterating the equations of all the queues from 0, in numbers" + stand_ins(exact),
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
    title = _title("equation (5.5)", _network(network))
    finite = network.duration._has_moment(1)
    found = derived_moment(network, _BP, finite, partial(_mean, network.exact))
    return replace(found, title=title, letters={_BP: "the mean length of a busy period"})


def derive_no_routing(arrival_rates: Sequence[Scalar], services: Sequence[TimeLaw]) -> Derivation:
    """Example (6.1), in which everyone leaves after one service. The result is the mean.

    >>> from busysym import Exponential
    >>> derive_no_routing([1, 2], [Exponential(4), Exponential(8)]).result
    1/3
    """
    shares = "With no routing, each queue takes its own arrival rate times its mean service time"
    return _example(
        "(6.1)", arrival_rates, services, False, shares, "Each customer has one service."
    )


def derive_tandem(arrival_rates: Sequence[Scalar], services: Sequence[TimeLaw]) -> Derivation:
    """Example (6.2), in which everyone goes on through all later queues. The result is the mean.

    >>> from busysym import Exponential
    >>> derive_tandem([1, 2], [Exponential(4), Exponential(8)]).result
    5/9
    """
    shares = "Each queue serves all who arrive at it or at an earlier one"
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
    z = [sp.Function(f"h_{i}")(SHIFT) for i in range(size)]
    unknown = _unknowns("g", "g", size)
    reason = Sentence(
        "{product} Here {g} is the transform of the busy period from queue {i}, counted from 0, "
        "{h} that of a service there, and {theta} the argument that equation (4.8) gives it.",
        product=product,
        g=Label("g_i", "g_i"),
        i=_I,
        h=Label("h_i", "h_i"),
        theta=SHIFT,
    )
    by = reading(verify.has_fixed_point, network.exact, z)
    steps = [
        _shares_step(network.exact, shares),
        claim(unknown, list(_generating(network.exact, z)), reason, by),
    ]
    found = derive_mean(network)
    return replace(found, title=_title(f"example {number}", network), steps=(*steps, *found.steps))


def _mean(network: Network) -> Derivation:
    starts = [network.duration_from(i) for i in range(len(network.routing))]
    result, rho = moment(network.duration, 1), free_symbol("rho", *network._symbols())
    work, periods = (
        column([sp.oo if x._has_moment(1) is sp.false else moment(x, 1) for x in laws])
        for laws in ([law.process.start.time for law in starts], starts)
    )
    means = Sentence(
        "Multiply by the mean service times, for the mean work $m$ of a customer who enters each "
        "queue."
    )
    load = Sentence("Weight those by the rates of arrival, for the load {rho}.", rho=rho)
    each = Sentence(
        "Differentiate (4.8) at 0. The mean busy periods $B$ from each queue obey (5.3), whose "
        "solution is {B}: equation (5.4).",
        B=sp.Symbol("m") / (1 - rho),
    )
    by = Equals(verify.by_queues, network)
    steps = [
        _visits_step(network),
        claim(Label("m", "m"), work, means, reading(verify.is_mean_work, network)),
        claim(rho, network._load, load, Equals(sp.Add(*network.utilization))),
        claim(Label("B", "B"), periods, each, reading(verify.are_mean_periods, network)),
        claim(_BP, result, "Weight them by the rates of arrival: equation (5.5).", by),
    ]
    checker = partial(checks.moment_by_queues, result, network, "duration", 1)
    return Derivation("", steps, result, (), checker, "Solving (4.8) as a power series.")


def _title(what: str, network: Network) -> Sentence:
    return Sentence("Enns and Wignall’s {what} for {network}", what=what, network=network)


def _network(value: object) -> Network:
    if not isinstance(value, Network):
        raise InputTypeError(f"network is {inputs.describe(value)}; give a Network or a Feedback")
    return value


def _unknowns(plain: str, typeset: str, size: int) -> list[Label]:
    return [Label(f"{plain}_{i}", f"{typeset}_{{{i}}}") for i in range(size)]


def _visits_step(network: Network) -> Step:
    reason = Sentence(
        "Let $N$ hold the mean number of services at queue {j} of a customer who enters queue {i}. "
        "It is the inverse of the identity less the routing matrix.",
        i=_I,
        j=_J,
    )
    return claim(Label("N", "N"), network.visits, reason, reading(verify.is_inverse, network))


def _shares_step(network: Network, how: str) -> Step:
    reason = Sentence(
        "{how}. That gives the share {shares} of the time that each queue is in service: equations "
        "(3.5) and (3.6).",
        how=how,
        shares=_SHARES,
    )
    return claim(_SHARES, network.utilization, reason, reading(verify.are_shares, network))


def _generating(network: Network, z: Sequence[sp.Expr]) -> sp.ImmutableMatrix:
    works = (
        (Work.at(i, network.service_times, network.routing), reached(network.routing, [i]))
        for i in range(len(z))
    )
    return column([visit_pgf(x.entry, x.routing, [z[i] for i in kept]) for x, kept in works])


def _stable(network: Network) -> list[sp.Basic | str]:
    if network.stability is sp.false:
        return ["The network is not stable: this is the work that is offered, not the work done."]
    return [network.stability] * (network.stability is not sp.true)


def _rounded(network: Network, label: Label, exact: Derivation, *given: sp.Expr) -> Derivation:
    result = exact.result.applyfunc(lambda x: network._rounded(x, *given))
    if not result.has(sp.Float):
        return exact
    last = claim(
        label, result, "Round to decimals, as the numbers were given.", Equals(exact.result)
    )
    return replace(exact, steps=(*exact.steps, last), result=result)
