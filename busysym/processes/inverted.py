"""The last step to a density that is known as the inverse of a transform."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from busysym.algebra.inputs import exact
from busysym.display import Derivation, Equals, Holds, Label, Sentence, Step, claim, equation
from busysym.errors import NotComputableError
from busysym.processes.chain import own_symbol
from busysym.processes.measure import BusyTime
from busysym.processes.notation import density_label
from busysym.processes.samples import sample, stand_ins


def by_inversion(law: BusyTime[Any], at: sp.Expr) -> Derivation:
    """The derivation of the transform of `law`, and then its inverse."""
    t = own_symbol("t", at, law)
    label, density = density_label(law.name, t), law._pdf(t)
    if any(x.has(sp.DiracDelta) for x in density.atoms(sp.Sum)):
        raise NotComputableError(
            f"{law!r} has endless atoms, so its pdf has no derivation; use derive_lst"
        )
    transform = law._derive_lst(own_symbol("s", sp.S.One, law, t, at))
    by = Holds(partial(_in_floats, law, t, label), digits=6)
    invert = Sentence("Invert the transform, for the density at {t}.", t=t)
    steps = [*transform.steps, claim(label, density, invert, by)]
    steps += at_a_time(law, t, at)
    return replace(
        transform,
        title=Sentence("{label} in {queue}", label=steps[-1].equation.lhs, queue=law.queue),
        steps=steps,
        result=steps[-1].equation.rhs,
        checker=None,
        checked_by="The float method of inversion" + stand_ins(law),
    )


def at_a_time(law: BusyTime[Any], t: sp.Symbol, at: sp.Expr) -> list[Step]:
    """The step from the density in t to that at `at`, unless they are the same."""
    if at == t:
        return []
    put = Sentence("Put {point}.", point=equation(t, at))
    by = Equals(law._pdf(t).subs(t, at))
    return [claim(density_label(law.name, at), law._pdf(at), put, by)]


def _in_floats(law: BusyTime[Any], t: sp.Symbol, label: Label) -> dict[Any, Any]:
    """Numbers for every letter, with the density from the float method."""
    import numpy as np

    found = sample(law)
    with np.errstate(all="ignore"):
        numeric = found.model._numeric()
        # A time that is no simple multiple of another, where the density might jump.
        time = found.model._support()[0] + sp.Rational(83, 101) * exact(sp.Float(numeric.scale, 2))
        value = numeric.density(np.array([float(time)])).value[0]
    return found.values | {t: time, label: exact(sp.Float(value))}
