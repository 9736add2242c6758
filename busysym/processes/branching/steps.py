"""The derivations of M/G/1 results, each with the other route that checks it."""

from __future__ import annotations

from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import sympy as sp

from busysym.algebra.ring import Ring
from busysym.algebra.series import Series
from busysym.display import Derivation, Label, Step, text
from busysym.display.formula import formula_latex
from busysym.distributions.law import moments
from busysym.numeric.agreement import agree
from busysym.processes.branching import subperiods
from busysym.processes.branching.equation import SERIES
from busysym.processes.branching.terms import Orders, terms
from busysym.processes.branching.workload import workload
from busysym.processes.chain import derivative_chain, free_symbol
from busysym.processes.checks import count_paths, counts_reaching, matches_at_points
from busysym.processes.notation import LETTERS, moment_label, pmf_label, step

if TYPE_CHECKING:
    from busysym.queues.mg1 import MG1

_BY_SUBPERIODS = "Serving the last arrival first, and summing over the tree of sub-busy periods."
_BY_PATHS = "Following the queue length from service to service, exactly, at three sample points."


def by_inversion(queue: MG1, name: str, order: int) -> Derivation:
    """A moment of the duration or the number served, from the branching equation."""
    label, letter = moment_label(**{name: order}), LETTERS[name]
    result = queue._joint_moment(Orders(**{name: order}))
    w, x, g = (free_symbol(v, *queue._symbols()) for v in "wxg")
    rate, transform, given = queue.arrival_rate, sp.Function("M"), terms(queue, order)
    f_series, x_series = (_written(given.ring, a, w) for a in SERIES[name](given, order))
    if name == "duration":
        branching, shift = transform(x + rate * (g - 1)), x + rate * (g - 1)
    else:
        branching, shift = sp.exp(x) * transform(rate * (g - 1)), g - 1
    f, x_of = sp.Function("f")(w), sp.Function(x.name)(w)
    inner = sp.Derivative(f, w) * (w / x_of) ** order
    lagrange = sp.Subs(sp.Derivative(inner, (w, order - 1)) if order > 1 else inner, w, 0)
    steps = [
        _service_step(queue, order),
        step(
            g,
            branching,
            f"Each arrival during the first service starts a busy period of its own. So from one "
            f"customer, {g} = E[exp({x}{letter})] obeys this, where M is the moment generating "
            "function of the service time.",
        ),
        step(w, shift, f"Change to a variable in which {x} is explicit."),
        step(x_of, x_series, f"Solve for {x}, and expand to order {order}."),
        step(
            f,
            f_series,
            f"Expand f = {text(g**queue.initial)}, which is E[exp({x}{letter})] for this queue, "
            "to the same order.",
        ),
        step(
            label, lagrange, f"Lagrange's inversion theorem gives derivative {order} of f in {x}."
        ),
        step(label, result, "Put in the two series."),
    ]
    checker = partial(_confirm, result, queue, Orders(**{name: order}))
    return Derivation(f"{label} for {queue!r}", steps, result, (), checker, _BY_SUBPERIODS)


def by_workload(queue: MG1, orders: Orders) -> Derivation:
    """A joint moment, from the polynomials in the work that is present."""
    label, table = moment_label(**orders._asdict()), workload(queue, orders)
    result = table.given.ring.to_sympy(table.at_start(orders))
    x = free_symbol("x", *queue._symbols())
    m, arrived = (
        Label(f"m_ijk({x})", f"m_{{ijk}}({x})"),
        Label(f"A m_ijk({x})", f"A m_{{ijk}}({x})"),
    )
    shorter = Label(f"i m_(i-1)jk({x})", rf"i\, m_{{i-1,j,k}}({x})")
    steps = [
        _service_step(queue, orders.weight),
        step(
            Label(f"m_ijk'({x})", f"m_{{ijk}}'({x})"),
            shorter + sp.Mul(queue.arrival_rate, arrived - m, evaluate=False),
            f"Let m_ijk({x}) = E[U^i Z^j K^k] when the work present is {x}, with K the later "
            f"arrivals. An arrival turns ({x}, Z, K) into ({x} + S, Z + {x}, K + 1); let A be the "
            "average effect of that. Look one instant ahead.",
        ),
    ]
    reason = "Each m_ijk is a polynomial of degree i + 2j + k that is 0 at 0. Compare coefficients."
    for lower in list(map(Orders._make, product(*(range(order + 1) for order in orders))))[1:]:
        index = ",".join(map(str, lower))
        name = Label(f"m_({index})({x})", f"m_{{{index}}}({x})")
        steps.append(step(name, _written(table.given.ring, table.polynomials[lower], x), reason))
        reason = "The next follows from those before it."
    start = f"Apply A once for each customer at the start ({text(queue.initial)}), and put {x} = 0."
    steps.append(step(label, result, start))
    checker = partial(_confirm, result, queue, orders)
    return Derivation(f"{label} for {queue!r}", steps, result, (), checker, _BY_SUBPERIODS)


def by_ballot(queue: MG1, n: sp.Expr, result: sp.Expr, label: Label | None = None) -> Derivation:
    """The chance `result` that n are served, from the transform of the service time."""
    rate, r, label = queue.arrival_rate, queue.initial, label or pmf_label("served", n)
    s = free_symbol("s", n, *queue._symbols())
    transform = queue.service._lst(s)
    reason = (
        f"Exactly {text(n - r)} must arrive during {text(n)} services, and by the ballot theorem "
        f"the share {text(r / n)} of those cases keeps the server busy throughout. With Poisson "
        "arrivals that chance is a derivative of the transform: Haight's equation (9)."
    )
    steps = [
        step(
            Label(f"h({s})", rf"\bar h({formula_latex(s)})"),
            transform,
            "The transform of one service time.",
        ),
        *derivative_chain(label, transform**n, s, rate, n - r, r / n, result, reason),
    ]
    arguments = (sp.Lambda(s, transform), rate, n, r)
    checker = partial(matches_at_points, result, count_paths, arguments, n, r)
    return Derivation(f"{label} for {queue!r}", steps, result, (), checker, _BY_PATHS)


def _service_step(queue: MG1, order: int) -> Step:
    powers = ["S"] + [f"S^{order}"] * (order > 1)
    gap = ", ..., " if order > 2 else ", "
    plain = gap.join(f"E[{power}]" for power in powers)
    typeset = gap.replace("...", r"\dots").join(
        rf"\mathrm{{E}}[{power.replace(str(order), f'{{{order}}}')}]" for power in powers
    )
    values = moments(queue.service, order)[1:]
    right = sp.Tuple(*values) if order > 1 else values[0]
    return step(Label(plain, typeset), right, "The moments of the service time S that are needed.")


def _written(ring: Ring, coefficients: Series, x: sp.Symbol) -> sp.Expr:
    return sp.Add(*(ring.to_sympy(c) * x**i for i, c in enumerate(coefficients)))


def _confirm(result: sp.Expr, queue: MG1, orders: Orders) -> bool:
    """A symbolic start is tried at enough numbers to fix a polynomial in it."""
    points, least = [], 1
    for _ in range(orders.weight + 1 if queue.initial.free_symbols else 1):
        points.append(counts_reaching(queue.initial, least))
        least = queue.initial.subs(points[-1]) + 1
    return all(
        agree(result.subs(point), subperiods.joint_moment(queue._substituted(point), orders))
        for point in points
    )
