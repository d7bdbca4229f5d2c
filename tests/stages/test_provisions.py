import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.options import Conventions
from closebook.actuarial.provisions.flows import apply_loadings
from closebook.actuarial.range.distributions import Empirical
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.schemas.inputs import Inputs
from closebook.stages.provisions import build_provision, stored_flows
from support.builders import booked_of, context_of, data_of, one_payment
from support.closings import value
from support.figures import figure, note_codes, rows_of

CASE = ((60, 20, 0), (70, 25), (75,))
LOADED = {
    "excess_inflation": 0.02,
    "enid_load": 0.03,
    "ulae_ratio": 0.05,
    "investment_expense_rate": 0.002,
    "reinsurance": "quota_share",
    "cession": {"2024": 0.1, "2025": 0.3},
    "recovery_lag": 1,
    "reinsurer_pd": 0.01,
}


def flows_of(booked, law=None, inputs=None, **solvency):
    return build_provision(context_of({"solvency": solvency}), inputs or Inputs(), booked, law).value


def test_each_load_by_hand():
    flows = flows_of(one_payment(1000.0, 2), **{**LOADED, "cession": 0.3})
    losses = 1000 * 1.02**0.375 * 1.03
    assert flows.losses[0] == pytest.approx([0, losses, 0])
    assert flows.gross[0] == pytest.approx([0.0005 * losses, 1.0505 * losses, 0])
    assert flows.ceded[0] == pytest.approx([0, 0, 0.3 * losses])


def test_the_yearly_grid_charges_and_discounts_whole_years():
    given = {"solvency": {"grid": "year", "investment_expense_rate": 0.01}}
    closing = value(given, one_payment(1000.0, 5, conventions=Conventions(timing="end")), rate=0.05)
    assert figure(closing, "solvency", "best_estimate") == pytest.approx(10 / 1.05 + 1010 / 1.05**2)


def test_the_next_closing_reads_the_flows_back_and_loads_its_own_data_as_before():
    booked = booked_of(data_of())
    flows = pickle.loads(pickle.dumps(flows_of(booked, **LOADED)))
    closing = value({"solvency": LOADED}, booked, rate=None)
    stored = stored_flows(closing, "all")
    assert stored.loads == flows.loads and stored.origins == flows.origins
    for name, amounts in flows.components.items():
        assert (stored.components[name] == amounts).all()
    later = flows_of(booked_of(data_of(first_origin="2024")), ulae_ratio=0.5)
    frozen = apply_loadings(later.base, stored.loads)
    assert frozen.ulae.sum() == pytest.approx(0.05 * frozen.losses.sum())
    assert frozen.ceded[1:].sum() == pytest.approx(0.3 * frozen.losses[1:].sum())
    assert stored_flows(closing, "other") is None


def test_at_a_first_quarter_no_claim_yet_to_occur_is_provided_for():
    # Claims of 100 a quarter, each paid half at once and half in the next quarter.
    year = [50, 150, 250, 350, 400]
    paid = Triangle.from_rows([[*year, *[400] * 4], year, [50]], first_origin="2024", development_grain="quarter")
    closing = value({"solvency": {"unearned_premium": 0}}, booked_of(SegmentData({"paid": paid})))
    assert str(closing.manifest.valuation) == "2026-03-31"
    assert figure(closing, "solvency", "best_estimate") == pytest.approx(50)


def test_the_cover_yet_to_run_leaves_an_underwriting_year():
    paid = data_of(paid=((10, 80, 100), (10, 80), (10,))).triangles["paid"]
    paid = Triangle(replace(paid.calendar, basis="underwriting"), paid.cumulative)
    booked = booked_of(SegmentData({"paid": paid}))
    assumed = value({}, booked)
    assert figure(assumed, "solvency", "best_estimate") == pytest.approx(20 + (50 - 10))
    assert "earned_share_assumed" in note_codes(assumed)
    assert flows_of(booked, earned_share={"2024": 0.9, "2025": 0.3}).losses.sum(axis=1) == pytest.approx([0, 10, 20])


def test_half_of_the_case_reserves_bears_no_unallocated_expense():
    flows = flows_of(booked_of(data_of(case_reserve=CASE)), ulae_ratio=0.1, ulae_method="half_case")
    assert flows.ulae.sum() == pytest.approx(0.1 * (flows.losses.sum() - 50))


def test_the_expense_ratio_of_the_ledger_covers_three_years():
    rows = [(2022, "ulae_paid", 90), (2022, "paid", 100), (2023, "ulae_paid", 4), (2023, "paid", 100)]
    rows += [(2024, "paid", 500), (2025, "ulae_paid", 8), (2025, "paid", 100)]
    ledger = pd.DataFrame(rows, columns=["year", "measure", "amount"]).assign(segment="all", months=12)
    inputs = Inputs(ledger=ledger.assign(first_month=12 * ledger["year"]))
    assert flows_of(one_payment(1.0, 1), inputs=inputs, ulae_ratio="ledger").loads.ulae_ratio == pytest.approx(0.06)


def test_kittel_sets_the_expenses_against_the_mean_of_paid_and_incurred():
    rows = [(2023, "case_reserve", 100), (2023, "ulae_paid", 50), (2023, "paid", 100)]
    rows += [(2024, "case_reserve", 160), (2024, "ulae_paid", 10), (2024, "paid", 100)]
    rows += [(2025, "case_reserve", 200), (2025, "ulae_paid", 15), (2025, "paid", 100)]
    ledger = pd.DataFrame(rows, columns=["year", "measure", "amount"]).assign(segment="all", months=12)
    inputs = Inputs(ledger=ledger.assign(first_month=12 * ledger["year"]))
    booked = booked_of(data_of(case_reserve=((40, 20, 10), (50, 30), (60,))))
    flows = flows_of(booked, inputs=inputs, ulae_ratio="kittel", ulae_method="half_case")
    assert flows.ulae.sum() == pytest.approx(25 / ((200 + 300) / 2) * (flows.losses.sum() - 100 / 2))


def test_the_truncation_load_is_the_ratio_of_the_whole_mean_to_the_truncated_one():
    outcomes = np.random.default_rng(1).lognormal(5, 0.4, 200_000)
    load = flows_of(one_payment(1.0, 1), Empirical(outcomes), enid_percentile=0.95).loads.enid_load
    assert load == pytest.approx(outcomes.mean() / np.sort(outcomes)[:190_000].mean() - 1, rel=0.02)


def test_expenses_and_salvage_with_their_own_triangles():
    booked = booked_of(data_of(alae=((1, 2, 2), (1, 2), (3,)), recoveries=((2, 4, 8), (1, 2), (1,))))
    flows = flows_of(booked, alae="separate", recoveries="separate")
    assert flows.losses.sum() == pytest.approx(booked.flows.sum() + 3 - (2 + 3))
    assert flows.paid == pytest.approx(booked.paid + np.array([2 - 8, 2 - 2, 3 - 1]))


def test_gross_to_net_takes_case_reserves_and_else_payments():
    ceded = {"ceded_case_reserve": ((0, 0, 0), (0, 5), (90,)), "ceded_paid": ((0, 0, 17), (0, 0), (0,))}
    flows = flows_of(booked_of(data_of(case_reserve=CASE, **ceded)), reinsurance="gross_to_net")
    assert flows.loads.cession == pytest.approx({"2023": 0.1, "2024": 0.2, "2025": 1.0})
    assert flows.ceded_paid.tolist() == [17, 0, 0]


@pytest.mark.parametrize("supplied", [[8, 4], {"2024": [8], "2025": [0, 4]}])
def test_supplied_recoveries_are_converted_and_put_on_the_grid(supplied):
    booked = booked_of(data_of(exchange_rate=0.5))
    flows = flows_of(booked, reinsurance="flows", ceded_flows=supplied, grid="year")
    assert flows.ceded.sum(axis=0) == pytest.approx([1] * 4 + [0.5] * 4)
    assert not flows.ceded[0].any() and flows.ceded_paid is None


def test_each_reinsurer_bears_its_own_default_adjustment():
    panel = {"Strong": {"share": 0.75, "credit_quality_step": 3}, "Unrated": {"share": 0.25, "kind": "finite"}}
    given = {"reinsurance": "quota_share", "cession": 0.4, "reinsurers": panel}
    closing = value({"solvency": given}, one_payment(1000.0, 8), rate=0.03)
    exposure = 400 * 1.875 / 1.03**2.875
    expected = [-0.5 * share * pd / (1 - pd) * exposure for share, pd in ((0.75, 0.0024), (0.25, 0.042))]
    assert closing.tables["recoverables"]["default_adjustment"].tolist() == pytest.approx(expected)
    assert figure(closing, "solvency", "claims_recoverables") == pytest.approx(400 / 1.03**1.875 + sum(expected))
    assert "reinsurer_unrated" in note_codes(closing)


@pytest.mark.parametrize(
    ("given", "code"),
    [
        ({}, "ulae_unset"),
        ({"cession": 0.2}, "setting_unused"),
        ({"reinsurance": "quota_share", "cession": {"2024": 0.2}}, "cession_incomplete"),
        ({"reinsurance": "flows", "ceded_flows": [1e6]}, "ceded_above_gross"),
        ({"reinsurance": "flows", "ceded_flows": [-5]}, "negative_recoverable"),
    ],
)
def test_doubtful_settings_leave_a_warning(given, code):
    assert len(rows_of(value({"solvency": given}, booked_of(data_of())), "notes", code=code, severity="warning")) == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"alae": "separate"}, "a triangle named alae"),
        ({"enid_percentile": 0.99}, "needs a range"),
        ({"ulae_method": "half_case"}, "needs case reserves"),
        ({"ulae_ratio": "ledger"}, "ulae_paid"),
        ({"ulae_ratio": "kittel"}, "half_case"),
        ({"reinsurance": "gross_to_net"}, "ceded_case_reserve"),
        ({"reinsurance": "quota_share"}, "needs cession"),
        ({"reinsurance": "flows"}, "needs ceded_flows"),
        ({"reinsurance": "quota_share", "cession": {"2019": 0.5}}, '"2019" is not an origin'),
        ({"earned_share": {"2025": 0.5}}, "for underwriting origins"),
    ],
)
def test_an_option_without_its_data_is_refused_by_segment(given, message):
    with pytest.raises(InputError, match=f'Segment "all": .*{message}'):
        flows_of(one_payment(1.0, 1), **given)
