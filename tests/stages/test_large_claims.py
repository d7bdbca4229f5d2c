import pickle
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.selection.estimates import estimate_layers
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.tables.catalogue import assemble, declared_tables
from closebook.stages.context import Context
from closebook.stages.large_claims import claim_model_rows, split_segment
from support.large_claims import from_movements, histories, quarters, settled, simulated_movements, worked_ledger
from support.reference import segment

QUICK = {"simulations": 200, "gof_simulations": 99}
BY_SEVERITY = {"open_claims": "severity"}


def tables_of(data, large_claims, method=None, previous=None, **more):
    given = {"large_claims": large_claims, "methods": {"frequency_severity": {**QUICK, **(method or {})}}, **more}
    context = Context(parse_settings({"claims": {"file": "claims.csv"}, **given}), date(2024, 12, 31), previous)
    outcome = split_segment(context, data)
    estimates = pickle.loads(pickle.dumps(estimate_layers(outcome.value, context.settings.plan)))
    tables = assemble([*outcome.rows, *claim_model_rows(context, outcome.value, estimates)])
    for name, frame in tables.items():
        assert not frame.duplicated(list(declared_tables()[name].keys)).any(), name
    return tables


def test_the_tables_of_the_worked_ledger():
    tables = tables_of(worked_ledger(), {"threshold": 2500, "reason": "The treaty's retention"}, BY_SEVERITY)
    row, claims = tables["thresholds"].iloc[0], tables["large_claims"]
    assert (row["threshold"], row["claims_above"], len(claims), claims["open"].sum()) == (2500, 89, 89, 3)
    paid = worked_ledger().triangles["paid"].latest.sum()
    assert row["excess_share"] == pytest.approx(claims["large_paid"].sum() / paid)
    candidates = tables["threshold_diagnostics"].dropna(subset="quantile").set_index("quantile")["threshold"]
    assert candidates[[0.9, 0.95, 0.99]].tolist() == pytest.approx([2067.246, 3373.519, 10351.5582])
    assert 0.995 not in candidates
    fits = tables["severity_fits"].set_index("family")
    assert len(fits) == 6 and fits.index[fits["chosen"]].tolist() == ["gpd"]
    assert fits.loc["exponential", "anderson_darling_p"] < 0.05 <= fits.loc["gpd", "anderson_darling_p"]
    plot = tables["severity_plots"]
    np.testing.assert_allclose(plot["probability"], (plot["rank"].astype(float) - 0.5) / 86)
    exponential = tables["severity_quantiles"].query("family == 'exponential'")
    wanted = -np.log(1 - (exponential["rank"].astype(float) - 0.5) / 86) / fits.loc["exponential", "rate"]
    np.testing.assert_allclose(exponential["fitted_excess"], wanted)
    assert set(tables["severity_quantiles"]["family"]) == set(fits.index)
    means = tables["claim_reserve_parts"].groupby("part")["mean"].first()
    assert [means["known"], means["unknown"]] == pytest.approx([17_006.79, 97_185.96], abs=1)
    assert tables["large_claim_reserves"]["reserve"].sum() == pytest.approx(means["known"])


def test_the_classes_of_peers_account_for_each_open_claim():
    data = from_movements(simulated_movements(2, 900, periods=12), quarters(12))
    tables = tables_of(data, {"quantile": 0.85}, {"very_large_threshold": 200_000, "gof_simulations": 19})
    claims, classes = tables["large_claim_reserves"], tables["peer_classes"].set_index("peer_class")
    assert set(claims["treatment"]) == {"similar", "case"}
    assert (claims["ultimate"].isna() == (claims["treatment"] == "case")).all()
    by_class = claims.groupby("peer_class")
    np.testing.assert_allclose(by_class["reserve"].sum(), classes["reserve"])
    np.testing.assert_allclose(by_class["ultimate"].mean(), classes["paid"] + classes["to_come"])


def test_the_previous_threshold_and_the_claims_that_crossed_since():
    stored = {"thresholds": pd.DataFrame({"segment": ["other", "all"], "threshold": [1.0, 900.0]})}
    previous = SimpleNamespace(tables=stored, manifest=SimpleNamespace(valuation=date(2023, 6, 30)))
    data = histories([400, 900, 2500, 2600], [100, 1500, 800, 800])
    tables = tables_of(data, {"threshold": 1000, "mode": "whole_at_crossing"}, previous=previous)
    assert tables["thresholds"][["previous_threshold", "claims_above", "claims_crossed"]].values.tolist() == [
        [900, 1, 2]
    ]
    shown = tables["large_claims"][["claim", "period", "new", "moved", "large_paid"]]
    assert shown.values.tolist() == [["0", "2023Q3", True, 900, 2600], ["1", "2023Q2", False, 100, 800]]
    assert set(tables["notes"]["code"]) == {"threshold_moved", "few_large_claims"}


def test_ties_at_the_threshold_are_attritional_and_reported():
    tables = tables_of(settled([100] * 10 + [5000] * 10), {})
    assert tables["thresholds"][["threshold", "claims_above"]].values.tolist() == [[5000, 0]]
    assert {"ties_at_threshold", "few_large_claims"} <= set(tables["notes"]["code"])


def test_a_censored_fit_has_no_test_and_an_entered_claim_is_set_apart():
    data = from_movements(simulated_movements(2, 900, periods=12), quarters(12))
    largest = tables_of(data, {"quantile": 0.85})["large_claims"].iloc[0]
    entered = {"claim": largest["claim"], "ultimate": largest["paid"] + 1e6, "reason": "Counsel's opinion"}
    tables = tables_of(data, {"quantile": 0.85}, {"entered": [entered], **BY_SEVERITY})
    fits = tables["severity_fits"]
    assert (fits["censored"] > 0).all() and fits["anderson_darling"].isna().all() and fits["aic"].notna().all()
    assert tables["large_claim_reserves"].iloc[0][["claim", "treatment"]].tolist() == [largest["claim"], "entered"]


@pytest.mark.parametrize(
    ("data", "options", "reason"),
    [
        (settled([1, 2, 3, 4]), {"enabled": False}, "turned off"),
        (segment("1 2 / 3"), {}, "Ready-made"),
        (settled([0, 0, 0, 0]), {}, "positive amount"),
    ],
)
def test_a_segment_that_is_not_split_says_why(data, options, reason):
    tables = tables_of(data, options)
    assert reason in tables["not_run"]["reason"].item() and tables["thresholds"].empty
