"""Reads the arguments, runs a command, and turns its failures into short messages."""

from __future__ import annotations

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from busysym import __version__
from busysym.cli import (
    arrivals_departures,
    cdf,
    compare,
    derive,
    formulas,
    moments,
    papers,
    pmf,
    quantile,
)
from busysym.cli.progress import Progress
from busysym.errors import BusysymError
from busysym.limits import raise_limits

COMMANDS = [moments, pmf, cdf, quantile, formulas, arrivals_departures, derive, papers, compare]

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141

_EXAMPLES = """examples:
  busysym moments M/M/1 --of duration,waiting --order 3
  busysym moments M/G/1 --service "Uniform(0, 2/mu)" --arrival-rate "rho*mu" --order 4
  busysym pmf M/E2/1 --up-to 5 --arrival-rate 0.8 --service-rate 1
  busysym moments M^X/D/1 --batch "Geometric(p)" --setup d --order 1
  busysym lst M/M/3/4
  busysym quantile M/M/1 --at 0.5,0.99 --arrival-rate 0.8 --service-rate 1
  busysym derive haight:9 --service "Erlang(2, mu)" -n 3 --format latex --standalone

`busysym COMMAND --help` lists a command's options.
The exit status is 0, 1 for a failed check, or 2 for bad input."""


class _Parser(argparse.ArgumentParser):
    """Every command's parser: it takes --limit, keeps its examples' lines, and errs briefly."""

    def __init__(self, **settings: Any) -> None:
        settings.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        settings.setdefault("allow_abbrev", False)
        super().__init__(**settings)
        # Let -1/2 and -1e3 through as values, to be refused for what they are.
        self._negative_number_matcher = re.compile(r"-\.?\d")
        # A subcommand's arguments overwrite its parent's, so each parser has its own list.
        self.add_argument_group("limits").add_argument(
            "--limit",
            dest=f"limits of {self.prog}",
            action="append",
            default=[],
            type=_limit,
            metavar="NAME=VALUE",
            help="raise a limit on sizes, as in order=800; may be repeated",
        )

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"busysym: {message}\nSee `{self.prog} --help`.\n")


def _limit(setting: str) -> tuple[str, int]:
    match = re.fullmatch(r"(\w+)=([0-9]{1,18})", setting)
    if not match:
        raise argparse.ArgumentTypeError(f"{setting!r} is not NAME=VALUE, as in order=800")
    return match[1], int(match[2])


def parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    top = _Parser(
        prog="busysym", description="The busy period of a queue, derived exactly.", epilog=_EXAMPLES
    )
    top.add_argument("--version", action="version", version=f"busysym {__version__}")
    subparsers = top.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True
    )
    for command in COMMANDS:
        command.register(subparsers)
    return top


def run(argv: Sequence[str] | None) -> int:
    """Run one command and return its exit status."""
    try:
        status = _run(argv)
        if sys.stdout:
            sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes stdout again as it exits, and would report the same failure.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except KeyboardInterrupt:
        return INTERRUPTED
    except BusysymError as error:
        return _refuse(str(error))
    except (MemoryError, RecursionError):
        return _refuse("the result is too large or too deeply nested to compute; ask for less")
    return status


def _run(argv: Sequence[str] | None) -> int:
    try:
        args = parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    lists = (value for name, value in vars(args).items() if name.startswith("limits of "))
    limits = dict(pair for pairs in lists for pair in pairs)
    with raise_limits(**limits), Progress() as progress, warnings.catch_warnings():
        args.progress = progress
        warnings.simplefilter("ignore", DeprecationWarning)  # those of other libraries
        warnings.showwarning = lambda message, *_, **__: progress.say(f"warning: {message}")
        return args.run(args)


def _refuse(message: str) -> int:
    print(f"busysym: {message}", file=sys.stderr)
    return BAD_INPUT
