"""The options and steps that the commands which print a table of a model's results share."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from importlib import import_module
from typing import Any

import sympy as sp

from busysym.algebra.inputs import describe, whole
from busysym.cli import expressions, models, output
from busysym.cli.vocabulary import whole_symbol
from busysym.errors import AccuracyError, InputError
from busysym.limits import check_limit


def add_options(parser: ArgumentParser, plot: str = "", digits: bool = False) -> None:
    """Add the model's and the output's options, --digits, and --plot with its description."""
    if digits:
        parser.add_argument("--digits", metavar="D", help="give numbers as decimals of D digits")
    if plot:
        parser.add_argument("--plot", metavar="FILE", help=f"also draw {plot} (PNG, PDF or SVG)")
    models.add_options(parser)
    output.add_options(parser)


def start(args: Namespace) -> Any:
    """The model, once every shared option is known to be good."""
    output.prepare(args)
    if args.plot is not None:
        import_module("busysym.plots").load_pyplot()  # refused before the work, if it is missing
    queue = models.build(args)
    if args.digits is None:
        return queue
    args.digits = integer("--digits", args.digits, 1)
    check_limit("digits", args.digits, "--digits")
    require_numbers(queue, "--digits")
    return queue.exact


def integer(option: str, source: str, minimum: int) -> int:
    """The whole number that was typed for an option."""
    return whole(option, expressions.scalar(option, source), minimum)


def require_numbers(queue: Any, user: str) -> None:
    """Refuse a model with a symbol left in it."""
    if symbols := queue._symbols():
        names = ", ".join(sorted(map(str, symbols)))
        raise InputError(
            f"{user} needs numbers, but the model has {names}; "
            "give every parameter a value, as in --arrival-rate 0.8 --service-rate 1"
        )


def require_unused(queue: Any, symbol: sp.Expr, option: str = "--at") -> None:
    """Refuse an argument that is also a parameter, since the two would be confused."""
    if str(symbol) in map(str, queue.free_symbols):
        raise InputError(f"the model has a parameter {symbol}; name another symbol with {option}")


def own(queue: Any, value: sp.Expr) -> sp.Expr:
    """A typed value, in which a name that the model uses is the model's own symbol."""
    named = {x.name: x for x in queue.free_symbols}
    return value.xreplace({x: named[x.name] for x in value.free_symbols if x.name in named})


def in_whole_numbers(queue: Any, value: sp.Expr) -> sp.Expr:
    """As `own`, with each other symbol a whole number."""
    return own(queue, value.xreplace({x: whole_symbol(x.name) for x in value.free_symbols}))


def arguments(queue: Any, option: str, source: str, are_counts: bool = False) -> list[sp.Expr]:
    """The values typed for an option, with commas between them."""
    read = in_whole_numbers if are_counts else own
    return [read(queue, value) for value in expressions.scalars(option, source)]


def points(args: Namespace) -> list[sp.Expr]:
    """The numbers in --at."""
    values = expressions.scalars("--at", args.at)
    for value in values:
        if value.free_symbols or not value.is_extended_real:
            raise InputError(f"--at has {describe(value)}; give real numbers")
        if value.is_finite and value != 0 and not 1e-300 < abs(value) < 1e300:
            raise InputError("--at has a number that no float holds; stay from 1e-300 to 1e300")
    return values


def plot(args: Namespace, draw: Callable[[Any], Any]) -> None:
    """If --plot was given, save the axes that `draw` makes with the module `busysym.plots`."""
    if args.plot is not None:
        plots = import_module("busysym.plots")
        plots.save(draw(plots), args.plot)


def decimal(number: float) -> sp.Expr:
    """A number from a numerical method, without the last digits, which are noise."""
    if math.isnan(number):
        raise AccuracyError("the numerical method gave no value; try a less extreme point")
    return sp.Float(float(f"{number:.12g}"))
