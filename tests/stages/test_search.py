import tomllib
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest

from closebook.actuarial.development.options import DevelopmentOptions
from closebook.actuarial.development.pattern import develop
from closebook.actuarial.errors import InputError
from closebook.actuarial.large_claims.layers import Layers
from closebook.actuarial.search.candidates import grid
from closebook.actuarial.search.options import SearchRules
from closebook.actuarial.search.proposal import search
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Prior, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.schemas.settings.closing import Settings, parse_settings
from closebook.stages.cash_flows import project_cash_flows
from closebook.stages.context import Context
from closebook.stages.search import search_segment
from support.builders import booking_for, context_for, simulated_claims, steady_segment
from support.figures import Stored
from support.large_claims import from_movements
from support.reference import segment

YEARS = Calendar.spanning(2010 * 12, 2021 * 12 + 11)
INTERIM = Calendar.spanning(2010 * 12, 2021 * 12 + 5, "year", "quarter")


def searched(data, text=""):
    return Stored(search_segment(context_for(data, text), Layers(data)))


def with_holes(data, name, *cells):
    triangles = {key: data.triangles[key] for key in ("paid", "incurred")}
    values = triangles[name].cumulative.copy()
    values[tuple(zip(*cells, strict=True))] = np.nan
    return SegmentData({**triangles, name: Triangle(data.calendar, values)})


def test_the_boni_mali_of_every_cell_is_the_sum_of_its_three_parts():
    stored = searched(
        steady_segment(YEARS), '[search]\ndetail = "all"\nwindows = [3, "all"]\nstabilities = [4, "none"]'
    )
    cells = stored["search_cells"].dropna(subset="boni_mali")
    ladders = cells.query("candidate != 'case'")
    assert ladders["candidate"].nunique() == 18
    assert ladders.eval("ave + projection + update").tolist() == pytest.approx(ladders["boni_mali"].tolist(), abs=1e-9)
    assert cells.query("candidate == 'case'")[["ave", "projection", "update"]].isna().all(axis=None)
    means = stored["search_indicators"].query("candidate != 'case' and bm_count > 0")
    assert means.eval("bm_ave + bm_projection + bm_update").tolist() == pytest.approx(means["bm_mean"].tolist())


def test_by_default_the_cells_of_the_baseline_hold_each_payment_beside_its_forecast():
    data = steady_segment(YEARS)
    cells = searched(data)["search_cells"]
    assert 1 <= cells["candidate"].nunique() <= 3
    paid = cells[cells["candidate"].str.startswith("paid")].dropna(subset="increment")
    origins, developments = paid["origin"].astype(int) - 2010, paid["development"].astype(int)
    assert len(paid) > 40
    assert paid["increment"].tolist() == pytest.approx(data.triangles["paid"].incremental[origins, developments + 1])
    assert paid["age"].tolist() == (12 * developments + 12).tolist()


def test_each_vintage_has_the_factors_of_the_chain_ladder_on_the_triangle_as_it_stood():
    data = with_holes(steady_segment(YEARS), "paid", (4, 2), (7, 0))
    proposal = search(data, SearchRules(windows=(2, 4, "all"), stabilities=("none",)))
    for candidate in proposal.evidence.candidates[:-1]:
        options = DevelopmentOptions(triangle=candidate.basis, window=candidate.window, average=candidate.average)
        for back in (0, 3, 8):
            wanted = develop(data.cut(back), options).factors
            found = proposal.replay.factors([candidate])[0, -1 - back]
            assert found == pytest.approx([*wanted, *[1.0] * back], rel=1e-13)


def test_the_result_does_not_depend_on_the_order_of_the_grid_or_on_its_batches(monkeypatch):
    data = steady_segment(YEARS)
    forward = search(data, SearchRules(windows=(3, 4, 6, "all"), stabilities=(5, 8, "none")))
    monkeypatch.setattr("closebook.actuarial.search.evidence._CELLS_AT_ONCE", 500)
    rules = SearchRules(
        windows=("all", 4, 6, 3),
        stabilities=("none", 5, 8),
        bases=("case", "incurred", "paid"),
        averages=("volume_ex_high_low", "volume"),
    )
    backward = search(data, rules)
    assert backward.ultimate.tolist() == forward.ultimate.tolist()
    assert [each.candidate for each in backward.for_flows] == [each.candidate for each in forward.for_flows]


def test_the_default_grid_follows_the_grain():
    assert len(grid(Calendar.spanning(2000 * 12, 2023 * 12 + 11), SearchRules(), has_incurred=True)) == 1681
    proposal = search(steady_segment(Calendar.spanning(2014 * 12, 2021 * 12 + 11, "quarter")), SearchRules())
    candidates = proposal.evidence.candidates
    assert {each.window for each in candidates} == {12, 16, 20, 24, 28, None}
    assert {each.stability for each in candidates} == {20, 24, 28, None}
    assert (proposal.baselines[0].name, proposal.replay.backtests) == ("paid/20/excl/none", 28)
    assert np.flatnonzero(proposal.windows.ultimate)[[0, -1]].tolist() == [3, 23]


def test_a_cell_that_one_basis_lacks_is_dropped_for_all_ultimates_but_not_for_the_paid_flows():
    whole = search(steady_segment(YEARS), SearchRules()).evidence.counts
    holed = search(with_holes(steady_segment(YEARS), "incurred", (4, 2)), SearchRules()).evidence.counts
    assert (whole["ratio"] - holed["ratio"] == (np.arange(12) == 2)).all()
    assert (whole["bm_abs"] - holed["bm_abs"] == np.isin(np.arange(12), [1, 2])).all()
    assert holed["score"][0].tolist() == whole["score"][0].tolist()


def test_one_candidate_can_serve_all_ages():
    stored = searched(steady_segment(YEARS), '[search]\nscope = "single"')
    summary, choices = stored["search_summary"].iloc[0], stored["search_choices"]
    assert set(choices.query("lens == 'flow'")["candidate"]) == {summary["flow_candidate"]}
    assert set(choices.query("lens == 'ultimate'")["candidate"]) == {summary["ultimate_candidate"]}
    assert summary["flow_score"] <= summary["baseline_flow_score"]
    assert summary["mean_age"] <= summary["plain_mean_age"] <= summary["baseline_mean_age"]


def test_an_origin_that_never_enters_the_band_is_censored_at_its_next_age():
    ages = searched(steady_segment(YEARS), "[search]\nband_absolute = 1e-6")["search_convergence"]
    ages = ages.query("band == 'absolute' and candidate == 'paid/5/excl/none'")
    assert ages["censored"].all()
    assert ages["age"].tolist() == [12 * (2023 - int(origin)) for origin in ages["origin"]]


def test_from_origin_leaves_earlier_origins_out():
    origins = searched(steady_segment(YEARS), "[search]\nfrom_origin = 2016")["search_reserves"]
    assert origins.query("in_flow_window")["origin"].tolist() == ["2016", "2017", "2018", "2019", "2020"]


def test_a_short_history_returns_the_baseline():
    stored = searched(segment("100 150 160 / 110 170 / 120"))
    summary = stored["search_summary"].iloc[0]
    assert (
        summary["reserve"]
        == summary["paid_baseline_reserve"]
        == pytest.approx(170 / 15 + 120 * (32 / 21 * 16 / 15 - 1))
    )
    assert stored.codes("info") == {"too_few_origins"}
    assert searched(segment("100"))["search_summary"]["reserve"].item() == 0


def test_the_warnings_say_what_the_proposal_is_worth():
    slow = steady_segment(YEARS, years=9)
    assert searched(slow).codes("info") >= {"short_history", "few_mature_origins"}
    assert "in_sample" in searched(slow).codes("info")
    assert "stability_cut" in searched(
        steady_segment(YEARS), '[search]\nstabilities = [3]\nprofile = "precision"'
    ).codes("info")
    reversing = segment("10 -40 -40 -40 -40 / 10 5 6 6 / 10 5 6 / 10 5 / 10")
    assert "factor_not_positive" in searched(reversing).codes("info")


def test_a_layer_that_fails_does_not_stop_the_others():
    data = steady_segment(YEARS)
    broken = replace(with_holes(data, "paid", (11, 0)), layer="large")
    stored = Stored(search_segment(context_for(data), Layers(data, replace(data, layer="attritional"), broken)))
    assert stored["search_summary"]["layer"].tolist() == ["total", "attritional"]
    assert stored["notes"].query("code == 'not_applicable'")["layer"].item() == "large"


def test_a_target_holds_for_one_layer_and_a_layer_may_have_rules_of_its_own():
    data = steady_segment(YEARS)
    layers = Layers(data, replace(data, layer="attritional"), replace(data, layer="large"))
    text = '[search]\ntarget = { 2015 = 999 }\nby_layer.large = { bases = ["case"] }'
    stored = Stored(search_segment(context_for(data, text), layers))
    incurred = data.triangles["incurred"].latest[5]
    assert stored["search_reserves"].query("origin == '2015'")["target"].tolist() == [999, incurred, incurred]
    assert stored["search_summary"]["candidates"].iloc[-1] == 3


def merged(settings, more):
    for key, value in more.items():
        inner = isinstance(value, dict) and key not in ("by_origin", "ultimates")
        settings[key] = merged(settings.get(key, {}), value) if inner else value
    return settings


ADOPTING = """
[claims]
file = "claims.csv"
[large_claims]
quantile = 0.7
[search]
profile = "prudence"
windows = [3, "all"]
[methods.search_total]
method = "chain_ladder"
[methods.frequency_severity]
simulations = 0
severity = "lognormal"
[selection]
by_origin = { 2020 = ["chain_ladder"] }
ultimates = { 2019 = { ultimate = 1e6, reason = "A view" }, Prior = { ultimate = 50, reason = 'Two "old" claims' } }
"""


@pytest.mark.slow
@pytest.mark.parametrize("layer", ["total", "attritional", "large"])
def test_the_lines_of_settings_give_the_proposed_figures(layer):
    name = 'Motor "é".\\'
    data = from_movements(simulated_claims(INTERIM, 1500), INTERIM, name=name, prior=Prior(np.zeros(46), np.zeros(46)))

    def context(*lines):
        settings = parse_settings(reduce(merged, map(tomllib.loads, [ADOPTING, *lines])))
        assert Settings.model_validate(settings.model_dump(mode="json")) == settings
        return Context(settings, INTERIM.valuation_date)

    before = booking_for(context(), data)
    stored = Stored(search_segment(context(), before.layers))
    lines = stored["search_settings"].query("layer == @layer").set_index("lens")["settings"]
    proposed = stored["search_reserves"].query("layer == @layer")
    assert proposed["candidate"].nunique() > 1

    after = booking_for(context(lines["ultimate"]), data)
    assert after.parts[layer].reserve == pytest.approx(proposed["reserve"].to_numpy())
    assert after.prior_reserve == before.prior_reserve == 50

    timed = context(lines["flow"], *([lines["ultimate"]] if layer == "total" else []))
    profile = Stored(project_cash_flows(timed, booking_for(timed, data)))["flow_profiles"].query("layer == @layer")
    predicted = stored["search_flows"].query("layer == @layer")["predicted"].to_numpy()
    assert profile["predicted"].to_numpy()[: 4 * len(predicted)].reshape(-1, 4).sum(axis=1) == pytest.approx(predicted)
    assert profile["retained"].tolist() == profile["pro_rata"].tolist()


def test_the_search_books_nothing_by_itself_and_can_be_turned_off():
    data = steady_segment(YEARS)
    assert "assumption_search" not in context_for(data, "[search]\nmin_gain = 0.1").settings.methods
    stored = searched(data, "[search]\nenabled = false")
    assert stored["search_summary"].empty
    assert "search.enabled" in stored["not_run"]["reason"].item()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n_backtests = 11", "has 10 past closings"),
        ('band = "absolute"', "add band_absolute"),
        ("by_layer.large.window = 3", 'by_layer.large: unknown key "window". Did you mean "windows"'),
        ("from_origin = 2031", "they run from 2010 to 2021"),
        ("target = [1, 2]", "2 values for 12 origins"),
    ],
)
def test_mistakes_name_their_mend(text, message):
    with pytest.raises(InputError, match=message):
        searched(steady_segment(YEARS), f"[search]\n{text}")
