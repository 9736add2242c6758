"""The command line.

Each command is a module listed in `program.COMMANDS`. Its `register(subparsers)` adds a parser
and sets that parser's default `run`, a function from the parsed arguments to the exit status.
`output.write` delivers its text. A `BusysymError` becomes a message and exit status 2.
"""

from __future__ import annotations

import signal
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, by default the one in `sys.argv`, and return its exit status."""
    if argv is None and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        # Python's handler would wait for FLINT to return. The system's ends the process at once.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from busysym.cli.program import run

    return run(argv)
