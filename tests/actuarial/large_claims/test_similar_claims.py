"""Open claims valued by what claims like them went on to pay."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.large_claims.experience import CHANCES
from closebook.actuarial.large_claims.options import LargeClaimOptions
from closebook.actuarial.large_claims.split import split
from closebook.actuarial.registry import run_method
from support.large_claims import (
    START,
    codes,
    early_payers,
    from_movements,
    large_reserve,
    paid_later,
    quarters,
    run,
    simulated_movements,
)

KNOWN_ONLY = {"severity": "exponential", "parameters": {"rate": 0.001}, "rate": 0.0, "simulations": 0}


def book(*groups, years=5, case=True, status=False):
    """Groups of (count, year of report, yearly pairs of payment and case reserve), valued on a year's last day."""
    rows = [
        {
            "claim": f"{group}-{number}",
            "origin_month": START + 12 * year,
            "month": START + 12 * (year + age) + 11,
            "paid": float(paid),
            "case_reserve": float(reserve),
            "closed_month": np.nan if history[-1][1] else START + 12 * (year + len(history) - 1) + 11,
        }
        for group, (count, year, history) in enumerate(groups)
        for number in range(count)
        for age, (paid, reserve) in enumerate(history)
    ]
    dropped = ["case_reserve"] * (not case) + ["closed_month"] * (not status)
    return from_movements(pd.DataFrame(rows).drop(columns=dropped), quarters(4 * years))


def reserves_of(estimate):
    """The mean reserve of a claim of each group."""
    model = estimate.model
    return pd.Series(model.claim_reserves).groupby([int(each.split("-")[0]) for each in model.ledger.ids]).mean()


def value(data, **options):
    return run("claim_by_claim", data, **{**KNOWN_ONLY, **options})


@cache
def simulated():
    return from_movements(simulated_movements(2, 900, periods=16), quarters(16))


QUICK, SLOW = [(0, 100), (80, 0)], [(0, 100), (0, 300), (400, 0)]


def test_peers_that_are_still_open_count_for_what_older_claims_went_on_to_pay():
    """Half settle in a year at 80 and half in two at 400. The settled ones alone would give 160."""
    data = book((15, 2, QUICK), (15, 2, SLOW), (30, 3, QUICK), (30, 3, SLOW), (1, 4, QUICK))
    estimate = value(data)
    assert reserves_of(estimate)[[3, 4]].tolist() == pytest.approx([400, 240])
    youngest = estimate.model.compared_costs[-1]
    assert CHANCES[youngest < 240].sum() == pytest.approx(0.5, abs=0.03)
    assert [youngest.min(), youngest.max()] == pytest.approx([80, 400])


def test_the_layer_and_a_treaty_take_their_share_of_each_outcome():
    data = book((15, 2, QUICK), (15, 2, SLOW), (1, 4, QUICK))
    assert large_reserve(data, {"threshold": 90}, **KNOWN_ONLY).total_reserve == pytest.approx(0.5 * 310, rel=0.01)
    ceded = value(data, simulations=4000, reinsurance={"excess_of_loss": {"retention": 300, "limit": 50}})
    assert ceded.parts["ceded"][0] == pytest.approx(0.5 * 50, rel=0.08)
    assert value(data, max_claim=200).total_reserve == pytest.approx(140, rel=0.01)


@pytest.mark.parametrize("status", [True, False])
def test_a_quiet_claim_is_valued_by_quiet_peers_without_case_reserves(status):
    quiet, active = [(1000, 1), (0, 1), (0, 1), (0, 0)], [(500, 1), (500, 1), (300, 1), (0, 0)]
    data = book((20, 0, quiet), (20, 0, active), (1, 3, quiet), (1, 3, active), case=False, status=status)
    assert reserves_of(value(data))[[2, 3]].tolist() == pytest.approx([0, 300])


def test_the_part_of_a_case_reserve_beyond_every_peer_stands():
    data = book((20, 0, [(0, 100), (300, 0)]), (1, 4, [(0, 1_000_000)]))
    assert value(data).total_reserve == pytest.approx(1_000_200, rel=1e-4)


def test_too_few_peers_leave_claims_at_case_or_give_no_estimate():
    groups = (9, 0, QUICK), (1, 4, QUICK)
    at_case = value(book(*groups))
    assert at_case.total_reserve == 100 and "no_peers" in codes(at_case)
    assert 'open_claims = "severity"' in value(book(*groups, case=False, status=True)).notes[0].message


def test_case_reserves_that_have_no_history_are_not_compared():
    rows = simulated_movements(2, 900, periods=16)
    rows["closed_month"] = rows.groupby("claim")["month"].transform("max")
    rows = rows[rows["month"] < START + 48]
    rows = rows.assign(case_reserve=rows["case_reserve"].where(~rows.duplicated("claim", keep="last"), 0.0))
    latest, none = (value(from_movements(each, quarters(16))) for each in (rows, rows.drop(columns="case_reserve")))
    assert "no_case_history" in codes(latest) and latest.total_reserve == pytest.approx(none.total_reserve, rel=0.1)


def test_claims_to_come_cost_what_those_that_crossed_late_did():
    early, late = [(11_000, 0)], [(500, 10), (600, 0)]
    groups = [(count, year, history) for year in range(5) for count, history in ((10, early), (5, late))]
    estimate = large_reserve(book(*groups), {"threshold": 1000}, gof_simulations=19)
    assert estimate.details["mean_cost"].values[16] == pytest.approx(100)


def test_pinned_assumptions_repeat_the_estimate_and_learn_nothing_from_later_data():
    rule = LargeClaimOptions(threshold=20_000)
    earlier = split(simulated().cut(2), rule).large
    estimate = run("frequency_severity", earlier, simulations=0, gof_simulations=19)
    pinned = type(estimate.assumptions).model_validate_json(estimate.assumptions.model_dump_json())
    assert pinned.experience_until == date(2026, 6, 30)
    np.testing.assert_allclose(run_method("frequency_severity", earlier, pinned).flows, estimate.flows, atol=1e-6)

    old, young = (20, 0, QUICK), (1, 4, QUICK)
    data = book(old, (20, 3, [(0, 100), (200, 0)]), young)
    assert value(data).total_reserve == pytest.approx(140)
    assert value(data, experience_until="2026-12-31").total_reserve == pytest.approx(80)
    with pytest.raises(InputError, match="belongs to"):
        value(data, experience_until="2026-12-31", open_claims="case")


def test_the_reserve_follows_the_currency():
    rows = simulated_movements(2, 900, periods=16)
    scaled = from_movements(rows.assign(paid=7.3 * rows["paid"], case_reserve=7.3 * rows["case_reserve"]), quarters(16))
    first, second = (
        large_reserve(data, {"threshold": threshold}, gof_simulations=19).reserve
        for data, threshold in ((simulated(), 20_000), (scaled, 146_000))
    )
    np.testing.assert_allclose(second, 7.3 * first, rtol=1e-6)


def test_parameter_risk_widens_the_open_claims_range():
    plain, wider = (value(simulated(), simulations=2000, parameter_risk=each) for each in (False, True))
    assert wider.total_reserve == plain.total_reserve
    assert wider.total_standard_error > 1.1 * plain.total_standard_error


@pytest.mark.slow
def test_claims_that_pay_early_and_stay_open_are_not_given_the_tail_s_mean():
    misses = np.zeros(2)
    for seed in range(100, 110):
        rows = early_payers(seed)
        data = from_movements(rows, quarters(40))
        true = paid_later(rows, data.calendar.valuation, 200_000)
        for at, rule in enumerate(("similar", "severity")):
            reserve = large_reserve(data, {"threshold": 200_000}, open_claims=rule, gof_simulations=19).total_reserve
            misses[at] += abs(reserve - true)
    assert misses[0] < misses[1] / 10
