import pickle
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.curves.curve import Curve
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.periods import parse_valuation
from closebook.actuarial.triangles.segment import Exposure, Prior
from closebook.example.extracts import write_extracts, write_settings
from closebook.example.portfolio import simulate
from closebook.schemas.manifest import Closing
from closebook.schemas.tables.catalogue import LazyTables
from closebook.stages.context import Context
from closebook.tasks.reserving import select
from closebook.tasks.valuations import explain_movement, roll_ifrs17
from support.builders import regular, with_payment
from support.closings import Books
from support.figures import lines, near, note_codes, rows_of, skipped, steps, total
from support.large_claims import START, from_movements, simulated_movements

pytestmark = pytest.mark.slow

YEARS = np.arange(1, 121) / 8
SLOPED = Curve(YEARS, 0.02 + 0.004 * YEARS)
LOADS = "[solvency]\nulae_ratio = 0.06\ninvestment_expense_rate = 0.002\n"


def forwards(quarters):
    """The curve that the sloped one expects so many quarters later."""
    return YEARS, (SLOPED.discount(YEARS + quarters / 4) / SLOPED.discount(quarters / 4)) ** (-1 / YEARS) - 1


def moving(amounts):
    return {name for name, amount in amounts.items() if abs(amount) > 1e-7}


def revised(closing, view="undiscounted", **where):
    return steps(closing, view, **where)[["experience", "assumptions"]].tolist()


@pytest.mark.parametrize("grain", ["quarter", "year"])
@pytest.mark.parametrize(("valuation", "gap"), [("2026Q1", 1), ("2026Q3", 3)])
def test_when_all_goes_as_expected_only_unwind_and_payments_move(grain, valuation, gap):
    books = Books(LOADS)
    books.close(regular("2025Q4", grain), rates=forwards(0))
    closing = books.close(regular(valuation, grain, until="2025Q4"), rates=forwards(gap))
    for view in ("best_estimate", "ifrs17"):
        assert moving(steps(closing, view)) == {"opening", "unwind", "expected_payments", "closing", "paid"}
    assert moving(steps(closing, "undiscounted")) == {"opening", "expected_payments", "closing", "paid"}
    assert moving(lines(closing)) == {"opening", "accretion", "cash", "closing"}


def test_three_views_on_yearly_origins_expects_and_reprojects_by_quarter():
    def priced(valuation):
        premium = regular("2030Q4", "year", until="2025Q4").triangles["paid"].latest
        return regular(valuation, "year", until="2025Q4", exposures={"premium": Exposure(premium)})

    books = Books('selection.methods = ["three_views"]')
    books.close(priced("2025Q4"))
    assert moving(steps(books.close(priced("2026Q1")), "undiscounted")) == {
        *("opening", "expected_payments", "closing", "paid")
    }


def test_a_segment_that_gains_or_loses_its_large_layer_says_so():
    def claims(valuation):
        calendar = Calendar.spanning(START, START + valuation, "year", "quarter")
        return from_movements(simulated_movements(0, 2000, periods=20), calendar)

    books = Books('claims.file = "claims.csv"\nlarge_claims.quantile = 0.95')
    books.close(claims(53), rates=None, text="large_claims = { quantile = 0.95, min_large = 500 }")
    assert "split_changed" in note_codes(books.close(claims(56), rates=None))
    assert "split_changed" not in note_codes(books.close(claims(59), rates=None))


def test_a_load_for_events_that_did_not_happen_is_released_as_it_falls_due():
    books = Books("solvency.enid_load = 0.04")
    books.close(regular("2025Q4"))
    amounts = steps(books.close(regular("2026Q1", until="2025Q4")))
    assert amounts[["experience", "prior_year_development"]].tolist() == near([0, -0.04 * amounts["paid"]])


def test_the_accidents_of_an_origin_that_was_open_are_new_and_no_experience():
    books = Books()
    books.close(regular("2026Q1", "year"), rates=forwards(0))
    closing = books.close(regular("2026Q2", "year"), rates=forwards(1))
    assert moving(steps(closing)) == {"opening", "unwind", "expected_payments", "new_origin", "closing", "paid"}
    assert total(closing, "change_by_origin", "new_origin", view="best_estimate", origin="2026") > 0


def test_an_extra_payment_is_experience_on_its_origin_and_assumptions_on_younger_ones():
    books = Books()
    opening = books.close(regular("2025Q4"))
    closing = books.close(with_payment(regular("2026Q1"), "2025Q2", 65.0))
    # The origin has reached 65% of the frozen pattern, so 35 more are expected.
    own = rows_of(closing, "change_by_origin", view="undiscounted", origin="2025Q2").iloc[0]
    assert [own["actual_less_expected"], own["experience"], own["assumptions"]] == near([65, 35, 0])
    assert revised(closing)[0] == near(35) and revised(closing)[1] > 1
    before, after = (total(each, "booked", "ultimate") for each in (opening, closing))
    new = total(closing, "booked", "ultimate", origin="2026Q1")
    assert steps(closing, "undiscounted")["prior_year_development"] == near(after - new - before)
    assert steps(closing, "ifrs17")["prior_year_development"] == near(lines(closing)["past_service"])


@pytest.mark.parametrize(
    "text",
    [
        "[methods.chain_ladder]\ntail = 1.05",
        "[solvency]\nulae_ratio = 0.05",
        "[selection]\nmethods = ['chain_ladder']\nultimates.2025Q3 = { ultimate = 2000, reason = 'A court case.' }",
    ],
)
def test_a_new_choice_is_all_assumptions(text):
    books = Books()
    books.close(regular("2025Q4"))
    experience, assumptions = revised(books.close(regular("2026Q1"), text=text), "best_estimate")
    assert experience == near(0) and assumptions > 10


@pytest.mark.parametrize(
    ("text", "fields", "warned"),
    [
        ("selection.ultimates.2026 = { ultimate = 1500, reason = 'A storm.' }", {}, True),
        ("selection.ultimates.2025 = { ultimate = 6000, reason = 'A storm.' }", {}, False),
        ("calendar.elapsed_share = 0.4", {"earned_share": 0.4}, True),
    ],
)
def test_what_was_entered_for_an_open_origin_may_not_go_stale_unnoticed(text, fields, warned):
    books = Books(text)
    books.close(regular("2026Q1", "year", **fields), rates=None)
    closing = books.close(regular("2026Q2", "year", **fields), rates=None)
    assert ("open_origin_unchanged" in note_codes(closing)) == warned


def test_entered_ultimates_and_weights_stay_as_they_were():
    text = """
        [methods.heavy]
        method = "chain_ladder"
        tail = 1.2
        [selection]
        methods = ["chain_ladder"]
        by_origin.2025Q4 = { chain_ladder = 3, heavy = 1 }
        ultimates.2025Q3 = { ultimate = 2000, reason = "A court case." }
    """
    books = Books()
    books.close(regular("2025Q4"), text=text)
    closing = books.close(regular("2026Q1"))
    assert steps(closing, "undiscounted")[["actual_less_expected", "experience"]].sum() == near(0)
    assert revised(closing)[1] == near(-(2000 - 1000 * 1.02**14) - 0.05 * 1000 * 1.02**15)


def test_a_restated_payment_is_not_lost():
    books = Books()
    books.close(regular("2025Q4"))
    plain = books.close(regular("2026Q1"))
    closing = books.close(with_payment(regular("2026Q1"), "2022Q1", 50.0, quarters_ago=3))
    assert steps(closing)["restated_paid"] == near(50)
    assert lines(closing)["cash"] == near(lines(plain)["cash"] - 50)


def test_without_a_curve_only_the_undiscounted_view_runs():
    books = Books()
    opening, closing = (books.close(regular(each), rates=None) for each in ("2025Q4", "2026Q1"))
    assert closing.tables["analysis_of_change"].empty and "no curve" in skipped(closing)["best_estimate_movement"]
    reserves = [total(each, "booked", "reserve") for each in (opening, closing)]
    assert steps(closing, "undiscounted")[["opening", "closing"]].tolist() == near(reserves)
    assert "first closing" in skipped(opening)["movement"]
    assert "had no curve" in skipped(books.close(regular("2026Q2")))["best_estimate_movement"]


@pytest.mark.parametrize(("before", "after"), [("quarter", "year"), ("year", "quarter")])
def test_a_change_of_grain_gives_one_re_estimation(before, after):
    books = Books()
    books.close(regular("2025Q4", before))
    closing = books.close(regular("2026Q1", after))
    assert steps(closing)["re_estimation"] == near(0) and lines(closing)["past_service"] == near(0)
    assert {"re_estimation", "origins_regrouped"} <= note_codes(closing)


def test_an_origin_that_joins_prior_is_no_payment_and_no_release():
    def grouped(valuation, first):
        data, whole = regular(valuation, first=first), regular(valuation, first="2021Q1")
        earlier = whole.triangles["paid"].latest[: -data.calendar.origins].sum()
        periods = data.calendar.latest_period + 1
        return replace(data, prior=Prior(np.full(periods, earlier), np.full(periods, 80.0)))

    books = Books()
    books.close(grouped("2025Q4", "2022Q1"))
    closing = books.close(grouped("2026Q1", "2022Q2"))
    prior = rows_of(closing, "change_by_origin", view="undiscounted", origin="Prior").iloc[0]
    assert prior[["opening", "closing", "paid", "prior_year_development"]].tolist() == near([80, 80, 0, 0])
    assert revised(closing)[1] == near(0)


def test_an_origin_that_leaves_the_window_takes_no_payments_with_it():
    books = Books()
    books.close(regular("2025Q4"))
    plain = books.close(regular("2026Q1"))
    closing = books.close(regular("2026Q1", first="2022Q3"))
    assert lines(closing).tolist() == near(lines(plain).tolist()) and "origins_changed" in note_codes(closing)


def test_segments_that_come_and_go_are_scope_and_cancel_in_total():
    books = Books()
    books.close(regular("2025Q4", name="Old"), rates=forwards(0))
    plain = books.close(regular("2026Q1", name="Old"), rates=0.05)
    closing = books.close(regular("2026Q1", name="New"), rates=0.05)
    gone, new = steps(closing, segment="Old"), steps(closing, segment="New")
    assert (gone["closing"], new["opening"]) == (0, 0) and gone["scope"] < 0 < new["scope"]
    assert steps(closing, "undiscounted")[["scope", "prior_year_development"]].tolist() == near([0, 0])
    for line in ("opening", "past_service", "cash", "closing"):
        assert lines(closing)[line] == near(lines(plain)[line])
    assert total(closing, "change_of_margins", "amount", segment="Old", step="closing") == 0
    assert "segment_changed" in note_codes(closing)


def test_a_renamed_segment_opens_on_its_former_self():
    books = Books()
    books.close(regular("2025Q4", name="Old"))
    plain = books.close(with_payment(regular("2026Q1", name="Old"), "2025Q2", 65.0))
    data = with_payment(regular("2026Q1", name="New"), "2025Q2", 65.0)
    closing = books.close(data, text="quality.former_segments.Old = 'New'")
    assert dict(steps(closing, segment="New")) == near(dict(steps(plain)))
    assert set(closing.tables["ifrs17_roll_forward"]["segment"]) == {"New"}


def test_merged_segments_open_on_their_sum():
    books = Books("segments.B.ifrs17.illiquidity_premium_bp = 50")
    opening = books.close(regular("2025Q4", name="A"), regular("2025Q4", "year", name="B", size=500.0))
    closing = books.close(regular("2026Q1", name="A", size=1500.0), text="quality.former_segments.B = 'A'")
    assert steps(closing)[["opening", "re_estimation"]].tolist() == near(
        [total(opening, "solvency", "best_estimate"), 0]
    )
    assert lines(closing, "total")["opening"] == near(total(opening, "ifrs17", "lic"))
    assert lines(closing)["past_service"] == near(0)


def test_an_exchange_rate_moves_nothing_but_its_own_line():
    entered = "[selection]\nmethods = ['chain_ladder']\nultimates.2025Q3 = { ultimate = %f, reason = 'As it is.' }"
    books = Books("currency = 'EUR'")
    ultimate = 1000 * 1.02**14
    opening = books.close(regular("2025Q4", currency="USD", exchange_rate=0.8), text=entered % (0.8 * ultimate))
    closing = books.close(regular("2026Q1", currency="USD", exchange_rate=0.9), text=entered % (0.9 * ultimate))
    assert steps(closing)["exchange"] == near(total(opening, "solvency", "best_estimate") / 8)
    assert [*revised(closing), lines(closing)["past_service"]] == near([0, 0, 0], 1e-5)
    assert lines(closing)["cash"] == near(-steps(closing)["paid"] * 0.85 / 0.9)
    estimates = rows_of(closing, "ifrs17_development", origin="2024")["estimate"]
    assert len(estimates) == 2 and np.ptp(estimates) == near(0)


def test_a_change_of_currency_is_not_compared():
    books = Books()
    books.close(regular("2025Q4", currency="EUR"))
    closing = books.close(regular("2026Q1", currency="USD", exchange_rate=0.9))
    assert "currency" in skipped(closing)["movement"] and "currency" in skipped(closing)["roll_forward"]


def test_cover_that_is_earned_on_an_underwriting_origin_is_no_experience():
    def written(valuation):
        paid = regular(valuation, "year").triangles["paid"]
        paid = replace(paid, calendar=replace(paid.calendar, basis="underwriting"))
        return replace(regular(valuation, "year"), triangles={"paid": paid})

    books = Books()
    books.close(written("2025Q4"))
    closing = books.close(written("2026Q1"))
    assert revised(closing, "best_estimate") == near([0, 0]) and "not_accident_origins" in note_codes(closing)


@pytest.fixture(scope="module")
def five_quarters(tmp_path_factory):
    """The simulated portfolio by three views and a large layer, across a year end and the change of regime."""
    folder, quarters = tmp_path_factory.mktemp("portfolio"), ["2026Q2", "2026Q3", "2026Q4", "2027Q1", "2027Q2"]
    portfolio = simulate(parse_valuation(quarters[-1]), transactions=30_000, segments=2)
    text = """
        simulations = 500
        large_claims = { book = true }
        solvency = { ulae_ratio = 0.04, enid_load = 0.02, reinsurance = "quota_share", cession = 0.2 }
        ifrs17 = { illiquidity_premium_bp = 30, oci = true, transition_date = 2026-06-30, ra_disaggregate = true }
    """
    demo = tomllib.loads(write_settings(folder).read_text(encoding="utf-8"))
    books = Books(text, {key: demo[key] for key in ("currency", "claims", "premiums", "ledger", "curve", "segments")})
    for quarter in quarters:
        write_extracts(portfolio, folder, parse_valuation(quarter))
        books.close_files(folder, quarter)
    return books


def test_each_analysis_of_change_runs_from_the_stored_closing_before_it(five_quarters):
    for opening, closing in zip(five_quarters.closings, five_quarters.closings[1:], strict=False):
        for segment, rows in closing.tables["analysis_of_change"].groupby("segment"):
            amounts = rows.set_index("step")["amount"]
            ends = [total(each, "solvency", "best_estimate", segment=segment) for each in (opening, closing)]
            assert [amounts["opening"], amounts["closing"]] == near(ends)
            assert amounts.drop("closing").sum() == near(ends[1])
            assert moving(amounts) == set(amounts.index) >= {"experience", "assumptions"}
        assert steps(closing)["restated_paid"] == near(0, 1e-6)


def test_the_roll_forward_opens_on_the_stored_year_end(five_quarters):
    *early, year_end, first, second = five_quarters.closings
    assert all(each.tables["ifrs17_roll_forward"].empty for each in (*early, year_end))
    assert "2025-12-31" in skipped(year_end)["roll_forward"]
    columns = {"gross": ("lic", "accumulated_oci"), "ceded": ("reinsurance_asset", "ceded_accumulated_oci")}
    for closing in (first, second):
        for basis, (balance, oci) in columns.items():
            amounts = lines(closing, "total", basis)
            ends = [total(each, "ifrs17", balance) for each in (year_end, closing)]
            assert [amounts["opening"], amounts["closing"], amounts.drop("closing").sum()] == near([*ends, ends[1]])
            assert amounts["rate_effect"] == near(total(closing, "ifrs17", oci) - total(year_end, "ifrs17", oci))
    quarter = lines(second, "latest_present_value")
    assert quarter["opening"] == near(total(first, "ifrs17", "present_value"))
    assert quarter["accretion"] == near(lines(second)["accretion"] - lines(first)["accretion"])


def test_the_change_of_regime_is_isolated_once(five_quarters):
    margins = [
        rows_of(each, "change_of_margins", margin="risk_margin").groupby("step")["amount"].sum()
        for each in five_quarters.closings[1:]
    ]
    assert ["change_of_regime" in each for each in margins] == [False, False, True, False]
    restated = 1 + margins[2]["change_of_regime"] / margins[2]["opening"]
    assert 0.5 * 4.75 / 6 < restated < 4.75 / 6
    assert margins[2]["opening"] == near(margins[1]["closing"])


def test_stored_assumptions_give_back_the_closing_that_made_them(five_quarters):
    """Opened on itself, a closing has the same data and the same assumptions, so neither step may move."""
    closing = five_quarters.closings[-1]
    context = Context(closing.context.settings, closing.context.valuation, closing)
    for booking in closing.values(select):
        assert set(booking.parts) == {"attritional", "large"}
        rows = explain_movement.run(context, *closing.arguments(explain_movement, booking.layers.total.name)).rows
        (found,) = (
            each.values.to_pandas().set_index("step")["amount"] for each in rows if each.table == "analysis_of_change"
        )
        assert found[["experience", "assumptions"]].tolist() == near([0, 0], 1e-4)


def test_the_stage_gives_the_same_rows_from_pickled_arguments(five_quarters):
    closing = five_quarters.closings[-1]
    earlier = [Closing(each.manifest, dict(LazyTables.of(each.rows))) for each in five_quarters.closings[2:4]]
    context = Context(closing.context.settings, closing.context.valuation, earlier[1], (earlier[0],))
    arguments = (context, *closing.arguments(roll_ifrs17))
    first, second = (roll_ifrs17.run(*each).rows for each in (arguments, pickle.loads(pickle.dumps(arguments))))
    for one, other in zip(first, pickle.loads(pickle.dumps(second)), strict=True):
        pd.testing.assert_frame_equal(one.values.to_pandas(), other.values.to_pandas(), check_exact=True)
