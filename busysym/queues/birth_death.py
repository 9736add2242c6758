"""Any birth-death process, until it dies out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from busysym.algebra.inputs import Scalar
from busysym.display import Sentence
from busysym.distributions.parametric import Parametric
from busysym.limits import limit
from busysym.processes.levels import wording
from busysym.processes.levels.domain import BIRTHS, DEATHS, checked_room, checked_start
from busysym.processes.levels.rates import at, level_symbol
from busysym.processes.levels.reading import read_rule
from busysym.processes.process import Process
from busysym.queues.queue import Queue


class BirthDeath(Queue):
    """With q present, one more comes at the rate `births(q)` and one goes at `deaths(q)`.

    The period lasts until nobody is left, and `served` counts the deaths. Both rules are read as
    `Balking` reads its own, from level 1 to the first, not below `initial`, at which `births` is 0.
    `deaths` must be positive there. `load` is the limit of births over deaths at high levels, or 0
    if there is a last level, and the process is stable if that is below 1.

    From one individual the mean duration is the sum over q of
    births(1)...births(q - 1)/(deaths(1)...deaths(q)), by first-step analysis.

    >>> from busysym.symbols import lamda, mu
    >>> repair = BirthDeath(lambda q: (3 - q) * lamda, lambda q: mu)
    >>> repair.duration.mean()
    (2*lamda**2 + 2*lamda*mu + mu**2)/mu**3
    >>> BirthDeath(lambda q: 3 * q, lambda q: q, initial=2).prob_finite()
    1/9
    """

    notation = "birth-death"
    measures = ("duration", "served", "area", "maximum")
    servers = None

    births: sp.Lambda
    deaths: sp.Lambda
    initial: sp.Expr

    def __init__(
        self, births: Callable[[Any], Any], deaths: Callable[[Any], Any], initial: Scalar = 1
    ) -> None:
        present, start = checked_start(initial)
        up, has_floats = read_rule(births, BIRTHS, start)
        room = checked_room(up, BIRTHS, start, limit("capacity"))
        down, has_more = read_rule(deaths, DEATHS, start, room)
        checked_room(down, DEATHS, start, limit("capacity"), room)
        vars(self)["inexact"] = has_floats or has_more
        self._set(births=up, deaths=down, initial=present)

    @property
    def capacity(self) -> sp.Expr | None:  # type: ignore[override]
        """The first level, not below `initial`, at which `births` is 0; or None."""
        return self._process.room

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What `stability`, moments and `prob_finite` take on trust about the rules."""
        return self._process.assumptions

    def _declare(self) -> Process:
        from busysym.processes.levels.declarations import birth_death_process

        return birth_death_process(self.births, self.deaths, self.initial)

    def _description(self) -> Sentence:
        q = level_symbol(*self.free_symbols)
        return Sentence(
            "the birth-death process that, with {q} present, has birth rate {up} and death rate "
            "{down}",
            q=q,
            up=at(self.births, q),
            down=at(self.deaths, q),
        ) + wording.start(self.initial)

    # The load may not be known.
    _repr_latex_ = Parametric._repr_latex_
