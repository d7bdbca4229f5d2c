"""What the gestures of Factors, Tail, Ultimates and Portfolio do, against figures worked out here."""

import numpy as np
import pytest

import closebook
from closebook.report.page import report_page
from closebook.workbench.screen import list_screens
from support.workbench import PAID, reviewing, write_triangles

pytestmark = pytest.mark.slow

FIRST = [(row[0], row[1]) for row in PAID[:-1]]
STEPS = ("12-24", "24-36", "36-48", "48-60", "60-72")


def average(*origins):
    return sum(FIRST[at][1] for at in origins) / sum(FIRST[at][0] for at in origins)


def first_factor(tab):
    return pytest.approx(tab.value("factors", "Selected", "12-24"), rel=1e-12)


def test_ratios_and_diagonals_are_excluded_restored_and_smoothed(tmp_path):
    with reviewing(write_triangles(tmp_path), "factors?segment=Motor") as tab:
        tab.press("toggle", "factors", ("2022", "12-24"))
        assert first_factor(tab) == average(0, 1, 3, 4)
        tab.press("toggle", "factors", ("2022", "12-24"))
        assert tab.page["is_saved"]
        tab.press("command", "factors", ("2022", "12-24"), command="Whole diagonal")
        assert "excluded" in tab.marks("factors", "2020", "36-48")
        tab.press("toggle", "factors", ("2022", "12-24"))
        assert first_factor(tab) == average(0, 1, 2, 3, 4)
        assert "excluded" in tab.marks("factors", "2021", "24-36")
        tab.press("clear", "factors", ("2022", "12-24"))
        tab.press("command", "factors", ("2022", "12-24"), command="Whole diagonal")
        assert tab.page["is_saved"]
        tab.submit("window", window="2")
        tab.press("toggle", "factors", ("2020", "12-24"))
        assert first_factor(tab) == average(0, 3, 4)
        tab.press("command", "factors", ("2022", "12-24"), ("2022", "24-36"), command="Smooth")
        assert tab.value("factors", "2022", "24-36") == pytest.approx((3400 / 1200) ** 0.5)
        assert tab.save_and_compare()["segments"]["Motor"]["development"]["paid"].keys() == {
            "window",
            "include",
            "smooth",
        }


def test_averages_are_picked_by_column_or_row_and_factors_typed(tmp_path):
    with reviewing(write_triangles(tmp_path), "factors?segment=Motor") as tab:
        tab.press("toggle", "factors", *(("Simple average", step) for step in STEPS))
        assert first_factor(tab) == np.mean([after / before for before, after in FIRST])
        tab.press("toggle", "factors", *(("Highest ratio", step) for step in STEPS[:3]))
        tab.enter("factors", {("Selected", "24-36"): "1,25"})
        assert [tab.value("factors", "Selected", step) for step in STEPS[:3]] == pytest.approx([2900 / 1200, 1.25, 1.1])
        given = tab.save_and_compare()["segments"]["Motor"]["development"]["paid"]
        assert (given["average"]["name"], [each["ages"] for each in given["factors"]]) == (
            "simple",
            ["12-24", "36-48", "24-36"],
        )
        tab.press("clear", "factors", *(("Selected", step) for step in STEPS))
        assert first_factor(tab) == average(0, 1, 2, 3, 4)
        assert "segments" not in tab.save_and_compare()


def test_choices_of_the_whole_closing_and_of_the_run_give_way_for_one_segment(tmp_path):
    more = """
[development.paid]
exclude = [{ origin = 2020, ages = "12-24" }]
[methods.chain_ladder]
exclude = [[2021, 0]]
exclude_diagonals = [2023]
select = { 1 = 1.5 }
window = 5
tail = 1.2
"""
    with reviewing(write_triangles(tmp_path, more), "factors?segment=Motor") as tab:
        fire = tab.review.figures.reserves["Fire"]
        assert first_factor(tab) == average(3, 4)
        assert tab.press("toggle", "factors", *((origin, "12-24") for origin in ("2020", "2021", "2022"))).refusal == ""
        assert first_factor(tab) == average(0, 1, 2, 3, 4)
        tab.submit("window", window="3")
        assert first_factor(tab) == average(0, 2, 3, 4)
        tab.enter("factors", {("Selected", "24-36"): "1.3"})
        assert tab.value("factors", "Selected", "24-36") == 1.3
        tab.open("tail?segment=Motor")
        tab.press("toggle", "tails", ("No tail", "Factor"))
        assert "selected" in tab.marks("tails", "No tail", "Factor")
        tab.save_and_compare()
        assert tab.review.figures.reserves["Fire"] == fire


def test_a_tail_is_picked_typed_and_refitted(tmp_path):
    with reviewing(write_triangles(tmp_path), "tail?segment=Motor") as tab:
        reserve, offered = tab.bar(), tab.value("tails", "Exponential", "Change in ultimate")
        tab.press("toggle", "tails", ("Exponential", "Factor"))
        assert tab.bar() - reserve == pytest.approx(offered)
        tab.press("toggle", "points", ("Factor", "12-24"))
        slope = np.polyfit(range(4), np.log([tab.value("points", "Factor", step) - 1 for step in STEPS[1:]]), 1)[0]
        assert tab.value("tails", "Exponential", "b") == pytest.approx(-slope)
        tab.press("toggle", "points", ("Factor", "12-24"))
        assert tab.bar() - reserve == pytest.approx(offered)
        assert tab.press("toggle", "points", *(("Factor", step) for step in STEPS[1:])).refusal
        tab.enter("tails", {("Your own", "Factor"): "1.05"})
        paid = sum(row[-1] for row in PAID)
        assert tab.bar() + paid == pytest.approx(1.05 * (reserve + paid))
        tab.submit("ages", from_age="60", stable_from="96")
        given = tab.save_and_compare()["segments"]["Motor"]["development"]["paid"]
        assert (given["tail"]["factor"], given["tail"]["from_age"], given["stable_from"]["age"]) == (1.05, 60, 96)


def test_runs_are_added_picked_and_weighed_and_amounts_typed(tmp_path):
    shared = 'ultimates.2020 = { reserve = 7, reason = "For all" }\n'
    with reviewing(write_triangles(tmp_path, shared), "ultimates?segment=Motor") as tab:

        def read(column, origin="2025"):
            return tab.value("ultimates", origin, column)

        assert "cannot run" in tab.submit("add_run", method="bornhuetter_ferguson", loss_ratio="70%").refusal
        assert tab.submit("add_run", method="london_chain").refusal == ""
        tab.submit("by_age", run="london_chain", up_to="24")
        assert (read("Booked ultimate"), read("Booked ultimate", "2023")) == (
            read("London Chain"),
            read("Chain ladder", "2023"),
        )
        assert "booked" in tab.submit("remove_run", run="london_chain").refusal
        tab.enter("weights", {("2025", "Three views"): "25%"})
        assert read("Booked ultimate") == pytest.approx(0.25 * read("Three views") + 0.75 * read("London Chain"))
        tab.enter("ultimates", {("2021", "Reserve"): "(30)", ("2022", "Booked ultimate"): "4 000"})
        assert [read("Reserve", origin) for origin in ("2020", "2021", "2022")] == [7, -30, 300]
        tab.press("clear", "ultimates", ("2020", "Reserve"))
        tab.press("toggle", "ultimates", ("2021", "Chain ladder"))
        assert list(tab.save_and_compare()["segments"]["Motor"]["selection"]["ultimates"]) == ["2022"]
        tab.press("toggle", "ultimates", *((str(origin), "Three views") for origin in range(2020, 2026)))
        assert (read("Booked ultimate"), read("Reserve", "2022")) == (read("Three views"), 300)
        tab.open("factors?segment=Motor")
        assert "no weight" in tab.item("offer")["text"]
        tab.submit("offer")
        assert tab.save_and_compare()["segments"]["Motor"]["selection"]["methods"] == ["chain_ladder"]


def test_a_mark_of_review_lapses_with_the_reserve_and_reaches_the_report(tmp_path):
    with reviewing(settings := write_triangles(tmp_path, segments=("Motor", "Fire", "Hull")), "portfolio") as tab:
        tab.press("toggle", "portfolio", ("Motor", "Sum"), ("Hull", "Sum"))
        reserves = tab.review.figures.reserves
        assert tab.value("portfolio", "2 ticked", "Reserve") == pytest.approx(reserves["Motor"] + reserves["Hull"])
        tab.press("toggle", "portfolio", ("Motor", "Reviewed"), ("Fire", "Reviewed"))
        tab.enter("portfolio", {("Fire", "Comment"): "Quiet <quarter>"})
        tab.open("factors?segment=Motor")
        tab.press("toggle", "factors", ("2022", "12-24"))
        tab.open("portfolio")
        assert "1 of 3 segments reviewed" in tab.text
        assert "Changed since" in tab.cell("portfolio", "Motor", "Reviewed")["text"]
        tab.save_and_compare()
    page = report_page(closebook.draft(settings, "2025Q4"))
    assert "Quiet &lt;quarter&gt;" in page
    assert "At a reserve of" in page


@pytest.mark.parametrize("measure", ["paid", "incurred"])
def test_every_screen_draws_a_single_triangle_and_its_edits_go_to_the_top(tmp_path, measure):
    rows = (",".join(map(str, [2020 + at, *row])) for at, row in enumerate(PAID))
    (tmp_path / f"{measure}.csv").write_text("\n".join([f"{measure},12,24,36,48,60,72", *rows]))
    (settings := tmp_path / "closing.toml").write_text(
        f'simulations = 200\n[triangles]\nfile = "{measure}.csv"\ncumulative = true\nmeasure = "{measure}"\n'
    )
    with reviewing(settings, "factors") as tab:
        before = tab.bar()
        tab.press("toggle", "factors", ("2022", "12-24"))
        assert tab.bar() < before
        assert "development" in tab.save_and_compare()
        for name, screen in list_screens().items():
            tab.open(name)
            tab.settle()
            assert tab.page["title"] == screen.title
            assert "cannot be computed" not in tab.text
