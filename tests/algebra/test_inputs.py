from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from busysym import InputError, InputTypeError, LimitError, current_limits, raise_limits
from busysym.algebra import inputs
from busysym.limits import check_limit


@pytest.mark.parametrize(
    "value",
    [0.1, np.float64(0.1), np.float32(0.1), np.array(0.1), Fraction(1, 10), Decimal("0.1"),
     sp.Float("0.1", 40), mpmath.mpf(0.1)],
)  # fmt: skip
def test_every_kind_of_number_means_the_decimal_it_prints_as(value):
    assert inputs.exact(inputs.expression("x", value)) == sp.Rational(1, 10)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_is_read_as_its_repr(value):
    assert inputs.exact(inputs.expression("x", value)) == sp.Rational(Fraction(repr(value)))


@pytest.mark.parametrize(
    "value", ["1/2", "__import__('os')", None, True, [1], np.ones(2), sp.eye(1)]
)
def test_what_is_not_a_number_is_refused_by_name(value):
    with pytest.raises(InputTypeError, match="rate is"):
        inputs.expression("rate", value)


@pytest.mark.parametrize("value", [float("nan"), float("inf"), Decimal("NaN"), -1, 0, 1j, sp.zoo])
def test_a_rate_is_finite_and_positive(value):
    with pytest.raises(InputError, match=r"rate is .*; give"):
        inputs.positive("rate", value)


def test_a_raised_limit_lasts_only_for_its_block():
    before = current_limits()
    with pytest.raises(LimitError, match=r"raise_limits\(order=701\)"), raise_limits(order=700):
        check_limit("order", 700, "the order")
        check_limit("order", 701, "the order")
    assert current_limits() == before


@pytest.mark.parametrize("limits", [{"oder": 5}, {"order": 0}, {"order": 2.5}])
def test_a_limit_needs_a_known_name_and_a_whole_number(limits):
    with pytest.raises(InputError), raise_limits(**limits):
        pass
