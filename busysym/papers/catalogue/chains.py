"""Markov chains, solved by brute force. They are where most true values come from.

A chain is a function from a state to its moves, as pairs (rate, next state). To discount at rate
s, as a Laplace transform does, add a move (s, LOST).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from flint import arb, arb_poly, fmpq

from busysym.papers.catalogue.calculus import Number

State = Any
Moves = Callable[[State], Iterable[tuple[Number, State]]]

WON, LOST = "won", "lost"

_TERMS = 60  # of the series of exp(Qt), which is ample while rate × time is below 5


def absorption(moves: Moves, *starts: State) -> dict[State, Number]:
    """For each state that `starts` lead to, the chance of ending in WON and not in LOST."""
    rates = _rates(moves, starts)
    totals = {state: fmpq(0) + sum(row.values()) for state, row in rates.items()}
    return _solve(
        {a: {b: x / totals[a] for b, x in row.items() if b != LOST} for a, row in rates.items()}
    )


def stationary(moves: Moves, start: State) -> dict[State, Number]:
    """The stationary distribution, from the balance equations."""
    rates = _rates(moves, [start])
    inflow: dict[State, dict[State, Number]] = {state: {} for state in rates}
    for a, row in rates.items():
        for b, rate in row.items():
            inflow[b][a] = arb(rate) / sum(rates[b].values())
    weights = _solve(inflow | {start: {WON: arb(1)}})
    total = sum(weights.values())
    return {state: weight / total for state, weight in weights.items()}


def transient(moves: Moves, start: State) -> dict[State, Callable[[Number], Number]]:
    """The chance of each state as a function of a short time, from the series of exp(Qt)."""
    rates = _rates(moves, [start])
    terms = [{state: arb(int(state == start)) for state in rates}]
    for order in range(1, _TERMS):
        last = terms[-1]
        term = {a: -last[a] * sum(row.values()) / order for a, row in rates.items()}
        for a, row in rates.items():
            for b in row.keys() & term.keys():
                term[b] += last[a] * row[b] / order
        terms.append(term)
    return {state: arb_poly([term[state] for term in terms]) for state in rates}


def _rates(moves: Moves, starts: Iterable[State]) -> dict[State, dict[State, Number]]:
    """The rates out of every state that can be reached, the nearest states first."""
    rates: dict[State, dict[State, Number]] = {}
    waiting = list(starts)
    for state in waiting:
        if state not in rates and state not in (WON, LOST):
            row = rates[state] = {}
            for rate, target in moves(state):
                if not rate == 0:  # noqa: SIM201 (for balls, != is not the opposite of ==)
                    row[target] = row.get(target, 0) + rate
            waiting.extend(row)
    return rates


def _solve(rows: dict[State, dict[State, Number]]) -> dict[State, Number]:
    """Solve f(a) = Σ rows[a][b] f(b) with f(WON) = 1, eliminating the farthest states first."""
    users: dict[State, dict[State, None]] = defaultdict(dict)
    for a, row in rows.items():
        for b in row:
            users[b][a] = None
    left = set(rows)
    for state in reversed(rows):
        left.remove(state)
        stay = rows[state].pop(state, 0)
        row = rows[state] = {b: weight / (1 - stay) for b, weight in rows[state].items()}
        for user in filter(left.__contains__, users[state]):
            other = rows[user]
            share = other.pop(state)
            for b, weight in row.items():
                other[b] = other.get(b, 0) + share * weight
                users[b][user] = None
    values: dict[State, Number] = {}
    for state, row in rows.items():
        values[state] = sum(weight if b == WON else weight * values[b] for b, weight in row.items())
    return values
