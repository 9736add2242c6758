"""`busysym pmf`: the chance that a busy period serves exactly n."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import sympy as sp

from busysym.algebra.inputs import count
from busysym.cli import expressions, models, output, results
from busysym.display import Table, text
from busysym.limits import check_limit
from busysym.processes.notation import pmf_label

_EXAMPLES = """examples:
  busysym pmf M/E2/1 --up-to 5 --arrival-rate 0.8 --service-rate 1
  busysym pmf M/D/1 -n n --initial r
  busysym pmf M/M/1 --feedback 1/4 --of services --arrival-rate 1/4 --service-rate 1"""


def register(subparsers: Any) -> None:
    """Add the command."""
    summary = "the chance that a busy period serves exactly n customers"
    parser = subparsers.add_parser("pmf", help=summary, description=summary, epilog=_EXAMPLES)
    parser.add_argument(
        "--of", default="served", metavar="NAME", help="served (the default) or services"
    )
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--up-to", metavar="N", help="every n from 1 to N (default: 5)")
    which.add_argument("-n", metavar="N", help="one n, which may be a symbol")
    results.add_options(parser, plot="the probabilities", digits=True)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Print the probabilities."""
    queue = results.start(args)
    name = models.count_of(args, queue)
    law = getattr(queue, name)
    if args.plot is not None:
        results.require_numbers(queue, "--plot")
    if args.n is not None:
        sizes = [count("-n", expressions.scalar("-n", args.n))]
    else:
        largest = results.integer("--up-to", "5" if args.up_to is None else args.up_to, 1)
        check_limit("n", largest, "--up-to")
        sizes = [sp.Integer(n) for n in range(1, largest + 1)]
    # Largest first, so that an n past a limit is refused before any work.
    values = {
        (int(n) if n.is_Integer else n,): law.pmf(n)
        for n in args.progress.count(sizes[::-1], len(sizes), "probability")
    }
    table = Table(
        dict(reversed(values.items())),
        {key: pmf_label(name, key[0]) for key in values},
        models.title(args, "Probabilities", [name], queue),
        _conditions(queue, sizes),
    )
    results.plot(
        args, lambda plots: plots.plot_law(law, "pmf", up_to=len(sizes) if args.up_to else None)
    )
    output.emit(args, table, ["n"])
    return 0


def _conditions(queue: Any, sizes: list[sp.Expr]) -> list[Any]:
    """Unlike a moment, a probability holds at any load."""
    conditions: list[Any] = []
    initial = queue.parameters.get("initial", 1)
    undecided = [n >= initial for n in sizes if isinstance(n >= initial, sp.Rel)]
    if undecided and len(sizes) == 1:
        conditions += undecided
    elif undecided:
        conditions.append(f"Each holds if its count is at least {text(initial)}, and is 0 if not.")
    return conditions + (models.conditions(queue) if queue.stability is sp.false else [])
