"""The stages that run the methods and book the selection, through the tables that they store."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.curves.curve import Curve
from closebook.actuarial.errors import InputError
from closebook.actuarial.large_claims.layers import Layers
from closebook.actuarial.options import parse_options
from closebook.actuarial.registry import get_method, run_method
from closebook.actuarial.triangles.segment import Exposure, Prior
from closebook.stages.context import Outcome
from closebook.stages.methods import run_methods
from closebook.tasks import reserving
from closebook.tasks.data import split_claims
from support.in_memory import InMemory, supply_segments
from support.reference import assert_matches, checks, segment
from support.studies import context, manual_selection, run, split_off, study

MANUAL = "ibnrs-worked-example"
CUSTOM = "[ratios.open]\nnumerator = { incurred = 1, paid = -1 }\ndenominator = { premium = 1, other = 0 }\n"


def closed(layers, text, curve=None):
    given, layers = context(text), layers if isinstance(layers, Layers) else Layers(layers)
    estimates = pickle.loads(pickle.dumps(run_methods(given, layers).value))
    supplied = {split_claims: layers, reserving.run_methods: Outcome(estimates), reserving.choose_curve: Outcome(curve)}
    goals = [reserving.describe_methods, reserving.select]
    closing = InMemory(given, goals, supply_segments([layers.total]) | supplied)
    pickle.dumps(closing.outcomes(*goals))
    return closing.tables.check_keys(closing.rows)


def where(frame, **values):
    return frame[(frame[list(values)] == pd.Series(values)).all(axis=1)]


@pytest.fixture(scope="module")
def manual():
    exposures = {
        "budget": Exposure(np.array([300_000, 400_000, 450_000, np.nan, np.nan, np.nan])),
        "policies": Exposure(np.full(6, 1e6), "count"),
    }
    return closed(study(MANUAL, exposures=exposures), CUSTOM + manual_selection(), Curve.flat(0.03))


FIGURES = {
    "ultimates: selected": lambda tables: tables["booked"]["ultimate"],
    "selected IBNR": lambda tables: tables["booked"]["ibnr"][:3],
    "1996: total reserve": lambda tables: (
        tables["detailed_results"].loc[0, ["reserve", "average_cost", "loss_ratio"]] * [1, 1, 100]
    ),
    "selected ultimate / exposure": lambda tables: (
        100 * where(tables["exposure_results"], exposure="budget")["loss_ratio"][:3]
    ),
    "incurred / premium": lambda tables: 100 * where(tables["ratio_triangles"], ratio="incurred_to_premium")["value"],
    "custom ratio": lambda tables: where(tables["ratio_triangles"], ratio="open").groupby("origin")["value"].last(),
    "selected claim flows": lambda tables: [*where(tables["method_flows"], method="booked")["amount"], 0],
}


def stored_figure(check):
    return check["what"].startswith(tuple(FIGURES)) and check["settings"].get("spread") != "implied_diagonal"


@pytest.mark.parametrize("check", checks(MANUAL, stored_figure))
def test_the_results_of_the_ibnrs_manual(manual, check):
    assert_matches(next(figure for start, figure in FIGURES.items() if check["what"].startswith(start))(manual), check)


def test_total_ratios_are_ratios_of_totals(manual):
    details = manual["detailed_results"].set_index("origin")
    total, origins = details.loc["total"], details.drop("total")
    assert total["loss_ratio"] == pytest.approx(origins["ultimate"].sum() / origins["ultimate_premium"].sum())
    assert total["reserve_net_of_premium"] == pytest.approx(
        total["reserve"] - manual["projected_premium"]["amount"].sum()
    )
    by_exposure = where(manual["exposure_results"], origin="total").set_index("exposure")
    assert by_exposure.loc["budget", "loss_ratio"] == pytest.approx(origins["ultimate"][:3].sum() / 1_150_000)
    assert by_exposure.loc["policies", "frequency"] == pytest.approx(379150.47 / 6e6)


def test_the_factors_show_each_choice(manual):
    factors = where(manual["factors"], method="chain_ladder")
    assert factors["source"].tolist()[:4] == ["volume", "simple", "entered", "volume"]
    assert set(manual["factors"]["method"]) == {"chain_ladder", "on_incurred", "incurred_chain_ladder"}
    smoothed = manual["link_ratios"].dropna(subset="smoothed")
    assert list(zip(smoothed["origin"], smoothed["development"], strict=True)) == [
        ("1997", 1),
        ("1997", 2),
        ("1999", 0),
        ("1999", 1),
    ]
    assert where(manual["factor_tests"], method="chain_ladder")["finding"].tolist()[2:] == ["too few points"] * 3


def test_stored_assumptions_give_back_the_booked_runs(manual):
    assert manual["assumptions"]["method"].tolist() == ["on_incurred", "bornhuetter_ferguson", "chain_ladder"]
    kinds = manual["method_totals"].set_index("method")["kind"]
    for row in manual["assumptions"].itertuples():
        options = parse_options(get_method(kinds[row.method]).options, json.loads(row.options))
        again = run_method(kinds[row.method], study(MANUAL), options)
        np.testing.assert_allclose(again.ultimate, where(manual["estimates"], method=row.method)["ultimate"])


def test_a_choice_is_a_judgement_once_and_not_again_where_it_is_inherited(manual):
    listed = [(row.subject, row.choice.split(" = ")[0]) for row in manual["judgements"].itertuples()]
    assert not manual["judgements"].duplicated(["subject", "choice"]).any()
    assert list(dict.fromkeys(listed)) == [
        ("methods.chain_ladder", "select"),
        ("methods.on_incurred", "triangle"),
        ("methods.on_incurred", "smooth"),
        ("methods.bornhuetter_ferguson", "triangle"),
        ("methods.bornhuetter_ferguson", "ratios"),
        ("selection", "on_incurred, bornhuetter_ferguson with equal weights"),
    ]


def test_own_flows_on_incurred_leave_out_the_case_reserves(manual):
    own = closed(study(MANUAL), manual_selection() + 'flows = "own"', Curve.flat(0.03))
    cash, changes = (
        where(tables["method_values"], method="booked", origin="total").iloc[0] for tables in (manual, own)
    )
    assert cash["undiscounted"] == pytest.approx(manual["booked"]["reserve"].sum())
    assert changes["undiscounted"] == pytest.approx(manual["booked"]["ibnr"].sum())
    increments = np.array([176982.11, 41548.4, 8793.44, 520.63, 857.64])
    value = where(own["method_values"], method="bornhuetter_ferguson", origin="2001")["present_value"].item()
    assert value == pytest.approx((increments * 1.03 ** -np.arange(0.5, 5)).sum(), abs=0.05)


def test_link_ratios_carry_their_marks():
    text = '[methods.chain_ladder]\nwindow = 8\nexclude = [[1985, 1]]\nsensitivity_threshold = 0.5\nreason = "A strike"'
    tables = closed(study("raa"), text + "\n[methods.cape_cod]\n[methods.pure_pattern]\nwindow = 2")
    ratios = where(tables["link_ratios"], method="chain_ladder").set_index(["origin", "development"])
    assert ratios["status"][ratios["status"] != "used"].to_dict() == {
        ("1981", 0): "outside_window",
        ("1985", 1): "excluded",
    }
    assert ratios["sensitive"].tolist() == (ratios["sensitivity"].abs() > 0.005).tolist()
    assert (
        "1981 (12 to 24 months)"
        in where(tables["notes"], method="chain_ladder", code="sensitive_ratio")["message"].item()
    )
    assert set(tables["link_ratios"]["method"]) == {"chain_ladder", "pure_pattern"}
    assert set(where(tables["judgements"], subject="methods.chain_ladder")["reason"]) == {"A strike"}
    assert where(tables["method_totals"], method="cape_cod")["status"].item() == "not_applicable"
    assert "[curve]" in tables["not_run"]["reason"].item()


def test_an_interim_closing_stores_the_claims_that_have_occurred():
    data = study("ibnrs-mixed-grain")
    tables = closed(data, '[selection]\nmethods = ["chain_ladder"]')
    for frame in (where(tables["estimates"], method="chain_ladder"), tables["booked"]):
        assert frame.iloc[-1][["ultimate", "unexpired"]].tolist() == pytest.approx([945.72174 / 4, 945.72174 * 3 / 4])
    mack = run("mack", data).to_date(data.elapsed_share)
    assert where(tables["method_totals"], method="mack")["standard_error"].item() == mack.total_standard_error
    np.testing.assert_allclose(
        where(tables["method_quantiles"], method="mack")["reserve"], mack.law.quantile([0.75, 0.95, 0.995])
    )
    assert "open_origin" in set(where(tables["notes"], stage="selection")["code"])


def test_a_split_with_prior_origins_and_an_entered_ultimate_adds_up():
    data = segment("500 800 1000 / 500 800 / 300", prior=Prior(np.array([10, 20, 30.0]), np.array([9, 8, 7.0])))
    text = """
[large_claims]
method = "chain_ladder"
[selection]
methods = ["chain_ladder"]
ultimates.2002 = { ultimate = 1500, reason = "A court ruling" }
"""
    tables = closed(split_off(data, [[50, 100, 200], [50, 100], [100]]), text)
    booked = tables["booked"].set_index("origin")
    assert booked.loc[["Prior", "2002"], "reserve"].tolist() == pytest.approx([7, 700])
    assert booked["entered"].tolist() == [False, False, True, False]
    np.testing.assert_allclose(
        tables["booked_layers"].groupby("origin", sort=False)["reserve"].sum(), booked["reserve"]
    )
    assert "2002" not in set(tables["weights"]["origin"])
    assert where(tables["judgements"], origin="2002")["reason"].item() == "A court ruling"
    assert "split_gap" in set(tables["notes"]["code"])


def test_a_ratio_of_an_absent_triangle_is_refused():
    with pytest.raises(InputError, match=r'ratios.open.*no triangle or exposure "incurred"'):
        closed(segment("1 2 / 1"), CUSTOM)


def test_a_zero_divisor_leaves_no_cell():
    data = segment("0 2 / 1")
    tables = closed(replace(data, triangles={**data.triangles, "incurred": data.triangles["paid"]}), "")
    assert tables["ratio_triangles"]["value"].tolist() == [1, 1]
