"""A time that is known by inverting its transform: what that costs, and the derivation's end."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from busysym.algebra.inputs import exact
from busysym.display import (
    Derivation,
    Equals,
    Label,
    Sentence,
    Step,
    claim,
    concluded,
    define,
    equation,
    same,
)
from busysym.distributions.crossover import in_floats
from busysym.distributions.inversion import steps as kink_steps
from busysym.errors import NotComputableError
from busysym.numeric.functions.inverse_laplace import InverseLaplace
from busysym.processes.chain import own_symbol
from busysym.processes.measure import BusyTime
from busysym.processes.notation import density_label, variable
from busysym.processes.samples import sample, stand_ins

_FLOAT_DIGITS = 6
# Arb takes about a second to invert a transform past so many of its shortest steps.
_QUICK_STEPS = 3


def is_past_many_kinks(law: BusyTime[Any], name: str, x: sp.Expr) -> bool:
    """Whether the "cdf", "sf" or "pdf" at the number x is an inverse that is slow to evaluate."""
    if not any(x > _QUICK_STEPS * step for step in kink_steps(law)):
        return False
    value = law._pdf(x) if name == "pdf" else law._cdf(x)
    return value.has(InverseLaplace) and not value.has(sp.DiracDelta)


def by_inversion(law: BusyTime[Any], at: sp.Expr) -> Derivation:
    """The derivation of the transform of `law`, and then its inverse."""
    t = own_symbol("t", at, law)
    label, density = density_label(law.name, t), law._pdf(t)
    if any(x.has(sp.DiracDelta) for x in density.atoms(sp.Sum)):
        raise NotComputableError(
            f"{law!r} has endless atoms, so its pdf has no derivation; use derive_lst"
        )
    s = own_symbol("s", sp.S.One, law, t, at)
    found = law._derive_lst(s)
    transform = found.steps[-1].equation.lhs
    inverse = Label(
        f"L^-1[{transform}]({t})", r"\mathcal{L}^{-1}_{#3}\bigl[#1\bigr](#2)", transform, t, s
    )
    reason = Sentence(
        "At a time {t}, the density is the inverse Laplace transform.",
        t=sp.Gt(t, 0, evaluate=False),
    )
    how = "Sum the residues." if found.result.is_rational_function(s) else "Invert it."
    steps = [
        *found.steps,
        define(label, inverse, reason),
        claim(label, density, how, partial(_matches_floats, law, t, label)),
        *at_a_time(law, t, at),
    ]
    return replace(
        found,
        title=Sentence("{label} in {queue}", label=steps[-1].equation.lhs, queue=law.queue),
        steps=steps,
        result=steps[-1].equation.rhs,
        checker=None,
        checked_by="Inverting the transform in floats, at sample values of any symbols"
        + stand_ins(law),
        letters=with_density(law.name, t, found.letters or {}),
    )


def with_density(name: str, t: sp.Expr, letters: Mapping[Any, str]) -> dict[Any, str]:
    """The words for `letters`, and for the density of the measure `name`."""
    return {**letters, density_label(name, t): Sentence("the density of {X}", X=variable(name))}


def at_a_time(law: BusyTime[Any], t: sp.Symbol, at: sp.Expr) -> list[Step]:
    """The step from the density in t to that at `at`, unless they are the same."""
    if at == t:
        return []
    label, put = density_label(law.name, at), Sentence("Put {point}.", point=equation(t, at))
    general, by = sp.Subs(density_label(law.name, t), t, at), Equals(law._pdf(t).subs(t, at))
    return concluded(label, general, law._pdf(at), put, by)


def _matches_floats(law: BusyTime[Any], t: sp.Symbol, label: Label, stated: sp.Eq, _: Any) -> bool:
    """Whether the right side is the density that the float method gives, for a sample model."""
    import numpy as np

    found = sample(law)
    with np.errstate(all="ignore"):
        floats = in_floats(found.model)
        # A time that is no simple multiple of another, where the density might jump.
        time = found.model._support()[0] + sp.Rational(83, 101) * exact(sp.Float(floats.scale, 2))
        value = exact(sp.Float(floats.density(np.array([float(time)])).value[0]))
    return stated.lhs == label and same(found.of(stated.rhs).subs(t, time), value, _FLOAT_DIGITS)
