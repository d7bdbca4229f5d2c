from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.solvency.premium import earned_premium
from closebook.actuarial.triangles.segment import Exposure, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.schemas.inputs import Inputs
from support.builders import booked_of, data_of, flat, one_payment
from support.closings import value
from support.figures import figure, note_codes, rows_of

COVER = {"line": 7, "unearned_premium": 1600, "loss_ratio": 0.5}


def flows(closing, component):
    rows = rows_of(closing, "premium_flows", component=component)
    return np.bincount(rows["period"].to_numpy(int) - 1, rows["amount"])


def paid_in_halves(first_origin):
    return booked_of(SegmentData({"paid": Triangle.from_rows([[1, 2], [1]], first_origin=first_origin)}))


def test_accident_quarters_are_earned_as_annual_policies_and_paid_on_their_pattern():
    closing = value({"solvency": COVER}, paid_in_halves("2025Q3"))
    assert flows(closing, "claims") == pytest.approx([175, 300, 200, 100, 25])


def test_accident_months_are_merged_into_quarters():
    closing = value({"solvency": {**COVER, "earning_pattern": [1]}}, paid_in_halves("2025-11"))
    assert flows(closing, "claims") == pytest.approx([800 * 5 / 6, 800 / 6])


def test_accident_years_are_worked_by_year_while_premiums_keep_their_quarters():
    given = {**COVER, "future_premium": 400, "receipt_pattern": [0.75, 0.25], "commission_ratio": 0.1}
    closing = value({"solvency": given}, one_payment(0.0, 1))
    assert flows(closing, "claims") == pytest.approx([120] * 4 + [80] * 4)
    assert flows(closing, "premiums") == pytest.approx([-300, -100])
    assert figure(closing, "solvency", "premium_provision") == pytest.approx(800 - 360)


def test_profitable_bound_business_gives_a_negative_provision_and_a_margin():
    given = {**COVER, "unearned_premium": 0, "bound_premium": 1000, "future_premium": 1000}
    closing = value({"solvency": given}, one_payment(0.0, 1))
    assert figure(closing, "solvency", "premium_provision") == pytest.approx(-500)
    assert figure(closing, "solvency", "risk_margin") == pytest.approx(0.06 * 3 * 0.8 * 80 * (1 + 0.4))


def test_the_premium_data_give_the_balance_at_the_valuation_in_the_reporting_currency():
    quarters = {"first_month": 2025 * 12 + np.array([6, 9, 12, 9]), "months": 3, "unearned": [1.0, 200.0, 3.0, 4.0]}
    premiums = pd.DataFrame({"segment": ["all"] * 3 + ["other"], **quarters})
    booked = booked_of(data_of(exchange_rate=0.5, exposures={"premium": Exposure(np.array([200.0, 250.0, 300.0]))}))
    closing = value({}, booked, inputs=Inputs(premiums=premiums, curves={"all": flat(0.0)}))
    assert figure(closing, "solvency", "premium_provision") == pytest.approx(100 * (170 + 187 + 204) / 750)
    assert "loss_ratio_booked" in note_codes(closing)


def test_a_negative_booked_loss_ratio_gives_no_provision():
    paid = Triangle.from_rows([[-1, -2], [-1]], first_origin="2024")
    booked = booked_of(SegmentData({"paid": paid}, exposures={"premium": Exposure(np.full(2, 10.0))}))
    closing = value({"solvency": {"unearned_premium": 100}}, booked)
    assert np.isnan(figure(closing, "solvency", "premium_provision"))
    assert "is negative (-15.0%)" in figure(closing, "not_run", "reason", stage="premium_provision")


def test_the_shortcut_by_hand():
    given = {"line": 7, "unearned_premium": 1000, "future_premium": 300, "commission_ratio": 0.1}
    shortcut = {**given, "premium_method": "combined_ratio", "combined_ratio": 0.9}
    closing = value({"solvency": shortcut}, one_payment(500.0, 1), rate=0.04)
    due = 300 / 1.04**0.125
    assert figure(closing, "solvency", "premium_provision") == pytest.approx(0.9 * 700 + (0.9 - 1 + 0.1) * due)
    assert closing.tables["premium_flows"].empty


def test_without_interest_the_shortcut_equals_the_flows():
    given = {**COVER, "future_premium": 300, "commission_ratio": 0.1, "admin_ratio": 0.05, "ulae_ratio": 0.04}
    given |= {"enid_load": 0.02, "reinsurance": "quota_share", "cession": 0.25}
    by_flows, by_ratio = (
        value({"solvency": {**given, "premium_method": method}}, one_payment(0.0, 1)).tables["solvency"]
        for method in ("cash_flows", "combined_ratio")
    )
    for column in ("premium_provision", "recoverables"):
        assert by_ratio[column][0] == pytest.approx(by_flows[column][0])


def test_another_treaty_must_say_what_it_takes_of_the_cover_yet_to_run():
    given = {**COVER, "reinsurance": "flows", "ceded_flows": [100], "reinsurer_pd": 0}
    silent = value({"solvency": given}, one_payment(500.0, 1))
    assert "premium_cession" in figure(silent, "not_run", "reason", stage="premium_provision")
    assert figure(silent, "solvency", "claims_recoverables") == 100
    assert np.isnan(figure(silent, "solvency", "recoverables"))
    supplied = value({"solvency": {**given, "premium_ceded_flows": [-30, 0, 50]}}, one_payment(500.0, 1))
    assert figure(supplied, "solvency", "recoverables") == pytest.approx(120)


@pytest.mark.parametrize(("given", "remedy"), [({}, "unearned_premium"), ({"unearned_premium": 10}, "loss_ratio")])
def test_an_absent_input_is_named_and_gives_no_zero(given, remedy):
    closing = value({"solvency": given}, one_payment(500.0, 1))
    assert remedy in figure(closing, "not_run", "reason", stage="premium_provision", segment="all")
    assert closing.tables["solvency"][["premium_provision", "net_best_estimate"]].isna().all(axis=None)


def test_earned_premium_is_that_of_the_last_twelve_months():
    paid = Triangle.from_rows([[0] * 5, [0]], first_origin="2025", development_grain="quarter")
    by_year = SegmentData({"paid": paid}, exposures={"premium": Exposure(np.array([100.0, 200.0]))})
    assert earned_premium(by_year) == pytest.approx(75 + 50)
    quarters = Exposure(np.array([100.0, 200.0]), by_period=np.array([10.0, 20.0, 30.0, 40.0, 50.0]))
    assert earned_premium(replace(by_year, exposures={"premium": quarters})) == pytest.approx(140)
    assert np.isnan(earned_premium(by_year, years_back=1))
