from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from closebook.actuarial.errors import NotApplicable
from closebook.actuarial.movement.change import analyse_change
from closebook.actuarial.movement.origins import Cohorts, origins_of
from closebook.actuarial.movement.position import Period
from support.positions import CASE, case_position, month, position
from support.reference import assert_matches, checks


@pytest.mark.parametrize("check", checks(CASE, lambda check: check["what"].startswith("analysis of change")))
def test_reference_analysis_of_change(check):
    start, end = check["settings"]["from"], check["settings"]["to"]
    period = Period(case_position(start, 0), case_position(end, 0))
    change = analyse_change(period, case_position(end, 0, "previous_assumptions").flows)
    assert_matches([each.sum() for each in (*change.steps.values(), change.memos["actual_less_expected"])], check)


def test_without_the_old_assumptions_two_steps_become_one():
    period = Period(case_position("2024-12-31", 0), case_position("2025-12-31", 0))
    steps = analyse_change(period, None).steps
    assert "experience" not in steps
    assert steps["re_estimation"].sum() == pytest.approx(-9.704688 + 36.921118, abs=1e-5)


def test_an_opening_that_the_stored_flows_do_not_give_is_a_fault():
    opening = case_position("2024-12-31", 0)
    period = Period(replace(opening, stored=opening.present_value + 0.01), case_position("2025-12-31", 0))
    with pytest.raises(AssertionError, match="miss its closing"):
        analyse_change(period, None)


def test_a_constant_unwind_leaves_nothing_to_an_unchanged_curve():
    opening, closing = case_position("2024-12-31", 0), case_position("2025-12-31", 0)
    closing = replace(closing, curve=opening.curve)
    assert not analyse_change(Period(opening, closing, "constant"), None).steps["curve"].any()
    assert abs(analyse_change(Period(opening, closing, "forward"), None).steps["curve"].sum()) > 0.1


def test_a_month_takes_a_third_of_the_quarter():
    opening = position("2024-12-31", {"2024": [90, 60]}, 0.0)
    closing = position("2025-01-31", {"2024": [80, 40]}, 0.0, paid=[30])
    steps = analyse_change(Period(opening, closing), closing.flows).steps
    assert {step: each.sum() for step, each in steps.items() if each.any()} == {
        "opening": 150,
        "expected_payments": -30,
        "closing": 120,
    }


def test_origins_are_compared_at_the_coarser_grain():
    quarters = origins_of(["Prior", "2024Q3", "2024Q4", "2025Q1"], 3)
    cohorts = Cohorts.matching(quarters, origins_of(["Prior", "2025"], 12), month("2025-03-31"))
    assert cohorts.labels == ["Prior", "2025"]
    assert cohorts.of_opening(np.array([1.0, 2, 4, 8])).tolist() == [7, 8]


def test_an_open_year_holds_only_the_quarters_that_had_elapsed():
    cohorts = Cohorts.matching(origins_of(["2025"], 12), origins_of(["2025Q1", "2025Q2"], 3), month("2025-03-31"))
    assert (cohorts.labels, cohorts.in_both.tolist()) == (["2025Q1", "2025Q2"], [True, False])


def test_origins_that_have_shifted_are_refused():
    with pytest.raises(NotApplicable, match="shifted"):
        Cohorts.matching(origins_of(["2023", "2024"], 12), origins_of(["2023-07"], 12), month("2024-12-31"))


amounts = st.lists(st.integers(-500, 5000), min_size=1, max_size=9)


@given(amounts, amounts, amounts, st.sampled_from(["2025-01-31", "2025-06-30", "2028-12-31"]), st.integers(-300, 900))
def test_undiscounted_prior_year_development_is_the_change_in_ultimates(before, after, new, day, paid):
    opening = position("2024-12-31", {"2024": before}, 0.0, paid=[100])
    closing = position(day, {"2024": after, "2025": new}, 0.0, paid=[paid, 7])
    development = analyse_change(Period(opening, closing), closing.flows * 0.9).memos["prior_year_development"]
    assert development == pytest.approx([paid + sum(after) - 100 - sum(before), 0], abs=1e-9)
