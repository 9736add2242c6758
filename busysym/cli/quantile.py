"""`busysym quantile`: the time by which a given share of busy periods is over."""

from __future__ import annotations

import math
from argparse import Namespace
from typing import Any

import sympy as sp

from busysym.algebra.inputs import exact, probability
from busysym.cli import measures, output, results
from busysym.display import Label, Table, text
from busysym.distributions import CountLaw
from busysym.processes.notation import variable

_EXAMPLES = """examples:
  busysym quantile M/M/1 --at 0.5,0.99 --arrival-rate 0.8 --service-rate 1
  busysym quantile M/D/1 --of served --at 0.999 --arrival-rate 0.8 --service-rate 1"""


def register(subparsers: Any) -> None:
    """Add the command."""
    summary = "quantiles, in numbers"
    parser = subparsers.add_parser("quantile", help=summary, description=summary, epilog=_EXAMPLES)
    measures.add_options(parser)
    parser.add_argument("--at", required=True, metavar="P,...", help="the probabilities")
    results.add_options(parser, plot="the distribution function")
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Print the least value at which the distribution function reaches each probability."""
    queue = results.start(args)
    name, law = measures.one(args, queue)
    levels = [probability("--at", p) for p in results.points(args)]
    results.require_numbers(queue, "quantile")
    letter = variable(name)
    numbers = law.to_scipy()
    values = {}
    for p in args.progress.count(levels, len(levels), "quantile"):
        # Near 1, a float keeps the digits of 1 - p but not those of p.
        x = numbers.ppf(float(p)) if p < 0.999999 else numbers.isf(float(1 - exact(p)))
        whole = isinstance(law, CountLaw) and math.isfinite(x)
        values[p,] = sp.Integer(int(x)) if whole else results.decimal(x)
    table = Table(
        values,
        {(p,): Label(f"Q_{letter}({text(p)})", "Q_{#1}(#2)", letter, p) for p in levels},
        measures.title(args, "Quantiles", [name], queue),
        measures.conditions(queue),
    )
    results.plot(args, lambda plots: plots.plot_law(law, kind="cdf"))
    output.emit(args, table, ["p"])
    return 0
