"""`busysym papers`: the catalogue of the five papers, its errata and its checks."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from busysym import __version__, papers
from busysym.cli import json_format, output
from busysym.cli.python_format import PythonWriter
from busysym.display.arrange import nodes
from busysym.errors import UnknownKeyError

if TYPE_CHECKING:
    from busysym.papers.catalogue.check import Check
    from busysym.papers.catalogue.entry import Entry

_EXAMPLES = """examples:
  busysym papers
  busysym papers haight:theorem-4 smith:3.12
  busysym papers ferreira --errata
  busysym papers --errata --standalone -o errata.tex
  busysym papers --check"""


def register(subparsers: Any) -> None:
    """Add the command."""
    summary = "look up the equations of the five papers, and whether they are right"
    parser = subparsers.add_parser("papers", help=summary, description=summary, epilog=_EXAMPLES)
    parser.add_argument(
        "keys",
        nargs="*",
        metavar="KEY",
        help="an entry to show and check, such as haight:4, or a paper to list, such as smith",
    )
    parser.add_argument(
        "--errata", action="store_true", help="what does not simply hold, with counterexamples"
    )
    parser.add_argument("--check", action="store_true", help="run the checks; exit 1 if one fails")
    output.add_options(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    """Print the entries, and return 1 if a check of one fails."""
    # Imported here, so that the other commands do not load the catalogue.
    from busysym.papers.catalogue import PAPERS, documents

    output.prepare(args)
    entries = _select([key.lower() for key in args.keys or PAPERS], PAPERS)
    if args.errata:
        entries = list(filter(documents.is_erratum, entries))
    in_full = args.errata or any(":" in key for key in args.keys)
    due = entries if in_full or args.check else []
    checks = {entry.key: entry.check() for entry in args.progress.count(due, len(due), "check")}
    page = (documents.errata if args.errata else documents.listing)(entries, checks)
    if args.format == "json":
        content = _json(entries, checks)
    elif args.format == "python":
        content = _python(entries)
    elif in_full or args.format != "text":
        content = output.render(args, page)
    else:
        total = _verdict(entries, checks) if checks else documents.tally(entries)
        content = f"{_lines(entries, checks)}\n\n{len(entries)} entries: {total}."
    output.write(args, content)
    failed = [key for key, check in checks.items() if not check]
    if failed:
        args.progress.say(f"not confirmed: {', '.join(failed)}")
    return 1 if failed else 0


def _select(keys: Sequence[str], known: Mapping[str, Any]) -> list[Entry]:
    """The entries for `keys`, each once. The name of a paper stands for all of its own."""
    chosen: list[str] = []
    for key in keys:
        chosen += [x for x in papers.catalog if x.startswith(f"{key}:")] if key in known else [key]
    try:
        return [papers.catalog[key] for key in dict.fromkeys(chosen)]
    except UnknownKeyError as error:
        raise UnknownKeyError(f"{error} (the papers are {', '.join(known)})") from None


def _lines(entries: Sequence[Entry], checks: Mapping[str, Check]) -> str:
    width, lines = max(len(entry.key) for entry in entries), []
    for entry in entries:
        about = entry.title
        if checks and entry.status == "definition":
            about = "nothing to check"
        elif checks:
            about = "confirmed" if checks[entry.key] else f"FAILED: {checks[entry.key].failure}"
        lines.append(f"{entry.key:{width}}  {entry.status:11}  {about}")
    return "\n".join(lines)


def _verdict(entries: Sequence[Entry], checks: Mapping[str, Check]) -> str:
    claims = [bool(checks[entry.key]) for entry in entries if entry.status != "definition"]
    rest = len(entries) - len(claims)
    return f"{sum(claims)} confirmed, {claims.count(False)} failed, {rest} with nothing to check"


def _json(entries: Sequence[Entry], checks: Mapping[str, Check]) -> str:
    def statement(formula: sp.Basic | None) -> list[dict[str, str]] | None:
        parts = formula if isinstance(formula, sp.Tuple) else [formula]
        return None if formula is None else [json_format.spellings(part) for part in parts]

    def outcome(check: Check) -> dict[str, Any]:
        examples = [
            {
                "relation": json_format.spellings(trial.relation),
                "where": trial.where,
                "left": json_format.value(trial.left),
                "right": json_format.value(trial.right),
            }
            for trial in check.counterexamples
        ]
        return {"passed": bool(check), "method": check.how, "counterexamples": examples}

    rows = [
        {
            "key": entry.key,
            "status": entry.status,
            "title": entry.title,
            "printed": statement(entry.printed),
            "correct": statement(entry.correct),
            "conditions": [
                json_format.spellings(x) for x in entry.conditions if not isinstance(x, str)
            ],
            "notes": [x for x in (*entry.conditions, entry.note) if isinstance(x, str) and x],
            "check": outcome(checks[entry.key])
            if checks and entry.status != "definition"
            else None,
        }
        for entry in entries
    ]
    return json_format.document("papers", entries=rows)


class _Statements(PythonWriter):
    """Also writes relations unevaluated, limits, and symbolic matrices."""

    def __init__(self, everything: Any) -> None:
        super().__init__(everything)
        for matrix in nodes(everything):
            if isinstance(matrix, sp.MatrixSymbol):
                self._define(matrix, "MatrixSymbol", matrix.name, {})
                self.definitions[-1] = f"{self.definitions[-1][:-1]}, {self._listed(matrix.shape)})"

    def _define(self, obj: Any, kind: str, name: str, assumptions: dict[str, Any]) -> None:
        # A function's keywords only typeset it, and a limit's direction is a symbol.
        if name not in ("+", "-"):
            super()._define(obj, kind, name, {} if kind == "Function" else assumptions)

    def code(self, obj: Any) -> str:
        if obj is None or isinstance(obj, str):
            return ascii(obj)
        if isinstance(obj, sp.Rel):
            name = {"==": "Eq", "<=": "Le", ">=": "Ge", "<": "Lt", ">": "Gt"}[obj.rel_op]
            return f"sp.{name}({self._listed(obj.args)}, evaluate=False)"
        if isinstance(obj, sp.Limit):
            return f"sp.Limit({self._listed([*obj.args[:3], str(obj.args[3])])})"
        if isinstance(obj, sp.MatAdd | sp.MatMul):
            return f"sp.{type(obj).__name__}({self._listed(obj.args)})"
        return super().code(obj)


def _python(entries: Sequence[Entry]) -> str:
    names = ("status", "printed", "correct", "conditions", "note")
    rows = {entry.key: [getattr(entry, name) for name in names] for entry in entries}
    writer, body = _Statements(rows), ""
    for key, row in rows.items():
        fields = (
            f"        {name!r}: {writer.code(x)},\n" for name, x in zip(names, row, strict=True)
        )
        body += f"    {key!r}: {{\n{''.join(fields)}    }},\n"
    imports = ["import sympy as sp", *(f"import {name}" for name in sorted(writer.modules))]
    sections = [
        f"# Statements from the catalogue of busysym {__version__}.",
        "\n".join(imports),
        "\n".join(writer.definitions),
        f"entries = {{\n{body}}}",
    ]
    return "\n\n".join(sections)
