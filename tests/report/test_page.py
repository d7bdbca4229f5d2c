from typing import get_args

import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.registry import get_method, method_names
from closebook.report.section import declared_sections
from closebook.schemas.settings.report import OptionalSection
from support.report import HOSTILE, ORIGINS, drawn_in, page_of, rows, run_rows, segment_rows, text_of

pytestmark = pytest.mark.slow

RUN = {"segment": "Motor", "layer": "total", "method": "chain_ladder"}


def warning(message, code="odd", stage="methods", **place):
    return rows("notes", **{**RUN, **place}, stage=stage, severity="warning", code=code, message=message)


@pytest.mark.parametrize(
    ("reserve", "report", "shown"),
    [
        (654_321.0, {}, "654,321 EUR"),
        (7_654_321.0, {}, "7,654 EUR thousands"),
        (7_654_321_000.0, {}, "7,654 EUR millions"),
        (7_654_321.0, {"scale": "millions", "precision": 2}, "7.65 EUR millions"),
        (7_654_321.5, {"scale": 1, "precision": 1, "separators": "1.234,5"}, "7.654.321,5 EUR"),
    ],
)
def test_amounts_follow_the_scale_precision_and_separators(reserve, report, shown):
    assert f"Booked reserve {shown} " in text_of(page_of(*segment_rows("Motor", reserve), report=report), "overview")


def test_charts_are_in_the_scale_and_colours_chosen():
    report = {"scale": "thousands", "charts": {"colours": ["#111111", "#222222"]}}
    (chart,) = drawn_in(page_of(*segment_rows("Motor"), report=report), "overview")
    assert chart["data"][0]["y"] == [0, 2, 4]
    assert chart["data"][0]["marker"]["color"] == "#111111"
    assert chart["layout"]["yaxis"]["title"]["text"] == "EUR thousands"


def test_a_colour_must_be_one():
    with pytest.raises(InputError, match=r"report\.charts\.background"):
        page_of(report={"charts": {"background": "red;"}})


def test_a_figure_that_some_segments_lack_has_no_total():
    text = text_of(page_of(*segment_rows("Motor", best_estimate=5555.0), *segment_rows("Fire")), "overview")
    assert "Best estimate of claims Incomplete Valued for 1 of 2 segments" in text
    assert "IFRS 17 liability Not run" in text
    assert text.count("5,555") == 1


def test_a_stage_that_did_not_run_says_why():
    page = page_of(*segment_rows("Motor"), rows("not_run", stage="backtest", segment="Motor", reason="Too short."))
    assert "Backtest: not run. Too short." in text_of(page, "segment-1-backtest")
    assert "Backtest Motor Too short." in text_of(page, "warnings")


def test_unreliable_origins_head_the_first_screen_only_if_they_are_booked():
    def overview(method):
        marked = rows("method_details", **{**RUN, "method": method}, detail="unreliable", origin="2025", value=1.0)
        return text_of(page_of(*segment_rows("Motor"), marked), "overview")

    booked, unbooked = overview("chain_ladder"), overview("mack")
    assert "The newest origins are unreliable: 2025." in booked
    assert "EUR 4,000, 66.7% of the booked reserve" in booked
    assert "origins are unreliable" not in unbooked and "nreliable origin" not in unbooked


def test_warnings_on_the_booking_come_first_and_are_grouped():
    notes = [
        warning("Only shown.", method="mack"),
        warning("A study.", stage="search", method=None),
        *(warning("Shared doubt.", segment=name) for name in ("Motor", "Fire")),
        warning("Far too large.", "absurd_result", "selection", segment="Fire", method=None),
    ]
    page = page_of(*segment_rows("Motor"), *segment_rows("Fire", 30.0), *notes)
    whole, own = text_of(page, "warnings"), text_of(page, "segment-1-warnings")
    assert whole.index("Far too large.") < whole.index("Shared doubt.")
    assert [whole.count(text) for text in ("Shared doubt.", "Only shown.", "A study.")] == [1, 0, 0]
    order = ["Shared doubt.", "Warnings on what is shown", "Only shown.", "A study."]
    assert sorted(order, key=own.index) == order
    alone = text_of(page_of(*segment_rows("Motor"), *notes[:3]), "warnings")
    assert sorted(order, key=alone.index) == order


def test_payments_are_compared_on_the_origins_that_had_ended():
    changes = {
        "opening": [0.0, 1000.0, 5000.0],
        "expected_payments": [0.0, -400.0, -3000.0],
        "paid": [0.0, 600.0, 9000.0],
        "actual_less_expected": [0.0, 200.0, 0.0],
        "prior_year_development": [0.0, 300.0, 0.0],
    }
    moved = rows("change_by_origin", segment="Motor", view="undiscounted", origin=ORIGINS, **changes)
    page = page_of(*segment_rows("Fire"), *run_rows("Fire", "mack", "Mack", 9000.0), *segment_rows("Motor"), moved)
    text = text_of(page, "overview")
    assert "EUR 200 (50%) above those expected" in text
    assert "adverse by EUR 300, 30% of the opening" in text
    assert text.index("Methods disagree: EUR 6,000 (Chain ladder) to EUR 9,000 (Mack)") < text.index("adverse by")


def test_an_unknown_challenger_is_shown_labelled_and_flags_nothing():
    detail = rows("method_details", **{**RUN, "method": "oracle"}, detail="learning_rate", value=0.25)
    page = page_of(*segment_rows("Motor"), *run_rows("Motor", "oracle", "Oracle", 60_000.0, challenger=True), detail)
    assert "Oracle, non-regulatory 60,000 54,000" in text_of(page, "segment-1-methods")
    assert "Learning rate 0.250" in text_of(page, "segment-1-workings")
    assert "Methods disagree" not in text_of(page, "overview")


def test_a_challenger_that_only_the_backtest_ran_is_labelled_too():
    challengers = {name: each.title for name in method_names() if (each := get_method(name)).challenger}
    scores = rows("backtest_scores", segment="Motor", layer="total", method=list(challengers), wape=0.1)
    text = text_of(page_of(*segment_rows("Motor"), scores), "segment-1-backtest")
    assert challengers and all(f"{title}, non-regulatory" in text for title in challengers.values())


def test_a_biased_backtest_flags_the_segment_if_it_tested_the_booking():
    run = {**RUN, "method": "booked"}
    given = [
        *segment_rows("Motor", 600.0),
        rows("backtest_scores", **run, rank=1, wape=0.2, bias=-0.2, cuts=1),
        rows("backtest_totals", **run, cut="2024-12-31", horizon=1, period="2025", predicted=80, actual=100, error=-20),
        rows("backtest_cuts", segment="Motor", cut="2024-12-31", booked_split=False),
    ]
    page = page_of(*given)
    assert "the booked methods forecast payments 20% too low" in text_of(page, "overview")
    split = page_of(*given, rows("booked_layers", segment="Motor", layer="large", origin="2025", reserve=0.0))
    assert "booked methods" not in text_of(split, "overview")
    assert "it is no forecast of a method's error" in text_of(page, "segment-1-backtest")
    assert [trace["y"] for trace in drawn_in(page, "segment-1-backtest")[0]["data"]] == [[100], [80]]


@pytest.mark.parametrize(("method", "doubted"), [("chain_ladder", True), ("mack", False)])
def test_a_doubt_on_the_booked_range_stands_beside_it(method, doubted):
    spread = rows("ranges", segment=["Motor", None], basis="undiscounted", mean=6000.0, interval_level=0.95)
    page = page_of(*segment_rows("Motor"), spread, warning("Not fitted here.", "not_calibrated", method=method))
    assert ("Indicative only." in text_of(page, "overview")) == doubted
    assert ("Indicative only. Not fitted here." in text_of(page, "segment-1-distribution")) == doubted


def test_a_column_in_another_unit_than_its_table_says_so():
    figures = {"ultimate_premium": 9000.0, "count": 3.0, "average_cost": 2500.0}
    details = rows("detailed_results", segment="Motor", origin="2025", **figures)
    text = text_of(page_of(*segment_rows("Motor"), details, report={"scale": "thousands"}), "segment-1-booked")
    assert "EUR thousands Origin Ultimate premium Claims reported Average cost, EUR 2025 9 3 2,500" in text


def test_the_booked_reserve_leads_to_the_gross_claims_provision():
    parts = {
        "component": ["reserve", "ulae", "ceded", "default_adjustment"],
        "undiscounted": [6000.0, 300.0, 1200.0, -10.0],
        "discounted": [5800.0, 290.0, 1160.0, -9.0],
    }
    provision = rows("solvency", segment="Motor", best_estimate=6090.0)
    page = page_of(*segment_rows("Motor"), provision, rows("claims_provision", segment="Motor", origin="2025", **parts))
    assert "Discounting Best estimate of claims Motor 6,000 300 -210 6,090" in text_of(page, "solvency")


def test_a_tail_entered_by_hand_is_said():
    steps = {"development": [0, 1, 2], "age": [12, 24, 36], "factor": [1.6, 1.05, None], "in_tail": [False, True, True]}
    pattern = rows("factors", **RUN, **steps, source=["volume", "entered", None], to_ultimate=[1.68, 1.05, 1.0])
    text = text_of(page_of(*segment_rows("Motor"), pattern), "segment-1-development")
    assert "is part of the booked reserve. Its tail factor is 1.0500, entered by hand." in text


def test_every_judgement_on_a_link_ratio_is_marked():
    cells = {"origin": ["2023", "2023", "2024"], "development": [0, 1, 0], "ratio": [1.5, 1.1, 1.6]}
    marks = {"status": ["excluded", "used", "used"], "smoothed": [None, 1.2, None], "sensitive": [False, False, True]}
    steps = {"development": [0, 1, 2], "age": [12, 24, 36], "factor": [1.6, 1.05, None]}
    pattern = rows("factors", **RUN, **steps, source=["volume", "entered", None], to_ultimate=[1.68, 1.05, 1.0])
    page = page_of(*segment_rows("Motor"), rows("link_ratios", **RUN, **cells, **marks), pattern)
    grid = next(each for each in drawn_in(page, "segment-1-development") if "cells" in each)
    assert grid["cells"] == ["1.5000|1.2000", "1.6000", "1.6000|1.0500", "1.6800|1.0500"]
    assert grid["marks"] == {"excluded": [0], "smoothed": [1], "sensitive": [2], "entered": [5]}


def test_names_stay_text():
    page = page_of(*(each for name in HOSTILE for each in segment_rows(name)), name="<i>Ours</i>")
    assert "<script>window.hacked" not in page and "<b>bold" not in page and "<i>Ours" not in page
    for number, name in enumerate(HOSTILE, start=1):
        assert text_of(page, f"segment-{number}").startswith(name)


def test_sections_can_be_left_out():
    names = {section.name for kind in declared_sections() for section in kind}
    assert set(get_args(OptionalSection)) <= names
    page = page_of(*segment_rows("Motor"), report={"omit": ["triangles"]})
    assert "segment-1-triangles" not in page and "segment-1-methods" in page
    assert "Sections left out triangles" in text_of(page, "provenance")
