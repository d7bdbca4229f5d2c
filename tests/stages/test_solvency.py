from datetime import date

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.errors import InputError
from closebook.example.extracts import write_extracts, write_settings
from closebook.example.portfolio import simulate
from closebook.intake.settings.settings_file import read_settings
from support.builders import booked_of, data_of, one_payment
from support.closings import close, value
from support.figures import cell, figure, note_codes, rows_of
from support.in_memory import list_choices
from support.reference import outside_data


def test_a_flat_rate_alone_gives_a_best_estimate_and_says_what_the_rest_needs():
    closing = value({}, one_payment(1000.0, 4), rate=0.05)
    row = closing.tables["solvency"].iloc[0]
    assert row["best_estimate"] == pytest.approx(1000 / 1.05**0.875)
    assert (row["duration"], row["modified_duration"]) == pytest.approx((0.875, 0.875 / 1.05))
    assert row["recoverables"] == 0 and row[["premium_provision", "risk_margin"]].isna().all()
    not_run = {"premium_provision", "premium_reserve_risk", "risk_margin", "S.17.01", "S.19.01"}
    assert set(closing.tables["not_run"]["stage"]) == not_run


def test_without_a_curve_there_are_flows_and_no_value():
    closing = value({"solvency": {"line": 4, "unearned_premium": 0}}, one_payment(1000.0, 4), rate=None)
    figures = ["best_estimate", "premium_provision", "recoverables", "risk_margin"]
    assert closing.tables["solvency"][figures].isna().all(axis=None)
    assert figure(closing, "provision_flows", "amount") == 1000
    assert "[curve]" in figure(closing, "not_run", "reason", stage="solvency", segment="all")


def test_the_components_by_origin_add_up_to_the_segment():
    given = {"enid_load": 0.02, "ulae_ratio": 0.05, "excess_inflation": 0.01, "investment_expense_rate": 0.001}
    given |= {"reinsurance": "quota_share", "cession": [0.1, 0.2, 0.3]}
    booked = booked_of(data_of())
    closing = value({"solvency": given}, booked, rate=0.03)
    parts = closing.tables["claims_provision"].groupby("component")[["undiscounted", "discounted"]].sum()
    ceded = ["ceded", "default_adjustment"]
    row = closing.tables["solvency"].iloc[0]
    assert parts.drop(ceded).sum().tolist() == pytest.approx([row["undiscounted"], row["best_estimate"]])
    assert parts.loc[ceded, "discounted"].sum() == pytest.approx(row["claims_recoverables"])
    assert parts.loc["reserve", "undiscounted"] == pytest.approx((booked.ultimate - booked.paid).sum())


def test_each_sensitivity_is_the_closing_run_again():
    def closed(rate=0.03, inflation=0.02):
        given = {"ulae_ratio": 0.05, "excess_inflation": inflation}
        return value({"solvency": given}, booked_of(data_of()), rate=rate)

    shocks = closed().tables["sensitivities"]
    again = [figure(each, "solvency", "best_estimate") for each in (closed(0.04), closed(0.02), closed(inflation=0.03))]
    assert shocks["value"].tolist() == pytest.approx(again)
    assert (shocks["value"] - shocks["change"]).to_numpy() == pytest.approx(
        figure(closed(), "solvency", "best_estimate")
    )


def test_an_amount_is_not_inherited_by_several_segments():
    with pytest.raises(InputError, match=r"unearned_premium is an amount.*a, b"):
        value({"solvency": {"unearned_premium": 500}}, one_payment(1.0, 1, "a"), one_payment(1.0, 1, "b"))


def test_an_amount_left_from_the_closing_before_is_flagged():
    def closed(amount, previous=None):
        given = {"unearned_premium": amount, "loss_ratio": 0.7}
        return value({"solvency": given}, one_payment(1.0, 1), previous=previous)

    assert "amount_unchanged" in note_codes(closed(500, closed(500)))
    assert "amount_unchanged" not in note_codes(closed(510, closed(500)))


def test_choices_are_recorded_with_their_reason():
    given = {"line": 4, "ulae_ratio": 0.04, "reason": "Expense study", "risk_margin": {"method": "duration"}}
    recorded = list_choices(value({"solvency": given}, one_payment(1.0, 1)))
    assert recorded == [("ulae_ratio = 0.04", "Expense study"), ('risk_margin.method = "duration"', "Expense study")]


@pytest.mark.slow
def test_the_simulated_portfolio_across_two_year_ends_and_the_change_of_regime(tmp_path):
    days = [date(2025, 12, 31), date(2026, 12, 31), date(2027, 3, 31)]
    portfolio = simulate(days[-1], transactions=8000)
    given = read_settings(write_settings(tmp_path)).model_dump(mode="json", include={"claims", "premiums", "curve"})
    lines = {"Motor liability": 4, "Motor damage": 5, "Property": 7, "General liability": 8}
    given |= {"currency": "EUR", "segments": {name: {"solvency": {"line": line}} for name, line in lines.items()}}
    closings = []
    for day in days:
        write_extracts(portfolio, tmp_path, day)
        closings.append(close(tmp_path, given, day, previous=closings[-1] if closings else None, year_ends=closings))
    first, year_end, quarter = closings
    for closing in closings:
        segments = closing.tables["solvency"]
        assert cell(closing, "S.17.01", "R0320", "C0180") == pytest.approx(segments["technical_provisions"].sum())
        assert (segments["risk_margin"] / segments["net_best_estimate"]).between(0.005, 0.15).all()
    stored = rows_of(first, "claims_provision", segment="Property", origin="2025")["undiscounted"].sum()
    assert cell(year_end, "S.19.01", "R0240", "C0200", line=7) == pytest.approx(stored)
    payments = portfolio.transactions.groupby(portfolio.transactions["transaction_date"].dt.year)["paid"].sum()
    assert cell(year_end, "S.19.01.21", "R0260", "C0170") == pytest.approx(payments[2026])
    assert [set(each.tables["solvency"]["regime"]) for each in closings] == [{"2016"}, {"2016"}, {"2027"}]
    restated = close(tmp_path, {**given, "solvency": {"regime": 2027, "non_proportional_cover": True}}, days[1])
    change = restated.tables["solvency"]["risk_margin"].sum() - year_end.tables["solvency"]["risk_margin"].sum()
    assert quarter.tables["solvency"]["change_of_regime"].sum() == pytest.approx(change)
    again = close(tmp_path, given, days[1], previous=first, year_ends=[first])
    for name in {rows.table for rows in (*year_end.rows, *again.rows)}:
        pd.testing.assert_frame_equal(year_end.tables[name], again.tables[name], check_exact=True)


@pytest.mark.slow
def test_australian_injury_claims_on_a_flat_rate():
    given = {
        "calendar": {"origin_grain": "quarter", "first_origin": "1993-07", "earlier_origins": "exclude"},
        "claims": {
            "file": "ausautoBI8999.csv",
            "columns": {"accident_date": "AccDate", "transaction_date": "FinDate", "paid": "AggClaim"},
        },
        "curve": {"flat_rate": 0.05},
    }
    closing = close(outside_data("australian-auto-injury-claims"), given, date(1999, 3, 31))
    flows = closing.tables["provision_flows"]
    expected = np.sum(flows["amount"] * 1.05 ** -((flows["period"] - 0.5) / 4))
    assert figure(closing, "solvency", "best_estimate") == pytest.approx(expected)
