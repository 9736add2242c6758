"""Stand-ins for the classes of laws that old pickles name. The queue now picks the class."""

from __future__ import annotations

from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from busysym.distributions.law import Law


class RetiredLaw(NamedTuple):
    """`ask` takes the stored parameters, of which the first is the queue, and gives the law."""

    ask: Callable[..., Law]

    def _restore(self, parameters: dict[str, Any], inexact: bool) -> Law:
        return self.ask(*parameters.values())._flagged(inexact)


DURATION = RetiredLaw(attrgetter("duration"))
SERVED = RetiredLaw(attrgetter("served"))
SERVICES = RetiredLaw(attrgetter("services"))
WAITING = RetiredLaw(attrgetter("waiting"))
FROM_QUEUE = RetiredLaw(lambda network, start: network.duration_from(start))
