"""`busysym lst`, `pgf`, `pdf` and `tail`: functions of a law, as formulas or numbers."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import sympy as sp

from busysym.algebra.inputs import exact
from busysym.cli import expressions, measures, output, results
from busysym.display import Label, Sentence, Table, text
from busysym.distributions import CountLaw, Law, TimeLaw
from busysym.processes.notation import (
    density_label,
    pgf_label,
    tail_label,
    transform_label,
    variable,
)
from busysym.symbols import n, t


class Function(NamedTuple):
    """A method of a law that takes one argument, whose usual name is `letter`."""

    method: str
    words: str
    kind: type[Law]
    letter: str
    label: Callable[[str, sp.Expr], Label]
    example: str


def _asymptote_label(name: str, x: sp.Expr) -> Label:
    return Label(f"T_{variable(name)}({text(x)})", "T_{#1}(#2)", variable(name), x)


FUNCTIONS = {
    "lst": Function("lst", "Laplace-Stieltjes transform", TimeLaw, "s", transform_label, "M/M/1"),
    "pgf": Function("pgf", "generating function", CountLaw, "z", pgf_label, "M/M/1 --initial 2"),
    "pdf": Function("pdf", "density", TimeLaw, "t", density_label, "M/M/1"),
    "tail": Function(
        "tail_asymptotic", "asymptote of the tail", Law, "x", _asymptote_label, "M/M/1"
    ),
}
_ALIASES = {"lst": ["transform"], "pdf": ["density"]}


def register(subparsers: Any) -> None:
    """Add the commands."""
    for command, function in FUNCTIONS.items():
        summary = f"the {function.words}, as a formula or in numbers"
        parser = subparsers.add_parser(
            command,
            aliases=_ALIASES.get(command, []),
            help=summary,
            description=summary,
            epilog=f"examples:\n  busysym {command} {function.example}",
        )
        measures.add_options(parser, function.kind)
        parser.add_argument("--at", metavar="X,...", help=f"the points {default_help(function)}")
        results.add_options(parser, digits=True)
        parser.set_defaults(run=partial(run, function), command=command)


def default_help(function: Function) -> str:
    """What --help says of the default argument."""
    return f"(default: {'t, or n for a count' if function.kind is Law else function.letter})"


def default_point(function: Function, law: Law) -> sp.Expr:
    """The symbol that stands for the argument, if --at is not given."""
    if function.kind is Law:
        return n if isinstance(law, CountLaw) else t
    return expressions.scalar("--at", function.letter)


def run(function: Function, args: Namespace) -> int:
    """Print the function at each point."""
    queue = results.start(args)
    name, law = measures.one(args, queue)
    point = default_point(function, law)
    points = [point] if args.at is None else results.arguments(queue, "--at", args.at)
    if args.at is None:
        results.require_unused(queue, point)
    if args.digits is not None:
        points = [exact(x) for x in points]
    conditions = measures.conditions(queue, any_load=function.kind is not Law)
    if function.kind is Law:
        conditions.append(
            Sentence(
                "The ratio of {tail} to {asymptote} tends to 1 as {x} grows.",
                tail=tail_label(name, point),
                asymptote=function.label(name, point),
                x=point,
            )
        )
    table = Table(
        {
            (x,): getattr(law, function.method)(x)
            for x in args.progress.count(points, len(points), "point")
        },
        {(x,): function.label(name, x) for x in points},
        measures.title(args, function.words[0].upper() + function.words[1:], [name], queue),
        conditions,
    )
    output.emit(args, table, [function.letter])
    return 0
