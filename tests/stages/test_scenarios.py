"""Scenarios, against drafts on the same settings."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import closebook
from closebook.actuarial.errors import InputError
from closebook.report.page import report_page
from closebook.report.workbook.results import results_workbook
from closebook.schemas.settings.closing import parse_settings
from support.commands import YEAR_END, small_workspace

FIGURES = ["reserve", "best_estimate", "lic"]
OWN = {"segments": {"Motor liability": {"selection": {"methods": ["cape_cod"]}, "large_claims": {"threshold": 9000}}}}
LADDER = {"selection": {"methods": ["chain_ladder"]}}
SCENARIOS = {
    "Inflation": {"claims_inflation": 0.02},
    "Rates <b>": {"rates_bp": -100, "reason": "ORSA"},
    "Paid only": LADDER,
    "Flat": {"curve": {"flat_rate": 0.01}},
    "Unknown origin": {"selection": {"ultimates": {"1990": {"reserve": 1, "reason": "Typing error"}}}},
}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    settings = small_workspace(
        tmp_path_factory.mktemp("scenarios"), '[calendar]\ndevelopment_grain = "year"', [YEAR_END]
    )
    return closebook.draft(settings, YEAR_END).with_settings(OWN)


@pytest.fixture(scope="module")
def draft(plain):
    return plain.with_settings({"scenarios": SCENARIOS})


def figures(draft, name=None):
    rows = draft.table("scenarios").query("scenario == @name") if name else draft.table("summary")
    return rows.set_index("segment")[FIGURES]


@pytest.mark.slow
def test_a_section_gives_the_figures_of_a_draft_and_overrides_the_segments(plain, draft):
    on_ladder = plain.with_settings({**LADDER, "segments": {"Motor liability": LADDER}})
    pd.testing.assert_frame_equal(figures(draft, "Paid only"), figures(on_ladder))
    flat = plain.with_settings({"curve": {"file": None, "flat_rate": 0.01}})
    pd.testing.assert_frame_equal(figures(draft, "Flat"), figures(flat))


@pytest.mark.slow
def test_the_shocks_grow_each_payment_and_move_the_whole_curve(plain, draft):
    flows = plain.table("cash_flows")
    grown = (flows["amount"] * 1.02 ** ((flows["period"].astype(float) - 0.5) / 4)).groupby(flows["segment"]).sum()
    inflated, loaded = (
        figures(draft, "Inflation"),
        figures(plain.with_settings({"solvency": {"excess_inflation": 0.02}})),
    )
    np.testing.assert_allclose(inflated["reserve"], grown)
    np.testing.assert_allclose(inflated[FIGURES[1:]], loaded[FIGURES[1:]])
    shocked = plain.table("sensitivities").query("shock == 'rates_down_100bp' and figure == 'best_estimate'")
    np.testing.assert_allclose(figures(draft, "Rates <b>")["best_estimate"], shocked["value"])
    np.testing.assert_allclose(figures(draft, "Rates <b>")["reserve"], figures(plain)["reserve"])


@pytest.mark.slow
def test_scenarios_are_shown_and_change_no_other_table(plain, draft):
    for table in set(plain.tables) - {"scenarios", "notes", "not_run", "quality"}:
        pd.testing.assert_frame_equal(draft.table(table), plain.table(table), obj=table)
    assert figures(draft, "Unknown origin").isna().all(axis=None)
    assert "1990" in draft.table("notes").query("code == 'scenario_failed'")["message"].item()
    assert "Rates &lt;b&gt;" in report_page(draft)
    sheet = openpyxl.load_workbook(io.BytesIO(results_workbook(draft)))["Scenarios"]
    totals = {row[0]: row[1] for row in reversed(list(sheet.values)) if row[1] is not None}
    assert totals["Inflation"] == pytest.approx(figures(draft, "Inflation")["reserve"].sum())


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"reason": "None"}, "changes nothing"),
        ({"claims_inflation": 2}, "scenarios.A: claims_inflation = 2"),
        ({"claim_inflation": 0.02}, 'scenarios.A: unknown key "claim_inflation"'),
        ({"selection": {"method": ["mack"]}}, 'scenarios.A: selection: unknown key "method"'),
        ({"margin": {"share": 0.1}}, "moves no figure"),
        ({"claims": {"file": "other.csv"}}, "reads the closing's data"),
    ],
)
def test_a_scenario_that_cannot_be_meant_is_refused(scenario, message):
    with pytest.raises(InputError, match=message):
        parse_settings({"claims": {"file": "claims.csv"}, "scenarios": {"A": scenario}})
