"""The derivation of a probability of the total progeny."""

from __future__ import annotations

from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef

from busysym.display import Derivation, Equals, Holds, Sentence, claim, define, same
from busysym.distributions.count import CountLaw
from busysym.processes.branching import checks, counts
from busysym.processes.branching.moment_steps import children, founders
from busysym.processes.branching.progeny import FamilyTree
from busysym.processes.chain import derivative_at, derivative_chain, free_symbol, times
from busysym.processes.checks import worked_out
from busysym.processes.notation import letters, pmf_label
from busysym.processes.process import Model
from busysym.processes.samples import count_points

_BY_PATHS = "Following the number present from one departure to the next, exactly"
_UNKNOWN = ", with a rational function in place of each unknown one."


def of_probability(queue: Model, name: str, family: FamilyTree, n: sp.Expr) -> Derivation:
    """P(N = n), by the ballot theorem or by Lagrange's."""
    label, result, r = pmf_label(name, n), family.pmf(n), family.founders
    at = [*count_points(n.free_symbols | family.least.free_symbols, n, family.least)]
    if (service := family.service) is not None and not isinstance(r, CountLaw):
        s = free_symbol("s", n, *family._symbols())
        reason = Sentence(
            "Exactly {later} must arrive during {n} services, and by the ballot theorem the share "
            "{share} of those cases keeps the server busy throughout. With Poisson arrivals that "
            "probability is a derivative of the transform of a service time, {h}, to the power "
            "{n}: Haight’s equation (9).",
            h=service._lst(s),
            later=n - r,
            n=n,
            share=r / n,
        )
        arguments = (service._lst(s), s, family.rate, n - r, r / n, result, reason)
        steps = derivative_chain(label, *arguments, power=n, form=service._form(), at=at)
    else:
        at = at[:2]  # The next has derivatives that fill pages.
        y, m = free_symbol("y", n, *family._symbols()), n - family.extra
        a, f = sp.Function("a")(y), sp.Function("F")(y)
        generates = "Let {it} be the generating function of {words}."
        steps = [
            define(a, family.offspring._pgf(y), Sentence(generates, it=a, words=children(family))),
            define(f, counts.pgf(r, y), Sentence(generates, it=f, words=founders(family))),
        ]
        is_single = r == 1 and not m.is_nonpositive
        steps = steps[:1] if is_single else steps
        if m.is_nonpositive:
            formula, reason = (
                derivative_at(f, y, sp.S.Zero, sp.S.Zero),
                Sentence("There must be none of those."),
            )
        else:
            inner = derivative_at(
                a**m * (1 if is_single else sp.Derivative(f, y)), y, m - 1, sp.S.Zero
            )
            formula = times(1 / sp.factorial(m), inner)
            g, z = (free_symbol(letter, n, *family._symbols()) for letter in "gz")
            reason = Sentence(
                "The size of one line of descent has a generating function {g} with {equation}"
                "{total}. Lagrange’s inversion theorem gives its coefficient of {power}.",
                g=g,
                equation=sp.Eq(g, z * a.func(g)),
                total="" if is_single else Sentence(", and that of all is {F}", F=f.func(g)),
                power=z**m,
            )
        steps += [
            claim(label, formula, reason, Equals(checks.by_paths, family, n, at=at)),
            claim(label, result, "Work it out.", Holds(at=at)),
        ]
    title = Sentence("{label} in {queue}", label=label, queue=queue)
    checker = partial(_matches_paths, result, family, n, at)
    words = _BY_PATHS + (_UNKNOWN if result.has(AppliedUndef) else ".")
    return Derivation(title, steps, result, (), checker, words, letters(name))


def _matches_paths(
    result: sp.Expr, family: FamilyTree, n: sp.Expr, at: list[dict[sp.Symbol, sp.Expr]]
) -> bool:
    return all(
        same(worked_out(result.subs(point)), checks.by_paths(family.subs(point), n.subs(point)))
        for point in at
    )
