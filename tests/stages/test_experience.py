"""Actual against expected, the claims that moved, and the year to date."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.movement.movers import find_movers
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Prior
from closebook.actuarial.triangles.triangle import Triangle
from closebook.records.explain import explain
from closebook.report.movement import reconcile_roll_forward
from closebook.report.source import ClosingView
from closebook.schemas.manifest import Closing
from closebook.tasks import judgements, valuations
from support.builders import regular, simulated_claims, with_payment
from support.closings import Books
from support.figures import near, rows_of, steps, total
from support.large_claims import from_movements

FIRST = 2020 * 12
YEAR_END = FIRST + 71


class ExplainedBooks(Books):
    GOALS = (*Books.GOALS, valuations.compare_experience, valuations.explain_year, judgements.explain_causes)


def test_each_mover_has_its_changes_and_its_cause():
    nan = np.nan
    histories = [
        ("quiet", 0, 50, 50, nan),
        *[("revised", 0, 10, 90, nan), ("revised", 13, 20, 200, nan)],
        *[("settled", 0, 0, 80, 14), ("settled", 14, 70, 0, 14)],
        *[("reopened", 0, 0, 9, nan), ("reopened", 3, 9, 0, nan), ("reopened", 12, 0, 40, nan)],
        *[("new", 12, 0, 9, 13), ("new", 13, 5, 0, 13)],
    ]
    frame = pd.DataFrame(histories, columns=["claim", "month", "paid", "case_reserve", "closed_month"])
    frame = frame.assign(origin_month=FIRST, month=frame["month"] + FIRST, closed_month=frame["closed_month"] + FIRST)
    claims = from_movements(frame, Calendar.spanning(FIRST, FIRST + 14, "year", "quarter")).claims
    found = find_movers(claims, np.zeros(len(claims), int), FIRST + 11, FIRST + 14)
    assert claims.ids[found.claim].tolist() == found.cause.tolist() == ["revised", "settled", "reopened", "new"]
    assert (found.paid.tolist(), found.incurred.tolist()) == ([20, 70, 0, 5], [130, -10, 40, 5])


def reported(valuation, **fields):
    """Every origin reports its claims and sets its case reserves on one pattern too."""
    data = regular(valuation, until="2025Q4", **fields)
    calendar, final = data.calendar, regular("2030Q4", until="2025Q4", **fields).triangles["paid"].latest
    shares = np.r_[0.6, 0.9, 1.05, 1.02, np.ones(calendar.developments)][: calendar.developments]
    incurred = Triangle(calendar, np.outer(final, shares))
    count = Triangle(calendar, np.outer(np.full(calendar.origins, 20.0), np.minimum(shares, 1)))
    return replace(data, triangles={"paid": data.triangles["paid"], "incurred": incurred, "count": count})


@pytest.mark.slow
@pytest.mark.parametrize(("valuation", "fields"), [("2026Q1", {}), ("2026Q3", {"exchange_rate": 1.25})])
def test_a_book_on_its_patterns_does_what_was_expected(valuation, fields):
    books = ExplainedBooks()
    books.close(reported("2025Q4"))
    closing = books.close(reported(valuation, **fields))
    for measure in ("paid", "incurred", "count"):
        own = rows_of(closing, "actual_vs_expected", measure=measure)
        assert own["actual"].abs().sum() > 5 and own["expected"].tolist() == near(own["actual"].tolist())
    assert closing.tables["change_of_ultimates"]["change"].abs().max() == near(0)


@pytest.mark.slow
def test_ibnr_booked_beyond_the_pattern_is_expected_in_the_end():
    text = '[selection]\nmethods = ["chain_ladder"]\nultimates.2025Q4 = { ultimate = 9000, reason = "Review" }'
    books = ExplainedBooks(text)
    ibnr = total(books.close(reported("2025Q4")), "booked", "ibnr", origin="2025Q4")
    closing = books.close(reported("2030Q4"))
    assert total(closing, "actual_vs_expected", "expected", origin="2025Q4", measure="incurred") == near(ibnr)
    assert closing.tables["change_since_year_end"].empty


@pytest.mark.slow
def test_a_restated_payment_is_actual_and_an_origin_that_joins_prior_is_none():
    books = ExplainedBooks()
    books.close(regular("2025Q4"))
    later, oldest = regular("2026Q1", first="2022Q2"), regular("2026Q1").triangles["paid"].cumulative[0, 1:]
    closing = books.close(replace(with_payment(later, "2024Q1", 77.0, quarters_ago=2), prior=Prior(oldest, None)))
    own = rows_of(closing, "actual_vs_expected", since="previous", ended=True).set_index("origin")
    gaps = own["actual"] - own["expected"]
    assert gaps[gaps.abs() > 1e-6].to_dict() == near({"2024Q1": 77.0}) and "Prior" in gaps


@pytest.fixture(scope="module")
def quarters():
    """A year end and the five quarters after it, on simulated claims. A tail is entered in the third."""
    movements = simulated_claims(Calendar.spanning(FIRST, YEAR_END + 15), 4000)
    books = ExplainedBooks("[large_claims]\nenabled = false\n[ifrs17]\ntransition_date = 2025-12-31")
    for quarter in range(6):
        data = from_movements(movements, Calendar.spanning(FIRST, YEAR_END + 3 * quarter, "year", "quarter"))
        books.close(data, rates=0.03 + quarter / 500, text="[development.paid]\ntail = 1.02" * (quarter >= 3))
    return books.closings


def by_origin(closing, table, column, **where):
    return rows_of(closing, table, **where).groupby("origin")[column].sum()


def held(closing):
    booked = closing.tables["booked"].set_index("origin")
    cells = rows_of(closing, "triangles", layer="total", measure="count")
    return booked.assign(
        incurred=booked["paid"] + booked["case_reserve"], count=cells.groupby("origin")["value"].last()
    )


@pytest.mark.slow
def test_the_claims_add_up_to_their_origins_and_the_causes_to_their_steps(quarters):
    for before, closing in pairwise(quarters):
        for measure in ("paid", "incurred"):
            change = held(closing)[measure].sub(held(before)[measure], fill_value=0)
            assert by_origin(closing, "claim_movements", measure).to_dict() == near(change.to_dict())
        claims = closing.tables["claim_movements"]
        assert claims.groupby("origin").tail(1)["claim"].isna().all() and claims["claim"].count() > 15
        for step in ("assumptions", "new_origin"):
            assert total(closing, "change_by_cause", "amount", step=step) == near(steps(closing, "undiscounted")[step])
        development = total(closing, "change_of_ultimates", "change", since="previous", ended=True)
        assert development == near(steps(closing, "undiscounted")["prior_year_development"])


@pytest.mark.slow
def test_the_year_to_date_opens_on_the_last_year_end_and_adds_up_the_quarters(quarters):
    for at, closing in enumerate(quarters[1:], start=1):
        start = 0 if at <= 4 else 4
        year_end, since = quarters[start], quarters[start + 1 : at + 1]
        for measure in ("paid", "incurred", "count"):
            actual = by_origin(closing, "actual_vs_expected", "actual", since="year_end", measure=measure)
            change = held(closing)[measure].sub(held(year_end)[measure], fill_value=0)
            assert actual.to_dict() == near(change.to_dict())
        for view in ("undiscounted", "best_estimate", "ifrs17"):
            year = rows_of(closing, "change_since_year_end", view=view).set_index("step")
            moves = year.loc[~year["memo"].astype(bool), "amount"]
            assert moves["opening"] == near(steps(since[0], view)["opening"])
            assert [moves.iloc[:-1].sum(), moves["closing"]] == near([steps(closing, view)["closing"]] * 2)
        year = rows_of(closing, "change_since_year_end", view="undiscounted").set_index("step")["amount"]
        assert year["paid"] == near(sum(total(each, "claim_movements", "paid") for each in since))
        ended = held(year_end).index
        quarterly = (by_origin(each, "change_of_ultimates", "change", since="previous")[ended] for each in since)
        assert year["prior_year_development"] == near(sum(each.sum() for each in quarterly))


@pytest.mark.slow
def test_the_analysis_of_change_reconciles_to_the_ifrs17_roll_forward(quarters):
    for closing in quarters[1:]:
        context = closing.context
        lineage = {
            "previous": context.previous.manifest.id,
            "year_ends": [each.manifest.id for each in context.year_ends],
        }
        source = ClosingView(Closing(closing.manifest.model_copy(update=lineage), closing.tables))
        _, analysed, rolled, difference = (each.values for each in reconcile_roll_forward(source).columns)
        assert [sum(analysed[:-1]), sum(rolled[:-1])] == near([analysed[-1]] * 2)
        assert [difference[0], difference[-1]] == near([0, 0]) and abs(difference[1]) > 1


@pytest.mark.slow
def test_explain_opens_on_a_summary_and_traces_the_movement(quarters):
    before, closing = quarters[1:3]
    trail = explain(closing, "all", "2025")
    reserve, earlier = (total(each, "booked", "reserve", origin="2025") for each in (closing, before))
    assert trail["step"][:2].tolist() == ["summary"] * 2
    assert trail["value"][:2].tolist() == near([reserve, reserve - earlier])
    values = trail.query("step == 'movement'").set_index("item")["value"]
    for since, opening in {"previous closing": before, "year end": quarters[0]}.items():
        assert values[f"paid since the {since}"] == near(held(closing)["paid"]["2025"] - held(opening)["paid"]["2025"])
    assert set(trail.query("step == 'claim'")["item"]) < set(
        rows_of(closing, "claim_movements", origin="2025")["claim"]
    )
