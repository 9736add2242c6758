"""The derivations of the results for a network."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from math import factorial
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra.ring import Element, Ring
from busysym.algebra.series import Series
from busysym.display import Derivation, Label, Step, text
from busysym.distributions.law import moment
from busysym.processes.branching.steps import by_ballot, by_inversion
from busysym.processes.chain import derivative_chain, free_symbol
from busysym.processes.network import branching, checks
from busysym.processes.network.work import Work
from busysym.processes.notation import moment_label, pmf_label, step

if TYPE_CHECKING:
    from busysym.processes.network.laws import DurationFrom, Served, Services
    from busysym.queues.network import Network

_BY_QUEUES = "Solving the branching equations of all the queues together, term by term."
_BY_CUSTOMERS = "Serving each customer to the end at once, and counting the services of each."
_BY_PATHS = "Following the queue in service and the number who wait, from service to service."
# Of a long series of vectors, only the first terms and the last are shown.
_SHOWN = 4


def as_single_queue(queue: Network, name: str, order: int) -> Derivation:
    """A moment of the duration or of the number of customers, from the work of one customer."""
    single = by_inversion(queue._single, name, order)
    steps = [*_work_steps(queue._work, order), _rate_step(queue), *single.steps]
    checker = partial(checks.moment_by_queues, single.result, queue, name, order)
    title = f"{moment_label(**{name: order})} for {queue!r}"
    return Derivation(title, steps, single.result, (), checker, _BY_QUEUES)


def from_one_queue(law: DurationFrom, order: int) -> Derivation:
    """A moment of the duration, given the queue of the first customer."""
    queue, label, result = law.queue, moment_label(duration=order), moment(law, order)
    w, x = (free_symbol(name, *queue._symbols()) for name in "wx")
    ring, f_series, x_series = law.expansions(order)
    f, x_of = sp.Function("f")(w), sp.Function(x.name)(w)
    inner = sp.Derivative(f, w) * (w / x_of) ** order
    steps = [
        *_work_steps(queue._visited(law.start)[0], order),
        _rate_step(queue),
        step(
            x_of,
            _polynomial(ring, x_series, w),
            f"Let g = E[exp({x}U)] for a busy period from any arrival, and {w} = {x} + Λ(g - 1). "
            f"Then g = E[exp({w}S)], which makes {x} explicit.",
        ),
        step(
            f,
            _polynomial(ring, f_series, w),
            f"Each arrival during the work T of the first customer, who is at queue {law.start}, "
            f"starts such a busy period. So E[exp({x}U)] is f = E[exp({w}T)].",
        ),
        step(
            label,
            sp.Subs(sp.Derivative(inner, (w, order - 1)) if order > 1 else inner, w, 0),
            f"Lagrange's inversion theorem gives derivative {order} of f in {x}.",
        ),
        step(label, result, "Put in the two series."),
    ]
    checker = partial(checks.moment_by_queues, result, queue, "duration", order, law.start)
    return Derivation(f"{label} for {law!r}", steps, result, (), checker, _BY_QUEUES)


def services_moment(law: Services, order: int) -> Derivation:
    """A moment of the number of services, from the branching equations."""
    queue, label, result = law.queue, moment_label(services=order), moment(law, order)
    shown = min(max(order - 1, 1), _SHOWN)
    system = branching.for_moments(queue._total_rate, queue._work, shown, queue._form(shown))
    rows = branching.moment_series(system, law.name, shown)
    steps = [
        _equations_step(
            "exp(x) M_i(sum_j lamda_j (g_j - 1))",
            r"e^x M_i\Bigl(\sum_j \lambda_j (g_j - 1)\Bigr)",
            "E[exp(xK)]",
            "M_i is the moment generating function",
        )
    ]
    reason = "Differentiate at x = 0. The highest derivatives enter linearly, so solve for them."
    for k in _some(shown):
        name = Label(f"E_i[K^{k}]", rf"\mathrm{{E}}_i[K^{{{k}}}]")
        steps.append(step(name, _vector(system.ring, (g[k] * factorial(k) for g in rows)), reason))
        reason = "Each order follows from those before it."
    reason = f"At order {order}, weight the queues by their rates of arrival from outside."
    steps.append(step(label, result, reason))
    checker = partial(checks.services_by_customers, result, queue, order)
    return Derivation(f"{label} for {queue!r}", steps, result, (), checker, _BY_CUSTOMERS)


def served_chance(law: Served, n: sp.Expr) -> Derivation:
    """The chance of n different customers, by the ballot theorem."""
    queue, label, result = law.queue, pmf_label(law.name, n), law._pmf(n)
    steps = [_rate_step(queue)]
    if law.is_direct:
        steps += by_ballot(queue._single, n, result).steps
    else:
        z = free_symbol("z", n, *queue._symbols())
        count = min(int(n), _SHOWN) if n.is_Integer else 1
        system = branching.for_chances(*branching.chance_arguments(queue), count)
        first = _polynomial(system.ring, branching.arrivals_during_work(system), z)
        steps += [
            step(
                sp.Function("a")(z),
                first + Label("...", r"\dots"),
                f"The arrivals during S have the generating function (I - ZP)^(-1) Z p_0, averaged "
                f"over the first queue, with Z = diag(h_i(Λ - Λ{z})). Expand it.",
            ),
            step(
                label,
                result,
                f"By the ballot theorem the chance is {text(1 / n)} times the coefficient of "
                f"{text(z ** (n - 1))} in a({z}) to the power {text(n)}.",
            ),
        ]
    checker = partial(checks.chance_matches, result, checks.served_by_queues, queue, n)
    return Derivation(f"{label} for {queue!r}", steps, result, (), checker, _BY_QUEUES)


def services_chance(law: Services, n: sp.Expr) -> Derivation:
    """The chance of n services."""
    queue, label, result = law.queue, pmf_label(law.name, n), law._pmf(n)
    if law.feedback is not None:
        s, rate = free_symbol("s", n, *queue._symbols()), queue._total_rate
        offspring = (
            "A service gives rise to one more with the chance p of feedback, and to one for each "
            f"arrival. Their number has the generating function f(λ - λz), with f({s}) = "
            f"(1 - p{s}/λ) h({s})."
        )
        ballot = (
            f"Together {text(n)} services must give rise to {text(n - 1)}, and by the ballot "
            f"theorem the share {text(1 / n)} of those cases keeps the server busy throughout."
        )
        f = law.offspring(s)
        steps = [
            step(sp.Function("f")(s), f, offspring),
            *derivative_chain(label, f**n, s, rate, n - 1, 1 / n, result, ballot),
        ]
    else:
        steps = [
            _equations_step(
                "z h_i(sum_j lamda_j (1 - g_j))",
                r"z\, h_i\Bigl(\sum_j \lambda_j (1 - g_j)\Bigr)",
                "E[z^K]",
                "h_i is the transform",
            )
        ]
        count = int(n) if n.is_Integer else 1
        system = branching.for_chances(*branching.chance_arguments(queue), count)
        rows = branching.chance_series(system, law.name, count)
        reason = "Compare the coefficients of z. Each follows from those before it."
        for k in _some(count):
            name = Label(f"P_i(K = {k})", rf"\mathrm{{P}}_i(K = {k})")
            steps.append(step(name, _vector(system.ring, (g[k] for g in rows)), reason))
            reason = "Go on in the same way."
        steps.append(
            step(label, result, "Weight the queues by their rates of arrival from outside.")
        )
    checker = partial(checks.chance_matches, result, checks.services_by_paths, queue, n)
    return Derivation(f"{label} for {queue!r}", steps, result, (), checker, _BY_PATHS)


def _work_steps(work: Work, order: int) -> list[Step]:
    ring, rows = work.by_queue(order)
    reason = (
        "Let T_i be the total work of a customer who enters queue i, for each queue that is "
        "visited. It is one service there, and then T_j with chance P_ij. So the means are "
        "(I - P)^(-1) times the mean service times."
    )
    steps = []
    for k in _some(order):
        power = "" if k == 1 else f"^{k}"
        name = Label(f"E[T_i{power}]", rf"\mathrm{{E}}[T_i{'' if k == 1 else f'^{{{k}}}'}]")
        steps.append(step(name, _vector(ring, (row[k] * factorial(k) for row in rows)), reason))
        reason = "Expand the power of that sum by the binomial theorem, and solve with I - P again."
    return steps


def _rate_step(queue: Network) -> Step:
    return step(
        Label("Lambda", r"\Lambda"),
        queue._total_rate,
        "The order of service does not matter, so serve each customer to the end at once. That is "
        "an M/G/1 queue with the total arrival rate Λ. Its service time S is the whole work of a "
        "customer, who enters queue i with chance λ_i/Λ.",
    )


def _equations_step(plain: str, typeset: str, meaning: str, service: str) -> Step:
    return step(
        Label("g_i", "g_i"),
        Label(
            f"{plain} (p_i0 + sum_j P_ij g_j)",
            rf"{typeset} \Bigl(p_{{i0}} + \sum_j P_{{ij}} g_j\Bigr)",
        ),
        f"Let g_i = {meaning} from one customer at queue i, for each queue that is visited. After "
        "one service, each new arrival starts a busy period of its own, and so does that customer "
        f"unless it leaves. Here {service} of the service time, and p_i0 the chance of leaving.",
    )


def _some(last: int) -> list[int]:
    return [k for k in range(1, last + 1) if k <= _SHOWN or k == last]


def _vector(ring: Ring, values: Iterable[Element]) -> sp.Basic:
    first, *others = map(ring.to_sympy, values)
    return sp.Tuple(first, *others) if others else first


def _polynomial(ring: Ring, coefficients: Series, x: sp.Symbol) -> sp.Expr:
    return sp.Add(*(ring.to_sympy(c) * x**i for i, c in enumerate(coefficients)))
