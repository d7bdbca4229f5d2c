import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Exposure, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.stages.backtest.rolling import backtest_segment
from support.builders import booking_for, context_for, steady_segment
from support.figures import Stored
from support.large_claims import START, from_movements, quarters, worked_ledger
from support.reference import segment

YEARS = Calendar.spanning(2012 * 12, 2021 * 12 + 11)
LADDER = '[selection]\nmethods = ["chain_ladder"]\n'
SMALL = "100 200 240 250 250 250 / 100 200 240 250 255 / 100 200 240 260 / 100 210 250 / 100 200 / 100"


def backtested(data, text=""):
    context = context_for(data, text)
    return Stored(backtest_segment(context, replace(data, conventions=context.settings.conventions)))


def test_the_scores_of_a_triangle_that_can_be_worked_by_hand():
    stored = backtested(segment(SMALL), LADDER + "[backtest]\ntolerance = 0.25")
    rows = stored["backtest"].query("method == 'booked'")
    assert set(rows["cut"]) == {"2004-12-31"}
    assert rows["origin"].tolist() == ["2001", "2002", "2003", "2004"] * 2
    assert rows["predicted"].tolist() == pytest.approx([0, 10, 40, 100, 0, 0, 10, 40])
    assert rows["actual"].tolist() == [0, 10, 40, 110, 0, 5, 20, 40]
    assert rows["relative_error"].isna().tolist() == [True, False, False, False] * 2
    assert stored["backtest_totals"].query("method == 'booked'")["period"].tolist() == ["2005", "2006"]
    scores = stored["backtest_scores"].set_index("method")
    assert scores.loc["booked", ["wape", "bias", "origin_wape"]].tolist() == pytest.approx([1 / 9, -1 / 9, 1 / 9])
    assert scores.loc["booked", "passes"]
    assert scores["rank"].to_dict() == {"chain_ladder": 1, "mack": 2, "three_views": 3, "booked": 4}
    assert "3 of 4 cuts" in stored["notes"].query("code == 'cut_skipped'")["message"].item()
    assert not backtested(segment(SMALL), LADDER)["backtest_scores"].set_index("method").loc["booked", "passes"]


def test_the_tail_forecasts_the_cells_beyond_the_cuts_last_development():
    rows = backtested(segment(SMALL), "[methods.chain_ladder]\ntail = 1.02")["backtest"]
    assert rows.query("method == 'chain_ladder' and origin == '2001'")["predicted"].tolist() == pytest.approx([5, 0])


@pytest.mark.parametrize("data", [segment("100 150 160 170 / 110 170 180 / 120 175 / 130"), segment("100")])
def test_too_short_a_history_is_reported_as_not_run(data):
    stored = backtested(data)
    assert stored["backtest"].empty
    assert "longer history" in stored["not_run"]["reason"].item()


def test_it_can_be_turned_off():
    assert "backtest.enabled" in backtested(segment(SMALL), "[backtest]\nenabled = false")["not_run"]["reason"].item()


def test_a_cell_without_an_actual_is_in_neither_total():
    paid = steady_segment(Calendar(2012 * 12, 10, 6, 2021 * 12 + 11)).triangles["paid"]
    values = paid.cumulative.copy()
    values[6, 2] = np.nan
    data = SegmentData({"paid": Triangle(paid.calendar, values)})
    stored = backtested(data, "[methods.chain_ladder]\ntail = 1.5\n[backtest]\ncuts = 1")
    rows, totals = (stored[name].query("method == 'chain_ladder'") for name in ("backtest", "backtest_totals"))
    assert rows.groupby("horizon")["origin"].agg(" ".join).tolist() == ["2015 2016 2017 2019", "2016 2017 2019"]
    assert totals["predicted"].tolist() == pytest.approx(rows.groupby("horizon")["predicted"].sum().tolist())


def test_an_incomplete_diagonal_is_no_yardstick():
    stored = backtested(steady_segment(Calendar.spanning(2012 * 12, 2021 * 12 + 5)))
    assert stored["backtest_totals"]["period"].max() == "2020"
    assert "incomplete_diagonal" in stored.codes("info")


def test_yearly_origins_by_quarter_are_forecast_for_a_whole_year():
    stored = backtested(steady_segment(Calendar.spanning(2012 * 12, 2021 * 12 + 5, "year", "quarter")))
    assert stored["backtest_cuts"]["cut"].tolist() == ["2019-09-30", "2019-12-31", "2020-03-31", "2020-06-30"]
    assert set(stored["backtest"]["horizon"]) == {1, 2, 3, 4}
    views = stored["backtest_scores"].set_index("method").loc["three_views"]
    assert views["holdout_wape"] < views["wape"] < views["origin_wape"]
    assert "three_views" in stored["notes"].query("code == 'shared_out'")["message"].item()


def test_a_run_that_fails_at_one_cut_is_scored_but_not_ranked():
    premium = Exposure(np.where(np.arange(10) == 7, np.nan, 1500.0))
    stored = backtested(steady_segment(YEARS, exposures={"premium": premium}), '[selection]\nmethods = ["cape_cod"]')
    scores = stored["backtest_scores"].set_index("method")
    assert scores.loc[["cape_cod", "booked"], "cuts"].tolist() == [3, 3]
    assert scores.loc[["cape_cod", "booked"], ["rank", "passes"]].isna().all(axis=None)
    assert sorted(scores["rank"].dropna()) == [1, 2, 3, 4]
    assert stored["notes"].query("code == 'no_forecast'")["message"].str.startswith("No forecast at 2019-12-31").all()


def test_settings_that_could_hold_hindsight_are_named_and_entered_ultimates_left_out():
    data = steady_segment(YEARS)
    text = LADDER + 'ultimates.2018 = { ultimate = 5000, reason = "A view" }\n[methods.chain_ladder]\nselect.0 = 2.0'
    stored = backtested(data, text)
    scores = stored["backtest_scores"].set_index("method")
    assert scores.loc[["chain_ladder", "booked"], "hindsight"].tolist() == ["select", "chain_ladder.select"]
    assert scores.loc["booked", "wape"] == pytest.approx(scores.loc["chain_ladder", "wape"])
    assert {"hindsight", "entered_left_out", "ranked_after_the_event"} <= stored.codes("info")
    assert backtested(data, "[methods.average_cost]\n[methods.cape_cod]")["notes"].query("code == 'hindsight'").empty


def test_a_run_on_counts_is_left_out_and_said_to_be():
    data = steady_segment(YEARS)
    data = SegmentData({**data.triangles, "count": data.triangles["paid"]})
    stored = backtested(data, '[methods.counts]\nmethod = "chain_ladder"\ntriangle = "count"')
    assert "counts" not in set(stored["backtest"]["method"])
    assert stored["notes"].query("method == 'counts'")["severity"].item() == "info"


def test_an_interval_holds_the_actual_when_its_percentile_says_so():
    stored = backtested(
        steady_segment(YEARS), "interval_level = 0.5\n[methods.bootstrap]\n[backtest]\nsimulations = 400"
    )
    totals = stored["backtest_totals"].query("method == 'bootstrap'")
    inside = totals["actual"].between(totals["lower"], totals["upper"])
    assert inside.tolist() == totals["percentile"].between(0.25, 0.75).tolist()
    scores = stored["backtest_scores"].set_index("method")
    assert scores.loc["bootstrap", ["intervals", "covered", "coverage"]].tolist() == [8, inside.sum(), inside.mean()]
    assert 0 < inside.sum() < 8
    assert np.isnan(scores.loc["mack", "coverage"])


@pytest.mark.slow
def test_other_methods_and_slow_ones_join_when_asked_or_booked():
    def methods(text):
        return set(backtested(steady_segment(YEARS), f"[backtest]\ncuts = 1\n{text}")["backtest"]["method"])

    assert methods("[methods.glm]") == {"chain_ladder", "incurred_chain_ladder", "mack", "three_views", "booked"}
    assert "glm" in methods("slow_methods = true\n[methods.glm]") & methods('[selection]\nmethods = ["glm"]')
    every = methods("all_methods = true")
    assert {"de_vylder", "london_chain", "assumption_search"} <= every
    assert not {"glm", "cape_cod"} & every


@pytest.mark.parametrize(
    ("mode", "attritional", "large"),
    [("excess", 700, 1500), ("whole_at_crossing", -200, 2400), ("whole_restated", -200, 2400)],
)
def test_later_payments_are_split_at_the_cuts_threshold_when_they_cross(mode, attritional, large):
    movements = [(0, 0, 0, 400), (0, 0, 4, 2000), (1, 0, 0, 1200), (1, 0, 4, 0), (2, 1, 1, 100), (2, 1, 4, 100)]
    movements += [(3, 3, 3, 100), (3, 3, 4, 100)]
    frame = pd.DataFrame(movements, columns=["claim", "origin_month", "month", "paid"])
    frame[["origin_month", "month"]] = START + 3 * frame[["origin_month", "month"]]
    data = from_movements(frame, quarters(5))
    text = (
        f'[large_claims]\nthreshold = 900\nmode = "{mode}"\nmethod = "chain_ladder"\n[backtest]\nholdout = 1\ncuts = 1'
    )
    totals = backtested(data, text)["backtest_totals"].query("method == 'chain_ladder'")
    assert dict(zip(totals["layer"], totals["actual"], strict=True)) == {
        "total": 2200,
        "attritional": attritional,
        "large": large,
    }


@pytest.mark.slow
def test_each_threshold_quantile_is_split_and_booked_again():
    data = worked_ledger()
    text = "[large_claims]\nquantile = 0.9\n[backtest]\ncuts = 2\nquantiles = [0.999, 0.9, 0.8]"
    context = context_for(data, text)
    outcome = backtest_segment(context, data)
    stored = Stored(pickle.loads(pickle.dumps(outcome)))
    trials = stored["backtest_thresholds"].set_index("quantile")
    scores = stored["backtest_scores"].query("layer == 'total'").set_index("method")
    assert trials["threshold"].is_monotonic_increasing
    assert trials["cuts_split"].tolist() == [2, 2, 0]
    assert trials.loc[0.9, "reserve"] == pytest.approx(booking_for(context, data).reserve)
    assert trials.loc[[0.9, 0.999], "wape"].tolist() == pytest.approx(
        scores.loc[["booked", "three_views"], "wape"].tolist()
    )
    booked = stored["backtest"].query("method == 'booked'").groupby("layer")[["predicted", "actual"]].sum()
    assert booked.loc["total"].tolist() == pytest.approx(booked.loc[["attritional", "large"]].sum().tolist())
    unsplit = replace(data, claims=None)
    assert "no threshold to vary" in backtested(unsplit, text)["not_run"]["reason"].item()
