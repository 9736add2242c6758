"""`busysym compare`: test the log of a simulation against a model."""

from __future__ import annotations

import math
import pprint
from argparse import Namespace
from typing import Any

from busysym.cli import expressions, json_format, models, output, results
from busysym.display import Sentence
from busysym.errors import InputError
from busysym.traces import Comparison, compare

_EXAMPLES = """examples:
  busysym compare M/M/1 trace.csv --arrival-rate 0.5 --service-rate 1
  busysym compare M/D/1 log.csv --arrival-rate 2 --service-rate 3 --time-unit hours \\
      --column arrival=Came --column departure=Went --plot check.png

The exit status is 0 if the trace is consistent with the model, 1 for a mismatch,
and 2 for bad input or a trace that cannot tell."""

# Keywords of `busy_periods`.
_READING = {
    "node": ("N", "the node to take from the log of a network"),
    "time_unit": ("UNIT", "for timestamps: the unit of the rates, such as seconds or hours"),
    "time_format": ("FORMAT", "for ambiguous timestamps, as in '%%d/%%m/%%Y %%H:%%M'"),
    "decimal": ("MARK", "for ambiguous numbers: . or ,"),
    "encoding": ("NAME", "for a legacy code page, such as cp1251"),
}
_STATUS = {True: 0, False: 1, None: 2}


def register(subparsers: Any) -> None:
    """Add the command."""
    summary = "test the log of a simulation against a model"
    parser = subparsers.add_parser("compare", help=summary, description=summary, epilog=_EXAMPLES)
    parser.add_argument(
        "--level",
        default="0.01",
        metavar="P",
        help="a bound on the chance of a false alarm (default: 0.01)",
    )
    parser.add_argument("--plot", metavar="FILE", help="also draw the result (PNG, PDF or SVG)")
    models.add_options(parser)
    group = parser.add_argument_group("trace")
    group.add_argument("trace", metavar="TRACE", help="a CSV file with one row for each customer")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="a column's name, or its position from 0, as in arrival=Came; start= ignores that one",
    )
    for name, (metavar, description) in _READING.items():
        group.add_argument("--" + name.replace("_", "-"), metavar=metavar, help=description)
    output.add_options(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Print the comparison, and return its verdict as the exit status."""
    queue = results.start(args)
    results.require_numbers(queue, "compare")
    level = expressions.scalar("--level", args.level)
    reading = {name: getattr(args, name) for name in _READING}
    result = compare(queue, args.trace, level, columns=_columns(args.column), **reading)
    results.plot(args, lambda plots: _draw(plots, result))
    if args.format == "json":
        content = json_format.document("compare", **_fields(result))
    elif args.format == "python":
        fields = pprint.pformat(_fields(result), width=100, sort_dicts=False)
        content = f'result = {fields}\n\nif __name__ == "__main__":\n    print(result)'
    elif args.format == "text" and not args.names:  # Scripts find the verdict whole, on line 2.
        content = f"{Sentence('A trace compared with {queue}', queue=queue)}\n{result}"
    else:
        content = output.render(args, result)
    output.write(args, content)
    if result.consistent is None:
        args.progress.say(f"cannot tell: {result.reason}")
    return _STATUS[result.consistent]


def _columns(settings: list[str]) -> dict[str, str | None]:
    columns = {}
    for setting in settings:
        role, equals, name = setting.partition("=")
        if not equals:
            raise InputError(f"--column is {setting!r}; give ROLE=NAME, as in arrival=Came")
        columns[role.strip().lower()] = name or None
    return columns


def _draw(plots: Any, result: Comparison) -> Any:
    tails = plots.plot_comparison(result)
    tails.figure.set_size_inches(11, 4.5)
    left, right = tails.figure.add_gridspec(1, 2)
    tails.set_subplotspec(left)
    return plots.plot_comparison(result, tails.figure.add_subplot(right), of="statistics")


def _fields(result: Comparison) -> dict[str, Any]:
    rows = [
        {
            "name": row.name,
            "of": row.of,
            "above": row.above,
            "exact": _finite(row.exact),
            "observed": _finite(row.observed),
            "interval": row.interval and [float(end) for end in row.interval],
            "verdict": row.verdict,
        }
        for row in result.rows
    ]
    return {
        "model": str(result.queue),
        "level": result.level,
        "periods": result.periods,
        "consistent": result.consistent,
        "verdict": result.verdict,
        "reason": result.reason,
        "rows": rows,
        "notes": list(map(str, result.notes)),
        "faults": list(result.faults),
        "rates": [
            {"name": name, "exact": _finite(exact), "observed": _finite(observed)}
            for name, exact, observed in result.rates
        ],
    }


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
