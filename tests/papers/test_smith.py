from dataclasses import replace

import mpmath as mp
import pytest
import sympy as sp

from busysym import MM1, InputError, LimitError
from busysym.papers import smith
from busysym.symbols import gamma, mu, phi, rho
from tests.display.forge import assert_checked


def test_the_recursion_and_the_general_method_agree_through_order_8():
    table, queue = smith.moment_table(8), MM1(rho * mu, mu)
    assert list(table) == [(n - j, j) for n in range(1, 9) for j in range(n + 1)]
    for (i, j), value in table.items():
        assert value == smith.moment(i, j) == queue.joint_moment(duration=i, waiting=j)


def test_the_third_order_moments_are_the_corrected_ones():
    at_half = [smith.moment(3 - j, j).subs({rho: sp.S.Half, mu: 1}) for j in range(4)]
    assert at_half == [288, 832, 3136, 14400]


@pytest.mark.parametrize(("i", "j"), [(0, 0), (1, 0), (0, 1), (0, 2), (2, 1), (0, 3), (2, 2)])
def test_gamma_is_a_derivative_of_the_continued_fraction(i, j):
    def fraction(a, b):
        value = 0
        for level in range(200, -1, -1):
            value = 1 / (a + level * b - value)
        return value

    with mp.workdps(30):
        want = mp.diff(fraction, (2.5, 0), (i, j))
    got = smith.gamma(i, j).subs({gamma: sp.S.Half, phi: sp.Rational(-1, 3)})
    assert float(got) == pytest.approx(float(want), rel=1e-12)


@pytest.mark.parametrize(("i", "j"), [(1, 0), (0, 1), (1, 2), (3, 2)])
def test_every_step_of_a_derivation_is_true(i, j):
    steps = smith.derive_gamma(i, j)
    assert_checked(steps)


def test_the_check_notices_a_wrong_result():
    steps = smith.derive_gamma(1, 2)
    check = steps.checker
    assert not replace(steps, checker=lambda: check.func(2 * steps.result, *check.args[1:])).check()


def test_the_correlations_are_those_in_the_paper():
    printed = [0.5678, 0.7044, 0.7745, 0.8160, 0.8427, 0.8607, 0.8734, 0.8825, 0.8893, 0.8944]
    assert [float(x) for x in smith.correlation_table().values()] == pytest.approx(
        printed, abs=1e-4
    )
    assert smith.correlation_table([1])[1] == 2 / sp.sqrt(5)


def test_bad_orders_are_refused():
    with pytest.raises(InputError, match="j is -1"):
        smith.gamma(1, -1)
    with pytest.raises(InputError, match="order is 0"):
        smith.moment_table(0)
    with pytest.raises(LimitError):
        smith.moment_table(10**6)
