import pytest

from busysym.papers import mm1_letter
from busysym.symbols import lamda
from tests.display.forge import assert_checked


@pytest.mark.parametrize(
    "arguments", [(0, 0), (1, 0), (2, 2), (3, 1, 2, 1, 1), (6, 5), (2, 1, 0.5), (2, 1, lamda)]
)
def test_no_step_can_be_forged(arguments):
    assert_checked(mm1_letter.derive_arrivals_departures(*arguments))


def test_the_title_counts_in_english():
    assert "2 arrivals and 1 departure by" in mm1_letter.derive_arrivals_departures(2, 1).title
