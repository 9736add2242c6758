"""The rates and the rewards of the queues that are birth-death processes."""

from __future__ import annotations

from typing import Any

import sympy as sp

from busysym.processes.levels.domain import BIRTHS, JOINING, room_of
from busysym.processes.levels.process import (
    BirthDeathProcess,
    ConstantRatesProcess,
    ProportionalProcess,
)
from busysym.processes.levels.rates import at, level_symbol
from busysym.processes.levels.reading import above_zero, joining_when_empty


def balking_process(
    arrival_rate: sp.Expr, service_rate: sp.Expr, joining: sp.Lambda, initial: sp.Expr
) -> BirthDeathProcess:
    """One server, where an arrival who finds q present joins with the probability `joining(q)`."""
    rule = above_zero(joining)
    q = level_symbol(arrival_rate, service_rate, rule, initial)
    joins = at(rule, q)
    balks = sp.together(1 - joins) if joins.has(q) and joins.is_rational_function(q) else 1 - joins
    rewards = {
        "served": service_rate,
        "waiting": q - 1,
        "area": q,
        "lost": arrival_rate * balks,
    }
    return _kind(joins, service_rate, q)(
        sp.Lambda(q, arrival_rate * joins),
        sp.Lambda(q, service_rate),
        initial,
        {name: sp.Lambda(q, rate) for name, rate in rewards.items()},
        *room_of(rule, JOINING, initial),
        offered=arrival_rate / service_rate,
        joining=rule,
        restart=arrival_rate * joining_when_empty(joining),
    )


def servers_process(
    arrival_rate: sp.Expr,
    service_rate: sp.Expr,
    servers: Any,
    capacity: sp.Expr | None = None,
    abandonment_rate: sp.Expr = sp.S.Zero,
    initial: sp.Expr = sp.S.One,
) -> BirthDeathProcess:
    """The process of M/M/c/K, in which each who waits gives up at `abandonment_rate`."""
    c, room = sp.S(servers), sp.oo if capacity is None else capacity
    q = level_symbol(arrival_rate, service_rate, c, room, abandonment_rate, initial)
    if c in (sp.oo, room):
        busy, waiting = q, sp.S.Zero
    elif c == 1:
        busy, waiting = c, q - 1
    else:
        busy, waiting = sp.Min(q, c, evaluate=False), sp.Max(q - c, 0, evaluate=False)
    joins, lost = (sp.S.One, sp.S.Zero)
    if capacity is not None:
        fits = sp.Lt(q, room, evaluate=False)
        joins, lost = (sp.Piecewise((x, fits), (1 - x, True), evaluate=False) for x in (1, 0))
    served, abandoned = service_rate * busy, abandonment_rate * waiting
    rewards = {
        "served": served,
        "waiting": waiting,
        "area": q,
        "lost": arrival_rate * lost,
        "abandoned": abandoned,
    }
    return _kind(joins, served + abandoned, q)(
        sp.Lambda(q, arrival_rate * joins),
        sp.Lambda(q, served + abandoned),
        initial,
        {name: sp.Lambda(q, rate) for name, rate in rewards.items()},
        capacity,
        is_nested=True,
        offered=arrival_rate / (service_rate * (1 if c is sp.oo else c)),
        restart=arrival_rate,
    )


def birth_death_process(
    births: sp.Lambda, deaths: sp.Lambda, initial: sp.Expr
) -> BirthDeathProcess:
    """The process with these two rules, in which every death counts as served."""
    q = level_symbol(births, deaths, initial)
    up, down = at(births, q), at(deaths, q)
    is_proportional = up != 0 and down.has(q) and not sp.factor_terms(up / down).has(q)
    kind = ProportionalProcess if is_proportional else _kind(up, down, q)
    rewards = {"served": deaths, "area": sp.Lambda(q, q)}
    return kind(births, deaths, initial, rewards, *room_of(births, BIRTHS, initial))


def _kind(up: sp.Expr, down: sp.Expr, q: sp.Symbol) -> type[BirthDeathProcess]:
    is_constant = up != 0 and not (up.has(q) or down.has(q))
    return ConstantRatesProcess if is_constant else BirthDeathProcess
