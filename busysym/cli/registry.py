"""The table of models, read from each queue's `notation` and the signature of its `__init__`."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from busysym.queues.queue import Queue

_TIME = r"M|D|GI?|E_?(?:[0-9]{1,18}|[A-Z])"
_SIZE = r"[0-9]{1,18}|INF|[A-Z]"
_KENDALL = re.compile(
    rf"({_TIME})(\^?X|\^?[\[{{(]X[\]}})])?/({_TIME})/({_SIZE})(?:/({_SIZE}))?", re.IGNORECASE
)
# The commands' own flags. A parameter with such a name is given as --model-NAME.
_RESERVED = {
    *("at", "check", "column", "decimal", "digits", "encoding", "format", "from-queue", "help"),
    *("level", "limit", "name", "names", "node", "numbered", "of", "order", "output", "plot"),
    *("standalone", "tail", "time-format", "time-unit", "up-to", "width"),
}
_KINDS = {"Callable": "rule", "CountLaw": "count", "TimeLaw": "time", "Scalar": "scalar"}


class Kendall(NamedTuple):
    """A name such as M^X/E2/1/5. `servers` and `room` are digits, a letter or "inf"."""

    arrivals: str
    batches: bool
    services: str
    servers: str
    room: str

    def letters(self) -> set[str]:
        """The letters that stand for whole numbers, as in M/Ek/1/K."""
        phases = [code[1:] for code in (self.arrivals, self.services) if code[0] == "E"]
        return {x for x in (*phases, self.servers, self.room) if len(x) == 1 and x.isalpha()}


def kendall(name: str) -> Kendall | None:
    """The parts of a name in Kendall's notation, in any letter case."""
    spelled = re.sub("∞|infinity|infty|inf|oo", "inf", name.replace(" ", ""), flags=re.IGNORECASE)
    if (match := _KENDALL.fullmatch(spelled.replace("ˣ", "^X"))) is None:
        return None
    arrivals, batches, services, servers, room = match.groups()
    return Kendall(_code(arrivals), bool(batches), _code(services), servers, room or "inf")


def _code(typed: str) -> str:
    """Kendall's letter in capitals. The k of Ek is a symbol, and keeps its case."""
    return typed[0].upper() + typed[1:].lstrip("_")


class Parameter(NamedTuple):
    """A parameter of a model. Its `kind` is a value of `_KINDS`, "text" or "any"."""

    name: str
    flag: str
    kind: str
    is_required: bool


# The parser of every command asks for the table, and reading a signature is slow.
_READ: WeakKeyDictionary[type, dict[str, Parameter]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Registered:
    """A model, and what the command line may say of it."""

    model: type[Queue]
    pattern: Kendall | None
    parameters: dict[str, Parameter]

    @property
    def label(self) -> str:
        """How to ask for it, such as "M/M/c[/K]" or "M/G/1 --feedback"."""
        name, room = self.model.notation, self.parameters.get("capacity")
        if self.pattern and self.pattern.room.isalpha() and not (room and room.is_required):
            name = re.sub(r"^([^/]+/[^/]+/[^/]+)(/.+)", r"\1[\2]", name)
        return " ".join([name, *(x.flag for x in self.own() if x.is_required)])

    def own(self) -> list[Parameter]:
        """The parameters that the name and the times of arrival and service do not settle."""
        settled = ["arrival_rate", "service_rate"]
        if self.pattern:
            settled += ["interarrival", "service", "servers", "capacity"]
        return [x for x in self.parameters.values() if x.name not in settled]

    def distance(self, name: Kendall) -> int | None:
        """How much more general its notation is than `name`, or None if that does not fit it."""
        pattern, room = self.pattern, self.parameters.get("capacity")
        if pattern is None or (name.batches and "batch" not in self.parameters):
            return None
        # The weights put M/M/c/K before M/G/1/K for M/M/1/5, and after M/G/inf for M/M/inf.
        total = 0
        for own, typed in ((pattern.arrivals, name.arrivals), (pattern.services, name.services)):
            if own[0] != "G" and own != typed:
                return None
            total += 4 * (own[0] != typed[0])
        for own, typed, weight in (
            (pattern.servers, name.servers, 3),
            (pattern.room, name.room, 0),
        ):
            is_letter = own.isalpha() and own != "inf"
            if not is_letter and own != typed.lstrip("0"):
                return None
            total += weight * is_letter
        if name.room == "inf" and pattern.room != "inf":
            return None if room and room.is_required else total + 2
        return total


def entries() -> list[Registered]:
    """Every subclass of `Queue` that gives a `notation` of its own, a user's too."""
    models = [model for model in dict.fromkeys(_subclasses(Queue)) if vars(model).get("notation")]
    return [
        Registered(x, kendall(x.notation), _READ.get(x) or _READ.setdefault(x, _parameters(x)))
        for x in models
    ]


def _subclasses(base: type[Queue]) -> Iterator[type[Queue]]:
    for model in base.__subclasses__():
        yield model
        yield from _subclasses(model)


def _parameters(model: Any) -> dict[str, Parameter]:
    found = {}
    for name, given in inspect.signature(model).parameters.items():
        if given.kind not in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            word = getattr(model, "options", {}).get(name, name).replace("_", "-")
            hint = str(given.annotation)
            kind = next((kind for mark, kind in _KINDS.items() if mark in hint), "any")
            found[name] = Parameter(
                name,
                f"--model-{word}" if word in _RESERVED else f"--{word}",
                "text" if isinstance(given.default, str) or hint == "str" else kind,
                given.default is given.empty,
            )
    return found
