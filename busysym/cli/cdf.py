"""`busysym cdf`: the chance that a busy period is over by a given time."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import sympy as sp

from busysym.cli import measures, output, results
from busysym.display import Label, Table, text
from busysym.distributions import CountLaw
from busysym.processes.notation import tail_label, variable

_EXAMPLES = """examples:
  busysym cdf M/M/1 --at 1,2,5 --arrival-rate 0.8 --service-rate 1
  busysym cdf M/M/1 --of maximum --at n
  busysym cdf M/D/1 --of served --at 100 --tail --arrival-rate 0.8 --service-rate 1"""


def register(subparsers: Any) -> None:
    """Add the command."""
    summary = "the distribution function, in numbers or as a formula"
    parser = subparsers.add_parser("cdf", help=summary, description=summary, epilog=_EXAMPLES)
    measures.add_options(parser)
    parser.add_argument("--at", required=True, metavar="X,...", help="the points")
    parser.add_argument("--tail", action="store_true", help="the chance of more than X instead")
    results.add_options(parser, plot="the function")
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Print the distribution function, or its tail, at each point."""
    queue = results.start(args)
    name, law = measures.one(args, queue)
    points = results.arguments(queue, "--at", args.at, isinstance(law, CountLaw))
    is_formula = bool(queue._symbols()) or any(x.free_symbols for x in points)
    if args.plot is not None:
        results.require_numbers(queue, "--plot")
    function = (law.sf if args.tail else law.cdf) if is_formula else _numeric(args, law)
    label = tail_label if args.tail else _label
    table = Table(
        {(x,): function(x) for x in args.progress.count(points, len(points), "point")},
        {(x,): label(name, x) for x in points},
        measures.title(args, "Tail" if args.tail else "Distribution function", [name], queue),
        measures.conditions(queue, any_load=True),
    )
    results.plot(args, lambda plots: plots.plot_law(law, "tail" if args.tail else "cdf"))
    output.emit(args, table, ["x"])
    return 0


def _numeric(args: Namespace, law: Any) -> Callable[[sp.Expr], sp.Expr]:
    results.points(args)  # It refuses those that no float holds.
    function = law.to_scipy().sf if args.tail else law.to_scipy().cdf
    is_count = isinstance(law, CountLaw)
    return lambda x: results.decimal(function(float(sp.floor(x) if is_count else x)))


def _label(name: str, x: sp.Expr) -> Label:
    letter = variable(name)
    return Label(f"P({letter} <= {text(x)})", r"\mathrm{P}(#1 \leq #2)", letter, x)
