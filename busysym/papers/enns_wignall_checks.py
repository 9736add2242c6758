"""The second routes by which the steps of Enns and Wignall’s derivations are checked."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.display import Label
from busysym.distributions.law import moment
from busysym.numeric.agreement import agree, sample_point
from busysym.processes.network import checks
from busysym.processes.network.routing import flows, leaving
from busysym.processes.notation import Orders
from busysym.processes.samples import sample
from busysym.queues.network import Network

SHIFT = Label("theta", r"\theta")


def column(values: Sequence[sp.Expr]) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix(list(values))


def one_service(network: Network, z: Sequence[sp.Expr], after: Sequence[sp.Expr]) -> sp.Matrix:
    onward = sp.Matrix(network.routing) * column(after)
    rows = zip(z, network.routing, onward, strict=True)
    return column([x * (leaving(row) + later) for x, row, later in rows])


def reading(test: Callable[..., bool], *arguments: Any) -> Any:
    """The verifier that gives the right side of a step to `test`."""
    return partial(_read, test, arguments)


def _read(test: Callable[..., bool], arguments: tuple[Any, ...], stated: sp.Eq, _: Any) -> bool:
    return test(stated.rhs, *arguments)


def is_inverse(visits: sp.Matrix, network: Network) -> bool:
    one = sp.eye(visits.rows)
    return all(map(agree, visits, one + sp.Matrix(network.routing) * visits))


def is_balanced(rates: sp.Matrix, network: Network) -> bool:
    """Whether each queue serves as many as come to it."""
    coming = column(network.arrival_rates) + sp.Matrix(network.routing).T * rates
    return all(map(agree, rates, coming))


def are_shares(shares: sp.Matrix, network: Network) -> bool:
    rates = flows(network.arrival_rates, network.routing)
    for i, law in enumerate(network.service_times):
        mean = sp.oo if law._has_moment(1) is sp.false else moment(law, 1)
        if mean in (0, sp.oo):
            # Such a share hides its rate.
            if shares[i] != (mean if rates[i] != 0 else 0):
                return False
        else:
            rates[i] = tidy(_finite(shares[i]) / mean)
    return is_balanced(column(rates), network)


def _finite(value: sp.Expr) -> sp.Expr:
    return value.args[0][0] if isinstance(value, sp.Piecewise) else value


def balances(network: Network, shares: sp.Matrix) -> bool:
    return are_shares(shares, network)


def is_mean_work(work: sp.Matrix, network: Network) -> bool:
    """Whether each finite entry is one service and the mean work from the next queue."""
    rows = zip(work, network.service_times, network.routing, strict=True)
    return all(
        agree(
            x, moment(law, 1) + sp.Add(*(p * y for p, y in zip(row, work, strict=True) if p != 0))
        )
        if x is not sp.oo
        else law._has_moment(1) is sp.false
        or any(p != 0 and y is sp.oo for p, y in zip(row, work, strict=True))
        for x, law, row in rows
    )


def are_mean_periods(periods: sp.Matrix, network: Network) -> bool:
    return all(
        network.duration_from(i)._has_moment(1) is sp.false
        if x is sp.oo
        else checks.moment_by_queues(x, network, "duration", 1, i)
        for i, x in enumerate(periods)
    )


def by_queues(network: Network) -> sp.Expr:
    return checks.joint_moment_by_queues(network, Orders(duration=1))


def has_fixed_point(result: sp.Matrix, network: Network, z: Sequence[sp.Expr]) -> bool:
    result = column(result if result.is_Matrix or isinstance(result, sp.Tuple) else [result])
    free = [sp.Dummy(f"z{i}", positive=True) for i in range(len(z))]
    return solves(result.xreplace(dict(zip(z, free, strict=True))), network, free)


def solves(result: sp.Matrix, network: Network, z: Sequence[sp.Symbol]) -> bool:
    point = sample_point(set(z))
    values = result.xreplace(point)
    return all(map(agree, values, one_service(network, [point[x] for x in z], values)))


def iterated(
    network: Network, s: sp.Expr, unknown: list[Label], average: Label, whole: Label
) -> dict[Any, Any]:
    """Numbers for the symbols, and for the transforms from iterating (4.8) service by service."""
    found = sample(network, s)
    each, rates = checks.iterated(found.model, found.of(s)), found.model.arrival_rates
    arriving = sp.Add(*(x * g for x, g in zip(rates, each, strict=True)))
    return (
        found.values
        | dict(zip(unknown, each, strict=True))
        | {
            average: arriving / sum(rates),
            whole: column(each),
            SHIFT: found.of(s) + sum(rates) - arriving,
        }
    )
