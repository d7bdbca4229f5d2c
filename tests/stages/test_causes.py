"""The causes of the movement over five quarters, against closings whose settings did not change."""

from datetime import date
from itertools import pairwise

import pytest

from closebook.example.extracts import write_extracts
from closebook.example.portfolio import simulate
from closebook.records.explain import explain
from closebook.tasks.judgements import explain_causes
from closebook.tasks.valuations import explain_movement
from support.closings import Books
from support.figures import rows_of

pytestmark = pytest.mark.slow

BASE = """
claims.file = "data/{quarter}/claims.csv"
calendar.development_grain = "year"
large_claims.enabled = false
"""
WINDOW = 'development.paid = { window = 3, reason = "Faster settlement" }\n'
REFORM = 'adjustments = [{ name = "Reform", amount = %d, reason = "Decree" }]\n'
BLEND = (
    'selection = { methods = ["mack", "incurred_chain_ladder"], ultimates.2022 = { ibnr = 9000, reason = "Review" } }\n'
)
TAIL = "methods.chain_ladder = { tail = 1.03, exclude = [[2022, 0]] }\n"
QUARTERS = {
    date(2024, 12, 31): WINDOW,
    date(2025, 3, 31): WINDOW,
    date(2025, 6, 30): WINDOW + TAIL + REFORM % 50_000,
    date(2025, 9, 30): WINDOW + TAIL + REFORM % 80_000 + BLEND,
    date(2025, 12, 31): "",
    date(2026, 3, 31): WINDOW,
}


@pytest.fixture(scope="module")
def closings(tmp_path_factory):
    """By date: the closing on the previous quarter's settings, and that on its own."""
    folder, books = tmp_path_factory.mktemp("causes"), Books(BASE)
    books.GOALS = (explain_movement, explain_causes)
    portfolio, found = simulate(max(QUARTERS), transactions=4_000, segments=1, years=7), {}
    for before, valuation in pairwise([None, *QUARTERS]):
        write_extracts(portfolio, folder, valuation)
        unchanged = before and books.close_files(folder, str(valuation), QUARTERS[before])
        found[valuation] = unchanged, books.close_files(folder, str(valuation), QUARTERS[valuation])
    return found


def sum_steps(closing):
    rows = rows_of(closing, "change_by_view", view="undiscounted")
    return rows[rows["step"].isin(["assumptions", "re_estimation", "new_origin"])].set_index("step")["amount"].to_dict()


@pytest.mark.parametrize("valuation", list(QUARTERS)[1:], ids=str)
def test_the_causes_add_up_and_refreshed_is_the_closing_on_unchanged_settings(closings, valuation):
    unchanged, closing = closings[valuation]
    causes = closing.tables["change_by_cause"]
    assert causes.groupby("step")["amount"].sum().to_dict() == pytest.approx(sum_steps(closing))
    refreshed = causes.query("cause == 'refreshed'").set_index("step")["amount"].to_dict()
    assert refreshed == pytest.approx(sum_steps(unchanged), abs=0.01)
    assert set(unchanged.tables["change_by_cause"]["cause"]) == {"refreshed"}
    assert "other settings" not in set(causes["subject"])


def test_each_judgement_that_changed_is_a_cause_with_its_reason(closings):
    closing = closings[date(2025, 9, 30)][1]
    judged = closing.tables["change_by_cause"].query("cause == 'judgement'").groupby("subject", sort=False)
    assert [subject.split(":")[0] for subject in judged.groups] == ["selection", "selection.ultimates", "adjustments"]
    assert (judged["amount"].sum().iloc[-1], judged["reason"].first().iloc[-1]) == (pytest.approx(30_000), "Decree")
    withdrawn = closings[date(2025, 12, 31)][1].tables["change_by_cause"]["subject"].dropna()
    assert withdrawn.drop_duplicates().str.endswith("withdrawn").tolist() == [*[True] * 5, False]
    trail = explain(closing, "Motor liability").query("step == 'cause'")
    assert trail["value"].sum() == pytest.approx(sum(sum_steps(closing).values()))


def test_a_judgement_dates_from_the_first_closing_that_held_it_without_a_break(closings):
    def since(valuation):
        return closings[valuation][1].tables["judgements"].groupby("subject")["since"].first().to_dict()

    dates = since(date(2025, 9, 30))
    wanted = {"development.paid": "2024-12-31", "methods.chain_ladder": "2025-06-30", "adjustments": "2025-09-30"}
    assert {key: dates[key] for key in wanted} == wanted
    assert since(date(2026, 3, 31))["development.paid"] == "2026-03-31"
