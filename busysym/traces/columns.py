"""Which column of a trace is which."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from busysym.algebra.inputs import describe
from busysym.errors import InputError

TIMES = ("arrival", "start", "departure")
LENGTHS = ("gap", "wait", "service", "stay")

# These head either a time or a flag.
_YES_OR_NO = ("finished", "completed", "done")
YES, NO = ("true", "t", "yes", "y", "1"), ("false", "f", "no", "n", "0")


def _numbered(words: str) -> str:
    """Each word alone, and as in "run id" and "Run No."."""
    return " ".join(x + end for x in words.split() for end in ("", "id", "no", "num", "number"))


# A later group of names counts only if no name of an earlier one is there.
_SPELLINGS = {
    "arrival": ["arrival arrivals arrive arrives arrived arr", "enqueue enqueued enter entry in"],
    "start": [
        "start starts started servicestart servicestarted startservice startofservice "
        "servicebegin servicebegins beginservice",
        "begin begins began",
    ],
    "departure": [
        "departure departures depart departs departed dep exit leave",
        "serviceend serviceends endservice endofservice end ended finish completion out",
        " ".join(_YES_OR_NO),
    ],
    "gap": [
        "gap gaps interarrival interarrivals iat betweenarrivals sincelastarrival arrivalgap "
        "arrivalinterval"
    ],
    "wait": [
        "wait waits waiting waited inqueue waitinginqueue waitingtimeinqueue queueing",
        "queuing queuetime queuedelay queuewait delay inline waitlength waitduration",
    ],
    "service": ["service services serviceduration servicelength inservice processing burst"],
    "stay": ["stay system insystem sojourn response turnaround"],
    "date": ["date", "day", "visitdate calldate shiftdate observationdate weekday dayofweek"],
    "customer": ["idnumber", "customerid", _numbered("customer job"), "id"],
    "node": ["node"],
    "run": [
        _numbered("replication replicate rep run trial simulation sim iteration")
        + " replications seed scenario experiment"
    ],
    "server": [_numbered("server"), _numbered("teller cashier")],
    "record_type": ["recordtype"],
    "outcome": [" ".join(_YES_OR_NO), "outcome", "status", "served isserved"],
    "lost": ["lost balked baulked rejected dropped"],
    "abandoned": ["abandoned abandon reneged"],
}
_ALIASES = {"interarrival": "gap", "waiting": "wait", "replication": "run", "finished": "outcome"}
# R's simmer calls the arrival its start, and the service its activity.
_SIMMER = {"arrival": "start_time", "departure": "end_time", "service": "activity_time"}
_SIMMER_LABELS = {"customer": "name", "node": "resource"}
# Of two columns that could be one of these, the first will do.
_HARMLESS = ("customer", "server", "outcome")
# All such columns count, as a scenario and a replication do, under the keys "run", "run 2", ...
_SEVERAL = ("run", "lost", "abandoned")
_EVENTS = {"event", "eventtype", "eventname", "activity", "action"}

_UNIT = re.compile(
    r"\s*[(\[](.*)[)\]]$|[ _](?:in )?(s|secs?|seconds|[mun]s|mins?|minutes|h|hrs?|hours|days)$"
)
_AFFIX = re.compile(r"(?:time(?:of)?|t)?(.+?)(?:datetime|timestamp|times?|date|at|ts)?")

Names = Mapping[str, Any]


def check_names(columns: Names | None) -> Names:
    """The caller's `columns=`."""
    if columns is None:
        return {}
    if not isinstance(columns, Mapping) or not set(columns) <= {*_SPELLINGS, *_ALIASES}:
        raise InputError(
            f"columns is {describe(columns)}; give a dict such as {{'arrival': 'your name'}}, "
            f"with keys from {', '.join(_SPELLINGS)}"
        )
    return {_ALIASES.get(role, role): name for role, name in columns.items()}


def how_to_name(role: str, name: str = "NAME") -> str:
    """The remedy that names a column, or with "None" ignores it."""
    typed = "" if name == "None" else name
    return f"columns={{{role!r}: {name}}} (command line: --column {role}={typed})"


def position(name: Any) -> int | None:
    """The position that an entry of `columns=` may stand for, counted from 0."""
    if isinstance(name, str):
        return int(name) if re.fullmatch("[0-9]{1,6}", name) else None
    return int(name) if isinstance(name, Integral) and name >= 0 else None  # type: ignore[operator]


def plain(name: object) -> str:
    """A name without its letter case and its stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().strip("\ufeff#").split())


def stated_unit(name: object) -> str | None:
    """The unit in a heading such as "Arrival (min)"."""
    match = _UNIT.search(plain(name))
    return (match[1] or match[2]) if match else None


def _stems(name: object) -> set[str]:
    letters = re.sub(r"[\W_]", "", _UNIT.sub("", plain(name)))
    match = _AFFIX.fullmatch(letters)
    return {letters, match[1] if match else letters}


def _named(header: Sequence[Any], wanted: Any) -> list[int]:
    at = position(wanted)
    exact = [i for i, name in enumerate(header) if name == wanted]
    if exact or isinstance(wanted, str):
        exact = exact or [i for i, name in enumerate(header) if plain(name) == plain(wanted)]
    return exact or ([at] if at is not None and at < len(header) else [])


def candidates(header: Sequence[Any], names: Names) -> dict[str, list[int]]:
    """For each role, the positions in `header` that could hold it."""
    headings = set(map(plain, header))
    stems = {i: _stems(name) for i, name in enumerate(header)}
    arrives = any(stem & set(_SPELLINGS["arrival"][0].split()) for stem in stems.values())
    if set(_SIMMER.values()) <= headings and not arrives:
        known = {role: x for role, x in (_SIMMER | _SIMMER_LABELS).items() if x in headings}
        names = {role: x for role, x in known.items() if x not in names.values()} | dict(names)
    found = {role: _named(header, wanted) for role, wanted in names.items() if wanted is not None}
    for role, groups in _SPELLINGS.items():
        if role not in names:
            free = sorted(stems.keys() - {i for positions in found.values() for i in positions})
            matches = ([i for i in free if stems[i] & set(group.split())] for group in groups)
            found[role] = next(filter(None, matches), [])
    return {role: positions for role, positions in found.items() if positions}


def suffices(roles: Iterable[str]) -> tuple[bool, bool]:
    """Whether these columns tell when customers came, and when they left."""
    given = set(roles)
    return bool(given & {"arrival", "gap"}), bool(given & {"departure", "service", "stay"})


def locate(header: Sequence[Any], names: Names, sample: Iterable[Sequence[Any]]) -> dict[str, int]:
    """The position of each role that is used. `sample` is some rows, to explain a failure."""
    found = candidates(header, names)
    last = found.get("departure", [])
    if len(last) == 1 and "departure" not in names and plain(header[last[0]]) in _YES_OR_NO:
        sample = list(sample)
        if all(plain(cell) in YES + NO for row in sample for cell in row[last[0] : last[0] + 1]):
            found = candidates(header, {"outcome": header[last[0]], **names})
    listed = ", ".join(describe(name) for name in header[:20]) or "none"
    for role, wanted in names.items():
        if wanted is not None and role not in found:
            raise InputError(
                f"the trace has no column {wanted!r} for {role}; its columns are {listed}"
            )
    for role, is_told in zip(("arrival", "departure"), suffices(found), strict=True):
        if not is_told:
            _refuse_events(header, sample)
            raise InputError(
                f"the trace has no {role} column; its columns are {listed}. Name the column, or "
                f"give its position from 0, with {how_to_name(role)}"
            )
    found = {role: found[role] for role in found if role not in _superfluous(found, names)}
    for role in TIMES:
        days = [i for i in found.get(role, ()) if re.search("date|day", plain(header[i]))]
        clocks = [i for i in found.get(role, ()) if "time" in plain(header[i]) and i not in days]
        if len(days) == len(clocks) == 1 and len(found[role]) == 2:
            found[role], found[f"{role} date"] = clocks, days
    for role in found.keys() & _SEVERAL:
        found[role], others = found[role][:1], found[role][1:]
        found |= {f"{role} {k}": [i] for k, i in enumerate(others, 2)}
    for role, positions in found.items():
        if len(positions) > 1 and role not in _HARMLESS:
            rivals = " and ".join(repr(header[i]) for i in positions)
            raise InputError(
                f"the columns {rivals} could each be {role}; choose with {how_to_name(role)}"
            )
    times = [found[role][0] for role in TIMES + LENGTHS if role in found]
    if len(set(times)) < len(times):
        raise InputError(f"columns is {describe(names)}; give each time a column of its own")
    return {role: positions[0] for role, positions in found.items()}


def _superfluous(found: Mapping[str, list[int]], names: Names) -> set[str]:
    """The lengths of time that the instants already tell, or that are unclear and not needed."""
    unused = {"gap"} if "arrival" in found else set()
    if "departure" in found:
        unused |= {"stay"} | {x for x in ("wait", "service") if len(found.get(x, ())) > 1}
    if "start" in found:
        unused.add("wait")
    if ("start" in found or "start" in names) and found.keys() & {"departure", "stay"}:
        unused |= {"wait", "service"}
    return unused


def _refuse_events(header: Sequence[Any], sample: Iterable[Sequence[Any]]) -> None:
    """A log of events has a column of them, known by its heading or by its words."""
    for name, cells in zip(header, zip(*sample, strict=False), strict=False):
        words = {x for cell in cells if isinstance(cell, str) for x in _stems(cell)}
        came, went = (set(" ".join(_SPELLINGS[x]).split()) for x in ("arrival", "departure"))
        is_headed = _stems(name) & _EVENTS and {"time", "timestamp"} & set(map(plain, header))
        if is_headed or (words & came and words & went) or words == {"a", "d"}:
            raise InputError(
                f"the trace has a row for each event (see its column {name!r}), not for each "
                "customer; pivot it, so that a customer's arrival and departure share a row"
            )
