from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.triangles.segment import Prior, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.schemas.inputs import Inputs
from support.builders import booked_of, data_of, flat, one_payment
from support.closings import value
from support.figures import cell, figure, note_codes, rows_of

CASE = ((60, 20, 0), (70, 25), (75,))
CEDED = {"reinsurance": "quota_share", "cession": 0.2, "reinsurer_pd": 0.01}
FULL = {"line": 4, "ulae_ratio": 0.05, "enid_load": 0.02, "investment_expense_rate": 0.001, **CEDED}
COVER = {"unearned_premium": 90, "future_premium": 20, "loss_ratio": 0.7, "commission_ratio": 0.1, "admin_ratio": 0.05}


def cells(closing, template, row, first, count, **where):
    return [cell(closing, template, row, f"C{first + 10 * step:04d}", **where) for step in range(count)]


def long_history(years):
    """Each year pays 1 in every year of its life."""
    rows = [list(range(1, years - origin + 1)) for origin in range(years)]
    return booked_of(data_of(first_origin=str(2026 - years), paid=rows))


@pytest.fixture(scope="module")
def portfolio():
    lines = {"motor": 4, "fleet": 16, "treaty": 26}
    segments = {name: {"solvency": {"line": line, **COVER}} for name, line in lines.items()}
    booked = (booked_of(data_of(name, case_reserve=CASE)) for name in lines)
    return value({"solvency": FULL, "segments": segments}, *booked, rate=0.03)


def test_the_rows_of_s1701_add_up_and_tie_to_the_segments(portfolio):
    form = rows_of(portfolio, "templates", template="S.17.01").pivot(index="column", columns="row", values="value")
    assert form.index.tolist() == ["C0050", "C0150", "C0180"]
    for identity in (
        "R0060 - (R0370 + R0380 - R0390 - R0400)",
        "R0160 - (R0410 + R0420 - R0430 - R0440)",
        "R0160 - (R0170 + R0180 + R0190)",
        "R0200 - (R0210 + R0220 + R0230)",
        "R0270 - (R0060 - R0140 + R0160 - R0240)",
        "R0340 - (R0150 + R0250 + R0280)",
    ):
        assert form.fillna(0).eval(identity).to_numpy() == pytest.approx(0, abs=1e-9)
    total, segments = form.loc["C0180"], portfolio.tables["solvency"]
    amounts = form.drop(columns=["R0350", "R0360"]).fillna(0).to_numpy()
    assert amounts[:2].sum(axis=0) == pytest.approx(amounts[2])
    assert set(rows_of(portfolio, "templates", template="S.17.01", row="R0360")["column"]) == {"C0050", "C0150"}
    ties = {"R0160": "best_estimate", "R0060": "premium_provision", "R0280": "risk_margin", "R0330": "recoverables"}
    assert total[list(ties)].tolist() == pytest.approx(segments[list(ties.values())].sum().tolist())
    assert np.isnan(total["R0500"]) and form.loc["C0050", "R0360"] == 2
    assert len(rows_of(portfolio, "templates", column="C0180", quarterly=True)) == 17


@pytest.mark.parametrize(("line", "column"), [(4, "C0050"), (26, "C0150")])
def test_s1901_ties_to_s1701(portfolio, line, column):
    for place, row in ((("R0260", "C0360"), "R0160"), (("R0460", "C0960"), "R0240"), (("R0660", "C1560"), "R0250")):
        assert cell(portfolio, "S.19.01", *place, line=line) == pytest.approx(cell(portfolio, "S.17.01", row, column))
    public = cell(portfolio, "S.19.01.21", "R0260", "C0360")
    assert public == pytest.approx(cell(portfolio, "S.17.01", "R0160", "C0180"))


def test_payments_are_increments_and_case_reserves_are_balances(portfolio):
    assert cells(portfolio, "S.19.01", "R0230", 10, 3, line=26) == [100, 50, 20]
    assert cells(portfolio, "S.19.01", "R0230", 400, 3, line=26) == [60, 20, 0]
    assert cells(portfolio, "S.19.01", "R0260", 170, 2, line=26) == [20 + 55 + 120, 170 + 165 + 120]
    assert cells(portfolio, "S.19.01", "R0440", 600, 2, line=26) == pytest.approx([22, 11])
    assert cell(portfolio, "S.19.01", "R0660", "C1760", line=26) == pytest.approx(80)
    assert rows_of(portfolio, "templates", template="S.19.01", row="R0220").empty


def test_past_best_estimates_are_those_booked_and_are_never_recomputed():
    then = booked_of(data_of(paid=((100, 150), (110,)), exchange_rate=2.0))
    before = value({"solvency": {**FULL, "ulae_ratio": 0.5}}, then, rate=None)
    imported = pd.DataFrame(
        {"segment": "all", "valuation": [2023 * 12 + 11, 2024 * 12 + 11], "origin": ["2023", "2024"]}
    ).assign(best_estimate=[77.0, 1.0])
    now, given = booked_of(data_of(exchange_rate=3.0)), {"solvency": FULL}
    closing = value(given, now, year_ends=[before], inputs=Inputs(past_estimates=imported, curves={"all": flat(0.0)}))
    stored = figure(before, "solvency", "undiscounted") * 3 / 2
    assert cells(closing, "S.19.01", "R0230", 200, 3) == pytest.approx([231, 0, 0])
    assert cell(closing, "S.19.01", "R0240", "C0200") == pytest.approx(stored)
    assert cell(closing, "S.19.01", "R0440", "C0800") == pytest.approx(0.2 * 55 * 1.02 * 3 / 2)
    assert np.isnan(cell(closing, "S.19.01", "R0430", "C0800"))
    assert "past_estimates_absent" not in note_codes(closing)
    alone = value(given, now)
    assert np.isnan(cell(alone, "S.19.01", "R0240", "C0200")) and "past_estimates_absent" in note_codes(alone)


def test_merged_segments_keep_their_history():
    given = {"solvency": {"line": 4}}
    before = value(given, *(booked_of(data_of(name, paid=((100, 150), (110,)))) for name in "ab"))
    now = booked_of(data_of("a"))
    merged = value({**given, "quality": {"former_segments": {"b": "a"}}}, now, year_ends=[before])
    assert cell(merged, "S.19.01", "R0240", "C0200") == pytest.approx(2 * 55)
    assert "past_segments_absent" not in note_codes(merged)
    assert "past_segments_absent" in note_codes(value(given, now, year_ends=[before]))


def test_the_prior_row_holds_this_years_payments_of_the_older_origins():
    closing = value({"solvency": {"line": 8}}, long_history(18))
    assert cells(closing, "S.19.01", "R0100", 160, 3) == [3, 3, 3]
    assert cells(closing, "S.19.01", "R0260", 170, 2) == [18, 3 + sum(range(16))]
    assert cells(closing, "S.19.01", "R0110", 10, 15) == [1] * 15
    assert [cell(closing, "S.19.01.21", "R0100", column) for column in ("C0110", "C0170", "C0180")] == [8, 8, 8]
    assert cells(closing, "S.19.01.21", "R0160", 10, 10) == [1] * 10
    assert cell(closing, "S.19.01.21", "R0260", "C0360") == pytest.approx(figure(closing, "solvency", "best_estimate"))


def test_grouped_origins_fill_the_prior_row():
    prior = Prior(paid=np.array([500.0, 530.0, 540.0]), case_reserve=np.array([70.0, 45.0, 30.0]))
    closing = value({"solvency": {"line": 4, **CEDED}}, booked_of(data_of(case_reserve=CASE, prior=prior)))
    assert [cell(closing, "S.19.01", "R0100", column) for column in ("C0170", "C0350", "C0560")] == [10, 30, 30]
    assert cell(closing, "S.19.01", "R0300", "C0950") == pytest.approx(6)
    assert cell(closing, "S.19.01", "R0260", "C0360") == pytest.approx(cell(closing, "S.17.01", "R0160", "C0050"))


def test_quarters_are_added_up_by_a_financial_year_that_ends_in_june():
    paid = Triangle.from_rows([list(range(1, 7 - origin)) for origin in range(6)], first_origin="2024Q1")
    data = SegmentData({"paid": Triangle(replace(paid.calendar, year_end=6), paid.cumulative)})
    closing = value({"solvency": {"line": 4}}, booked_of(data))
    assert cells(closing, "S.19.01", "R0240", 10, 2) == [2 + 1, 4 + 4]
    assert cell(closing, "S.19.01", "R0250", "C0010") == 4 + 3 + 2 + 1
    interim = value({"solvency": {"line": 4}}, booked_of(SegmentData({"paid": paid})))
    assert "annual" in figure(interim, "not_run", "reason", stage="S.19.01")
    assert set(interim.tables["templates"]["template"]) == {"S.17.01"}


def test_allocated_expenses_leave_the_paid_triangle_where_the_data_show_them():
    closing = value({"solvency": {"line": 4}}, booked_of(data_of(alae=((1, 2, 2), (1, 2), (3,)))))
    assert cell(closing, "S.19.01", "R0250", "C0010") == 117
    assert "expenses_in_paid" not in note_codes(closing)


def test_foreign_business_also_has_a_set_in_its_own_currency():
    given = {"currency": "EUR", "solvency": {"line": 4}, "segments": {"abroad": {"currency": "USD"}}}
    closing = value(given, booked_of(data_of("home")), booked_of(data_of("abroad", exchange_rate=0.8)))
    paid = [cell(closing, "S.19.01", "R0250", "C0010", currency=currency) for currency in (None, "EUR", "USD")]
    assert paid == pytest.approx([240, 120, 150])


def test_the_form_of_2027_has_no_reinsurance_block():
    closing = value({"solvency": {**FULL, "regime": 2027}}, booked_of(data_of()))
    blocks = rows_of(closing, "templates", template="S.19.01")["block"]
    assert {block.split()[0] for block in blocks} == {"Gross", "Net"}


def test_no_total_leaves_out_what_was_not_run():
    parts = one_payment(100.0, 1, "a"), one_payment(100.0, 1, "b")
    segments = {"a": {"solvency": {"line": 4, "unearned_premium": 0}}, "b": {"solvency": {"line": 5}}}
    closing = value({"segments": segments}, *parts)
    assert cell(closing, "S.17.01", "R0260", "C0050") == 100 and cell(closing, "S.17.01", "R0160", "C0180") == 200
    assert np.isnan([cell(closing, "S.17.01", row, "C0180") for row in ("R0060", "R0260", "R0280", "R0320")]).all()
    unplaced = value({"segments": {"a": segments["a"]}}, *parts)
    assert set(unplaced.tables["templates"]["template"]) == {"S.19.01.21"}
    assert '"b"' in figure(unplaced, "not_run", "reason", stage="S.17.01")
