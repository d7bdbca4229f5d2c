"""The controls on results: two real closings pass, and a figure changed in any table is caught."""

import tomllib
from datetime import date

import pytest

from closebook.intake.files.sources import locate
from closebook.stages.context import Context
from closebook.stages.quality.controls import control_results
from closebook.tasks.results import control
from support.builders import context_of
from support.figures import Stored
from support.gate import cells, segments, stored, write_inputs
from support.in_memory import InMemory

pytestmark = pytest.mark.slow

SETTINGS = """
currency = "EUR"
simulations = 200
triangles.cumulative = true
curve.spot_rates = [0.02, 0.025, 0.03, 0.03]
selection.methods = ["chain_ladder"]
range.cv = 0.1
search.enabled = false
backtest.enabled = false
[segments.A.solvency]
line = 4
reinsurance = "quota_share"
cession = 0.3
ulae_ratio = 0.04
unearned_premium = 500
reinsurers = { X.share = 0.3333333, Y.share = 0.6666666 }
[segments.B.solvency]
line = 7
unearned_premium = 400
"""
PAID = "500 800 950 1000 1000 / 550 860 1040 1100 / 600 950 1130 / 620 1000 / 650"
CASE = "450 190 50 0 0 / 500 230 50 0 / 560 220 55 / 600 240 / 610"


def close(folder, year, earlier=None):
    rows = cells(2020, paid=PAID, case_reserve=CASE).query("origin + development <= @year").assign(premium=1500)
    given = tomllib.loads(SETTINGS)
    folder = write_inputs(folder / str(year), given, triangles=segments(A=rows, B=rows))
    context = context_of(given, date(year, 12, 31), earlier, (earlier,) if earlier else ())
    return InMemory(context, [], sources=locate(context.settings, folder, context.valuation))


@pytest.fixture(scope="module")
def closings(tmp_path_factory):
    """The context of each, and the tables that the controls are given."""
    folder = tmp_path_factory.mktemp("controls")
    first = close(folder, 2023)
    return [(each.context, dict(*each.arguments(control))) for each in (first, close(folder, 2024, first))]


def statuses(context, tables):
    outcome = control_results(context, tables)
    results = Stored(outcome)["quality"]
    return outcome.value, results.groupby("status")["check"].agg(set).to_dict()


def changed(tables, table, where, column, change):
    rows = tables[table].copy()
    at = rows.query(where).index[-1]
    rows.loc[at, column] += change
    return tables | {table: rows}


def test_sound_closings_pass_and_a_first_one_has_no_movement_to_control(closings):
    every = {"Y6", "R16", *(f"R{number}" for number in range(1, 13))}
    # There is no allocation, journal or ceded column.
    unset = {"R14", "R15", "R17"}
    assert statuses(*closings[1])[1] == {"passed": every, "not_run": unset}
    assert statuses(*closings[0])[1] == {"passed": every - {"R4", "R5", "R10"}, "not_run": {"R4", "R5", "R10", *unset}}


def test_a_small_error_in_any_table_fails_its_control(closings):
    context, tables = closings[1]
    errors = {
        "ultimate 2024": ("booked", "segment == 'A'", "ultimate"),
        "paid 2020": ("triangles", "measure == 'paid' and development == 4", "value"),
        "reserve 2024": ("cash_flows", "period == 1", "amount"),
        "summary reserve": ("summary", "segment == 'B'", "reserve"),
        "consolidated reserve": ("consolidated_results", "method == 'booked'", "reserve"),
        "allocated risk_margin": ("risk_margins", "booked", "risk_margin"),
        "allocated risk_adjustment": ("ifrs17_risk_adjustment", "booked and basis == 'gross'", "risk_adjustment"),
        "ceded present_value closes": ("ifrs17_roll_forward", "basis == 'ceded' and line == 'cash'", "present_value"),
        "analysis_of_change closes": ("analysis_of_change", "step == 'unwind'", "amount"),
        "risk_margin at closing": ("change_of_margins", "margin == 'risk_margin' and step == 'closing'", "amount"),
        "S.17.01 R0340 C0180": ("templates", "template == 'S.17.01' and row == 'R0340'", "value"),
        "S.19.01 R0660 C1560 7": ("templates", "row == 'R0660' and column == 'C1560'", "value"),
        "lic gross": ("ifrs17_reconciliation", "line == 'discounting' and basis == 'gross'", "amount"),
        "net estimates": ("ifrs17_development", "source == 'current' and basis == 'net'", "estimate"),
    }
    for place in errors.values():
        tables = changed(tables, *place, 0.0001)
    outcome = control_results(context, tables)
    assert outcome.value.blocking_checks == (*(f"R{number}" for number in range(1, 8)), "R16")
    assert set(errors) <= set(Stored(outcome)["quality_failures"]["key"])


def test_a_movement_must_open_on_what_was_stored(closings):
    (before, earlier), (context, tables) = closings
    earlier = changed(earlier, "ifrs17", "segment == 'A'", "risk_adjustment", 0.01)
    other = stored(before, changed(earlier, "solvency", "segment == 'B'", "best_estimate", 0.01))
    verdict, _ = statuses(Context(context.settings, context.valuation, other, (other,)), tables)
    assert verdict.blocking_checks == ("R4", "R5")


@pytest.mark.parametrize("figure", [float("nan"), float("inf")])
def test_a_missing_or_infinite_reserve_fails(closings, figure):
    context, tables = closings[1]
    assert "R1" in statuses(context, changed(tables, "booked", "segment == 'A'", "reserve", figure))[0].blocking_checks


def test_implausible_results_warn(closings):
    context, tables = closings[1]
    for column in ("reserve", "ibnr", "ultimate"):
        tables = changed(tables, "booked", "origin == '2022'", column, -150)
    tables = changed(tables, "estimates", "method == 'chain_ladder'", "ultimate", 400)
    tables["curves"] = tables["curves"].query("maturity <= 2")
    results = Stored(control_results(context, tables))["quality"].query("status == 'failed' and severity == 'warn'")
    assert set(results["check"]) == {"Y6", "R8", "R9", "R10", "R11"}
