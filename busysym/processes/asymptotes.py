"""The asymptote of a tail together with its argument, so that one text gives both."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.display import Derivation, Sentence, Step, claim, define
from busysym.distributions.crossover import in_floats
from busysym.errors import NotComputableError
from busysym.numeric import evaluate
from busysym.numeric.agreement import sign
from busysym.numeric.functions.base import NumericFunction
from busysym.processes.chain import free_symbol
from busysym.processes.measure import BusyLaw
from busysym.processes.notation import letters, tail_label
from busysym.processes.sampled import Sampled
from busysym.processes.samples import Sample, sample, stand_ins

_DIGITS = 12
# A ratio must come this near to 1, within so many doublings of the 90% quantile.
_SETTLED, _DOUBLINGS = 1e-3, 14

# Whether a formula in t is the asymptote for a queue in numbers.
Test = Callable[[Any, sp.Lambda], bool]


class Asymptote:
    """An f(t) with P(X > t)/f(t) -> 1 for `law`, under `condition`, built letter by letter."""

    value: sp.Expr

    def __init__(self, law: Any, t: sp.Expr, condition: sp.Basic = sp.true) -> None:
        self.law, self.t, self.condition = law, t, condition
        self.steps: list[Step] = []
        self.values: dict[sp.Expr, sp.Expr] = {}
        self.by = Sampled(law.process, also=(t,), digits=_DIGITS, given=condition)
        self.second: tuple[Test, str] | None = None

    def letter(self, name: str) -> sp.Symbol:
        return free_symbol(name, self.t, *self.law._symbols())

    def let(self, name: str, value: sp.Expr, reason: Any, meaning: Any = None) -> sp.Symbol:
        """A letter for `value`, which is worked out from `meaning`. `reason` may call it {it}."""
        letter = self.letter(name)
        self.values[letter] = value
        words = reason(letter) if callable(reason) else Sentence(reason, it=letter)
        self.steps.append(define(letter, value if meaning is None else meaning, words))
        if meaning is not None and meaning != value:
            self.confirm(letter, value, "Work it out.")
        return letter

    def confirm(self, left: sp.Expr, right: sp.Expr, reason: str) -> None:
        self.steps.append(claim(left, right, reason, self.by))

    def tidied(self, value: sp.Expr) -> sp.Expr:
        """Tidy, unless an implicit root would be spread over many terms."""
        return value if value.has(NumericFunction) else tidy(value, self.law._form(2))

    def conclude(self, size: sp.Expr, shape: sp.Expr, reason: str) -> Asymptote:
        """f(t) is the constant `size` times `shape`, both in the letters so far."""
        f, tail = sp.Function("f")(self.t), tail_label(self.law.name, self.t)
        self.value = self.tidied(size.xreplace(self.values)) * shape.xreplace(self.values)
        meaning = Sentence.of(reason, " So ", tail / f, " tends to 1.")
        self.steps.append(define(f, size * shape, meaning))
        self.confirm(f, self.value, "Put in the values.")
        return self

    def endless(self) -> Asymptote:
        """For a period that may never end."""
        p = self.let("p", self.law._mass(), "It is finite with a probability {it} below 1.")
        return self.conclude(1 - p, sp.S.One, "The tail holds the periods that never end.")


def in_cases(found: Sequence[Asymptote]) -> sp.Expr:
    return sp.Piecewise(*((x.value, x.condition) for x in found))


def derive(
    cases: Callable[[sp.Expr], Sequence[Asymptote]], t: sp.Expr, opening: Sequence[Step] = ()
) -> Derivation:
    """The derivation of the first case. A ratio that settles too slowly has no second route."""
    found, x = cases(t)[0], t if t.is_Symbol else sp.Dummy("t", positive=True)
    law, checker, words = found.law, None, ""
    if found.second:
        formula = sp.Lambda(x, found.value)
        checker = _Confirms(law.queue, found.condition, formula, found.second[0])
        words = found.second[1] + stand_ins(law.process)
    label = tail_label(law.name, t)
    title = Sentence("The asymptote of {tail} in {queue}", tail=label, queue=law.queue)
    conditions = [found.condition] * (found.condition is not sp.true)
    named = letters(law.name)
    return Derivation(
        title, [*opening, *found.steps], found.value, conditions, checker, words, named
    )


class _Confirms:
    def __init__(self, queue: Any, condition: sp.Basic, formula: sp.Lambda, test: Test) -> None:
        self.queue, self.condition, self.formula, self.test = queue, condition, formula, test

    def __call__(self) -> bool:
        accept = Sampled(self.queue, given=self.condition).accepts
        found: Sample = sample(self.queue, order=2, accept=accept)
        formula = sp.Lambda(self.formula.variables, found.of(self.formula.expr))
        return self.test(found.model, formula)


class ByCases(BusyLaw[Any]):
    """A law whose asymptote and its derivation both come from `_cases`."""

    def _cases(self, t: sp.Expr) -> Sequence[Asymptote]:
        raise NotImplementedError

    def _tail_asymptotic(self, x: sp.Expr) -> sp.Expr:
        return in_cases(self._cases(x))

    def _derive_tail_asymptotic(self, x: sp.Expr) -> Derivation:
        return derive(self._cases, x)


def refusal(law: Any, why: str) -> NotComputableError:
    return NotComputableError(
        f"no formula is known to hold for the tail of {law!r}, because {why}; to_scipy().sf gives "
        "the tail itself"
    )


def less(a: sp.Expr, b: sp.Expr) -> sp.Basic:
    """The condition a < b, decided if it can be, where either may be `oo`."""
    if a is sp.oo or b is sp.oo:
        return sp.S(a is not sp.oo)
    is_less = sign(tidy(b - a)).is_positive
    return sp.Lt(a, b, evaluate=False) if is_less is None else sp.S(is_less)


def staircase(formula: sp.Lambda) -> sp.Expr | None:
    """The d of a formula in t that steps at each multiple of d; 0 if it has no steps, else None."""
    (t,), body = formula.args
    steps = [x for x in body.atoms(sp.floor, sp.ceiling, sp.frac, sp.Mod) if x.has(t)]
    if not steps:
        return sp.S.Zero
    span = t / steps[0].args[0]
    return span if steps == [sp.floor(t / span)] and not span.has(t) else None


def in_floats_far_out(law: Any) -> tuple[Test, str]:
    """A second route for a tail whose ratio to its asymptote settles as 1/√t does, or faster."""
    words = "Comparing it with the tail in floats, far out, at sample values of any symbols"
    return partial(_settles, law.name), words


def _settles(name: str, queue: Any, formula: sp.Lambda) -> bool:
    """Whether the log of that ratio goes to 0 as t doubles, by Richardson's extrapolation."""
    import numpy as np

    law, gaps = getattr(queue, name), []
    floats = in_floats(law)
    step = sp.S.One if floats.is_count else staircase(formula) or sp.Rational(1, 64)
    with np.errstate(all="ignore"):
        near = floats.quantile(np.array([0.9 * floats.mass]), upper=False)[0]
        for j in range(_DOUBLINGS):
            # Points that lie alike in any lattice.
            t = step * (2**j * math.ceil(near / step) + sp.Rational(3 * (not floats.is_count), 7))
            logs, error = np.ravel(floats.log_sf(np.array([float(t)])))
            if not error < _SETTLED / 10:
                raise NotComputableError(
                    f"floats lose the tail of {law!r} before it meets its asymptote, so that "
                    "cannot be checked; check it at other values"
                )
            gaps.append(logs - float(evaluate(sp.log(formula(t)))))
            limits = (gaps[j] + (gaps[j] - gaps[j - 1]) / (2**p - 1) for p in (np.inf, 1, 0.5))
            if j and min(map(abs, limits)) < _SETTLED:
                return True
    return False
