"""`busysym pmf`: the probability that a count, such as the number served, is n."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import sympy as sp

from busysym.algebra.inputs import count
from busysym.cli import measures, output, results
from busysym.display import Sentence, Table
from busysym.distributions import CountLaw
from busysym.limits import check_limit
from busysym.processes.notation import pmf_label

_EXAMPLES = """examples:
  busysym pmf M/E2/1 --up-to 5 --arrival-rate 0.8 --service-rate 1
  busysym pmf M/D/1 -n n --initial r
  busysym pmf branching --offspring "Binomial(2, p)" -n n
  busysym pmf M/M/1 --feedback 1/4 --of services --arrival-rate 1/4 --service-rate 1"""


def register(subparsers: Any) -> None:
    """Add the command."""
    summary = "the probability that a count, such as the number served, is n"
    parser = subparsers.add_parser("pmf", help=summary, description=summary, epilog=_EXAMPLES)
    measures.add_options(parser, CountLaw)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--up-to", metavar="N", help="every n up to N (default: 5)")
    which.add_argument("-n", metavar="N,...", help="these n, which may be symbols")
    results.add_options(parser, plot="the probabilities", digits=True)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Print the probabilities."""
    queue = results.start(args)
    name, law = measures.one(args, queue)
    least = law._support()[0]
    if args.plot is not None:
        results.require_numbers(queue, "--plot")
    if args.n is not None:
        sizes = [count("-n", n) for n in results.arguments(queue, "-n", args.n, are_counts=True)]
    else:
        largest = results.integer("--up-to", "5" if args.up_to is None else args.up_to, 1)
        check_limit("n", largest, "--up-to")
        sizes = [sp.Integer(n) for n in range(int(least != 0), largest + 1)]
    # Largest first, so that an n past a limit is refused before any work.
    values = {
        (int(n) if n.is_Integer else n,): law.pmf(n)
        for n in args.progress.count(sizes[::-1], len(sizes), "probability")
    }
    table = Table(
        dict(reversed(values.items())),
        {key: pmf_label(name, key[0]) for key in values},
        measures.title(args, "Probabilities", [name], queue),
        _reaches(least, sizes) + measures.conditions(queue, any_load=True),
    )
    results.plot(
        args, lambda plots: plots.plot_law(law, "pmf", up_to=sizes[-1] if args.up_to else None)
    )
    output.emit(args, table, ["n"])
    return 0


def _reaches(least: sp.Expr, sizes: list[sp.Expr]) -> list[Any]:
    """The condition that each n is one that the count can take."""
    undecided = [n >= least for n in sizes if isinstance(n >= least, sp.Rel)]
    if undecided and len(sizes) > 1:
        return [Sentence("Each holds if its count is at least {n}, and is 0 if not.", n=least)]
    return undecided
