"""The asymptote of a tail together with its argument, so that one text gives both."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from busysym.algebra.ring import tidy
from busysym.display import Derivation, Sentence, Step, claim, define
from busysym.errors import NotComputableError
from busysym.numeric.agreement import sign
from busysym.numeric.functions.base import NumericFunction
from busysym.processes.chain import free_symbol
from busysym.processes.notation import letters, tail_label
from busysym.processes.sampled import Sampled
from busysym.processes.samples import Sample, sample, stand_ins

_DIGITS = 12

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
        formula = sp.Lambda(x, (found if x is t else cases(x)[0]).value)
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
