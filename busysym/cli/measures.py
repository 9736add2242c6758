"""The option --of, the laws that it names, and the words around their results."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

import sympy as sp

from busysym.algebra.inputs import describe, whole
from busysym.cli import expressions
from busysym.display import Sentence, listed
from busysym.distributions import CountLaw, Law, TimeLaw
from busysym.errors import InputError
from busysym.processes.notation import MEASURES, variable

_WORDS = {CountLaw: "count", TimeLaw: "time"}


def add_options(parser: ArgumentParser, kind: type[Law] = Law, several: str = "") -> None:
    """Add --of, for a law of that kind. `several` says what more than one name gives."""
    default = "served" if kind is CountLaw else "duration"
    parser.add_argument(
        "--of",
        metavar="NAMES" if several else "NAME",
        help=f"a measure of the model, among {', '.join(MEASURES)} (default: {default}, or else "
        f"the model's first){several and '; '}{several}",
    )
    parser.set_defaults(kind=kind, from_queue=None)
    if kind is not CountLaw:
        parser.add_argument(
            "--from-queue",
            metavar="I",
            help="for a network: the duration from one customer at queue I, counted from 0",
        )


def names(args: Namespace, queue: Any) -> list[str]:
    """The names in --of. The model must have each."""
    if args.of is None:
        chosen = [_default(args, queue)]
    else:
        chosen = [name.strip().lower().replace("-", "_") for name in args.of.split(",")]
    for name in chosen:
        if name not in MEASURES or getattr(queue, name, None) is None:
            others = [x for x in MEASURES if x not in queue.measures and getattr(queue, x, None)]
            offered = ", ".join([*queue.measures, *others])
            raise InputError(f"--of has {describe(name)}; {args.model} gives {offered}")
        if chosen.count(name) > 1:
            raise InputError(f"--of has {name} twice; name it once")
    if args.from_queue is not None and not (
        chosen == ["duration"] and getattr(queue, "duration_from", None)
    ):
        raise InputError("--from-queue applies only to the duration in a network; leave it out")
    return chosen


def _of_kind(args: Namespace, queue: Any) -> list[str]:
    return [name for name in queue.measures if isinstance(getattr(queue, name), args.kind)]


def _default(args: Namespace, queue: Any) -> str:
    usual = "served" if args.kind is CountLaw else "duration"
    if usual in queue.measures:
        return usual
    if not (offered := _of_kind(args, queue)):
        raise InputError(
            f"{args.model} gives only {', '.join(queue.measures)}, and no {_WORDS[args.kind]}; "
            "use `busysym cdf`"
        )
    return offered[0]


def one(args: Namespace, queue: Any) -> tuple[str, Any]:
    """The one name in --of, and its law, which must be of the kind that the command needs."""
    name, *others = names(args, queue)
    if others:
        raise InputError(f"--of is {describe(args.of)}; give one name here")
    found = law(args, queue, name)
    if not isinstance(found, args.kind):
        other = "time" if args.kind is CountLaw else "count"
        offered = " or ".join(_of_kind(args, queue))
        raise InputError(
            f"--of is {name}, a {other}, which has no {vars(args).get('what') or args.command}; "
            f"{offered and f'give {offered}, or '}use `busysym cdf`"
        )
    return name, found


def law(args: Namespace, queue: Any, name: str) -> Any:
    """The law of a name from `names`."""
    if args.from_queue is None:
        return getattr(queue, name)
    first = _first_queue(args)
    with expressions.blaming("--from-queue", args.from_queue):
        return queue.duration_from(first)


def _first_queue(args: Namespace) -> int:
    return whole("--from-queue", expressions.scalar("--from-queue", args.from_queue))


def title(args: Namespace, what: str, chosen: Sequence[str], queue: Any) -> Sentence:
    """A heading that says what the letters of a table mean, and of which model."""
    start = "" if args.from_queue is None else f" from queue {_first_queue(args)}"
    letters = (Sentence.of(variable(x), f" ({x.replace('_', ' ')}{start})") for x in chosen)
    return Sentence("{what} of {of} in {queue}", what=what, of=listed(letters), queue=queue)


def conditions(queue: Any, any_load: bool = False) -> list[Any]:
    """What a reader of the model's results must know of its stability."""
    if queue.stability is sp.false:
        return [Sentence("The model is not stable: its load is {load}.", load=queue.load)]
    return [] if any_load else [queue.stability, *getattr(queue, "assumptions", ())]
