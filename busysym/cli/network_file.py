"""A network of queues from a TOML or JSON file."""

from __future__ import annotations

import json
import re
import tomllib
from pathlib import Path
from typing import Any

import busysym
from busysym.algebra.inputs import describe
from busysym.cli import expressions
from busysym.display import text
from busysym.errors import BusysymError, InputError
from busysym.limits import check_limit

_KEYS = ("arrival_rates", "services", "routing")
# These would parse as symbols, or as n divided by a.
_MISSING = re.compile(r"\s*(#?n/?a|none|null|nil|tbd|unknown)\s*", re.IGNORECASE)


def read(name: str) -> Any:
    """The `Network` in the file. Its keys are the arguments of `Network`."""
    try:
        return _network(_load(Path(name)))
    except BusysymError as error:
        raise type(error)(f"{name}: {error}") from None


def _load(path: Path) -> Any:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{error.strerror}; give the path of a network's file") from None
    kind = "JSON" if path.suffix.lower() == ".json" else "TOML"
    try:
        # This tells UTF-8, UTF-16 and their byte-order marks apart, in TOML too.
        source = raw.decode(json.detect_encoding(raw))
        # Decimals stay text, so that they lose no digit.
        if kind == "JSON":
            return json.loads(source, parse_float=str, parse_constant=str, object_pairs_hook=_once)
        return tomllib.loads(source, parse_float=lambda number: number.replace("_", ""))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is in a legacy code page; save the file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid {kind}: {error}") from None


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key is given twice")
    return dict(pairs)


def _network(data: Any) -> Any:
    wanted = f"give the keys {', '.join(_KEYS)}"
    if not isinstance(data, dict):
        raise InputError(f"the file holds {describe(data)}; {wanted}")
    for key in data:
        if key not in _KEYS:
            raise InputError(f"the key {describe(key)} is unknown; {wanted}")
    for key in _KEYS:
        if key not in data:
            raise InputError(f"the key {key} is missing; {wanted}")
    return busysym.Network(
        [expressions.scalar(*x) for x in _entries("arrival_rates", data["arrival_rates"])],
        [expressions.distribution(*x) for x in _entries("services", data["services"])],
        [
            [expressions.scalar(*x) for x in _entries(f"routing[{i}]", row)]
            for i, row in enumerate(_list("routing", data["routing"]))
        ],
    )


def _list(place: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{place} is {describe(value)}; give a list with an entry for each queue")
    check_limit("queues", len(value), f"the length of {place}")
    return value


def _entries(place: str, value: Any) -> list[tuple[str, str]]:
    """The place and the text of each entry of a list."""
    entries = [(f"{place}[{i}]", entry) for i, entry in enumerate(_list(place, value))]
    for where, entry in entries:
        if isinstance(entry, bool) or not isinstance(entry, int | str):
            raise InputError(f"{where} is {describe(entry)}; give a number, or text in quotes")
        if _MISSING.fullmatch(str(entry)):
            raise InputError(
                f"{where} is {describe(entry)}, which marks a missing value; give a number or a "
                "formula, and 0 for none"
            )
    return [(where, entry if isinstance(entry, str) else text(entry)) for where, entry in entries]
