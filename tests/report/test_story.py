"""The first screen, on a simulated book in which a large payment, a slow quarter and a judgement are planted."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from closebook.example.extracts import write_extracts
from closebook.example.portfolio import simulate
from closebook.report.attention import ranked_segments
from closebook.report.source import ClosingView
from closebook.report.story import tell_story
from closebook.tasks import judgements, reserving, results, valuations
from support.closings import Books
from support.commands import FIRST_QUARTER, YEAR_END
from support.figures import total
from support.report import ORIGINS, markup_of, page_of, rows, segment_rows, text_of

BASE = {
    "currency": "EUR",
    "simulations": 500,
    "claims": {"file": "data/{quarter}/claims.csv"},
    "premiums": {"file": "data/{quarter}/premiums.csv"},
    "large_claims": {"enabled": False},
}
JUDGEMENT = """
[[adjustments]]
segment = "Property"
name = "Subsidence"
origin = 2024
amount = 700_000
reason = "Dry summer"
"""


class ReportedBooks(Books):
    GOALS = (
        reserving.carry_reserve,
        valuations.explain_movement,
        valuations.compare_experience,
        judgements.explain_causes,
        results.summarise,
    )


def plant(portfolio, slow):
    """1.5m more on one liability claim, and two thirds of the claims of ``slow`` paying a quarter late."""
    moves = portfolio.transactions.copy()
    in_quarter = moves["transaction_date"].dt.to_period("Q") == "2026Q1"
    liability = in_quarter & (moves["segment"] == "General liability") & (moves["accident_date"].dt.year == 2023)
    at = moves.index[liability][0]
    moves.loc[at, "paid"] += 1_500_000
    late = (moves["segment"] == slow) & (moves["transaction_date"] > "2026") & (moves["claim"] % 3 > 0)
    moves.loc[late, "transaction_date"] += pd.Timedelta(days=91)
    return replace(portfolio, transactions=moves), f"C{moves.loc[at, 'claim']:08d}"


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder, books = tmp_path_factory.mktemp("planted"), ReportedBooks(base=BASE)
    portfolio = simulate(FIRST_QUARTER)
    write_extracts(portfolio, folder, YEAR_END)
    books.close_files(folder, "2025Q4")

    def close(portfolio, text=""):
        write_extracts(portfolio, folder, FIRST_QUARTER)
        return books.close_files(folder, "2026Q1", text)

    return portfolio, close


@pytest.mark.slow
@pytest.mark.parametrize("slow", ["Motor liability", "General liability"])
def test_the_first_screen_names_what_was_planted(book, slow):
    portfolio, close = book
    planted, claim = plant(portfolio, slow)
    closing = close(planted, JUDGEMENT)
    source = ClosingView(closing)
    said = {each.lead.replace("\xa0", " "): each for each in tell_story(source).sentences}

    moves = planted.transactions
    moves = moves[(moves["transaction_date"].dt.to_period("Q") == "2026Q1") & (moves["accident_date"] < "2026")]
    is_planted = moves["claim"] == int(claim[1:])
    assert f"paid EUR\xa0{moves.loc[is_planted, 'paid'].sum() / 1000:,.0f}k" in said[f"Claim {claim}"].rest
    expected = total(closing, "actual_vs_expected", "expected", segment=slow, since="previous", measure="paid")
    short = expected - moves.loc[~is_planted & (moves["segment"] == slow), "paid"].sum()
    assert said[f"Payments in {slow} were slow:"].rest.startswith(f"EUR\xa0{short / 1000:,.0f}k")
    judged = said["A changed judgement moves the reserve up EUR 700k in Property."]
    assert "Subsidence" in judged.rest and "Dry summer" in judged.rest

    flagged = [each.title for each in ranked_segments(source)]
    assert flagged[0] == "General liability" and set(flagged) == {"General liability", slow, "Property"}


@pytest.mark.slow
def test_with_nothing_planted_no_segment_is_flagged(book):
    portfolio, close = book
    source = ClosingView(close(portfolio))
    assert ranked_segments(source) == []
    assert any("from new data alone" in each.rest for each in tell_story(source).sentences)


def moved(segment="Motor", **columns):
    steps = {
        "opening": [0.0, 3000.0, 0.0],
        "exchange": [0.0, 30.0, 0.0],
        "expected_payments": [0.0, -1000.0, 0.0],
        "experience": [0.0, -30.0, 0.0],
        "new_origin": [0.0, 0.0, 4000.0],
        "closing": [0.0, 2000.0, 4000.0],
        "paid": [0.0, 1100.0, 120.0],
        "actual_less_expected": [0.0, 100.0, 0.0],
        "prior_year_development": [0.0, 70.0, 0.0],
    }
    return rows("change_by_origin", segment=segment, view="undiscounted", origin=ORIGINS, **steps | columns)


def test_the_amounts_of_the_first_sentence_add_up():
    assert (
        "The reserve rose by EUR 3,000: new claims cost EUR 4,120 (EUR 4,000 of it reserved), EUR 1,220 was paid, "
        "exchange rates added EUR 30 and earlier origins show adverse development of EUR 70."
    ) in text_of(page_of(*segment_rows("Motor"), moved()), "overview")


def test_every_sentence_leads_to_its_evidence_and_an_upgrade_is_told_once():
    own = {"segment": "Motor", "origin": "2024"}
    cause = {"segment": "Motor", "step": "assumptions"}
    page = page_of(
        *segment_rows("Motor"),
        *segment_rows("Fire", 30.0),
        moved(paid=[0.0, 1400.0, 120.0], actual_less_expected=[0.0, 400.0, 0.0]),
        rows(
            "change_by_view", segment="Motor", view="undiscounted", step=["opening", "closing"], amount=1.0, memo=False
        ),
        rows("change_of_ultimates", **own, since="previous", previous=1.0, current=71.0, change=70.0, ended=True),
        rows("actual_vs_expected", **own, since="previous", measure="paid", expected=1e3, actual=1400.0, ended=True),
        rows("claim_movements", **own, claim="<b>7", paid=300.0, incurred=-20.0, cause="settled"),
        rows(
            "change_by_cause", **cause, cause=["release", "judgement"], subject=["a", "threshold: 5"], amount=[-90, 8]
        ),
        rows("release_effects", **own, change="a", reason="The unsplit reserve is booked.", amount=-90.0),
        rows("notes", segment="Motor", stage="release", severity="warning", code="release_changed", message="In full."),
    )
    text = text_of(page, "overview")
    assert "The upgrade of Closebook moves the reserve down EUR 90" in text and "the unsplit reserve is booked" in text
    assert "In full." not in text and "In full." in text_of(page, "segment-1-booked")
    assert "Claim <b>7 (2024, Motor) moved most: settled, paid EUR 300 and incurred down EUR 20." in text
    assert "Fire needs no look." in text
    links = re.findall(r'<li><a href="#([^"]+)"', markup_of(page, "overview"))
    assert len(set(links)) == 6 and all(f' id="{link}">' in page for link in links)
