"""Sentences, and steps that define or claim."""

import pickle
from dataclasses import replace
from functools import partial

import pytest
import sympy as sp

from busysym import latex
from busysym.display import (
    Derivation,
    Equals,
    Holds,
    Sentence,
    Step,
    claim,
    define,
    expectation,
    power_series,
)
from busysym.errors import NotComputableError
from busysym.symbols import mu, n, s
from tests.display.forge import assert_checked

h, f, S = sp.Function("h"), sp.Function("f"), sp.Symbol("S")


def second_moment():
    transform = define(h(s), mu / (mu + s), Sentence("Let {h} be the transform of $S$.", h=h(s)))
    label = expectation(S**2)
    steps = [
        transform,
        claim(h(s), power_series([1, -1 / mu, mu**-2], s), Sentence("Expand {it}.", it=transform)),
        claim(label, sp.Subs(h(s).diff(s, 2), s, 0), "Differentiate.", Equals(2 / mu**2)),
        claim(label, 2 / mu**2, "Put in the series."),
    ]
    return Derivation("A moment", steps, 2 / mu**2, letters={S: "an exponential time"})


def test_each_claim_is_read():
    assert_checked(second_moment())


def test_a_series_rises_and_a_reference_has_its_number():
    shown = repr(second_moment())
    assert "h(s) = 1 - s/mu + s**2/mu**2 + O(s**3)" in shown
    assert "2. Expand step 1." in shown
    assert "Here S is an exponential time." in shown


def test_a_step_without_a_verifier_must_follow():
    found = second_moment()
    steps = list(found.steps)
    steps[1] = Step(sp.Eq(h(s), 7), steps[1].reason)
    assert replace(found, steps=steps).failures()[0].step == 2
    assert replace(found, steps=steps).check() is False


def test_the_left_side_and_the_result_are_read():
    found = second_moment()
    steps = list(found.steps)
    steps[2] = replace(steps[2], equation=sp.Eq(expectation(S**3), steps[2].equation.rhs))
    assert replace(found, steps=steps).failures()[0].step == 3
    assert [x.step for x in replace(found, result=3 / mu**2).failures()] == [None]


def test_plain_steps_leave_the_check_to_the_checker():
    plain = Derivation("Plain", [Step(sp.Eq(S, 1), "Because.")], 1)
    assert replace(plain, checker=lambda: True).check() is True
    with pytest.raises(NotComputableError):
        plain.check()


def test_letters_are_given_their_meanings():
    k = sp.Symbol("k", integer=True)
    points = [{n: 3}, {n: 6}]
    steps = [
        claim(f(n + 1), f(n) + f(n - 1), "Recur.", Holds({f: sp.fibonacci}, at=points)),
        claim(sp.Sum(f(k), (k, 1, n)), f(n + 2) - 1, "Sum.", Holds({f: sp.fibonacci}, at=points)),
        claim(h(s) ** 2, 1 + s, "Square.", Holds({h: sp.Lambda(s, 1 + s / 2)}, series=(s, 2))),
        claim([f(3), f(4)], [2, 3], "In the same way.", Equals(partial(list, (2, 3)))),
        claim(f(4), 3.0, "Round."),
    ]
    assert_checked(Derivation("Fibonacci", steps, sp.Float(3)))


def test_a_sentence_keeps_its_formulas_and_a_users_text_stays_text():
    said = "So " + Sentence("{it} in {file}.", it=sp.Eq(mu, mu, evaluate=False), file="$a_1$ {x}")
    assert said == "So mu = mu in $a_1$ {x}."
    assert r"So $\mu = \mu$ in \ensuremath{\$}a\_1" in latex([pickle.loads(pickle.dumps(said))])
