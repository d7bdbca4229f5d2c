"""The three views between year ends, and on a line that pays nothing at first."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.large_claims.options import LargeClaimOptions
from closebook.actuarial.large_claims.split import split
from closebook.actuarial.registry import run_method
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Exposure
from closebook.actuarial.triangles.trailing import read_trailing_years
from support.large_claims import from_movements
from support.reference import segment
from support.studies import codes, run

START = 2015 * 12


def steady_book(lags, held=False):
    """One claim a month for ten years, which pays 100 after each of ``lags`` months."""
    rows = [
        (month, month, month + lag, 100.0 * (lag > 0), 100.0 * sum(later > lag for later in lags))
        for month in range(START, START + 120)
        for lag in (0, *lags)
    ]
    movements = pd.DataFrame(rows, columns=["claim", "origin_month", "month", "paid", "case_reserve"])
    return movements if held else movements.drop(columns="case_reserve")


def seen_at(movements, months, **fields):
    return from_movements(movements, Calendar.spanning(START, START + months - 1, "year", "quarter"), **fields)


def owed(movements, data):
    calendar = data.calendar
    rows = movements[(movements["origin_month"] <= calendar.valuation) & (movements["month"] > calendar.valuation)]
    return np.bincount(calendar.origin_of(rows["origin_month"].to_numpy()), rows["paid"], calendar.origins)


@pytest.mark.parametrize("months", [87, 90, 93, 96])
@pytest.mark.parametrize("trailing", [True, False])
def test_a_line_that_pays_nothing_for_eighteen_months_is_reserved_in_full(months, trailing):
    movements = steady_book((18, 30))
    data = seen_at(movements, months)
    estimate = run("three_views", data, trailing_years=trailing).to_date(data.elapsed_share)
    assert estimate.total_reserve == pytest.approx(owed(movements, data).sum(), rel=0.03)
    assert (estimate.reserve[-2:] > 0).all()


def test_without_the_allowance_a_whole_year_of_that_line_is_missed():
    data = seen_at(steady_book((18, 30)), 87)
    assert run("three_views", data, trailing_years=False, allow_for_delay=False).reserve[-2] == 0


def test_an_old_origin_without_claims_is_not_taken_for_a_late_one():
    data = segment("10 20 25 25 25 / 10 20 25 25 / 0 0 0 / 10 20 / 10")
    assert run("three_views", data).reserve[2] == 0


@pytest.mark.parametrize("months", [87, 90, 93])
def test_exact_case_reserves_come_back_on_the_origins_that_hold_them(months):
    movements = steady_book((4, 16, 28), held=True)
    data = seen_at(movements, months)
    whole = run("three_views", data)
    occurred = whole.to_date(data.elapsed_share)
    assert "trailing_years" in codes(occurred)
    np.testing.assert_allclose(occurred.reserve, owed(movements, data), rtol=0.02, atol=1)
    assert whole.ultimate[-1] == pytest.approx(12 * 300, rel=0.02)
    for estimate in (whole, occurred):
        np.testing.assert_allclose(estimate.flows.sum(axis=1), estimate.reserve, atol=1e-9)
        np.testing.assert_allclose([each.mean for each in estimate.origin_distributions], estimate.reserve, atol=1e-9)
        assert estimate.law.mean == pytest.approx(estimate.total_reserve)
    on_own_calendar = run("three_views", read_trailing_years(data))
    assert occurred.total_reserve == pytest.approx(on_own_calendar.total_reserve)
    assert occurred.total_standard_error == on_own_calendar.total_standard_error


def test_premium_is_moved_to_the_years_that_end_at_the_valuation():
    data = seen_at(steady_book((4,)), 27, exposures={"premium": Exposure(np.array([120.0, 240, 480]))})
    assert read_trailing_years(data).exposures["premium"].values.tolist() == [30, 90 + 60, 180 + 120]
    by_quarter = Exposure(np.array([10.0, 26, 36]), by_period=np.arange(1.0, 10))
    years = read_trailing_years(replace(data, exposures={"premium": by_quarter}))
    assert years.exposures["premium"].values.tolist() == [1, 2 + 3 + 4 + 5, 6 + 7 + 8 + 9]


def test_claims_that_are_dated_by_year_alone_keep_their_origins():
    movements = steady_book((4, 16))
    assert read_trailing_years(seen_at(movements, 87)) is not None
    assert read_trailing_years(seen_at(movements.assign(origin_month=movements["origin_month"] // 12 * 12), 87)) is None


@pytest.mark.parametrize("mode", ["excess", "whole_at_crossing", "whole_restated"])
def test_the_layers_of_those_years_add_up(mode):
    layers = split(seen_at(steady_book((4, 16, 28), held=True), 90), LargeClaimOptions(threshold=250, mode=mode))
    for name in ("paid", "case_reserve"):
        total, attritional, large = (read_trailing_years(each).triangles[name] for each in layers.by_name.values())
        np.testing.assert_allclose((attritional + large).cumulative, total.cumulative)
        assert large.latest.sum() == pytest.approx(layers.large.triangles[name].latest.sum())


@pytest.mark.parametrize(("pinned_at", "later"), [(87, 87), (87, 90), (93, 96), (96, 99)])
def test_numbers_pinned_at_one_quarter_hold_at_the_next(pinned_at, later):
    movements = steady_book((4, 16, 28), held=True)
    data = seen_at(movements, later)
    estimate = run_method("three_views", data, run("three_views", seen_at(movements, pinned_at)).assumptions)
    reserves = estimate.to_date(data.elapsed_share).reserve[:8]
    assert reserves.sum() == pytest.approx(owed(movements, data)[:8].sum(), rel=0.02)


def test_one_late_payment_in_the_first_months_does_not_develop_every_origin():
    movements = steady_book((4, 16, 28))
    late = pd.DataFrame([(START, START, START + 85, 900.0)], columns=movements.columns)
    with_late, without = (seen_at(each, 87) for each in (pd.concat([movements, late]), movements))
    developed = run("three_views", with_late).details["paid_developed"].values
    np.testing.assert_allclose(developed, run("three_views", without).details["paid_developed"].values)


@pytest.mark.parametrize("months", [111, 114, 117])
def test_claims_yet_to_be_reported_go_to_the_origin_in_which_they_occurred(months):
    """Each claim is reported after four months at its full cost, so the newest months hold no case reserve."""
    movements = steady_book((20, 30), held=True)
    movements.loc[movements["month"] == movements["origin_month"], "month"] += 4
    data = seen_at(movements, months)
    reserve, due = run("three_views", data).to_date(data.elapsed_share).reserve, owed(movements, data)
    # The total is an estimate; what is tested is how it is shared. One month's claims are 4% of it.
    np.testing.assert_allclose(reserve / reserve.sum(), due / due.sum(), atol=0.001)
