"""`busysym moments`: moments, and joint moments, to any order."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp

from busysym.cli import expressions, measures, output, results
from busysym.display import Table
from busysym.errors import InputError
from busysym.limits import check_limit
from busysym.numeric import lambdify
from busysym.processes.notation import moment_label

_EXAMPLES = """examples:
  busysym moments M/M/1 --of duration,waiting --order 3 --format latex --standalone
  busysym moments M/G/1 --service "Uniform(0, 2/mu)" --arrival-rate "rho*mu" --order 6
  busysym moments M/M/3/10 --of duration,lost --arrival-rate 2 --service-rate 1
  busysym moments M/M/1 --order k
  busysym moments M/D/1 --arrival-rate rho --service-rate 1 --plot moments.png"""


def register(subparsers: Any) -> None:
    """Add the command."""
    summary = "moments and joint moments, as formulas or numbers"
    parser = subparsers.add_parser("moments", help=summary, description=summary, epilog=_EXAMPLES)
    measures.add_options(parser, several="several give joint moments")
    parser.add_argument(
        "--order", default="2", metavar="K", help="highest total order, or a symbol (default: 2)"
    )
    results.add_options(parser, plot="the moments against the model's one symbol", digits=True)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Print every moment of total order 1 to --order."""
    queue = results.start(args)
    names = measures.names(args, queue)
    keys, total = _orders(args, queue, len(names))
    symbols = queue._symbols()
    if args.plot is not None and (len(symbols) != 1 or symbols != queue.free_symbols):
        raise InputError(
            f"--plot needs a model with one symbol, but it is {queue}; "
            "try --arrival-rate rho --service-rate 1"
        )
    law = measures.law(args, queue, names[0])
    values = {
        key: law.moment(*key)
        if len(key) == 1
        else queue.joint_moment(**dict(zip(names, key, strict=True)))
        for key in args.progress.count(keys, total, "moment")
    }
    table = Table(
        dict(reversed(values.items())),
        {key: moment_label(**dict(zip(names, key, strict=True))) for key in values},
        measures.title(args, "Moments", names, queue),
        measures.conditions(queue),
    )
    results.plot(args, lambda plots: _draw(plots, table, queue))
    output.emit(args, table, names)
    return 0


def _orders(args: Namespace, queue: Any, parts: int) -> tuple[Iterable[tuple[Any, ...]], int]:
    """The keys of the table, and their number."""
    typed = expressions.scalar("--order", args.order)
    if typed.free_symbols:
        if parts > 1 or args.plot is not None:
            raise InputError(f"--order is {typed}, a symbol; give one name in --of, and no --plot")
        for symbol in typed.free_symbols:
            results.require_unused(queue, symbol, "--order")
        if not (symbolic := results.in_whole_numbers(queue, typed)).is_integer:
            raise InputError(f"--order is {typed}, which may be a fraction; give one such as k + 1")
        return [(symbolic,)], 1
    order = results.integer("--order", args.order, 1)
    total = math.comb(order + parts, parts) - 1
    check_limit("table", total, "the number of moments asked for")
    # Highest first, so that an order past a limit is refused before any work.
    return (key for degree in range(order, 0, -1) for key in _splits(degree, parts)), total


def _splits(total: int, parts: int) -> Iterator[tuple[int, ...]]:
    if parts == 1:
        yield (total,)
        return
    for first in range(total + 1):
        yield from ((first, *rest) for rest in _splits(total - first, parts - 1))


def _draw(plots: Any, table: Table, queue: Any) -> Any:
    (symbol,) = queue.free_symbols
    return plots.plot_moment(table, symbol, span=_span(symbol, queue.stability))


def _span(symbol: sp.Symbol, stability: sp.Basic) -> tuple[float, float]:
    """Values of the symbol that come close to where the queue stops being stable."""
    grid = [10 ** ((i + 0.5) / 200) for i in range(-2400, 2400)]  # It misses a pole at 1.
    unstable = [math.isnan(y) for y in lambdify([symbol], 1, where=stability)(grid)]
    edge = next((x for x, state in zip(grid, unstable, strict=True) if state != unstable[0]), None)
    if edge is None:
        return (1, 10) if symbol.is_integer else (0.05, 5)
    return (1.05 * edge, 5 * edge) if unstable[0] else (0.01 * edge, 0.95 * edge)
