"""Limits on sizes, so that a slip of the finger is refused at once and does not hang."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral

from busysym.errors import InputError, LimitError

DEFAULTS: Mapping[str, int] = {
    "order": 500,  # of a moment, when every parameter is a number
    "symbolic_order": 200,  # of a moment that holds symbols
    "joint_order": 40,  # total order of a joint moment, a waiting moment or a table of them
    "table": 1_000,  # formulas in one table on the command line
    "n": 2_000,  # number served in an exact probability that has no closed form
    "symbolic_n": 100,  # the same, unless every parameter is a rational number
    "closed_form_n": 100_000,  # number served in an exact probability from a closed form
    "numeric_n": 100_000,  # number served in a float probability that has no closed form
    "events": 60,  # arrivals in arrivals_departures
    "terms": 200_000,  # in one polynomial of a symbolic result, or one numeric sum
    "phases": 10_000,  # of an Erlang distribution
    "matrix_size": 100,  # rows of a phase-type generator or of Haight's matrix
    "values": 200_000,  # of a measured sample, or parts of a mixture
    "atoms": 500,  # different service times in M/G/∞
    "queues": 200,  # in a network
    "capacity": 2_000,  # levels of a queue with a rule or a finite room, and its servers
    "quadrature": 400_000,  # values of the integrands in one nest of integrals
    "digits": 2_000,  # asked of a numeric evaluation
    "expression_length": 2_000,  # characters of an expression on the command line
    "nesting": 40,  # depth of brackets in such an expression
    "exponent": 1_000,  # size of an exponent in such an expression
}

_limits: ContextVar[Mapping[str, int]] = ContextVar("busysym_limits", default=DEFAULTS)


def current_limits() -> dict[str, int]:
    """The limits now in force, by name.

    >>> current_limits()["order"]
    500
    """
    return dict(_limits.get())


@contextmanager
def raise_limits(**limits: int) -> Iterator[None]:
    """Change limits inside a `with` block, for this thread or task only.

    >>> with raise_limits(order=800):
    ...     current_limits()["order"]
    800
    """
    for name, value in limits.items():
        if name not in DEFAULTS:
            raise InputError(f"there is no limit named {name!r}; use one of {', '.join(DEFAULTS)}")
        if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
            raise InputError(f"the limit {name} is {value!r}; give a whole number of 1 or more")
    token = _limits.set({**_limits.get(), **{name: int(size) for name, size in limits.items()}})
    try:
        yield
    finally:
        _limits.reset(token)


def limit(name: str) -> int:
    """The limit of that name that is now in force."""
    return _limits.get()[name]


# The remedy for an exact probability that is too large.
USE_FLOATS = "ask for less, get a float from to_scipy()"


def check_limit(name: str, size: int, what: str, remedy: str = "ask for less") -> None:
    """Refuse `size`, which the message calls `what`, if it is past the limit `name`."""
    if size > limit(name):
        # Python refuses to print an integer of thousands of digits.
        shown, wanted = (size, size) if size < 10**18 else ("over 10^18", "...")
        raise LimitError(
            f"{what} is {shown}, past the limit of {limit(name)}; {remedy}, or "
            + how_to_raise(name, wanted)
        )


def how_to_raise(name: str, size: object) -> str:
    """The end of a message that refuses a size."""
    setting = f"{name}={size}"
    return f"work inside `with busysym.raise_limits({setting}):` (command line: --limit {setting})"
