"""Whole cents and shares."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from closebook.actuarial.allocation.cents import round_to_total, to_cents
from closebook.actuarial.allocation.shares import blend_shares, compute_shares, scale_to_total, weigh_positive

AMOUNTS = st.floats(-1e11, 1e11) | st.floats(-1, 1) | st.just(0.0)
MATRICES = arrays(np.float64, (3, 4), elements=AMOUNTS)


@given(arrays(np.float64, st.integers(1, 30), elements=AMOUNTS))
def test_cents_add_up_and_none_is_more_than_a_cent_from_its_amount(amounts):
    cents = round_to_total(amounts, to_cents(amounts.sum()))
    assert cents.sum() == to_cents(amounts.sum())
    assert np.abs(cents - 100 * amounts).max() <= 1.01
    assert not cents[amounts == 0].any()


@given(MATRICES, MATRICES, arrays(np.float64, 3, elements=AMOUNTS))
def test_the_shares_of_every_origin_are_positive_and_add_up_to_one(premium, incurred, ibnr):
    by_premium, by_incurred = compute_shares(premium, incurred), compute_shares(incurred)
    blend = blend_shares(by_premium, by_incurred, incurred.sum(axis=1), ibnr)
    for shares in (by_premium.values, by_incurred.values, blend.values, weigh_positive(premium, incurred)):
        assert shares.min() >= 0
        assert shares.sum(axis=1) == pytest.approx(1)
        assert scale_to_total(incurred, ibnr, shares).sum(axis=1) == pytest.approx(ibnr, abs=1e-3)


def test_an_origin_that_is_nil_or_of_mixed_sign_takes_the_shares_of_the_segment():
    shares = compute_shares(np.array([[10.0, 30], [0, 0], [20, -10], [-5, -5]]))
    assert shares.fell_back.tolist() == [False, True, True, False]
    assert shares.values[:, 0].tolist() == [0.25, 25 / 40, 25 / 40, 0.5]
