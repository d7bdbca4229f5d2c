"""Errors on triangles with columns in which nothing moves, or with early cells that are unknown, or with a tail."""

from dataclasses import replace

import numpy as np
import pytest

from closebook.actuarial.options import Conventions
from closebook.actuarial.reserve_risk.one_year import PaidLadder, by_merz_wuthrich
from closebook.actuarial.reserve_risk.options import OneYearBootstrapOptions
from closebook.actuarial.reserve_risk.rereserving import by_bootstrap
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.large_claims import run
from support.reference import triangle

RUNS = Conventions(simulations=3000)
ROWS = [[900, 1400, 1580, 1640, 1655], [1150, 1690, 1810, 1900], [1020, 1610, 1790], [1240, 1830], [1180]]


def paid(rows):
    return SegmentData({"paid": Triangle.from_rows(rows)}, conventions=RUNS)


def delayed(years):
    return paid([[0] * years + row for row in ROWS] + [[0] * count for count in range(years, 0, -1)])


def by_quarter(months=60):
    """The same figures, known at year ends alone."""
    calendar = Calendar.spanning(24000, 24000 + months - 1, "year", "quarter")
    cumulative = np.zeros(calendar.shape)
    for origin, row in enumerate(ROWS):
        cumulative[origin] = np.array([0, *row])[np.minimum(calendar.ages // 12, len(row))]
    return SegmentData({"paid": Triangle(calendar, cumulative)}, conventions=RUNS)


@pytest.mark.parametrize("data", [delayed(1), delayed(3), by_quarter(), by_quarter(66)])
def test_columns_in_which_nothing_moves_change_no_error(data):
    for rule in ("mack", "loglinear"):
        found, wanted = (run("mack", each, last_sigma=rule).total_standard_error for each in (data, paid(ROWS)))
        assert found == pytest.approx(wanted)
    found, wanted = (run("mack", each).details for each in (data, paid(ROWS)))
    for test in ("calendar_test_value", "correlation_test_value"):
        assert found[test].values == pytest.approx(wanted[test].values)
    found, wanted = (run("bootstrap", each) for each in (data, paid(ROWS)))
    assert found.details["dispersion"].values[-1] == pytest.approx(wanted.details["dispersion"].values[-1])
    assert found.total_standard_error == pytest.approx(wanted.total_standard_error, rel=0.06)


def test_the_three_views_range_is_that_of_the_yearly_figures():
    found, wanted = (run("three_views", each) for each in (by_quarter(), paid(ROWS)))
    np.testing.assert_allclose(found.law.quantile([0.05, 0.95]), wanted.law.quantile([0.05, 0.95]))


def test_a_late_payment_on_the_newest_origin_alone_leaves_the_bootstrap_s_scale():
    early = paid([[0, *row] for row in ROWS] + [[30]])
    found, wanted = (run("bootstrap", each).details["dispersion"].values[-1] for each in (early, paid(ROWS)))
    assert found == pytest.approx(wanted, rel=0.1)


@pytest.mark.parametrize("years", [1, 2])
def test_years_before_the_first_payment_change_no_one_year_error(years):
    ladders = [PaidLadder.of(each) for each in (delayed(years), paid(ROWS))]
    found, wanted = map(by_merz_wuthrich, ladders)
    assert [found.errors[-1], found.run_off_errors[-1]] == pytest.approx([wanted.errors[-1], wanted.run_off_errors[-1]])
    for model in ("mack", "odp"):
        found, wanted = (by_bootstrap(each, model, OneYearBootstrapOptions()).errors[-1] for each in ladders)
        assert found == pytest.approx(wanted, rel=0.06)


def test_the_tail_s_error_is_extrapolated_as_by_chainladder():
    """chainladder 0.10.1 on RAA, with Mack's rule for the last sigma and ``TailConstant(1.05)``."""
    data, both = SegmentData({"paid": triangle("raa")}), {"tail_se": "extrapolate", "tail_sigma2": "extrapolate"}
    estimate = run("mack", data, tail=1.05, **both)
    found = [np.sqrt(estimate.details["tail_sigma2"].values), estimate.details["tail_se"].values]
    assert [*found, estimate.total_standard_error] == pytest.approx([4.55996167, 0.0205695, 28669.914033])
    assert "as numbers" in run("mack", data, **both).notes[0].message


@pytest.mark.slow
def test_the_bootstrap_finds_the_scale_and_the_error_where_early_cells_are_unknown():
    """Ten years of gamma increments with a scale of 5, of which the first three diagonals are lost."""
    stream, calendar = np.random.default_rng(1), Calendar.spanning(24000, 24119)
    means = np.tile(2000 * 0.7 ** np.arange(10), (10, 1))
    scales, misses, errors = [], [], []
    for trial in range(200):
        cumulative = stream.gamma(means / 5, 5).cumsum(axis=1)
        known = Triangle(calendar, np.where(calendar.periods < 3, np.nan, cumulative))
        data = replace(paid(ROWS), triangles={"paid": known}, conventions=Conventions(simulations=100, seed=trial))
        misses.append(run("chain_ladder", data).total_reserve - (cumulative[:, -1] - known.latest).sum())
        if trial < 40:
            estimate = run("bootstrap", data)
            scales.append(estimate.details["dispersion"].values[0])
            errors.append(estimate.total_standard_error)
    assert np.mean(scales) == pytest.approx(5, rel=0.1)
    assert np.mean(errors) == pytest.approx(np.std(misses), rel=0.15)
