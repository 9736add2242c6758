"""The derivations of G/M/1 results."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from busysym.display import Derivation, Label, Step, latex, text
from busysym.distributions.law import moment
from busysym.processes.chain import free_symbol
from busysym.processes.checks import matches_at_points
from busysym.processes.notation import LETTERS, moment_label, pmf_label, step
from busysym.processes.renewal import checks, passage

if TYPE_CHECKING:
    from busysym.queues.gm1 import GM1

_BY_DIVISION = (
    "Finding the series of the root term by term, and dividing out the generating function over "
    "all starts, to 20 digits, at sample values of any symbols."
)
_BY_PATHS = "Following the queue length from arrival to arrival, exactly, at three sample points."

_A, _F = sp.Function("A"), sp.Function("f")


def by_inversion(queue: GM1, name: str, order: int) -> Derivation:
    """A moment of the duration or of the number served."""
    label, letter, mu = moment_label(**{name: order}), LETTERS[name], queue.service_rate
    x, w, sigma = (free_symbol(v, *queue._symbols()) for v in ("x", "w", "sigma"))
    s, z = (-x, sp.S.One) if name == "duration" else (sp.S.Zero, sp.exp(x))
    in_root = passage.moment_in_root(queue, name, order, sigma)
    result, root = (queue._root.put_in(e, sigma, queue._form(1)) for e in (in_root, sigma))
    steps = [
        *_transform_steps(queue, w, s, z, f"E[exp({x}{letter})]"),
        step(sigma, root, f"At {x} = 0 the root {w} is {sigma}, the least solution in (0, 1)."),
        step(
            label,
            in_root,
            f"Both {x} and f(1) are explicit in the argument of A. Expand them about "
            f"{text(mu * (1 - sigma))}, where A is {sigma}; Lagrange's inversion theorem gives the "
            f"derivatives of f(1) in {x}, and so derivative {order} for this start.",
        ),
        step(label, result, "Put in the root."),
    ]
    checker = partial(checks.confirm_moment, result, queue, name, order)
    return Derivation(f"{label} for {queue!r}", steps, result, (), checker, _BY_DIVISION)


def by_tails(queue: GM1, n: sp.Expr, result: sp.Expr) -> Derivation:
    """The chance `result` that n are served."""
    label = pmf_label("served", n)
    s, z, w = (free_symbol(v, n, *queue._symbols()) for v in "szw")
    m = sp.Symbol(free_symbol("m", n, *queue._symbols()).name, integer=True, positive=True)
    steps = [
        *_transform_steps(queue, w, sp.S.Zero, z, f"E[{z}^N]"),
        step(
            Label(f"P_1(N > {m})", rf"\mathrm{{P}}_1(N > {latex(m)})"),
            passage.tail(queue, m),
            f"The tails from one customer have the generating function (1 - f(1))/(1 - {z}) = "
            f"1/(1 - {w}). Lagrange's inversion theorem gives its coefficients.",
        ),
        step(
            label,
            result,
            f"Differences of the tails are the coefficients of f(1). Collect {text(z**n)}.",
        ),
    ]
    gaps = sp.Tuple(*(sp.Lambda(s, transform) for transform in queue._transforms(s)))
    arguments = (gaps, queue.service_rate, n, queue.initial)
    checker = partial(matches_at_points, result, checks.count_paths, arguments, n, queue.initial)
    return Derivation(f"{label} for {queue!r}", steps, result, (), checker, _BY_PATHS)


def _transform_steps(queue: GM1, w: sp.Symbol, s: sp.Expr, z: sp.Expr, meaning: str) -> list[Step]:
    """The steps to the transform for this start, in the root w."""
    mu, u = queue.service_rate, free_symbol("s", *queue._symbols())
    theta = s + mu * (1 - w)
    steps = [
        step(_A(u), queue.interarrival._lst(u), "The transform of one gap between arrivals."),
        step(w, z * _A(theta), f"Let {w} be the root of this equation in the unit disc."),
        step(
            _F(1),
            mu * (z - w) / theta,
            f"Let f(r) = {meaning} when r are present just after an arrival. Looking ahead to the "
            "next arrival gives the generating function of the f(r) as a fraction. It is finite "
            "in the unit disc, so its numerator vanishes where its denominator does.",
        ),
    ]
    if queue._is_simple:
        return steps
    alpha, beta = passage.transform_weights(queue, s, z)
    reason = "The same look ahead gives f(2), f(3), ... in turn from f(1)."
    if queue.start == "stationary":
        first = (1 - _A(u)) / (u * moment(queue.interarrival, 1))
        residual = "From an arbitrary instant, the time to the next arrival has this transform."
        steps.append(step(sp.Function("A_e")(u), first, residual))
        reason += " Look ahead once more, over that first gap."
    left = sp.Function("f_e")(queue.initial) if queue.start == "stationary" else _F(queue.initial)
    return [*steps, step(left, alpha + beta * _F(1), reason)]
