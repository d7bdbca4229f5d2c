import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from closebook.actuarial.development.averages import Pairs, estimate_factors
from closebook.actuarial.search.windows import NewestFirst
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.triangle import Triangle

CALENDARS = [Calendar.spanning(2010 * 12, 2021 * 12 + 11), Calendar(2010 * 12, 9, 5, 2021 * 12 + 11)]
CELLS = [-np.pi, 0, 0, 1, 2, 4, 6, 12, 0.1, 0.3, 0.9, np.nan]
"""Few values, so that ratios tie, exactly or but for rounding; with bases of zero and less, and unknown cells."""


@given(st.sampled_from(CALENDARS), st.integers(0, 2**32 - 1))
def test_the_running_sums_give_the_chain_ladders_own_factors(calendar, seed):
    cumulative = Triangle(calendar, np.random.default_rng(seed).choice(CELLS, calendar.shape) * 1024).cumulative
    vintages = np.arange(calendar.latest_period + 1)
    as_they_stood = np.where(calendar.periods <= vintages[:, None, None], cumulative, np.nan)
    pairs = NewestFirst.of(Pairs.of(cumulative, calendar), vintages)
    for window in (1, 2, 3, 4, 7, 50, None):
        for average in ("volume", "volume_ex_high_low"):
            wanted = estimate_factors(as_they_stood, calendar, average, window)
            np.testing.assert_allclose(pairs.factors(window, average), wanted, rtol=1e-12, atol=1e-12)


def test_a_column_that_is_flat_but_for_its_extremes_has_a_factor_of_exactly_one():
    cumulative = np.array([[1e9 / 3, 1e9], [0.1, 0.1], [7.7, 7.7], [1e9 / 7, 1e8]])
    pairs = NewestFirst.of(Pairs.of(cumulative, Calendar(2010 * 12, 4, 2, 2014 * 12 + 11)), np.array([4]))
    assert pairs.factors(None, "volume_ex_high_low").item() == 1


def test_bases_that_cancel_but_for_rounding_give_no_factor():
    cumulative = np.array([[-0.3, 1], [0.1, 1], [0.2, 1]])
    pairs = NewestFirst.of(Pairs.of(cumulative, Calendar(2010 * 12, 3, 2, 2013 * 12 + 11)), np.array([3]))
    assert pairs.factors(None, "volume").item() == 1
