from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.triangles.triangle import Triangle
from closebook.schemas.inputs import Curves
from closebook.tasks.reserving import join_ranges
from support.builders import regular, spot
from support.closings import IFRS17_TASKS, Books
from support.figures import Stored, cell, figure, lines, near, note_codes, rows_of, skipped, total
from support.positions import month

pytestmark = pytest.mark.slow

QUOTA_SHARE = "[solvency]\nreinsurance = 'quota_share'\ncession = 0.25\nreinsurer_pd = 0.01\n"


def again(books, ranges):
    return Stored(*books.closings[-1].supplying({join_ranges: ranges}).outcomes(*IFRS17_TASKS))


def test_a_flat_rate_alone_gives_a_liability_and_its_confidence_level():
    closing = Books().close(regular("2025Q4"))
    row = closing.tables["ifrs17"].iloc[0]
    assert row["present_value"] == near(total(closing, "solvency", "best_estimate"))
    spread = np.sqrt(np.log1p(0.1**2))
    assert row["lic"] == near(row["present_value"] * np.exp(0.6744897501960817 * spread - spread**2 / 2))
    assert figure(closing, "ifrs17_risk_adjustment", "confidence_level", booked=True) == near(0.75)
    assert total(closing, "ifrs17_origins", "risk_adjustment") == near(row["risk_adjustment"])
    assert row[["accumulated_oci", "reinsurance_asset"]].isna().all()
    assert "illiquidity_premium_unset" in note_codes(closing) and "first closing" in skipped(closing)["roll_forward"]


def test_the_flows_hold_attributable_expenses_and_none_of_investment():
    text = """
        solvency = { enid_load = 0.1, ulae_ratio = 0.05, investment_expense_rate = 0.01 }
        ifrs17 = { attributable_share = 0.6, illiquidity_premium_bp = 40, application_ratio = 0.5, years = 2 }
    """
    closing, plain = Books(text).close(regular("2025Q4")), Books().close(regular("2025Q4"), rates=0.032)
    assert total(closing, "ifrs17", "lic") == near(1.1 * 1.03 * total(plain, "ifrs17", "lic"))
    tie = closing.tables["ifrs17_reconciliation"].set_index("line")["amount"]
    assert tie.drop("lic").sum() == near(tie["lic"]) and tie["lic"] == near(total(closing, "ifrs17", "lic"))
    assert tie["earlier_years"] == near(1.1 * 0.02 * 1000 * 1.02**7)
    assert tie["estimates"] == near(total(closing, "ifrs17_development", "estimate"))
    assert total(closing, "ifrs17_maturities", "present_value") == near(total(closing, "ifrs17", "present_value"))
    assert "attributable_share = 0.6" in figure(closing, "judgements", "choice", subject="ifrs17", segment="all")


def test_undiscounted_segments_join_as_their_ranges_do():
    books = Books("ifrs17.discount = false")
    closing = books.close(regular("2025Q4", name="A"), regular("2025Q4", "year", name="B", size=700.0), rates=None)
    assert total(closing, "ifrs17", "lic") == near(float(books.closings[-1].value(join_ranges).total.quantile(0.75)))
    assert total(closing, "ifrs17", "risk_adjustment") < total(closing, "ifrs17", "stand_alone")
    assert rows_of(closing, "sensitivities", shock="rates_up_100bp")["change"].tolist() == near([0, 0])
    assert "undiscounted_long_tail" in note_codes(closing)


def test_absent_inputs_leave_cells_empty():
    closing = Books().close(regular("2025Q4"), rates=None)
    assert closing.tables["ifrs17"][["present_value", "lic", "risk_adjustment"]].isna().all(axis=None)
    assert "no curve" in skipped(closing)["ifrs17"] and len(closing.tables["ifrs17_development"]) == 4
    books = Books()
    books.close(regular("2025Q4"))
    books.close(regular("2026Q1"))
    tables = again(books, None)
    assert tables["ifrs17"]["lic"].isna().all() and tables["ifrs17"]["present_value"].notna().all()
    assert tables["ifrs17_roll_forward"][["risk_adjustment", "total"]].isna().all(axis=None)
    assert set(tables["not_run"]["stage"]) == {"risk_adjustment", "risk_adjustment_roll_forward"}


def test_a_percentage_without_a_range_says_that_its_level_is_missing():
    books = Books("ifrs17 = { method = 'percentage', ratio = 0.05 }")
    books.close(regular("2025Q4"))
    tables = again(books, None)
    assert tables["ifrs17"]["lic"][0] == near(1.05 * tables["ifrs17"]["present_value"][0])
    assert "confidence_level" in set(tables["not_run"]["stage"])


def test_sensitivities_equal_closings_under_the_shock():
    closing = Books().close(regular("2025Q4"))
    shocked = {
        "rates_up_100bp": Books().close(regular("2025Q4"), rates=0.04),
        "inflation_up_1_point": Books("solvency.excess_inflation = 0.01").close(regular("2025Q4")),
    }
    for shock, other in shocked.items():
        assert figure(closing, "sensitivities", "value", figure="lic", shock=shock) == near(
            total(other, "ifrs17", "lic")
        )


@pytest.mark.parametrize(
    ("text", "at_ten", "at_sixty"),
    [
        ("illiquidity_premium_bp = 'va'", 0.0014, 0.0014),
        ("illiquidity_premium_bp = [10, 20, 30]", 0.003, 0.003),
        ("illiquidity_premium_bp = 30\nilliquidity_shape = 'liquid_part'", 0.003, None),
    ],
)
def test_forms_of_the_illiquidity_premium(text, at_ten, at_sixty):
    years, facts = np.arange(1, 151), {"ultimate_forward_rate": 0.03, "last_liquid_point": 20}
    curves = Curves(spot(years, [0.03] * 150, **facts), spot(years, [0.05] * 150, volatility_adjustment=0.0014))
    closing = Books(f"[ifrs17]\n{text}").close(regular("2025Q4"), curves={"all": curves})
    premium = closing.tables["ifrs17_curves"].set_index("maturity")["illiquidity_premium"]
    assert premium[10] == near(at_ten)
    assert premium[60] == near(at_sixty) if at_sixty else 0 < premium[60] < 0.002


def test_a_quota_share_holds_its_share_of_every_line():
    books = Books(QUOTA_SHARE)
    opening = books.close(regular("2025Q4"))
    closing = books.close(regular("2026Q1"), rates=0.04)
    row = closing.tables["ifrs17"].iloc[0]
    assert row["ceded_risk_adjustment"] == near(0.25 * row["risk_adjustment"])
    assert row["ceded_present_value"] + row["non_performance"] == near(
        total(closing, "solvency", "claims_recoverables")
    )
    gross, ceded = lines(closing, "total"), lines(closing, "total", "ceded")
    movements = gross.index[1:-1]
    assert ceded[movements].tolist() == near((0.25 * gross[movements]).tolist())
    assert ceded["non_performance"] == near(row["non_performance"] - total(opening, "ifrs17", "non_performance"))
    net = rows_of(closing, "ifrs17_reconciliation", basis="net").set_index("line")["amount"]
    assert [net.drop("lic").sum(), net["lic"]] == near([row["lic"] - row["reinsurance_asset"]] * 2)
    estimates = [total(closing, "ifrs17_development", "estimate", basis=basis) for basis in ("gross", "net")]
    assert estimates[1] == near(0.75 * estimates[0])


def with_ceded_paid(valuation, share):
    data = regular(valuation)
    return replace(data, triangles={**data.triangles, "ceded_paid": data.triangles["paid"] * share})


def test_ceded_columns_that_are_nil_leave_the_cash_to_the_quota_share():
    books = Books(QUOTA_SHARE + "line = 4")
    opening = books.close(with_ceded_paid("2025Q4", 0.0))
    closing = books.close(with_ceded_paid("2026Q1", 0.0))
    assert lines(closing, basis="ceded")[["cash", "past_service"]].tolist() == near([lines(closing)["cash"] / 4, 0])
    assert cell(opening, "S.19.01", "R0460", "C0770") == near(cell(opening, "S.19.01", "R0260", "C0180") / 4)
    assert "ceded_data_nil" in note_codes(closing)


@pytest.mark.parametrize(("share", "differs"), [(0.24, False), (0.1, True)])
def test_ceded_payments_far_from_the_quota_share_are_kept_and_flagged(share, differs):
    closing = Books(QUOTA_SHARE).close(with_ceded_paid("2025Q4", share))
    gross, ceded = (total(closing, "ifrs17_origins", "paid", basis=basis) for basis in ("gross", "ceded"))
    assert ceded == near(share * gross)
    assert ("cession_differs" in note_codes(closing)) == differs


def test_net_disclosures_hold_the_segments_that_cede_nothing():
    text = "[range]\ncv = 0.1\ncorrelation = 0.5\n" + QUOTA_SHARE.replace("[solvency]", "[segments.Motor.solvency]")
    closing = Books(text).close(regular("2025Q4", name="Motor"), regular("2025Q4", name="Fire"))
    net = total(closing, "ifrs17", "lic") - total(closing, "ifrs17", "reinsurance_asset", segment="Motor")
    assert total(closing, "ifrs17_reconciliation", "amount", basis="net", line="lic") == near(net)
    estimates = [total(closing, "ifrs17_development", "estimate", basis=basis) for basis in ("gross", "net")]
    assert estimates[1] == near(0.875 * estimates[0])


@pytest.mark.parametrize(("net_cv", "above"), [(0.05, False), (0.5, True)])
def test_more_risk_net_than_gross_is_flagged(net_cv, above):
    closing = Books(f"{QUOTA_SHARE}[ifrs17]\nnet_cv = {net_cv}").close(regular("2025Q4"))
    assert (total(closing, "ifrs17", "ceded_risk_adjustment") == 0) == above
    assert ("net_risk_above_gross" in note_codes(closing)) == above


def test_observed_cessions_may_be_no_quota_share_either():
    closing = Books("solvency = { reinsurance = 'gross_to_net' }").close(with_ceded_paid("2025Q4", 0.1))
    assert "net_risk_proportional" in note_codes(closing)


def test_a_treaty_that_ends_is_rolled_to_nothing():
    books = Books()
    opening = books.close(regular("2025Q4"), text=QUOTA_SHARE)
    ceded = lines(books.close(regular("2026Q1")), "total", "ceded")
    assert ceded[["opening", "closing", "cash"]].tolist() == near([total(opening, "ifrs17", "reinsurance_asset"), 0, 0])


def test_supplied_recoveries_need_the_ceded_payments_to_roll_forward():
    books = Books("solvency = { reinsurance = 'flows', ceded_flows = [50, 50] }")
    books.close(regular("2025Q4"))
    closing = books.close(regular("2026Q1"))
    assert {"ceded_roll_forward", "net_claims_development"} <= skipped(closing).keys()
    assert total(closing, "ifrs17", "reinsurance_asset") > 90 and "net_risk_proportional" in note_codes(closing)


def test_expenses_paid_come_from_a_ledger_that_covers_the_period():
    books = Books("solvency.ulae_ratio = 0.05\nifrs17.attributable_share = 0.5")
    books.close(regular("2025Q4"))
    starts = [month("2025-10-31"), month("2026-01-31"), month("2026-04-30")]
    ledger = pd.DataFrame(
        {"segment": "all", "first_month": starts, "months": 3, "measure": "ulae_paid", "amount": [999.0, 70.0, 90.0]}
    )
    recorded, assumed = (books.close(regular("2026Q2"), ledger=each) for each in (ledger, ledger[:2]))
    claims = total(assumed, "change_by_origin", "paid", view="undiscounted")
    assert lines(recorded)["cash"] == near(-claims - 80) and "ulae_paid_assumed" not in note_codes(recorded)
    assert lines(assumed)["cash"] == near(-claims * 1.025) and "ulae_paid_assumed" in note_codes(assumed)


def test_a_new_origin_bears_the_whole_expense_ratio_under_half_case():
    def with_case_reserves(valuation):
        data = regular(valuation)
        return replace(data, triangles={**data.triangles, "case_reserve": data.triangles["paid"] * 0.1})

    books = Books("solvency = { ulae_ratio = 0.1, ulae_method = 'half_case' }")
    books.close(with_case_reserves("2025Q4"))
    closing = books.close(with_case_reserves("2026Q1"))
    cash = rows_of(closing, "ifrs17_roll_forward_origins", component="present_value").set_index("origin")["cash"]
    assert cash["2026Q1"] == near(-1.1 * total(closing, "ifrs17_origins", "paid", origin="2026Q1"))
    assert -1.1 * 200 * 1.02**15 < cash["2025Q4"] < -200 * 1.02**15


def test_locks_move_while_open_and_stay_when_the_premium_changes():
    def half_years(valuation):
        return regular(valuation, "half", first="2023Q3")

    books = Books("ifrs17 = { oci = true, transition_date = 2026-06-30 }")
    first = books.close(half_years("2026Q2"), rates=0.02)
    books.close(half_years("2026Q3"), rates=0.09)
    books.close(half_years("2026Q4"), rates=0.04)
    text = "ifrs17 = { oci = true, transition_date = 2026-06-30, illiquidity_premium_bp = 100 }"
    closing = books.close(half_years("2027Q1"), rates=0.05, text=text)
    assert total(first, "ifrs17", "accumulated_oci") == near(0)
    locked = closing.tables["ifrs17_lock_in"].merge(closing.tables["ifrs17_locked_curves"]).set_index("origin")[-3:]
    assert locked["rate"].tolist() == near([0.02, 0.03, 0.05])
    assert locked["age"].tolist() == near([0.75, 0.5, 0.125]) and locked["frozen"].tolist() == [True, True, False]
    assert figure(closing, "ifrs17_roll_forward", "goes_to", line="rate_effect") == "oci"


def test_accumulated_oci_ends_at_nil():
    books = Books("ifrs17 = { oci = true, transition_date = 2025-12-31 }")
    books.close(regular("2025Q4", "year"))
    middle = books.close(regular("2026Q4", "year", until="2025Q4"), rates=0.06)
    last = books.close(regular("2027Q4", "year", until="2025Q4"), rates=0.01)
    end = books.close(regular("2028Q4", "year", until="2025Q4"))
    assert lines(middle)["rate_effect"] < -1
    assert sum(lines(each)["rate_effect"] for each in (middle, last, end)) == near(0)
    assert total(end, "ifrs17", "lic") == 0


def test_a_start_in_mid_life_reads_imported_curves_and_estimates():
    curves = pd.DataFrame({"valuation": np.arange(2021, 2025) * 12 + 11, "maturity": 1.0, "rate": 0.01})
    estimates = pd.DataFrame(
        [
            (month("2024-12-31"), "2023", 4500.0),
            *((month("2024-12-31"), f"2024Q{quarter}", 1000.0) for quarter in (1, 2, 3, 4)),
            (month("2023-12-31"), "2023Q1", 900.0),
            (month("2025-06-30"), "2023", 1.0),
        ],
        columns=["valuation", "origin", "ultimate"],
    ).assign(segment="all")
    closing = Books("ifrs17.oci = true").close(regular("2025Q4", "year"), past_curves=curves, past_estimates=estimates)
    assert total(closing, "ifrs17", "accumulated_oci") < 0
    imported = rows_of(closing, "ifrs17_development", source="imported")
    assert imported[["origin", "years_later", "estimate"]].to_numpy().tolist() == [["2023", 1, 4500], ["2024", 0, 4000]]
    assert "2023 at 2023-12-31" in figure(closing, "notes", "message", code="past_estimates_unused")


def test_development_shows_what_was_booked_and_leaves_gaps():
    books = Books()
    first = books.close(regular("2024Q4"), text="methods.chain_ladder.tail = 1.1", rates=None)
    closing = books.close(regular("2026Q2"))
    rows = rows_of(closing, "ifrs17_development", origin="2024")
    assert rows[["years_later", "valuation"]].to_numpy().tolist() == [[0, "2024-12-31"], [2, "2026-06-30"]]
    assert rows["estimate"].iloc[0] == near(first.tables["booked"]["ultimate"][-4:].sum())


def test_period_to_period_opens_on_the_previous_closing():
    books = Books("ifrs17.interim = 'period_to_period'")
    opening = books.close(regular("2026Q1"))
    closing = books.close(regular("2026Q3"))
    assert lines(closing, "total")["opening"] == near(total(opening, "ifrs17", "lic"))
    assert lines(closing, "latest_present_value").tolist() == lines(closing).tolist()
    assert "lock_in_missing" in note_codes(closing)


def test_no_quarter_is_derived_from_a_year_to_date_that_opened_elsewhere():
    books = Books()
    books.close(regular("2025Q4"))
    first = books.close(regular("2026Q1"))
    corrected = books.close(regular("2025Q4"), rates=0.04)
    books.closings = [corrected, first]
    assert lines(books.close(regular("2026Q2")), "latest_present_value").isna().all()


def test_a_fiscal_year_opens_on_its_own_year_end():
    books = Books()
    opening = books.close(regular("2025Q2", "year", first="2022Q3"))
    books.close(regular("2025Q4", "year", first="2022Q3"))
    closing = books.close(regular("2026Q1", "year", first="2022Q3"))
    assert set(closing.tables["ifrs17_roll_forward"]["opens_on"]) == {opening.manifest.id}
    assert set(rows_of(closing, "ifrs17_development", origin="2024-07")["years_later"]) == {0, 1}


@pytest.mark.parametrize(
    ("text", "basis", "message"),
    [
        ("oci = true", "accident", "set transition_date"),
        ("oci = true", "underwriting", "underwriting origins"),
        ("interim = 'period_to_period'", "accident", "needs accident quarters"),
        ("method = 'percentage'", "accident", "needs ratio"),
        ("illiquidity_premium_bp = 'va'", "accident", "no volatility adjustment"),
    ],
)
def test_policies_that_the_data_cannot_bear_are_refused(text, basis, message):
    data = regular("2025Q4", "year", name="Motor")
    paid = Triangle(replace(data.calendar, basis=basis), data.triangles["paid"].cumulative)
    with pytest.raises(InputError, match=f'Segment "Motor".*{message}'):
        Books(f"[ifrs17]\n{text}").close(replace(data, triangles={"paid": paid}))
