"""The options that describe a queue, and the model that they name."""

from __future__ import annotations

import re
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

import sympy as sp

import busysym
from busysym.algebra.inputs import count, describe, exact, positive, whole
from busysym.cli import expressions, network_file
from busysym.display import text
from busysym.errors import InputError
from busysym.processes.notation import LETTERS
from busysym.symbols import k, lamda, mu, n

_TIME = r"(M|D|GI?|E_?[0-9]{1,18})"
_KENDALL = re.compile(rf"{_TIME}/{_TIME}/(1|INF)(?:/([0-9]{{1,18}}|INF))?")
_KNOWN = "M/M/1, M/D/1, M/E2/1, M/G/1, E3/M/1, D/M/1, GI/M/1, M/M/1/5, M/M/inf or M/G/inf"
_OPTIONS = {
    "--arrival-rate": ("RATE", "one over the mean gap between arrivals (default: lamda)"),
    "--service-rate": ("RATE", "one over the mean service time (default: mu)"),
    "--service": ("LAW", "the G of M/G/1 or M/G/inf, as in 'Uniform(0, 2/mu)'"),
    "--interarrival": ("LAW", "the G of GI/M/1"),
    "--initial": ("R", "the number present at time 0 (default: 1)"),
    "--start": ("WHEN", "for GI/M/1: arrival (the default) or stationary"),
    "--feedback": ("P", "for M/G/1: the chance that a customer is served again"),
    "--joining": ("RULE", "for M/M/1: the chance of joining q others, as in '1/(q + 1)'"),
}


def add_options(parser: ArgumentParser) -> None:
    """Add the model's name and its parameters."""
    group = parser.add_argument_group("model")
    group.add_argument(
        "model", metavar="MODEL", help=f"such as {_KNOWN}; or a network's .toml or .json file"
    )
    for option, (metavar, description) in _OPTIONS.items():
        group.add_argument(option, metavar=metavar, help=description)


def add_quantity(parser: ArgumentParser, several: str = "") -> None:
    """Add --of and --from-queue. `several` says what more than one name gives."""
    parser.add_argument(
        "--of",
        default="duration",
        metavar="NAMES" if several else "NAME",
        help="duration (the default), waiting, served or services" + (several and f"; {several}"),
    )
    parser.add_argument(
        "--from-queue",
        metavar="I",
        help="for a network: the duration from one customer at queue I, counted from 0",
    )


class _Given:
    """The model options that were typed. One that the model never asks for is an error."""

    def __init__(self, args: Namespace) -> None:
        typed = {option: getattr(args, option[2:].replace("-", "_")) for option in _OPTIONS}
        self.unused = {option: source for option, source in typed.items() if source is not None}

    def __contains__(self, option: str) -> bool:
        return option in self.unused

    def take(self, option: str, default: str = "") -> str:
        return self.unused.pop(option, default)

    def scalar(self, option: str, default: Any = None) -> Any:
        return expressions.scalar(option, self.take(option)) if option in self else default


def build(args: Namespace) -> Any:
    """The model that the arguments describe."""
    given = _Given(args)
    if args.model.lower().endswith((".toml", ".json")):
        queue = network_file.read(args.model)
    else:
        queue = _kendall(args.model, given)
    for option in given.unused:
        used = (o for o in ("--feedback", "--joining", "--start") if o not in given)
        variant = "".join(f" with {o}" for o in used if getattr(args, o[2:]) is not None)
        general = {"--service": ", or use M/G/1", "--interarrival": ", or use GI/M/1"}
        remedy = "leave it out" + general.get(option, "")
        raise InputError(f"{option} does not apply to {args.model}{variant}; {remedy}")
    return queue


def _kendall(name: str, given: _Given) -> Any:
    match = _KENDALL.fullmatch(re.sub("∞|INFINITY|INFTY|OO", "INF", name.upper().replace(" ", "")))
    if re.fullmatch(r"M/M/1/[A-Z]", name.upper()):
        raise InputError(f"the model is {describe(name)}; give the capacity, as in M/M/1/5")
    arrivals, services, servers, room = match.groups() if match else ("",) * 4
    bounded = room not in (None, "INF")
    if (
        "M" not in (arrivals, services)
        or (servers == "INF" and arrivals != "M")
        or (bounded and (arrivals, services, servers) != ("M", "M", "1"))
    ):
        raise InputError(
            f"the model is {describe(name)}, which busysym does not cover; give one such as "
            f"{_KNOWN}, or a network's .toml or .json file"
        )
    if arrivals != "M" or (services == "M" and servers == "1" and "--start" in given):
        gap = _time(arrivals, given, "--interarrival", "--arrival-rate")
        start = given.take("--start", "arrival").lower()
        return busysym.GM1(gap, _rate(given, "--service-rate"), _initial(given), start)
    rate = _rate(given, "--arrival-rate")
    if servers == "INF":
        return busysym.MGInf(rate, _time(services, given, "--service", "--service-rate"))
    if services == "M" and "--joining" in given:
        joining = _joining(given.take("--joining"), int(room) if bounded else None)
        return busysym.Balking(rate, _rate(given, "--service-rate"), joining, _initial(given))
    if bounded:
        service_rate = _rate(given, "--service-rate")
        return busysym.Balking.finite(rate, service_rate, int(room), _initial(given))
    if services == "M" and "--feedback" not in given:
        return busysym.MM1(rate, _rate(given, "--service-rate"), _initial(given))
    service = _time(services, given, "--service", "--service-rate")
    if "--feedback" in given:
        return busysym.Feedback(rate, service, given.scalar("--feedback"))
    return busysym.MG1(rate, service, _initial(given))


def _rate(given: _Given, option: str) -> sp.Expr:
    return positive(option, given.scalar(option, lamda if option == "--arrival-rate" else mu))


def _initial(given: _Given) -> sp.Expr:
    return count("--initial", given.scalar("--initial", 1), 1)


def _time(code: str, given: _Given, law: str, rate: str) -> Any:
    """The distribution that one of Kendall's letters stands for."""
    if code.startswith("G"):
        if rate in given:
            raise InputError(f"{rate} does not fix a general distribution; give {law} instead")
        general = "General()" if law == "--service" else "General('a')"
        return expressions.distribution(law, given.take(law, general))
    value = _rate(given, rate)
    if code == "M":
        return busysym.Exponential(value)
    if code == "D":
        return busysym.Deterministic(expressions.as_typed(1 / exact(value), value.is_Float))
    phases = count("the number of phases", int(code.lstrip("E_")), 1)
    return busysym.Erlang(phases, expressions.as_typed(phases * exact(value), value.is_Float))


def _joining(source: str, capacity: int | None) -> sp.Lambda:
    q = sp.Symbol("q", integer=True, nonnegative=True)
    rule = expressions.scalar("--joining", source, {"q": q})
    if not rule.has(q) and (others := rule.free_symbols & {n, k}):
        warnings.warn(
            f"--joining takes {min(map(str, others))} as a constant; the number present is q",
            stacklevel=2,
        )
    if capacity is not None:
        rule = sp.Piecewise((rule, q < count("the capacity K", capacity, 1)), (0, True))
    return sp.Lambda(q, rule)


def quantities(args: Namespace, queue: Any) -> list[str]:
    """The names in --of. The model must have each, and joint moments if there are several."""
    names = [name.strip().lower() for name in args.of.split(",")]
    offered = [name for name in LETTERS if hasattr(type(queue), name)]
    for name in names:
        if name not in offered:
            raise InputError(f"--of has {describe(name)}; {args.model} gives {', '.join(offered)}")
        if names.count(name) > 1:
            raise InputError(f"--of has {name} twice; name it once")
    if len(names) > 1 and not hasattr(queue, "joint_moment"):
        raise InputError(
            f"--of is {args.of!r}, but {args.model} has no joint moments; give one name"
        )
    if _first_queue(args) is not None and not (
        names == ["duration"] and hasattr(queue, "duration_from")
    ):
        raise InputError("--from-queue applies only to the duration in a network; leave it out")
    return names


def quantity(args: Namespace, queue: Any) -> str:
    """The one name in --of."""
    if "," in args.of:
        raise InputError(f"--of is {describe(args.of)}; give one name here")
    return quantities(args, queue)[0]


def count_of(args: Namespace, queue: Any) -> str:
    """The one name in --of, which must be that of a count."""
    if not hasattr(queue, "served"):
        raise InputError(
            f"{args.model} gives only the duration, which has no pmf; use `busysym cdf`"
        )
    name = quantity(args, queue)
    if not hasattr(getattr(queue, name), "pmf"):
        raise InputError(
            f"--of is {name}, a time, which has no pmf; give served, or use `busysym cdf`"
        )
    return name


def law(args: Namespace, queue: Any, name: str) -> Any:
    """The law of a name from `quantities`."""
    first = _first_queue(args)
    if first is None:
        return getattr(queue, name)
    with expressions.blaming("--from-queue", args.from_queue):
        return queue.duration_from(first)


def _first_queue(args: Namespace) -> int | None:
    source = getattr(args, "from_queue", None)
    return (
        None
        if source is None
        else whole("--from-queue", expressions.scalar("--from-queue", source))
    )


def title(args: Namespace, what: str, names: Sequence[str], queue: Any) -> str:
    """A heading that says what the letters of a table mean, and of which model."""
    first = _first_queue(args)
    start = "" if first is None else f" from queue {first}"
    described = ", ".join(f"{LETTERS[name]} ({name}{start})" for name in names)
    return f"{what} of {described} in {queue}"


def conditions(queue: Any) -> list[Any]:
    """What a reader of the model's results must know of its stability."""
    if queue.stability is sp.false:
        return [f"The queue is not stable: its load is {text(queue.load)}."]
    return [queue.stability, *getattr(queue, "assumptions", ())]
