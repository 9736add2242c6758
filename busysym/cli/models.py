"""The options that describe a queue, and the model that they name."""

from __future__ import annotations

import re
import warnings
from argparse import ArgumentParser, Namespace
from typing import Any

import sympy as sp

from busysym.algebra.inputs import count, describe, exact, positive
from busysym.cli import expressions, network_file, registry, vocabulary
from busysym.cli.registry import Kendall, Parameter, Registered
from busysym.distributions import Deterministic, Erlang, Exponential, General, GeneralCount, Law
from busysym.errors import InputError
from busysym.queues.queue import Queue
from busysym.symbols import k, lamda, mu, n

_TIMES = {
    "--arrival-rate": ("RATE", "one over the mean gap between arrivals (default: lamda)"),
    "--service-rate": ("RATE", "one over the mean service time (default: mu)"),
    "--service": ("LAW", "the second G of a name, as in 'Uniform(0, 2/mu)'"),
    "--interarrival": ("LAW", "the first G of a name"),
}
_KINDS = {
    "rule": ("RULE", "a formula in the number present q"),
    "count": ("COUNT", "a whole number, or a law such as 'Geometric(p)'"),
    "time": ("TIME", "a constant, or a law such as 'Erlang(2, nu)'"),
    "scalar": ("VALUE", "a number or a formula"),
    "text": ("WORD", "a word"),
    "any": ("VALUE", "a number, a formula or a law"),
}
_MEANINGS = {
    "--initial": "the number present at time 0",
    "--batch": "the number who come at each arrival",
    "--first-service": "the first customer's service time",
    "--setup": "the time to set up before the first service",
    "--vacation": "the length of each vacation",
    "--work": "the work that is there at time 0",
    "--start": "arrival (the default) or stationary",
    "--feedback": "the probability that a customer is served again",
    "--joining": "the probability of joining q others",
    "--abandonment-rate": "the rate at which each who waits gives up",
    "--births": "the rate of births",
    "--deaths": "the rate of deaths",
    "--offspring": "the number of children of each",
}
_FILE = "a network's .toml or .json file"


def add_options(parser: ArgumentParser) -> None:
    """Add the model's name, and a flag for each parameter of each model."""
    table = registry.entries()
    group = parser.add_argument_group("model")
    group.add_argument("model", metavar="MODEL", help=_known(table).replace("%", "%%"))
    flags = dict(_TIMES)
    for flag, kind in [(x.flag, x.kind) for entry in table for x in entry.own()]:
        users = (e.model.notation for e in table if any(x.flag == flag for x in e.own()))
        metavar, form = _KINDS[kind]
        words = [_MEANINGS.get(flag), None if kind == "text" else form]
        about = f"{': '.join(filter(None, words))} ({', '.join(dict.fromkeys(users))})"
        flags.setdefault(flag, (metavar, about.replace("%", "%%")))
    for flag, (metavar, about) in flags.items():
        group.add_argument(flag, dest=f"model {flag}", metavar=metavar, help=about)


def _known(table: list[Registered]) -> str:
    return (
        f"{', '.join(sorted({entry.label for entry in table}))}, or {_FILE}. "
        "G is any distribution (--service, --interarrival), or may be M, D or an Erlang such as "
        "E2; c and K are numbers or letters; M^X/G/1 has batches"
    )


def typed(args: Namespace) -> dict[str, str]:
    """The model's options that were given, by flag."""
    given = {name: x for name, x in vars(args).items() if name.startswith("model ")}
    return {name.removeprefix("model "): x for name, x in given.items() if x is not None}


def build(args: Namespace) -> Queue:
    """The model that the arguments describe. An option that it has no use for is an error."""
    given = typed(args)
    if args.model.lower().endswith((".toml", ".json")):
        for flag in given:
            raise InputError(f"{flag} does not apply to {args.model}; leave it out")
        return network_file.read(args.model)
    name = registry.kendall(args.model)
    entry = _choose(args.model, name, given)
    values = {x.name: _value(x, given[x.flag]) for x in entry.own() if x.flag in given}
    values |= _from_name(entry, name, given, values)
    for letter in name.letters() if name else ():
        old, new = vocabulary.value_of(letter), vocabulary.whole_symbol(letter)
        values = {
            key: x.subs({old: new}) if old in getattr(x, "free_symbols", ()) else x
            for key, x in values.items()
        }
    if "--service" not in given and list(values.values()).count(General()) > 1:
        warnings.warn(
            "General() is the service time's own law, with moments b_k; for another, give it a "
            "letter, as in General('c')",
            stacklevel=2,
        )
    try:
        return entry.model(**values)
    except InputError as error:
        # The library's messages begin with the name of the parameter.
        flags = {x.name: x.flag for x in entry.own()}
        message = re.sub(r"^\w+(?= is )", lambda m: flags.get(m[0], m[0]), str(error))
        raise type(error)(message) from None


def _choose(model: str, name: Kendall | None, given: dict[str, str]) -> Registered:
    """The most specific model that fits the name and takes every option."""
    table = registry.entries()
    if name is None:
        word = re.sub(r"[\W_]", "", model.lower())
        fits = [x for x in table if re.sub(r"[\W_]", "", x.model.notation.lower()) == word]
    else:
        distances = [(x.distance(name), i) for i, x in enumerate(table)]
        fits = [table[i] for _, i in sorted(x for x in distances if x[0] is not None)]
    if not fits:
        raise InputError(
            f"the model is {describe(model)}, which busysym does not cover; give {_known(table)}"
        )

    def missing(entry: Registered) -> list[str]:
        return [x.flag for x in entry.own() if x.is_required and x.flag not in given]

    def unused(entry: Registered) -> list[str]:
        return [flag for flag in given if flag not in _flags(entry, name)]

    # One that is asked for by a flag of its own explains the other flags best.
    best = min(
        fits,
        key=lambda x: (
            (len(missing(x)), len(unused(x)), -sum(y.is_required for y in x.own()))
            if unused(x) or missing(x)
            else (-1,)
        ),
    )
    if missing(best):
        raise InputError(f"{model} needs {' and '.join(missing(best))}; see --help")
    for flag in unused(best):
        if flag.endswith("-rate") and (law := _law_flag(flag)) in _flags(best, name):
            raise InputError(f"{flag} does not fix a general distribution; give {law} instead")
        others = [x.flag for x in best.own() if x.flag in given]
        clashes = others and any(flag in _flags(x, name) for x in fits)
        variant = f" with {' and '.join(others)}" if clashes else ""
        users = [x.label for x in table if any(y.flag == flag for y in x.parameters.values())]
        remedy = "" if clashes or not users else f", or use {' or '.join(sorted(set(users))[:3])}"
        raise InputError(f"{flag} does not apply to {model}{variant}; leave it out{remedy}")
    return best


def _law_flag(rate: str) -> str:
    return {"--arrival-rate": "--interarrival", "--service-rate": "--service"}.get(rate, "")


def _flags(entry: Registered, name: Kendall | None) -> set[str]:
    if name is None:
        return {x.flag for x in entry.parameters.values()}
    rates = {"--arrival-rate": name.arrivals, "--service-rate": name.services}
    times = {_law_flag(rate) if code[0] == "G" else rate for rate, code in rates.items()}
    return times | {x.flag for x in entry.own()}


def _from_name(
    entry: Registered, name: Kendall | None, given: dict[str, str], values: dict[str, Any]
) -> dict[str, Any]:
    """The arguments that the name and the rates settle."""
    found: dict[str, Any] = {}
    for parameter, flag in (("arrival_rate", "--arrival-rate"), ("service_rate", "--service-rate")):
        if parameter in entry.parameters:
            found[parameter] = _rate(given, flag)
    if name is None:
        return found
    if "interarrival" in entry.parameters:
        found["interarrival"] = _time(name.arrivals, given, "--arrival-rate")
    if "service" in entry.parameters:
        found["service"] = _time(name.services, given, "--service-rate")
    if "servers" in entry.parameters:
        found["servers"] = _size(name.servers)
    if name.batches and "batch" not in values:
        found["batch"] = GeneralCount()
    if name.room != "inf" and "capacity" in entry.parameters:
        found["capacity"] = _size(name.room)
    elif name.room != "inf":  # The model has no room of its own, so its rule of joining stops.
        room = count("the capacity", _size(name.room), 1)
        for parameter in [x.name for x in entry.own() if x.kind == "rule"][:1]:
            (q,), rule = values[parameter].args
            found[parameter] = sp.Lambda(q, sp.Piecewise((rule, q < room), (0, True)))
    return found


def _size(code: str) -> sp.Expr:
    if code.isdigit():
        return sp.Integer(code)
    return sp.oo if code == "inf" else vocabulary.whole_symbol(code)


def _rate(given: dict[str, str], flag: str) -> sp.Expr:
    if flag not in given:
        return lamda if flag == "--arrival-rate" else mu
    return positive(flag, expressions.scalar(flag, given[flag]))


def _time(code: str, given: dict[str, str], rate: str) -> Law:
    """The distribution that one of Kendall's letters stands for."""
    if code.startswith("G"):
        flag = _law_flag(rate)
        general = "General()" if flag == "--service" else "General('a')"
        return expressions.distribution(flag, given.get(flag, general))
    value = _rate(given, rate)
    if code == "M":
        return Exponential(value)
    if code == "D":
        return Deterministic(expressions.as_typed(1 / exact(value), value.is_Float))
    phases = count("the number of phases", _size(code[1:]), 1)
    return Erlang(phases, expressions.as_typed(phases * exact(value), value.is_Float))


def _value(parameter: Parameter, source: str) -> Any:
    flag = parameter.flag
    if parameter.kind == "text":
        return source.lower()
    if parameter.kind == "scalar":
        return expressions.scalar(flag, source)
    if parameter.kind != "rule":
        return expressions.parse(flag, source)
    q = sp.Symbol("q", integer=True, nonnegative=True)
    rule = expressions.scalar(flag, source, {"q": q})
    if not rule.has(q) and (others := rule.free_symbols & {n, k}):
        warnings.warn(
            f"{flag} takes {min(map(str, others))} as a constant; the number present is q",
            stacklevel=2,
        )
    return sp.Lambda(q, rule)
