"""Where a command's result goes, and in which format."""

from __future__ import annotations

import os
import sys
import unicodedata
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

import sympy as sp

from busysym.cli.json_format import as_json
from busysym.cli.python_format import as_python
from busysym.display import Derivation, Table, latex, text
from busysym.display.files import check_writable, replacing
from busysym.errors import InputError
from busysym.numeric import evaluate

FORMATS = ("text", "latex", "json", "python")

_PICTURES = (".png", ".pdf", ".svg")
_SUFFIXES = {".tex": "latex", ".json": "json", ".py": "python", ".md": "markdown"}
# Arguments that name files, by their place in the parsed arguments.
_READ = {"model": "the network", "--network": "the network", "trace": "the trace"}
_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "∞": "oo", "·": "*", "×": "*"}


def add_options(parser: ArgumentParser, formats: Sequence[str] = FORMATS) -> None:
    """Add --format, --standalone and --output."""
    group = parser.add_argument_group("output")
    group.add_argument(
        "--format",
        type=str.lower,
        choices=formats,
        help="default: text, or what the suffix of --output suggests",
    )
    group.add_argument("--standalone", action="store_true", help="a whole LaTeX document")
    group.add_argument("-o", "--output", metavar="FILE", help="write to FILE, whole or not at all")
    parser.set_defaults(formats=formats, plot=None, digits=None)


def prepare(args: Namespace) -> None:
    """Settle `args.format`, and refuse bad output options before the work starts."""
    suffix = Path(args.output or "").suffix.lower()
    if suffix in _PICTURES:
        raise InputError(
            f"--output is {args.output!r}, but it writes text; for a document give --standalone "
            "-o FILE.tex and run pdflatex on that, and for a picture give --plot"
        )
    if args.format is None:
        suggested = _SUFFIXES.get(suffix)
        args.format = suggested if suggested in args.formats else "text"
        args.format = "latex" if args.standalone else args.format
    if args.standalone and args.format != "latex":
        raise InputError(f"--standalone is for LaTeX, but --format is {args.format}; drop one")
    if args.plot is not None and Path(args.plot).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot is {args.plot!r}; end it in {', '.join(_PICTURES)}")
    for option, name in (("--output", args.output), ("--plot", args.plot)):
        if name not in (None, "-"):
            check_writable(option, name)
            _keep_inputs(args, option, name)


def _keep_inputs(args: Namespace, option: str, name: str) -> None:
    for place, what in _READ.items():
        source = getattr(args, place, "")
        if os.path.isfile(name) and os.path.isfile(source) and os.path.samefile(name, source):
            raise InputError(f"{option} is {name!r}, {what} itself; choose another file")


def emit(
    args: Namespace,
    page: Table | Derivation,
    keys: Sequence[str] = (),
    checked: bool | None = None,
) -> None:
    """Write results in the chosen format. `keys` names the parts of a table's keys."""
    unrounded = page
    if isinstance(page, Table) and args.digits is not None:
        values = {key: _rounded(value, args.digits) for key, value in page.items()}
        page = Table(values, page.labels, page.title, page.conditions)
    if args.format == "json":
        write(args, as_json(args.command, page, keys, checked, unrounded))
    elif args.format == "python":
        write(args, as_python(page, keys))
    else:
        write(args, latex(page, args.standalone) if args.format == "latex" else text(page))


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
        for line in _encodable(content, sys.stdout.encoding or "utf-8").splitlines(keepends=True):
            sys.stdout.write(line)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"stdout cannot be written: {error.strerror}") from None


def _encodable(content: str, encoding: str) -> str:
    """`content` with what the encoding lacks spelled out: λ as lamda, ≥ as >=."""
    missing = (char for char in set(content) if not char.encode(encoding, "ignore"))
    return content.translate({ord(char): _spelled(char) for char in missing})


def _spelled(char: str) -> str:
    if unicodedata.decomposition(char).startswith("<super>"):
        return "^" + _encodable(unicodedata.normalize("NFKC", char), "ascii")
    *kind, letter = unicodedata.name(char, "?").split()
    if kind[:1] == ["GREEK"] and "LETTER" in kind:
        return letter.title() if "CAPITAL" in kind else letter.lower()
    return _SPELLINGS.get(char) or char.encode("ascii", "backslashreplace").decode()
