"""What the poles of a rational transform give: the density, and the geometric tail of a room.

A `law` here has `_fraction(x)`, its transform or its generating function as a ratio of
polynomials. The pole nearest to the origin is real and simple, because the chain below the room
is irreducible (Perron and Frobenius).
"""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import sympy as sp

from busysym.algebra import inputs
from busysym.algebra.removable import generic, without_gaps
from busysym.algebra.ring import tidy
from busysym.display import Derivation, Sentence, Step, claim, define, expectation
from busysym.distributions.count import CountLaw
from busysym.errors import AccuracyWarning, NotComputableError
from busysym.numeric import evaluate
from busysym.numeric.functions.rising_root import AtRoot
from busysym.processes.levels import checks
from busysym.processes.levels.closed import through
from busysym.processes.levels.least_root import LeastRoot
from busysym.processes.levels.steps import unused
from busysym.processes.notation import tail_label, variable

# A tail is compared with its asymptote where it has fallen by these factors, until they agree.
_FALLS = (10, 40, 160, 640, 2560, 10240)
_DIGITS = 6
# With more terms in a denominator, its root is not put into each of them.
_WRITTEN_OUT = 6
# The most terms that are listed before a pmf becomes geometric.
_HEAD = 4


class Pole(NamedTuple):
    """The transform at -x, or the generating function at x, is `top` over `bottom`."""

    x: sp.Symbol
    top: sp.Expr
    bottom: sp.Expr
    root: sp.Expr

    def constant(self, is_count: bool, root: sp.Expr) -> sp.Expr:
        """The factor before the geometric fall."""
        x = self.x
        slope = sp.Poly(self.bottom, x).diff(x).as_expr()
        whole = tidy(-self.top / (slope * x * (x - 1 if is_count else 1)))
        is_long = root.has(LeastRoot) and len(self.bottom.args) > _WRITTEN_OUT
        return AtRoot(sp.Lambda(x, whole), 0, root) if is_long else whole.xreplace({x: root})


def nearest_pole(law: Any, *also: sp.Expr) -> Pole:
    x = inputs.bound_symbol("x", *law._symbols(), *also, positive=True)
    top, bottom = sp.fraction(tidy(law._fraction(x if isinstance(law, CountLaw) else -x)))
    constant, bottom = bottom.as_independent(x, as_Add=False)
    if not (bottom.has(x) and bottom.is_polynomial(x) and top.is_polynomial(x)):
        raise NotComputableError(
            f"no formula is known for the tail of {law!r}, whose transform is not a ratio of "
            "polynomials with a pole; to_scipy().logsf gives the numbers"
        )
    if any(
        power.exp > 1 and power.base.is_Add for power in sp.Mul.make_args(bottom) if power.is_Pow
    ):
        raise NotComputableError(
            f"no formula is known for the tail of {law!r}, whose transform has a multiple pole; "
            "to_scipy().logsf gives the numbers"
        )
    return Pole(x, top / constant, bottom, LeastRoot(sp.Lambda(x, bottom)))


def geometric_tail(law: Any, point: sp.Expr) -> sp.Expr:
    """The asymptote of P(X > point)."""
    pole, is_count = nearest_pole(law, point), isinstance(law, CountLaw)
    constant = pole.constant(is_count, pole.root)
    if not constant.has(LeastRoot):
        constant = tidy(constant)
    return constant * _fall(is_count, pole.root, point)


def abscissa(law: Any) -> sp.Expr:
    """Where the mgf diverges."""
    if law._support()[1] is not sp.oo:
        return sp.oo
    root = nearest_pole(law).root
    return sp.log(root) if isinstance(law, CountLaw) else root


def _fall(is_count: bool, root: sp.Expr, point: sp.Expr) -> sp.Expr:
    return tidy(1 / root) ** point if is_count else sp.exp(-root * point)


def _one_pole(law: Any) -> tuple[list[sp.Expr], sp.Expr, sp.Expr] | None:
    """The generating function as a short polynomial plus c/(1 - xz): its terms, c and x."""
    z = sp.Dummy("z")
    if not (pgf := generic(law._pgf(z))).is_rational_function(z) or pgf.has(sp.Min, sp.Max):
        return None
    parts = tidy(pgf).as_numer_denom()
    if sp.degree(parts[1], z) != 1 or sp.degree(parts[0], z) > _HEAD:
        return None
    top, bottom = (sp.Poly(x, z, domain="EX") for x in parts)
    head, rest = top.div(bottom)
    values = [
        *head.all_coeffs()[::-1],
        rest.as_expr() / bottom.nth(0),
        -bottom.nth(1) / bottom.nth(0),
    ]
    *terms, size, ratio = map(tidy, values)
    return terms, size, ratio


def geometric_terms(law: Any, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """P(low <= X <= high) in closed form, if the generating function has just one pole.

    `low` is 0, or the same as `high`.
    """
    if (found := _one_pole(law)) is None:
        return None
    head, size, ratio = found
    first, terms = len(head), [tidy(c + size * ratio**i) for i, c in enumerate(head)]
    if low == high:
        general = through(lambda a, x: a * x ** (high - first), tidy(size * ratio**first), ratio)
    else:
        terms, rest = [*map(tidy, accumulate(terms))], tidy(size * ratio**first / (1 - ratio))
        general = through(lambda a, x: law._mass() - a * x ** (high - first + 1), rest, ratio)
    cases = [
        (without_gaps(x), sp.Eq(high, i))
        for i, x in enumerate(terms)
        if tidy(generic(general).subs(high, i) - x) != 0
    ]
    return sp.Piecewise((0, high < 0), *cases, (general, True))


def geometric_moment(law: Any, k: sp.Expr) -> sp.Expr | None:
    """The factorial moment of a symbolic order k >= 1, if the pmf is geometric from 1 on."""
    if (found := _one_pole(law)) is None or len(found[0]) > 1:
        return None
    _, size, ratio = found
    mean, growth = tidy(size * ratio / (1 - ratio) ** 2), tidy(ratio / (1 - ratio))
    return through(lambda a, x: sp.factorial(k) * a * x ** (k - 1), mean, growth)


def derive_geometric_tail(law: Any, point: sp.Expr, is_rational: bool = True) -> Derivation:
    """The steps to the transform, and from its nearest pole to the tail."""
    is_count, queue = isinstance(law, CountLaw), law.queue
    x = sp.Symbol(unused(queue, "z" if is_count else "s", also=[point]), positive=True)
    before = law._derive_pgf(x) if is_count else law._derive_lst(x)
    label, result = tail_label(law.name, point), law._tail_asymptotic(point)
    f, steps = sp.Function(unused(queue, "v", "V", also=[point]))(point), [*before.steps]
    holds = partial(_is_asymptote, law, point)
    residue = Sentence(
        "By the theorem of Perron and Frobenius the nearest pole is real and simple. Its residue "
        "gives a function {f} such that {ratio} tends to 1.",
        f=f,
        ratio=label / f,
    )
    if is_rational:
        pole, d = nearest_pole(law, point), sp.Function(unused(queue, "D", "B", also=[point]))
        root = sp.Symbol(unused(queue, "zeta" if is_count else "delta", also=[point]))
        bottom = pole.bottom.xreplace({pole.x: x if is_count else -x})
        bottom = -bottom if bottom.subs(x, 0).could_extract_minus_sign() else bottom
        least = Sentence(
            "Let {root} be the least positive number at which {d} is 0.",
            root=root,
            d=d(root if is_count else -root),
        )
        steps += [
            define(d(x), bottom, Sentence("Up to a factor, its denominator is {d}.", d=d(x))),
            define(root, pole.root, least),
            claim(f, pole.constant(is_count, root) * _fall(is_count, root, point), residue, holds),
        ]
    else:
        steps += _in_the_pole(law, point, f, residue)
    steps.append(claim(f, result, "Put in the root.", holds))
    title = Sentence("The asymptote of {label} in {queue}", label=label, queue=queue)
    far_out = " The asymptote is compared with the tail in floats, far out."
    return replace(
        before, title=title, steps=steps, result=result, checked_by=before.checked_by + far_out
    )


def _in_the_pole(law: Any, point: sp.Expr, f: sp.Expr, reason: str) -> list[Step]:
    """The asymptote in letters, where the pole is the root of no polynomial."""
    names = (("delta", "gamma"), ("K", "C", "W"), ("x", "u"))
    delta, size, x = (sp.Symbol(unused(law.queue, *x, also=[point])) for x in names)
    mgf, span = expectation(sp.exp(x * variable(law.name))), law._span()
    if isinstance(law, CountLaw):
        span, last = sp.S.One, point
    else:
        last = span * sp.floor(point / span) if span != 0 else point
    beyond = (span / (sp.exp(delta * span) - 1) if span != 0 else 1 / delta) * sp.exp(-delta * last)
    pole = Sentence(
        "Let {delta} be the least positive {x} at which {mgf} has a pole.",
        delta=delta,
        x=x,
        mgf=mgf,
    )
    return [
        define(
            size,
            sp.Limit((delta - x) * mgf, x, delta, "-"),
            pole + Sentence(" Its size is {K}.", K=size),
        ),
        define(f, size * beyond, reason),
    ]


def _is_asymptote(law: Any, point: sp.Expr, equation: sp.Eq, earlier: Any) -> bool:
    """Whether the right side is the asymptote, where that has the fall that the floats show."""
    claimed = earlier.without(equation.lhs.func, equation.lhs).value(equation.rhs)
    case, queue = checks.sampled(law.queue, None, point)
    numbers, here = getattr(queue, law.name), float(checks.put_in(point, case))
    rate, found = float(evaluate(numbers._abscissa())), evaluate(checks.put_in(claimed, case))
    # On a lattice the fall is geometric only by whole steps.
    step, floats = float(numbers._span()) or 1 / rate, numbers.to_scipy()
    shifts = (step * math.ceil(x / rate / step) for x in _FALLS)
    gaps = (floats.logsf(here + x) + rate * x - sp.log(found) for x in shifts)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        return bool(found > 0) and any(abs(gap) < 10**-_DIGITS for gap in gaps)
