"""Warnings as their reader meets them: in the tables, the terminal and the pages."""

import re
import tomllib
from datetime import date

import pandas as pd
import pytest

import closebook
from closebook.actuarial.notes import add_lines, in_segment, place_lines, split_lines, strip_lines
from closebook.actuarial.triangles.calendar import Calendar
from closebook.example.extracts import write_demo
from closebook.report.digest import CLEAN, write_digest
from closebook.report.quality_page import quality_page
from closebook.schemas.checks import CHECKS
from support.commands import YEAR_END, small_workspace

IDENTIFIER = re.compile(r"\b[a-z0-9]+_\w+|\[\[?[a-z]|\w = |\b(law|mend|mended)\b|\(\d{4}\w*, \d+\)|development \d")
STILL_PAYING = "origin,12,24,36,48\n2022,100,300,420,500\n2023,0,280,400,\n2024,120,330,,\n2025,2,,,\n"
RECOVERING = "origin,12,24,36,48\n2022,100,150,140,120\n2023,110,170,150,\n2024,120,175,,\n2025,130,,,\n"
AWKWARD = {
    "still_paying": (STILL_PAYING, ""),
    "on_the_ladder": (STILL_PAYING, '[selection]\nmethods = ["chain_ladder"]\n[curve]\nflat_rate = 0.02\n'),
    "recovering": (RECOVERING, '[selection]\nmethods = ["bootstrap"]\n[methods.bootstrap]\n'),
    "idle_judgement": (RECOVERING, '[methods.chain_ladder]\ntail = 1.2\nreason = "Market"\n'),
}


def draft_triangle(folder, cells, more):
    (folder / "paid.csv").write_text(cells)
    settings = f'simulations = 200\n[triangles]\nfile = "paid.csv"\ncumulative = true\n{more}'
    (folder / "closing.toml").write_text(settings)
    return closebook.draft(folder / "closing.toml", "2025Q4")


def read_warnings(draft):
    """Fail on an identifier in the prose, or on lines that the settings refuse. Return the codes."""
    warnings, quality = draft.table("notes").query("severity == 'warning'"), draft.table("quality")
    failed = quality.query("status == 'failed'")
    for message in [*warnings["message"], *failed["message"].dropna(), *failed["mend"].dropna()]:
        assert not IDENTIFIER.search(strip_lines(message)), message
    for message in warnings.query("code != 'judgement_not_booked'")["message"]:
        if lines := split_lines(message)[1]:
            assert draft.with_settings(tomllib.loads(lines)).settings != draft.settings, message
    return set(warnings["code"])


@pytest.mark.slow
@pytest.mark.parametrize("name", AWKWARD)
def test_no_warning_on_an_awkward_book_holds_an_identifier(tmp_path, name):
    draft = draft_triangle(tmp_path, *AWKWARD[name])
    assert len(read_warnings(draft)) >= 2
    assert not [each for each in write_digest(draft.tables) if IDENTIFIER.search(strip_lines(each))]


@pytest.mark.slow
def test_the_demo_has_no_warning_although_runs_that_are_not_booked_have_doubts(tmp_path):
    draft = closebook.draft(write_demo(tmp_path / "demo"), "2025Q4")
    assert read_warnings(draft) == set()
    assert "unreliable_origin" in set(draft.table("notes")["code"])


@pytest.mark.slow
def test_the_lines_of_a_missing_tail_book_the_amount_that_it_names(tmp_path):
    draft = draft_triangle(tmp_path, *AWKWARD["on_the_ladder"])
    prose, lines = split_lines(draft.table("notes").query("code == 'tail_missing'")["message"].item())
    before, after = (
        each.table("summary")["reserve"].item() for each in (draft, draft.with_settings(tomllib.loads(lines)))
    )
    assert after - before == pytest.approx(float(re.search(r"adds ([\d,.]+)\. ", prose)[1].replace(",", "")), abs=0.5)
    digest = write_digest(draft.tables)
    assert digest[digest.index("Warnings:") + 1].startswith(f"- {prose}")
    assert digest[0] == "Not produced:" and "risk margin" in digest[1]


@pytest.mark.slow
def test_an_outlying_link_ratio_leads_to_the_claim_behind_it(tmp_path):
    settings = small_workspace(tmp_path, valuations=(YEAR_END,), segments=1)
    rows = pd.read_csv(path := tmp_path / "data/2025Q4/claims.csv")
    dates = rows[["accident_date", "transaction_date"]]
    at = rows.index[
        dates["accident_date"].str.startswith("2021") & dates["transaction_date"].str.startswith("2022-05")
    ][0]
    rows.loc[at, "paid"] += 9_000_000
    rows.to_csv(path, index=False)
    draft = closebook.draft(settings, "2025Q4")
    failures = draft.table("quality_failures").set_index(["check", "key"])
    claims = failures.loc[("T15", "paid, accident year 2021, 15 to 18 months"), "claims"]
    assert claims.startswith(f"{rows.loc[at, 'claim_id']}: 9,0")
    assert claims.split("; ")[0] in quality_page("Book", date(2025, 12, 31), draft.tables)


def test_no_remedy_of_a_check_that_warns_holds_an_identifier():
    remedies = [strip_lines(check.remedy) for check in CHECKS.values() if check.level in ("warn", "graded")]
    assert not list(filter(IDENTIFIER.search, remedies))


def test_lines_are_placed_under_the_segment_and_the_run():
    segment = 'Motor "B" \\1'
    for settings, expected in (
        ({"tail": 1.1}, {"methods": {"my run": {"tail": 1.1}}}),
        (in_segment(range={"cv": 0.2}), {"range": {"cv": 0.2}}),
    ):
        prose, lines = split_lines(place_lines(add_lines("Seen.", settings), segment, "my run"))
        assert (prose, tomllib.loads(lines)) == ("Seen.", {"segments": {segment: expected}})


def test_neighbouring_steps_are_named_as_one_span():
    calendar = Calendar.spanning(2019 * 12, 2025 * 12 + 11)
    assert calendar.describe_steps([True, False, True, True, False, False]) == "12 to 24, 36 to 60 months"


def tables_with(*notes):
    figures = dict.fromkeys(("best_estimate", "risk_margin", "lic"), 1.0)
    return {
        "summary": pd.DataFrame({"segment": ["Small", "Large"], "reserve": [1.0, 9.0], **figures}),
        "notes": pd.DataFrame(notes, columns=["segment", "severity", "code", "message"]),
        "not_run": pd.DataFrame(columns=["stage", "segment", "reason"]),
        "quality": pd.DataFrame({"check": ["T1"], "status": ["passed"]}),
    }


def test_a_closing_with_remarks_alone_is_clean():
    assert write_digest(tables_with(("Small", "info", "sparse", "Sparse."))) == [CLEAN]


def test_the_gravest_warning_comes_first_and_the_rest_are_counted():
    others = [("Large", "warning", f"kind_{number}", f"Kind {number}.") for number in range(6)]
    digest = write_digest(tables_with(*others, ("Small", "warning", "absurd_result", "Absurd.")))
    assert digest[1:3] == ["- Small: Absurd.", "- Large: Kind 0."]
    assert "- The report has 2 more kinds of warning." in digest and CLEAN not in digest
