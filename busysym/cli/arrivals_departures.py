"""`busysym arrivals-departures`: the chance of i arrivals and j departures by time t."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from busysym.algebra.inputs import exact
from busysym.cli import expressions, models, output, results
from busysym.display import Label, Sentence, Table, text
from busysym.errors import InputError

_EXAMPLES = """examples:
  busysym arrivals-departures M/M/1 -i 2 -j 1
  busysym arrivals-departures M/E2/1 -i 3 -j 2 --at 1,5 --arrival-rate 0.5 --service-rate 1"""


def register(subparsers: Any) -> None:
    """Add the command."""
    summary = "the chance of i arrivals and j departures by time t, from empty"
    parser = subparsers.add_parser(
        "arrivals-departures", help=summary, description=summary, epilog=_EXAMPLES
    )
    parser.add_argument("-i", required=True, help="the number of arrivals")
    parser.add_argument("-j", required=True, help="the number of departures")
    parser.add_argument("--at", default="t", metavar="T,...", help="the times (default: t)")
    results.add_options(parser, digits=True)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Print the probability at each time."""
    queue = results.start(args)
    probability = getattr(queue, "arrivals_departures", None)
    if probability is None or "--initial" in models.typed(args):
        raise InputError(
            "arrivals and departures are counted in a plain M/G/1 queue that starts empty; "
            "give a model such as M/M/1, with no capacity and no option but its times"
        )
    i, j = results.integer("-i", args.i, 0), results.integer("-j", args.j, 0)
    times = expressions.scalars("--at", args.at)
    if args.digits is not None:
        times = [exact(t) for t in times]
    table = Table(
        {(i, j, t): probability(i, j, t) for t in args.progress.count(times, len(times), "time")},
        {(i, j, t): Label(f"P({i}, {j}; {text(t)})", f"P_{{{i},{j}}}(#1)", t) for t in times},
        Sentence.of(f"Arrivals ({i}) and departures ({j}) by a given time, from empty, in ", queue),
    )
    output.emit(args, table, ["i", "j", "t"])
    return 0
