"""`busysym cdf`: the chance that a busy period is over by a given time."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import sympy as sp

from busysym.cli import models, output, results
from busysym.display import Label, Table, text
from busysym.display.formula import formula_latex
from busysym.processes.notation import LETTERS

_EXAMPLES = """examples:
  busysym cdf M/M/1 --at 1,2,5 --arrival-rate 0.8 --service-rate 1
  busysym cdf M/D/1 --of served --at 100 --tail --arrival-rate 0.8 --service-rate 1"""


def register(subparsers: Any) -> None:
    """Add the command."""
    summary = "the distribution function, in numbers"
    parser = subparsers.add_parser("cdf", help=summary, description=summary, epilog=_EXAMPLES)
    models.add_quantity(parser)
    parser.add_argument("--at", required=True, metavar="X,...", help="the points")
    parser.add_argument("--tail", action="store_true", help="the chance of more than X instead")
    results.add_options(parser, plot="the function")
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Print the distribution function, or its tail, at each point."""
    queue = results.start(args)
    name = models.quantity(args, queue)
    points = results.points(args)
    results.require_numbers(queue, "cdf")
    law = models.law(args, queue, name)
    function = law.to_scipy().sf if args.tail else law.to_scipy().cdf
    is_count = hasattr(law, "pmf")
    table = Table(
        {
            (x,): results.decimal(function(float(sp.floor(x) if is_count else x)))
            for x in args.progress.count(points, len(points), "point")
        },
        {(x,): _label(LETTERS[name], args.tail, x) for x in points},
        models.title(args, "Tail" if args.tail else "Distribution function", [name], queue),
        models.conditions(queue),
    )
    results.plot(args, lambda plots: plots.plot_law(law, "tail" if args.tail else "cdf"))
    output.emit(args, table, ["x"])
    return 0


def _label(letter: str, tail: bool, x: Any) -> Label:
    sign, tex = (">", ">") if tail else ("<=", r"\leq")
    return Label(
        f"P({letter} {sign} {text(x)})", rf"\mathrm{{P}}({letter} {tex} {formula_latex(x)})"
    )
