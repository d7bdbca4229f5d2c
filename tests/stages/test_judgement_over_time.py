"""One settings file from quarter to quarter: rules by age hold, and keys by number do not slide unnoticed."""

import re
import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import closebook
from closebook.actuarial.entries import drop_lapsed
from closebook.actuarial.errors import InputError
from closebook.actuarial.triangles.calendar import Calendar
from closebook.intake.files.sources import locate
from closebook.stages.context import Context
from closebook.stages.held_patterns import hold_patterns
from closebook.tasks import data, reserving, results, valuations
from support.builders import context_of, steady_segment
from support.commands import small_workspace
from support.figures import figure, rows_of, steps
from support.in_memory import InMemory, supply_segments
from support.reference import CASES

QUARTERS = [day.date() for day in pd.date_range("2025-03-31", periods=6, freq="QE")]
BY_AGE = """
[search]
enabled = false

[large_claims]
enabled = false

[development.paid]
window = 5
exclude = [{ origin = 2021, ages = "12-24", reason = "Backlog" }, { period = 2020, reason = "Lockdown" }]
factors = [{ ages = "24-36", factor = 1.2, reason = "Market pattern" }]
tail = { factor = 1.05, from_age = 60, reason = "Annuities" }

[methods.bornhuetter_ferguson]
ratios = 0.7

[selection]
by_age = { "0-12" = ["bornhuetter_ferguson"], "48+" = { chain_ladder = 1, incurred_chain_ladder = 3 } }
ultimates.2021 = { reserve = 40_000, reason = "Claims review", until = 2025-09-30 }
"""


def open_on(previous, given, valuation):
    settings, _ = drop_lapsed(context_of(given, valuation).settings, valuation)
    return Context(hold_patterns(settings, previous), valuation, previous)


def close(previous, given, segment, *goals):
    given = {"simulations": 100, "range": {"cv": 0.1}, **given}
    return InMemory(open_on(previous, given, segment.calendar.valuation_date), goals, supply_segments([segment]))


def at(valuation, grain="quarter"):
    whole = steady_segment(Calendar.spanning(2017 * 12, 2026 * 12 + 11, "year", "quarter"))
    known = whole.cut((2026 * 12 + 11 - valuation.year * 12 - valuation.month + 1) // 3).regrain_developments(grain)
    calendar = replace(known.calendar, is_cut=False)
    return replace(known, triangles={name: replace(each, calendar=calendar) for name, each in known.triangles.items()})


def to_ultimate(closing, method="chain_ladder"):
    return rows_of(closing, "factors", method=method, layer="total").set_index("age")["to_ultimate"]


@pytest.mark.slow
def test_one_file_closes_six_quarters_across_a_year_end(tmp_path):
    given = tomllib.loads(small_workspace(tmp_path, BY_AGE, QUARTERS, segments=1).read_text())
    closing = None
    for valuation in QUARTERS:
        context = open_on(closing, given, valuation)
        sources = locate(context.settings, tmp_path, valuation)
        closing = InMemory(context, [data.close_gate, results.control], sources=sources)
        assert not closing.value(data.close_gate).blocked and not closing.value(results.control).blocked
        pattern = to_ultimate(closing)
        assert (pattern[24] / pattern[36], pattern[60]) == pytest.approx((1.2, 1.05))
        assert list(rows_of(closing, "weights", method="bornhuetter_ferguson")["origin"]) == [str(valuation.year)]
        is_entered = figure(closing, "booked", "reserve", origin="2021") == pytest.approx(40_000)
        assert is_entered == (valuation <= date(2025, 9, 30))
        if valuation > QUARTERS[0]:
            assert {"experience", "assumptions"} <= set(steps(closing, "undiscounted").index)


@pytest.mark.slow
@pytest.mark.parametrize("grain", ["quarter", "year"])
def test_a_held_pattern_keeps_its_ages_and_its_tail(grain):
    given = {"selection": {"methods": ["chain_ladder"]}, "methods": {"chain_ladder": {"tail": 1.04}}}
    held = {**given, "development": {"paid": {"pattern": "previous"}}}
    first = close(None, given, at(date(2025, 12, 31), grain))
    second = close(first, held, at(date(2026, 3, 31), grain))
    last = close(second, held, at(date(2026, 12, 31), grain))
    before, after = to_ultimate(first), to_ultimate(last)
    assert set(rows_of(last, "factors", method="chain_ladder")["source"].dropna()) == {"previous"}
    # Yearly columns meet other ages in between, and the shares read there can only approximate those at year ends.
    assert after[24:120].tolist() == pytest.approx(before[24:120].tolist(), rel=1e-12 if grain == "quarter" else 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("booked", ["chain_ladder", "three_views"])
def test_holding_the_pattern_leaves_no_change_of_the_pattern(booked):
    given = {"selection": {"methods": [booked]}}
    first = close(None, given, at(date(2024, 12, 31)))
    held = {**given, "development": {"paid": {"pattern": "previous"}}}
    free, kept = (close(first, each, at(date(2025, 12, 31))) for each in (given, held))

    def pattern(closing):
        rows = rows_of(closing, "method_details", method=booked)
        return rows[rows["detail"].isin(["developed", "paid_developed"])]["value"].tolist()[:8]

    assert pattern(kept) == pytest.approx(pattern(first)) and pattern(free) != pytest.approx(pattern(first))
    if booked == "chain_ladder":
        change = rows_of(kept, "change_by_origin", view="undiscounted")["assumptions"]
        assert change.abs().max() < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("chain_ladder.select = { 1 = 2.2, 2 = 1.45 }", '{ ages = "24-36", factor = 2.2 }, { ages = "36-48"'),
        ("chain_ladder.exclude = [[2019, 0]]", 'exclude = [{ origin = "2019", ages = "12-24" }]'),
        ('chain_ladder.tail = { curve = "weibull", last_period = 14 }', "to_age = 180"),
        ("chain_ladder.pattern = [0.5, 0.9, 1]", "pattern = { 12 = 0.5, 24 = 0.9, 36 = 1.0 }"),
        ("three_views.paid_factors = { 1 = 1.3 }", 'development.paid.factors = [{ ages = "24-36", factor = 1.3 }]'),
    ],
)
def test_a_key_by_number_whose_ages_move_blocks_and_gives_the_line_that_keeps_them(keys, expected):
    def failures(previous, given, valuation):
        closing = close(previous, given, at(valuation, "year"), data.close_gate)
        return closing, rows_of(closing, "quality_failures", check="H12")["value"].tolist()

    given = tomllib.loads(f"[methods]\n{keys}")
    first, _ = failures(None, given, date(2024, 12, 31))
    second, (message,) = failures(first, given, date(2025, 3, 31))
    assert expected in message and figure(second, "quality", "severity", check="H12") == "block"
    assert not failures(first, given, date(2025, 12, 31))[1]
    ((run, _),) = given["methods"].items()
    rewritten = {"methods": {run: tomllib.loads(re.sub(".*In its place write ", "", message))}}
    assert not failures(first, rewritten, date(2025, 3, 31))[1]
    same = close(None, rewritten, at(date(2024, 12, 31), "year"))
    ultimates = (rows_of(each, "estimates", method=run)["ultimate"].tolist() for each in (same, first))
    assert next(ultimates) == pytest.approx(next(ultimates))


@pytest.mark.slow
def test_the_analysis_of_change_reprojects_an_entered_reserve_as_the_ultimate_that_it_was():
    given = {"selection": {"methods": ["chain_ladder"], "ultimates": {"2022": {"reserve": 300, "reason": "Review"}}}}
    first = close(None, given, at(date(2025, 6, 30)))
    second = close(first, given, at(date(2025, 9, 30)), valuations.explain_movement, reserving.select)
    paid = [figure(each, "booked", "paid", origin="2022") for each in (first, second)]
    change = figure(second, "change_by_origin", "assumptions", view="undiscounted", origin="2022")
    assert change == pytest.approx(paid[1] - paid[0]) and change > 1


@pytest.mark.slow
def test_a_study_on_incurred_alone_books_its_ibnr_and_says_what_needs_payments(tmp_path):
    pd.read_csv(CASES / "raa" / "triangle.csv").rename(columns={"value": "incurred"}).to_csv(
        tmp_path / "t.csv", index=False
    )
    lapsed = "development.incurred.tail = { factor = 2, until = 1989-12-31 }\n"
    (tmp_path / "closing.toml").write_text(lapsed + '[triangles]\nfile = "t.csv"\ncumulative = true')
    draft = closebook.draft(tmp_path / "closing.toml", "1990-12-31")
    (summary,) = draft.table("summary").to_dict("records")
    assert summary["ibnr"] == summary["reserve"] == pytest.approx(52_135, abs=1) and np.isnan(summary["paid"])
    assert {"ibnr_only", "judgement_lapsed"} <= set(draft.table("notes")["code"])
    assert "needs payments" in figure(draft, "not_run", "reason", stage="solvency")
    assert "Booked IBNR" in draft.write_report().read_text(encoding="utf-8")
    with pytest.raises(InputError, match='Give it triangle = "incurred"'):
        draft.with_settings({"selection": {"methods": ["mack"]}}).table("booked")
