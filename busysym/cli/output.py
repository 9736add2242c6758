"""Where a command's result goes, and in which format."""

from __future__ import annotations

import os
import re
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import sympy as sp

from busysym.algebra.inputs import describe, whole
from busysym.cli import expressions, vocabulary
from busysym.cli.json_format import as_json
from busysym.cli.python_format import as_python
from busysym.display import Derivation, Table, latex, markdown, pretty, text
from busysym.display.console import encodable
from busysym.display.derivation import Failure
from busysym.display.files import check_writable, replacing
from busysym.errors import InputError
from busysym.numeric import evaluate

FORMATS = ("text", "pretty", "latex", "markdown", "json", "python")

_PICTURES = (".png", ".pdf", ".svg")
_SUFFIXES = {
    ".tex": "latex",
    ".json": "json",
    ".py": "python",
    ".md": "markdown",
    ".qmd": "markdown",
}
# Arguments that name files, by their place in the parsed arguments.
_READ = {"model": "the network", "--network": "the network", "trace": "the trace"}
_STAND_IN = "renamedsymbol"


def add_options(parser: ArgumentParser) -> None:
    """Add --format, the options of a page's look, and --output."""
    group = parser.add_argument_group("output")
    group.add_argument(
        "--format",
        type=str.lower,
        choices=FORMATS,
        help="default: text, or what the suffix of --output suggests",
    )
    group.add_argument("--standalone", action="store_true", help="a whole LaTeX document")
    group.add_argument(
        "--names",
        "--name",
        action="append",
        default=[],
        metavar="OLD=NEW,...",
        help=r"write symbols in your own notation, as in mu=nu or 'lamda=\lambda_0'",
    )
    group.add_argument("--numbered", action="store_true", help="number the equations")
    group.add_argument(
        "--width",
        help="of a line of LaTeX or Markdown, as in 8.5cm or column; for pretty, in characters",
    )
    group.add_argument("-o", "--output", metavar="FILE", help="write to FILE, whole or not at all")
    parser.set_defaults(plot=None, digits=None)


def prepare(args: Namespace) -> None:
    """Settle `args.format`, and refuse bad output options before the work starts."""
    suffix = Path(args.output or "").suffix.lower()
    if suffix in _PICTURES:
        raise InputError(
            f"--output is {args.output!r}, but it writes text; for a document give --standalone "
            "-o FILE.tex and run pdflatex on that, and for a picture give --plot"
        )
    if args.format is None:
        args.format = "latex" if args.standalone else _SUFFIXES.get(suffix, "text")
    if args.standalone and args.format != "latex":
        raise InputError(f"--standalone is for LaTeX, but --format is {args.format}; drop one")
    _prepare_style(args)
    if args.plot is not None and Path(args.plot).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot is {args.plot!r}; end it in {', '.join(_PICTURES)}")
    for option, name in (("--output", args.output), ("--plot", args.plot)):
        if name not in (None, "-"):
            check_writable(option, name)
            _keep_inputs(args, option, name)


def _prepare_style(args: Namespace) -> None:
    for option in ("names", "numbered", "width"):
        formats = FORMATS[1:4] if option == "width" else FORMATS[:4]
        if getattr(args, option) and args.format not in formats:
            raise InputError(
                f"--{option} does not apply to --format {args.format}; leave it out, or give one "
                f"of {', '.join(formats)}"
            )
    # A comma may also stand inside LaTeX, as in x_{1,2}.
    settings = [x for typed in args.names for x in re.split(r",(?=\s*\w+\s*=)", typed)]
    args.names = {}
    for setting in settings:
        old, _, new = map(str.strip, setting.partition("="))
        if not (old and new):
            raise InputError(f"--names has {describe(setting)}; give OLD=NEW, as in mu=nu")
        args.names[vocabulary.spelled(old)] = new
    if args.width and args.format == "pretty":
        args.width = whole("--width", expressions.scalar("--width", args.width), 40)
    elif args.width and re.fullmatch(r"[0-9]{1,9}(\.[0-9]*)?", args.width):
        args.width = float(args.width)
    _styled(args, [])  # It refuses a bad name or width.


def _keep_inputs(args: Namespace, option: str, name: str) -> None:
    for place, what in _READ.items():
        source = getattr(args, place, "")
        if os.path.isfile(name) and os.path.isfile(source) and os.path.samefile(name, source):
            raise InputError(f"{option} is {name!r}, {what} itself; choose another file")


def emit(
    args: Namespace,
    page: Table | Derivation,
    keys: Sequence[str] = (),
    failures: Sequence[Failure] | None = None,
) -> None:
    """Write results in the chosen format. `keys` names the parts of a table's keys."""
    unrounded = page
    if isinstance(page, Table) and args.digits is not None:
        values = {key: _rounded(value, args.digits) for key, value in page.items()}
        page = Table(values, page.labels, page.title, page.conditions)
    if args.format == "json":
        write(args, as_json(args.command, page, keys, failures, unrounded))
    elif args.format == "python":
        write(args, as_python(page, keys))
    else:
        write(args, render(args, page))


def render(args: Namespace, page: Any) -> str:
    """A page in one of the formats for people, with the author's notation."""
    for old in args.names:
        if _STAND_IN not in text(page, names={old: _STAND_IN}):
            warnings.warn(f"--names has {describe(old)}, which is not in the result", stacklevel=2)
    return _styled(args, page)


def _styled(args: Namespace, page: Any) -> str:
    style = {"names": args.names or None, "numbered": args.numbered}
    if args.format == "latex":
        return latex(page, args.standalone, width=args.width, **style)
    if args.format == "markdown":
        return markdown(page, width=args.width, **style)
    if args.format == "pretty":
        return pretty(page, **style, **({"columns": args.width} if args.width else {}))
    return text(page, **style)


def _rounded(value: sp.Expr, digits: int) -> sp.Expr:
    if value.free_symbols:
        names = ", ".join(sorted(map(str, value.free_symbols)))
        raise InputError(f"--digits needs numbers, but the result has {names}; give it a value")
    return evaluate(value, digits)


def write(args: Namespace, content: str) -> None:
    """Send `content` to the file of --output, as UTF-8, or else to stdout."""
    content = content.rstrip("\n") + "\n"
    args.progress.stop()
    if args.output not in (None, "-"):
        with replacing("--output", args.output) as draft:
            draft.write_text(content, encoding="utf-8", errors="backslashreplace")
        return
    if sys.stdout is None:
        raise InputError("stdout is closed; give --output FILE")
    try:
        # In pieces, because Python overlooks a pipe that closes during one large write.
        for line in encodable(content, sys.stdout.encoding or "utf-8").splitlines(keepends=True):
            sys.stdout.write(line)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"stdout cannot be written: {error.strerror}") from None
