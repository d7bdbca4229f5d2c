"""The checks on curves, on plain tables and on those that EIOPA has published."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.curves.quotes import Quotes
from closebook.actuarial.curves.smith_wilson import SmithWilson
from closebook.quality.curves import curve_findings
from closebook.quality.judging import judge
from closebook.quality.scope import Scope
from closebook.schemas.inputs import Curves, CurveTable, Inputs
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.tables.ifrs17 import IFRS17_LOCK_IN
from closebook.stages.context import Context
from support.figures import CheckedTables
from support.gate import Gate, cells, stored
from support.reference import outside_data

DAY = date(2024, 12, 31)
METHOD = SmithWilson(0.033, 20, 40, 0.1)
FIT = METHOD.fit(Quotes(np.arange(1.0, 21), np.linspace(0.02, 0.03, 20)))
BASIC = CurveTable("eiopa.xlsx", FIT.maturities, FIT.rates, False, "EUR", DAY, 20, 40, 0.033, 0.1, 0.001, 0.0)
WITH_VA = replace(BASIC, rates=METHOD.with_spread(FIT, 0.002).rates, volatility_adjustment=0.002)


def settings_of(**sections):
    return parse_settings({"triangles": {"file": "x"}, "curve": {"file": "y"}, **sections})


def failed(basic=BASIC, with_va=WITH_VA, before=None, valuation=DAY, **sections):
    inputs = Inputs(segments=("all",), curves=dict.fromkeys(["", "all"], Curves(basic, with_va)))
    scope = Scope(settings_of(**sections), valuation)
    results = judge(curve_findings(inputs, before and Inputs(curves={"": Curves(before)}), scope), scope)
    return {each.check.id: each.severity for each in results if each.status == "failed"}


def moved(table, maturity, basis_points):
    return replace(table, rates=table.rates + (table.maturities == maturity) * basis_points / 10_000)


PLAIN = CurveTable("curve.csv", np.array([1.0, 2.0]), np.array([0.02, 0.12]))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"before": moved(moved(BASIC, 20, 100), 21, 500)}, {}),
        ({"basic": replace(PLAIN, maturities=np.array([2.0, 2.0])), "with_va": None}, {"Y1": "block"}),
        ({"basic": replace(BASIC, as_at=date(2024, 11, 30))}, {"Y3": "block"}),
        ({"basic": WITH_VA, "with_va": None}, {"Y4": "block"}),
        ({"with_va": None, "curve": {"file": "y", "use_va": True}}, {"Y4": "block"}),
        ({"with_va": None, "curve": {"file": "y", "use_va": True}, "solvency": {"va_bp": 20}}, {}),
        ({"basic": PLAIN, "with_va": None}, {}),
        ({"basic": PLAIN, "with_va": None, "currency": "EUR"}, {"Y5": "block"}),
        ({"basic": replace(PLAIN, rates=np.array([2.0, 2.5])), "with_va": None}, {"Y5": "block"}),
        ({"before": moved(BASIC, 20, 101)}, {"Y7": "warn"}),
        ({"before": BASIC}, {"Y7": "warn"}),
        ({"with_va": moved(WITH_VA, 3, 0.2)}, {"Y8": "warn"}),
        ({"basic": moved(BASIC, 60, 1.1)}, {"Y9": "warn"}),
        ({"basic": replace(moved(BASIC, 60, 9), as_at=date(2027, 3, 31)), "valuation": date(2027, 3, 31)}, {}),
    ],
)
def test_what_fails_on_a_curve(given, expected):
    assert failed(**given) == expected


@pytest.mark.parametrize(
    ("settings", "state"),
    [
        ("curve.flat_rate = 0.03", "passed"),
        ("", "not_run"),
        ("segments.A.curve.flat_rate = 0.03", "block"),
        ("currency = 'EUR'\nexchange_rates.USD = 0.9\ncurve.flat_rate = 0.03\nsegments.B.currency = 'USD'", "block"),
    ],
)
def test_every_segment_needs_a_curve_in_its_currency(tmp_path, settings, state):
    rows = pd.concat(cells(2024, paid="1", segment=name) for name in "AB")
    assert Gate(tmp_path, f"triangles.cumulative = true\n{settings}", triangles=rows).state("Y2") == state


@pytest.mark.parametrize(
    ("ifrs17", "rate", "keys"),
    [
        ({"lock_in": {"2022": 0.02, "2024": 0.05}}, 0.01, []),
        ({}, 0.01, []),
        ({"lock_in": {"2022": 0.021}}, 0.01, ["2022"]),
        ({"lock_in": {"2022": 0.02}, "transition_date": "2023-12-31"}, 0.01, ["2023"]),
        ({}, 0.011, ["2021-12-31, maturity 1"]),
    ],
)
def test_a_frozen_curve_may_not_be_replaced(ifrs17, rate, keys):
    def imported(rate):
        row = {"valuation": [2021 * 12 + 11], "maturity": 1.0, "rate": rate, "source": "past.csv", "row": 2}
        return Inputs(past_curves=pd.DataFrame(row))

    locks = IFRS17_LOCK_IN.rows(
        segment="all", origin=["2022", "2023", "2024"], source="average", frozen=[True, True, False]
    )
    previous = stored(
        Context(settings_of(ifrs17={"lock_in": {"2022": 0.02}}), date(2024, 9, 30)), CheckedTables.of([locks])
    )
    findings = curve_findings(imported(rate), imported(0.01), Scope(settings_of(ifrs17=ifrs17), DAY, previous))
    own = [each for each in findings if each.check == "Y10"]
    assert all(each.ran for each in own)
    assert [key for each in own if each.failed for key in each.failures["key"].to_pylist()] == keys


@pytest.mark.slow
def test_eiopas_workbook_passes_every_check(tmp_path):
    file = outside_data("eiopa") / "EIOPA_RFR_20251231_Term_Structures.xlsx"
    settings = f"currency = 'EUR'\ntriangles.cumulative = true\ncurve = {{ file = '{file}', use_va = true }}"
    gate = Gate(tmp_path, settings, "2025-12-31", triangles=cells(2025, paid="1"))
    assert gate.states("Y1 Y2 Y3 Y4 Y5 Y8 Y9") == " ".join(["passed"] * 7)
