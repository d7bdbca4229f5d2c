"""The effect of each judgement, against drafts whose settings lack that one entry."""

import io
import json
import tomllib
from datetime import date

import openpyxl
import pandas as pd
import pytest

import closebook
from closebook.actuarial.errors import InputError
from closebook.intake.settings.editing import edit_text
from closebook.records.explain import explain
from closebook.report.page import report_page
from closebook.report.workbook.results import results_workbook
from closebook.schemas.settings.changes import lay_over
from closebook.stages.judgements.places import changes_without
from closebook.tasks.what_if import WhatIf
from support.commands import SETTINGS, YEAR_END, small_workspace

pytestmark = pytest.mark.slow

SEGMENT = "Motor liability"
WHY = {"reason": "Why", "by": "AB"}
BOOKED = {
    "three_views": {},
    "chain_ladder": {"selection": {"methods": ["chain_ladder"]}},
    "blend": {"selection": {"methods": {"cape_cod": 1, "incurred_chain_ladder": 3}}},
    "layers": {"selection": {"methods": ["mack"]}, "large_claims": {"quantile": 0.9, "method": "chain_ladder"}},
}


def own(**sections):
    return {"segments": {SEGMENT: sections}}


def list_kinds(claim):
    amount = {"segment": SEGMENT, **WHY}
    return [
        {"development": {"paid": {"window": 3}}},
        own(development={"paid": {"exclude": [{"origin": 2023, "ages": "12-24", **WHY}]}}),
        own(development={"incurred": {"factors": [{"ages": "12-24", "average": "simple"}]}}),
        own(development={"paid": {"factors": [{"ages": "24-36", "factor": 1.3, "layer": "attritional"}]}}),
        own(development={"paid": {"tail": {"factor": 1.05, "from_age": 60}}}),
        {"development": {"paid": {"stable_from": 60}}},
        {"methods": {"chain_ladder": {"exclude": [[2023, 1]]}}},
        own(methods={"chain_ladder": {"tail": 1.1}}),
        {"methods": {"chain_ladder": {"select": {"2": "simple"}}}},
        {"methods": {"chain_ladder": {"development": {"paid": {"average": "simple"}}}}},
        {"methods": {"three_views": {"tail": 1.1}}},
        own(selection={"by_age": {"0-24": ["cape_cod"]}}),
        {"selection": {"by_origin": {"2023": {"methods": {"chain_ladder": 1, "three_views": 1}, **WHY}}}},
        own(selection={"ultimates": {"2022": {"ibnr": 40_000, **WHY}}}),
        own(selection={"methods": ["three_views", "cape_cod"]}),
        own(large_claims={"threshold": 9_000}),
        {"named_claims": [{"claim": claim, "ultimate": 5e6, **amount}]},
        {"events": [{"name": "Ice", "accidents": [date(2025, 1, 5), date(2025, 1, 25)], **amount}]},
        {"adjustments": [{"name": "Reform", "amount": 50_000, **amount}]},
        {"margin": {"share": 0.05, **WHY}},
    ]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    more = '[calendar]\ndevelopment_grain = "year"\n'
    return closebook.draft(small_workspace(tmp_path_factory.mktemp("effects"), more, [YEAR_END], segments=1), YEAR_END)


@pytest.fixture(scope="module")
def claim(plain):
    large = plain.table("large_claims")
    return large[large["case_reserve"] > 0].iloc[0]["claim"]


def reserve(draft):
    return draft.table("booked")["reserve"].sum()


def warnings(draft):
    # Reading the table notes would run every stage.
    rows = draft._runner.rows(type(draft._graph.tables)(*draft._graph.stages["Effects of the judgements"]), "notes")
    return [note["message"] for each in rows if each.table == "notes" for note in each.values.to_pylist()]


@pytest.mark.parametrize("booked", BOOKED)
def test_a_judgement_moves_the_reserve_by_its_effect_or_is_not_booked(plain, claim, booked):
    before = plain.with_settings(BOOKED[booked])
    moving = 0
    for changes in list_kinds(claim):
        if booked == "layers" and "large_claims" in changes.get("segments", {}).get(SEGMENT, {}):
            changes = own(large_claims={"threshold": 2_000})
        after, given = before.with_settings(changes), lay_over(BOOKED[booked], changes)
        rows = after.table("judgements")
        (row,) = rows[~rows["place"].isin(before.table("judgements")["place"])].itertuples()
        assert row.effect == pytest.approx(reserve(after) - reserve(before), abs=0.01), changes
        assert row.booked or any(row.choice in message for message in warnings(after)), changes
        assert row.booked == (row.effect != 0 or row.subject == "margin"), changes
        moving += row.effect != 0
        again = after.with_settings(changes_without(given, json.loads(row.place), YEAR_END))
        for table in ("booked", "booked_layers", "weights", "judgements"):
            pd.testing.assert_frame_equal(again.table(table), before.table(table), obj=str(changes))
    assert moving >= 12


def test_among_many_each_effect_is_that_of_deleting_its_line(plain, claim):
    changes = {
        "development": {
            "paid": {"window": 4, "exclude": [{"period": 2021, "until": date(2024, 12, 31)}, {"period": 2023}]}
        },
        "methods": {
            "chain_ladder": {"exclude": [[2023, 0], [2022, 1]], "tail": 1.02},
            "frequency_severity": {"entered": [{"claim": claim, "ultimate": 5e6, "reason": "Counsel"}]},
        },
        "selection": {"methods": ["cape_cod"]},
        **own(
            development={"paid": {"window": "all"}},
            methods={"chain_ladder": {"tail": 1.04}},
            selection={"methods": {"mack": 1, "cape_cod": 1}},
            large_claims={"quantile": 0.9},
        ),
    }
    text, draft = edit_text(SETTINGS, changes), plain.with_settings(changes)
    rows = draft.table("judgements").query("subject != 'solvency'")
    assert rows["booked"].tolist() == [True, False, *[True] * 7]
    assert rows.query("reason == 'Counsel'")["origin"].notna().all()
    for row in rows.itertuples():
        without = draft.with_settings(changes_without(tomllib.loads(text), json.loads(row.place), YEAR_END))
        if row.subject == "threshold":
            # The entered claim needs the large layer.
            assert pd.isna(row.effect)
            with pytest.raises(InputError, match="cannot be booked"):
                reserve(without)
        else:
            assert row.effect == pytest.approx(reserve(draft) - reserve(without), abs=0.01), row.choice


def test_choices_on_a_run_that_is_only_shown_are_not_booked_and_are_listed_apart(plain):
    draft = plain.with_settings({"methods": {"chain_ladder": {"exclude": [[2021, 0]], "tail": 1.25}}})
    rows = draft.table("judgements").query("subject == 'methods.chain_ladder'")
    assert (rows["effect"].tolist(), rows["booked"].tolist()) == ([0, 0], [False, False])
    (message,) = draft.table("notes").query("code == 'judgement_not_booked'")["message"]
    assert "tail = 1.25" in message and "Book Chain ladder" in message
    page = report_page(draft)
    rested_on, not_booked = page[page.rindex("Choices that the figures rest on") :].split("Not booked")[:2]
    assert "tail = 1.25" in not_booked and "tail = 1.25" not in rested_on
    assert "Not booked" in [
        row[0] for row in openpyxl.load_workbook(io.BytesIO(results_workbook(draft)))["Judgements"].values
    ]
    assert explain(draft, SEGMENT).query("step == 'not booked'")["value"].tolist() == [0, 0]


def test_two_entries_that_say_the_same_both_count(plain):
    same = {"development": {"paid": {"exclude": [{"period": 2023}]}}}
    draft = plain.with_settings({**BOOKED["chain_ladder"], **same, **own(**same)})
    rows = draft.table("judgements").query("subject == 'development.paid'")
    assert (rows["effect"].tolist(), rows["booked"].tolist(), warnings(draft)) == ([0, 0], [True, True], [])


def test_an_entry_that_the_booking_needs_has_no_effect_to_measure(plain):
    needed = {"selection": {"methods": ["bornhuetter_ferguson"]}, "methods": {"bornhuetter_ferguson": {"ratios": 0.7}}}
    (row,) = plain.with_settings(needed).table("judgements").query("choice == 'ratios = 0.7'").itertuples()
    assert row.booked and pd.isna(row.effect)


def test_nothing_is_booked_again_for_the_summary_or_without_a_judgement(plain, monkeypatch):
    monkeypatch.setattr(WhatIf, "compute", lambda *_: pytest.fail("booked again"))
    assert len(plain.with_settings({"development": {"paid": {"window": 2}}}).table("summary")) == 1
    assert plain.with_settings({"solvency": {"ulae_ratio": 0.05}}).table("judgements")["effect"].tolist() == [0]


def test_the_basis_says_what_is_booked_on_each_origin_and_which_view_decided(plain):
    choices = {"by_age": {"0-12": {"methods": ["cape_cod", "mack"], **WHY}}, "ultimates": {"2020": {"ibnr": 0, **WHY}}}
    draft = plain.with_settings({"selection": choices})
    basis = draft.table("booking_basis").set_index("origin")
    assert basis.loc["2025", ["method", "weight", "rule", "reason"]].values.tolist() == [
        [method, 0.5, "by_age", "Why"] for method in ("cape_cod", "mack")
    ]
    assert basis.loc[["2020", "2023"], "rule"].tolist() == ["entered", "default"]
    details = draft.table("method_details").query("method == 'three_views' and layer == 'total'")
    details = details.dropna(subset="origin").set_index(["origin", "detail"])["value"].sort_index()
    assert basis["view"].count() >= 3
    for origin, view in basis["view"].dropna().items():
        assert details.loc[[(origin, f"{view}_view"), (origin, "reserve_before_tail")]].nunique() == 1
