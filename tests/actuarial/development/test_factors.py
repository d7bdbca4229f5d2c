from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from scipy.stats import linregress

from closebook.actuarial.development import review
from closebook.actuarial.development.averages import estimate_factors
from closebook.actuarial.development.options import ComputedAverage
from closebook.actuarial.development.pattern import develop
from closebook.actuarial.development.sensitivity import sensitivity
from closebook.actuarial.errors import InputError, NotApplicable
from closebook.actuarial.triangles.segment import Inflation, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.reference import segment
from support.studies import codes, developed, one_column, said, study

GENINS = "ibnrs-genins-development"


def with_factors(*factors):
    row = 100 * np.cumprod([1, *factors])
    return SegmentData({"paid": Triangle.from_rows([row[:length] for length in range(len(row), 0, -1)])})


def test_a_zero_base_counts_by_volume_and_an_unknown_one_never():
    zero, unknown = segment("0 50 60 / 100 150 / 80"), segment("? 50 60 / 100 150 / 80")
    assert developed(zero).factors[0] == 2
    assert developed(zero, zero_base="skip").factors[0] == developed(unknown).factors[0] == 1.5
    assert "2001 (12 to 24 months)" in said(developed(zero), "zero_base")
    assert "zero_base" not in codes(developed(unknown))


def test_a_zero_base_has_no_ratio_to_average():
    data = segment("0 50 60 62 / 100 150 170 / 120 170 / 80")
    assert developed(data, average="simple").factors[0] == pytest.approx(1.458333, abs=1e-6)
    assert developed(data, average="max").factors[0] == 1.5


@pytest.mark.parametrize("scale", [1, 0.1, 0.78, 1.37, 1e7 / 3])
def test_ties_lose_one_high_and_one_low_in_any_currency(scale):
    pairs = scale * np.array([[100, 120], [200, 240], [100, 110], [300, 330], [100, 115]])
    assert developed(one_column(pairs), average="volume_ex_high_low").factors[0] == pytest.approx(565 / 500)


def test_equal_ratios_leave_all_but_two():
    development = developed(one_column([[100, 100]] * 5), average="volume_ex_high_low")
    assert development.factors[0] == 1
    assert not development.notes


def test_the_window_comes_before_the_trimming_and_the_exclusions():
    data = one_column([[100, 300], [100, 120], [100, 130], [100, 140], [100, 180]])
    assert developed(data, average="volume_ex_high_low", window=4).factors[0] == pytest.approx(1.35)
    assert developed(data, window=2, exclude=[[2005, 0]]).factors[0] == pytest.approx(1.4)
    assert developed(data, window=1, include=[[2001, 0]]).factors[0] == pytest.approx(2.4)


def test_each_triangle_of_a_stack_loses_its_own_extremes():
    first, second = (one_column([[10, 10 * r] for r in ratios]) for ratios in ([1.1, 1.2, 1.9], [1.9, 1.3, 1.1]))
    stack = np.array([data.triangle("paid").cumulative for data in (first, second)])
    np.testing.assert_allclose(estimate_factors(stack, first.calendar, "volume_ex_high_low"), [[1.2], [1.3]])


@pytest.mark.parametrize("average", get_args(ComputedAverage))
def test_a_refit_of_a_stack_equals_each_triangle_developed_alone(average):
    data = study(GENINS)
    options = {"average": average, "window": 5, "exclude": [[2005, 1]], "select": {"2": 1.4, "3": {"window": "all"}}}
    stack = data.triangle("paid").cumulative * np.random.default_rng(0).uniform(0.8, 1.2, (2, 2, 10, 10))
    refitted = developed(data, **options).refit(stack)
    for index in np.ndindex(2, 2):
        alone = developed(SegmentData({"paid": Triangle(data.calendar, stack[index])}), **options)
        np.testing.assert_allclose(refitted[index], alone.factors)


def test_a_ratio_is_put_back_on_an_excluded_diagonal():
    data = study(GENINS)
    back = developed(data, exclude_diagonals=[2003], include=[[2002, 0]])
    np.testing.assert_array_equal(back.factors, developed(data, exclude=[[2001, 1]]).factors)


def test_each_column_takes_its_own_choice():
    data = study(GENINS)
    select = {"0": {"average": "simple", "window": 3}, "1": "user", "2": 1.5, "3": "max", "8": "weibull"}
    development = developed(data, select=select, user_factors=[9, 1.8], tail=1.02)
    offered = review.candidates(development)
    expected = [3.49842173, 1.8, 1.5, offered["max"][3], 1.10382353, offered["weibull"][8]]
    np.testing.assert_allclose(development.factors[[0, 1, 2, 3, 4, 8]], expected)
    assert offered["simple_all_origins"][0] == pytest.approx(3.56614285)
    assert review.sources(development) == ["simple", "user", "entered", "max", *["volume"] * 4, "weibull", "entered"]


def test_an_undefined_average_falls_back_to_volume_and_then_to_one():
    development = developed(
        segment("10 20 30 33 / 10 30 39 / 10 25 / 5"), average="volume_ex_high_low", exclude=[[2001, 2]]
    )
    np.testing.assert_allclose(development.factors, [2.5, 69 / 50, 1])
    assert "at 24 to 36 months, so the volume" in said(development, "factor_fallback")
    assert "at 36 to 48 months, for want" in said(development, "factor_fallback")


def test_a_factor_that_is_not_positive_must_be_overridden():
    data = segment("100 -20 -20 / 100 10 / 50")
    with pytest.raises(NotApplicable, match="12 to 24 months is not positive"):
        developed(data)
    assert developed(data, select={"0": 1.1}).ultimate[-1] == pytest.approx(55)


def test_a_tail_curve_skips_a_factor_below_one_and_keeps_the_positions():
    data = with_factors(1.4, 1.2, 0.99, 1.05)
    development = developed(data, tail={"curve": "exponential"})
    np.testing.assert_allclose(development.tail_factors[:2], [1.025, 1.0125])
    assert development.tail == pytest.approx(1.050788, abs=1e-6)
    assert developed(data, tail={"curve": "exponential", "last_period": 100}).tail == pytest.approx(1.050839, abs=1e-6)
    assert "development 2" in said(development, "curve_points")


def test_a_numeric_tail_can_be_a_point_of_the_curve():
    data = with_factors(1.4, 1.2, 1.0)
    options = {"select": {"2": "exponential"}, "tail": 1.025, "curve_weights": {"exponential": {"0": 0}}}
    assert developed(data, **options, tail_weight=1).factors[2] == pytest.approx(1 + (0.2 * 0.025) ** 0.5)


def test_a_missing_or_unbounded_tail_is_flagged():
    assert "no_tail" in codes(developed(with_factors(1.4, 1.02)))
    assert not developed(with_factors(1.4, 1.02), tail=1.01).notes
    assert "unbounded_tail" in codes(developed(with_factors(1.4, 1.3, 1.25), tail={"curve": "inverse_power"}))


@pytest.mark.parametrize("curve", ["inverse_power", "exponential", "power", "weibull"])
def test_a_curve_that_rises_gives_no_tail(curve):
    data = with_factors(1.1, 1.2, 1.3, 1.4)
    with pytest.raises(InputError, match="does not decrease"):
        developed(data, tail={"curve": curve})
    with pytest.raises(NotApplicable, match="does not decrease"):
        developed(data.cut(1), tail={"curve": curve})


GROUP = {"kind": "geometric", "cells": [[2001, 0], [2001, 1]]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": [[2003, 1]]}, "origin 2003 has no link ratio from development 1"),
        ({"exclude": [[1999, 0]]}, '"1999" is not an origin'),
        ({"exclude_diagonals": [2005]}, "not a calendar period"),
        ({"exclude": [[2001, 0]], "include": [[2001, 0]]}, "both exclude and include"),
        ({"select": {"3": 1.1}}, "no development 3"),
        ({"select": {"0": 0}}, "select.0 = 0"),
        ({"select": {"0": "mean"}}, "'volume'"),
        ({"select": {"0": {"window": 0}}}, "1 or more"),
        ({"average": "user", "user_factors": [1.5]}, "no factor for development 1, 2"),
        ({"user_factors": [1.5, 1.2, 1.1, 1.05]}, "no development 3"),
        ({"select": {"2": "power"}, "curve_weights": {"power": [0, 0]}}, "needs two factors"),
        ({"tail": {"curve": "power", "last_period": 3}}, "already reaches 3"),
        ({"smooth": [GROUP, GROUP]}, "two groups hold"),
        ({"smooth": [{"kind": "geometric", "cells": [[2002, 0], [2002, 1]]}]}, r"ratio at .* 2002 \(12 to 24"),
        ({"smooth": [{"kind": "exponential", "origins": [2002, 2002], "developments": [0, 1]}]}, "two columns"),
        ({"smooth": [{"kind": "exponential", "cells": [[2001, 0]]}]}, "origins and developments"),
        ({"pattern": [50, 80, 100]}, "should end at 1"),
        ({"inflation": "cpi"}, "no such vector"),
        ({"inflation": "cpi", "triangle": "count"}, "counts are not indexed"),
        ({"inflation": "cpi", "inflation_split": True}, "incurred"),
        ({"gross_up": {"coefficients": [1.1]}}, 'method = "coefficients"'),
    ],
)
def test_a_choice_that_cannot_hold_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        developed(segment("100 150 170 175 / 0 140 160 / 110 170 / 120"), **options)


def test_choices_on_later_cells_are_passed_over_at_a_cut():
    earlier = study(GENINS).cut(3)
    later = {
        "exclude": [[2009, 0]],
        "exclude_diagonals": [2010],
        "select": {"8": 1.5},
        "smooth": [{"kind": "exponential", "origins": [2008, 2009], "developments": [0, 8]}],
        "gross_up": {"missing_share": 0.25},
    }
    np.testing.assert_allclose(developed(earlier, **later).ultimate, developed(earlier).ultimate)


def test_an_incomplete_diagonal_is_flagged_until_it_is_grossed_up():
    whole = with_factors(2, 1.5, 1.2, 1.0).triangle("paid")
    calendar = replace(whole.calendar, valuation=whole.calendar.valuation - 3)
    lacking = 0.25 * np.where(calendar.periods == calendar.latest_period, whole.incremental, 0)
    data = SegmentData({"paid": Triangle(calendar, whole.cumulative - lacking)})
    assert "incomplete_diagonal" in codes(developed(data))
    raised = developed(data, gross_up={})
    assert "incomplete_diagonal" not in codes(raised)
    np.testing.assert_allclose(raised.nominal_ultimate, 360)
    # The year after 30 September holds the last quarter of 2005 and three quarters of 2006.
    np.testing.assert_allclose(raised.flows(raised.increments)[-1, :2], [25 + 75, 25 + 75])
    given = developed(data, gross_up={"method": "coefficients", "coefficients": {"0": 16}})
    assert given.raised[-1] == pytest.approx(150)


def test_future_rates_compound_and_the_last_goes_on():
    data = replace(with_factors(2, 1.5, 4 / 3), inflation={"cpi": Inflation(np.zeros(4), np.array([0.21, 0.44]))})
    expected = [0, 110, 121 * 1.2, 121 * 1.44 * 1.2]
    np.testing.assert_allclose(developed(data, inflation="cpi").increments[-1], expected)
    assert developed(data, inflation="cpi", future_inflation=0).nominal_ultimate[-1] == pytest.approx(400)


@pytest.mark.parametrize(
    "options",
    [
        {"average": "volume_ex_high_low", "window": 4, "exclude": [[1998, 1]], "select": {"2": 1.01}},
        {"select": {"3": "weibull"}, "tail": {"curve": "exponential"}, "inflation": "cpi"},
        {"smooth": [{"kind": "exponential", "origins": [1996, 1997], "developments": [1, 3]}], "tail": 1.1},
    ],
)
def test_sensitivities_equal_whole_new_runs(options):
    data = study("ibnrs-worked-example", inflation={"cpi": Inflation(np.full(6, 0.03), np.array([0.05]))})
    development = developed(data, **options)
    changes = sensitivity(data, development)
    assert np.isfinite(changes).sum() == 14
    for cell in np.argwhere(np.isfinite(changes)):
        total = develop(data, development.options, reverse=tuple(cell)).nominal_ultimate.sum()
        assert changes[tuple(cell)] == pytest.approx(total / development.nominal_ultimate.sum() - 1, abs=1e-12)


@pytest.mark.parametrize(
    "options",
    [
        {"smooth": [{"kind": "geometric", "cells": [[1998, 0], [1998, 1], [1998, 2]]}]},
        {"gross_up": {"missing_share": 0.5}},
    ],
)
def test_sensitivity_follows_a_ratio_through_its_smoothing_or_gross_up(options):
    data = study("ibnrs-worked-example")
    before, after = developed(data, **options), developed(data, **options, exclude=[[1998, 0]])
    assert sensitivity(data, before)[2, 0] == pytest.approx(after.ultimate.sum() / before.ultimate.sum() - 1)
    assert sensitivity(data, after)[2, 0] == pytest.approx(before.ultimate.sum() / after.ultimate.sum() - 1)


def test_validation_agrees_with_scipy_and_needs_four_ratios():
    development = developed(study("raa"))
    tests, cumulative = review.validate(development), development.triangle.cumulative
    for step in range(6):
        ratios = development.link_ratios[: 9 - step, step]
        assert tests.trend_p[step] == pytest.approx(linregress(np.arange(9 - step), ratios).pvalue)
        assert tests.r_squared[step] == pytest.approx(
            linregress(*cumulative[: 9 - step, step : step + 2].T).rvalue ** 2
        )
    assert np.isnan(tests.intercept_p[6:]).all()
    assert tests.flags["intercept"][0]


def test_exactly_proportional_amounts_raise_no_flag():
    bases = np.random.default_rng(1).uniform(1e5, 1e6, 12)
    tests = review.validate(developed(one_column(np.outer(bases, [1, 1.1]))))
    assert not any(flag.any() for flag in tests.flags.values())
