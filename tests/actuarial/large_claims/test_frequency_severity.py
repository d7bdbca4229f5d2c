from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from closebook.actuarial.errors import InputError
from closebook.actuarial.large_claims.options import LargeClaimOptions
from closebook.actuarial.large_claims.split import split
from closebook.actuarial.registry import run_method
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Exposure, Inflation
from support.large_claims import (
    START,
    codes,
    from_movements,
    histories,
    large_reserve,
    paid_later,
    quarters,
    run,
    settled,
    simulated_movements,
    worked_ledger,
    worked_movements,
)

GIVEN = {"severity": "exponential", "parameters": {"rate": 1 / 1000}}
BY_SEVERITY = {"open_claims": "severity"}
NO_NEW = {**GIVEN, **BY_SEVERITY, "rate": 0.0}
ledger = cache(worked_ledger)


@cache
def with_case_reserves(origin_grain="quarter", months=36):
    calendar = Calendar.spanning(START, START + months - 1, origin_grain, "quarter")
    return from_movements(simulated_movements(2, 900, periods=12, noise=0.8, slowness=0.1), calendar)


def detail(estimate, name):
    return estimate.details[name].values


def assert_runs_agree(law, mean):
    assert law.mean == pytest.approx(mean, abs=4 * law.standard_deviation / np.sqrt(len(law.outcomes)) + 1e-6)


@pytest.mark.parametrize(
    ("rule", "options"),
    [
        ({}, {"severity": "gamma", **BY_SEVERITY}),
        ({}, {"severity": "normal"}),
        ({}, {"severity": "loggamma", "max_claim": 150_000, **BY_SEVERITY}),
        ({"mode": "whole_at_crossing"}, {"severity": "lognormal", "max_claim": 150_000}),
        ({"basis": "paid"}, {"severity": "weibull", "frequency": "thesis", "sample": "latest"}),
        ({}, {"splice": "linear", "count_law": "negative_binomial", "count_tail": 1.2}),
        ({}, {"severity": "exponential", "very_large_threshold": 90_000}),
    ],
)
def test_the_runs_average_to_the_exact_mean_by_origin_and_period(rule, options):
    rule = {"threshold": 20_000, **rule}
    whole = large_reserve(with_case_reserves("year", 30), rule, simulations=4000, **options)
    for estimate in (whole, whole.occurred):
        assert_runs_agree(estimate.law, estimate.total_reserve)
        means = [*estimate.reserve, *estimate.flows.sum(axis=0)]
        for law, mean in zip([*estimate.origin_distributions, *estimate.period_distributions], means, strict=True):
            assert_runs_agree(law, mean)
        np.testing.assert_allclose(sum(law.outcomes for law in estimate.period_distributions), estimate.law.outcomes)


@pytest.mark.parametrize("count_law", ["poisson", "negative_binomial"])
def test_the_variance_of_the_unknown_claims(count_law):
    estimate = large_reserve(ledger(), {"mode": "whole_at_crossing"}, simulations=20_000, count_law=count_law, **GIVEN)
    count, ratio = detail(estimate, "unknown_claims").sum(), 8.639214683 / 7 if count_law != "poisson" else 1
    wanted = np.sqrt(count * 1000**2 + ratio * count * 3500**2)
    assert estimate.parts["unknown"][1].standard_deviation == pytest.approx(wanted, rel=0.02)


@pytest.mark.slow
def test_parameter_risk_widens_the_range_and_leaves_the_reserve():
    plain, wider = (
        large_reserve(ledger(), severity="exponential", simulations=6000, parameter_risk=each) for each in (False, True)
    )
    assert wider.total_reserve == plain.total_reserve
    assert wider.total_standard_error > 1.1 * plain.total_standard_error


def test_the_thesis_count_is_a_floored_poisson_draw():
    estimate = large_reserve(ledger(), frequency="thesis", window=6, **GIVEN)
    known, share, draws = detail(estimate, "known_claims"), detail(estimate, "share_known"), np.arange(100)
    chances = stats.poisson((known / share)[2:].mean()).pmf(draws)
    wanted = np.maximum(draws - known[2:, None], 0) @ chances
    np.testing.assert_allclose(detail(estimate, "unknown_claims"), [0, 0, *wanted])


def test_the_count_follows_the_exposure_and_the_window():
    premium = np.arange(1.0, 9.0)
    data = replace(ledger(), exposures={"premium": Exposure(premium)})
    estimate = large_reserve(data, window=3, **GIVEN)
    share = detail(estimate, "share_known")
    np.testing.assert_allclose(
        detail(estimate, "unknown_claims"), 13 / (premium @ (share * (premium > 5))) * premium * (1 - share)
    )
    assert "count_dispersion" in codes(large_reserve(data, **GIVEN))
    assert large_reserve(data, exposure="none").total_reserve == large_reserve(ledger()).total_reserve
    holed = replace(data, exposures={"premium": Exposure(np.where(premium == 8, np.nan, premium))})
    assert "exposure_unusable" in codes(large_reserve(holed))
    assert not large_reserve(holed, exposure="premium").applicable


def test_a_line_that_has_ceased_expects_no_claim_on_its_empty_origins():
    estimate = large_reserve(from_movements(worked_movements(), quarters(10)))
    assert "no_business" in codes(estimate)
    assert estimate.reserve[8:].tolist() == [0, 0] and estimate.reserve[7] > 0


def test_a_count_link_without_a_base_does_not_hide_the_young_claims():
    rows = pd.DataFrame({"claim": [0, 1], "origin_month": [START, START + 3], "month": START + 3, "paid": 9000.0})
    estimate = large_reserve(from_movements(rows, quarters(2)), **GIVEN)
    assert "additive_count_pattern" in codes(estimate)
    np.testing.assert_allclose(detail(estimate, "unknown_claims"), [0, 1])


def test_a_known_claim_of_an_open_origin_is_never_scaled():
    data = with_case_reserves("year", 30)
    whole = large_reserve(data, {"threshold": 20_000})
    occurred, share = whole.to_date(data.elapsed_share), detail(whole, "share_known")[-1]
    known, cost = detail(whole, "known_reserve")[-1], detail(whole, "claim_rate") * detail(whole, "mean_cost")[-1]
    assert known > 0
    assert occurred.reserve[-1] == pytest.approx(known + cost * (0.5 - share))
    assert occurred.unexpired.tolist() == pytest.approx([0, 0, cost / 2])


def test_a_case_reserve_keeps_a_claim_open_and_a_released_one_lowers_every_cost():
    closed_above, released = [(0, 4000), (4000, 0)], [(0, 4000), (500, 0)]
    data = histories(closed_above, released, [(100, 5000)], [(3000, 10)])
    reserves = {
        mode: large_reserve(data, {"mode": mode}, **NO_NEW).model.claim_reserves[[0, 2]]
        for mode in ("excess", "whole_at_crossing")
    }
    assert reserves["excess"] == pytest.approx([0.5 * 1000, 1000])
    assert reserves["whole_at_crossing"] == pytest.approx([0.5 * 3500 + 0.5 * 500 - 100, 1000])
    assert large_reserve(data, **{**NO_NEW, "open_claims": "case"}).total_reserve == pytest.approx(2600 + 10)


def test_released_claims_alone_do_not_empty_the_layer():
    data = histories([(0, 4000), (500, 0)], [(100, 5000)])
    assert large_reserve(data, **NO_NEW).total_reserve == pytest.approx(1000)


def test_very_large_claims_stand_at_case_or_at_the_amount_entered():
    data, apart = histories([(100, 5000)], [(4000, 900_000)]), {**NO_NEW, "very_large_threshold": 100_000}
    assert "below_case_reserves" in codes(large_reserve(data, **NO_NEW))
    assert large_reserve(data, **apart).total_reserve == pytest.approx(1000 + 900_000)
    entered = [{"claim": 1, "ultimate": 604_000, "reason": "Court ruling"}]
    assert large_reserve(data, entered=entered, **apart).total_reserve == pytest.approx(1000 + 600_000)
    assert large_reserve(data.cut(1), entered=entered, **apart).total_reserve == pytest.approx(1000 + 900_000)
    with pytest.raises(InputError, match='no claim "7"'):
        large_reserve(data, entered=[{**entered[0], "claim": "7"}], **apart)
    assert "very_large_unvalued" in codes(large_reserve(ledger(), very_large_threshold=2600))


def test_an_open_claim_pays_on_the_lags_ahead_of_it_or_on_all_of_them_again():
    data = histories([(0, 10), (0, 10), (0, 5000)], [(0, 5000)])
    estimate = large_reserve(data, settlement_pattern=[0.2, 0.4, 0.1, 0.3], **NO_NEW)
    assert estimate.flows[0] == pytest.approx([250 + 500, 750 + 125, 375])
    assert large_reserve(data, settlement_pattern=[1.0], **NO_NEW).flows[0] == pytest.approx([2000])


def test_the_settlement_pattern_is_not_that_of_the_quick_claims_which_have_closed():
    """Half the claims pay 1,000 into the layer after one quarter, and half after two."""
    quick, slow = [(0, 3500), (3500, 0)], [(0, 3500), (0, 3500), (3500, 0)]
    later = [[(0, 10), (0, 10), *each[:2]] for each in (quick, slow)]
    data = histories(*[quick, slow, *later] * 4)
    assert large_reserve(data, **NO_NEW).assumptions.settlement_pattern == pytest.approx([0, 0.5, 0.5])


def test_a_claim_beyond_the_law_s_end_has_no_reserve_and_says_so():
    bounded = {"severity": "gpd", "parameters": {"xi": -0.5, "beta": 100}, "rate": 0.0, "simulations": 10}
    estimate = large_reserve(histories([(9000, 1)]), **bounded, **BY_SEVERITY)
    assert estimate.total_reserve == estimate.law.mean == 0 and "beyond_severity" in codes(estimate)


def test_one_claim_far_out_in_a_heavy_tail_is_pointed_out():
    heavy = {"severity": "gpd", "parameters": {"xi": 0.8, "beta": 1000}, "rate": 0.0}
    estimate = large_reserve(histories([(1_002_500, 10)]), **heavy, **BY_SEVERITY)
    assert estimate.total_reserve == pytest.approx((1000 + 0.8e6) / 0.2) and "dominant_claim" in codes(estimate)


def test_a_claim_past_max_claim_is_fitted_as_having_reached_it():
    estimate = large_reserve(settled([*(2600.0 + np.arange(39)), 1e9]), severity="exponential", max_claim=12_500)
    assert estimate.assumptions.parameters["rate"] == pytest.approx(39 / (39 * 119 + 10_000))


def test_an_index_restates_the_costs():
    rows = worked_movements()
    rows["paid"] *= 1.05 ** ((rows["origin_month"] - START) // 3 - 7.0)
    inflated = from_movements(rows, quarters(8), inflation={"cost": Inflation(np.full(8, 0.05), np.zeros(1))})
    wanted = large_reserve(ledger()).reserve * 1.05 ** np.arange(-7.0, 1.0)
    np.testing.assert_allclose(large_reserve(inflated, {"index": "cost"}).reserve, wanted, rtol=1e-6)


def test_neither_the_order_of_the_rows_nor_later_data_change_a_run():
    rows = simulated_movements(2, 900, periods=12)
    changed = rows.assign(claim=-rows["claim"], paid=rows["paid"] * np.where(rows["month"] >= START + 30, 3, 1))
    first, second = (
        large_reserve(from_movements(each, quarters(12)).cut(2), {"threshold": None, "quantile": 0.8}, simulations=50)
        for each in (rows, changed)
    )
    np.testing.assert_allclose(first.law.outcomes, second.law.outcomes, rtol=1e-9)


@pytest.mark.parametrize("options", [{}, {"splice": "pareto"}, {"frequency": "chain_ladder", "count_tail": 1.1}])
def test_pinned_assumptions_repeat_the_estimate_and_hold_on_later_data(options):
    rule, later = LargeClaimOptions(threshold=20_000), with_case_reserves("year")
    earlier = split(later.cut(1), rule).large
    estimate = run("frequency_severity", earlier, simulations=0, **options, **BY_SEVERITY)
    pinned = type(estimate.assumptions).model_validate_json(estimate.assumptions.model_dump_json())
    np.testing.assert_allclose(run_method("frequency_severity", earlier, pinned).flows, estimate.flows, atol=1e-6)
    frozen = run_method("frequency_severity", split(later, rule).large, pinned)
    np.testing.assert_allclose(detail(frozen, "mean_cost"), detail(estimate, "mean_cost"))
    np.testing.assert_allclose(frozen.model.frequency.pattern[:12], estimate.model.frequency.pattern[:12])


def test_too_few_large_claims_or_none_give_no_estimate():
    for threshold in (10_000, 1e9):
        estimate = large_reserve(ledger(), {"threshold": threshold})
        assert not estimate.applicable and "takes 30" in estimate.notes[0].message
    assert not run("frequency_severity", ledger()).applicable


def test_instalments_without_any_sign_of_closing_are_refused_unless_accepted():
    data = from_movements(worked_movements().drop(columns="closed_month"), quarters(8))
    assert "which are still open" in large_reserve(data, **BY_SEVERITY).notes[0].message
    assert "no_open_claims" in codes(large_reserve(data, sample="latest"))


def test_claims_that_all_cost_the_same_keep_their_mean():
    estimate = large_reserve(settled([5000] * 40))
    assert detail(estimate, "mean_cost") == pytest.approx(2500) and "poor_severity_fit" in codes(estimate)


@pytest.mark.parametrize("alpha", [0.7, 1.03])
def test_a_tail_with_no_finite_or_credible_mean_gives_no_wild_reserve(alpha):
    amounts = 2500 * ((np.arange(60) + 0.5) / 60) ** (-1 / alpha)
    chosen, named = (large_reserve(settled(amounts), severity=each, **BY_SEVERITY) for each in ("auto", "pareto"))
    assert "heavy_tail" in codes(chosen) and detail(chosen, "mean_cost")[0] <= 2 * (amounts.mean() - 2500)
    assert codes(named) >= {"heavy_tail" if alpha > 1 else "not_applicable"}
    capped = large_reserve(settled(amounts), severity="pareto", max_claim=1e7, simulations=100)
    assert capped.total_standard_error > 0


def test_an_infinite_variance_has_quantiles_and_no_standard_error():
    estimate = large_reserve(ledger(), severity="pareto", simulations=200)
    assert estimate.total_standard_error is None and estimate.law.quantile(0.5) > 0
    assert "infinite_variance" in codes(estimate)


def test_net_of_reinsurance():
    treaties = {"excess_of_loss": {"retention": 3500, "limit": 2000}, "quota_share": {"cession": 0.25}}
    estimate = large_reserve(ledger(), simulations=20_000, reinsurance=treaties, **GIVEN)
    layer = (np.exp(-1) - np.exp(-3)) * 1000
    wanted = 0.75 * (1000 - layer) * detail(estimate, "unknown_claims")[-1]
    assert detail(estimate, "open_claims")[-1] == 0
    assert detail(estimate, "net_reserve")[-1] == pytest.approx(wanted, rel=0.01)
    np.testing.assert_allclose(
        estimate.parts["net"][1].outcomes + estimate.parts["ceded"][1].outcomes, estimate.law.outcomes
    )
    low = large_reserve(ledger(), simulations=10, reinsurance={"excess_of_loss": {"retention": 2000}})
    assert "net" not in low.parts and "retention_below_threshold" in codes(low)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"parameters": {"rate": 1}}, "need a family"),
        ({"severity": "gpd", "parameters": {"xi": 0.1}}, "takes xi and beta"),
        ({"severity": "gamma", "parameters": {"shape": 0, "scale": 1}}, "greater than 0"),
        ({"count_law": "binomial"}, "all three"),
        ({"count_law": "binomial", "trials": 2.5, "probability": 0.1}, "whole number"),
        ({"knot": 5}, "set splice"),
        ({"splice": "linear", "knot": 5}, "above the threshold"),
        ({"settlement_pattern": [50, 50]}, "add up to 1"),
        ({"count_pattern": {"3": 0.9, "6": 0.1}}, "rise with age"),
        ({"reinsurance": {"stop_loss": {"attachment": 1}}, "simulations": 9}, "claim_by_claim"),
        ({"reinsurance": {"quota_share": {"cession": 0.5}}}, "at least 2"),
        ({"entered": [{"claim": "A", "ultimate": 1}]}, "reason is required"),
    ],
)
def test_mistaken_options_name_their_remedy(options, remedy):
    with pytest.raises(InputError, match=remedy):
        large_reserve(ledger(), **options)


@pytest.mark.slow
@pytest.mark.parametrize("handling", [{}, {"caution": 0.1, "noise": 0.6}])
def test_the_default_is_near_the_truth_whether_case_estimates_start_low_or_high(handling):
    reserved = true = 0.0
    for seed in range(30):
        rows = simulated_movements(seed, 12_000, **handling)
        data = from_movements(rows, quarters(40))
        estimate = large_reserve(data, {"threshold": 200_000})
        reserved, true = reserved + estimate.total_reserve, true + paid_later(rows, data.calendar.valuation, 200_000)
    assert reserved == pytest.approx(true, rel=0.2)
