"""An M/G/1 queue's parameters as ring elements, which every route to its moments starts from."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from flint import fmpz

from busysym.algebra.inputs import distinct_names
from busysym.algebra.ring import Element, Ring
from busysym.distributions.law import moments
from busysym.limits import check_limit

if TYPE_CHECKING:
    from busysym.queues.mg1 import MG1


class Terms(NamedTuple):
    ring: Ring
    rate: Element
    slack: Element  # 1 - load
    initial: Element  # an int unless it is symbolic
    service: list[Element]  # moments, from order 0


def terms(queue: MG1, order: int, ring: Ring | None = None) -> Terms:
    """The parameters, with service moments to `order`: in `ring` if it can hold them."""
    form = queue._form(order)
    # In unrelated moments, a result has a term for each partition of its order.
    size = int(fmpz(len(form.collect)).partitions_p())
    check_limit("terms", size, "the number of terms in this moment")
    service = moments(queue.service, order)
    exprs = [queue.arrival_rate, queue._process.slack, queue.initial, *service]
    # A general service time names its moments only now.
    distinct_names(set().union(*(x.free_symbols for x in exprs[:3]), form.collect))
    if ring is None or not ring.holds(exprs):
        ring = Ring(exprs, form)
    initial = int(queue.initial) if queue.initial.is_Integer else ring(queue.initial)
    return Terms(
        ring, ring(queue.arrival_rate), ring(queue._process.slack), initial, [*map(ring, service)]
    )
