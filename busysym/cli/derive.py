"""`busysym derive`: a result with the steps that lead to it."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from busysym.algebra.inputs import count
from busysym.cli import expressions, formulas, measures, models, output, results
from busysym.cli.derivations import DERIVATIONS, Option
from busysym.display import Derivation, Sentence
from busysym.distributions import CountLaw
from busysym.errors import InputError

_EXAMPLES = """examples:
  busysym derive haight:9 --service "Erlang(2, mu)" -n 3
  busysym derive smith:gamma -i 1 -j 2 --check
  busysym derive moment M/D/1 --order 3 --format latex --standalone
  busysym derive pmf M/M/1 -n 4
  busysym derive pdf M/M/1 --format markdown --numbered --names mu=nu"""


def register(subparsers: Any) -> None:
    """Add the command, and a parser of its own for each derivation."""
    summary = "a derivation, step by step"
    parser = subparsers.add_parser("derive", help=summary, description=summary, epilog=_EXAMPLES)
    targets = parser.add_subparsers(title="derivations", metavar="WHAT", required=True)

    moment = _add(targets, "moment", "a moment of any model", _moment)
    measures.add_options(moment, several="several give a joint moment")
    moment.add_argument("--order", default="1", metavar="K,...", help="one order for each name")
    models.add_options(moment)

    pmf = _add(targets, "pmf", "a probability of a count in any model", _pmf)
    measures.add_options(pmf, CountLaw)
    pmf.add_argument("-n", required=True, help="the value of the count")
    models.add_options(pmf)

    for name, formula in formulas.FUNCTIONS.items():
        target = _add(targets, name, f"the {formula.words}", partial(_function, formula))
        measures.add_options(target, formula.kind)
        target.add_argument("--at", metavar="X", help=f"the point {formulas.default_help(formula)}")
        models.add_options(target)

    for name, (about, function, options) in DERIVATIONS.items():
        target = _add(targets, name, about, partial(_from_paper, function, options))
        for flag, _, default, description in options:
            target.add_argument(
                *([flag, "--initial"] if flag == "-r" else [flag]),
                dest=flag,
                metavar=flag.lstrip("-").split("-")[-1].upper(),
                default=default,
                required=default is None,
                help=description + (f" (default: {default})" if default else ""),
            )


def _add(
    targets: Any, name: str, summary: str, derive: Callable[[Namespace], Derivation]
) -> ArgumentParser:
    parser = targets.add_parser(name, help=summary, description=f"Derive {summary}.")
    parser.add_argument(
        "--check", action="store_true", help="check each step and the result, or exit with 1"
    )
    output.add_options(parser)
    parser.set_defaults(run=run, derive=derive, what=name)
    return parser


def run(args: Namespace) -> int:
    """Print the derivation and, with --check, the verdict of its check."""
    output.prepare(args)
    derivation = args.derive(args)
    failures = derivation.failures() if args.check else None
    faults = " ".join(failure.message for failure in failures or ())
    if args.check and args.format != "json":
        verdict = f"The check FAILED. {faults}" if failures else "The check passed."
        method = [" Method: ", derivation.checked_by] if derivation.checked_by else []
        conditions = (*derivation.conditions, Sentence.of(verdict, *method))
        derivation = replace(derivation, conditions=conditions)
    output.emit(args, derivation, failures=failures)
    if failures:
        args.progress.say(f"the check failed, so do not rely on this result. {faults}")
    return 1 if failures else 0


def _from_paper(function: str, options: list[Option], args: Namespace) -> Derivation:
    module, name = function.split(".")
    arguments = [option.read(option.flag, getattr(args, option.flag)) for option in options]
    return getattr(import_module(f"busysym.papers.{module}"), name)(*arguments)


def _moment(args: Namespace) -> Derivation:
    queue = models.build(args)
    names = measures.names(args, queue)
    orders = [results.integer("--order", order, 0) for order in args.order.split(",")]
    if len(orders) != len(names):
        raise InputError(f"--order is {args.order!r}; give one order for each name in --of")
    if len(names) == 1:
        return measures.law(args, queue, names[0]).derive_moment(orders[0])
    return queue.derive_joint_moment(**dict(zip(names, orders, strict=True)))


def _pmf(args: Namespace) -> Derivation:
    queue = models.build(args)
    _, law = measures.one(args, queue)
    return law.derive_pmf(count("-n", results.own(queue, expressions.scalar("-n", args.n))))


def _function(function: formulas.Function, args: Namespace) -> Derivation:
    queue = models.build(args)
    _, law = measures.one(args, queue)
    if args.at is None:
        results.require_unused(queue, point := formulas.default_point(function, law))
    else:
        point = results.own(queue, expressions.scalar("--at", args.at))
    return getattr(law, f"derive_{function.method}")(point)
