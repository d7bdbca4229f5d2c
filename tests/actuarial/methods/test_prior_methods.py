from dataclasses import replace

import numpy as np
import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.triangles.segment import Exposure, Inflation
from support.reference import segment
from support.studies import codes, detail, method_run, run, said, study

THESIS = "casalnuovo-worked-triangle"


def test_payments_spread_the_reserve_and_not_the_ultimate():
    data = segment("500 800 1000 / 500 800 / 300")
    np.testing.assert_allclose(run("bornhuetter_ferguson", data, priors=[1000] * 3).flows[-1], [300, 200])


def test_a_table_of_ratios_is_carried_on_with_the_trends():
    estimate = run("bornhuetter_ferguson", study(THESIS), ratios={"2023Q1": 0.5, "2024Q3": 0.8}, claims_trend=0.1)
    np.testing.assert_allclose(detail(estimate, "prior_ratio"), [*0.5 * 1.1 ** np.arange(6), 0.8, 0.88])


def test_an_origin_before_the_first_ratio_has_no_estimate():
    estimate = run("bornhuetter_ferguson", study(THESIS), ratios={"2023Q2": 0.5})
    assert np.isnan(estimate.ultimate).tolist() == [True] + [False] * 7
    assert "2023Q1" in said(estimate, "no_prior")


@pytest.mark.parametrize("options", [{"inflation": "cpi", "tail": 1.05}, {"gross_up": {"missing_share": 0.4}}])
def test_priors_equal_to_the_chain_ladders_ultimates_give_its_flows(options):
    data = study(THESIS, inflation={"cpi": Inflation(np.full(8, 0.02), np.array([0.03]))})
    estimate = run("bornhuetter_ferguson", data, from_chain_ladder=8, **options)
    np.testing.assert_allclose(estimate.flows, run("chain_ladder", data, **options).flows, atol=1e-6)


def test_benktander_lies_between_its_prior_and_the_chain_ladder():
    data = study(THESIS)
    ladder, prior = run("chain_ladder", data), run("bornhuetter_ferguson", data, ratios=0.7)
    reached = 1 / detail(ladder, "factor_to_ultimate")
    mixed = reached * ladder.ultimate + (1 - reached) * prior.ultimate
    for passes, expected in {1: prior.ultimate, 2: mixed, 100: ladder.ultimate}.items():
        np.testing.assert_allclose(run("benktander", data, ratios=0.7, passes=passes).ultimate, expected)
    np.testing.assert_allclose(run("cape_cod", data, decay=0).ultimate, ladder.ultimate)


def test_expected_recoveries_are_deducted_and_flagged():
    estimate = run("bornhuetter_ferguson", segment("125 100 / 150"), priors=[100, 100])
    assert estimate.reserve[-1] == pytest.approx(-25)
    assert {"pattern_above_one", "negative_reserve"} <= codes(estimate)


def test_a_loss_ratio_in_percent_is_flagged_and_a_burning_cost_is_not():
    data = study(THESIS)
    assert "write 0.7" in said(run("bornhuetter_ferguson", data, ratios=70), "absurd_result")
    policies = replace(data, exposures={"policies": Exposure(np.full(8, 1e4), "count")})
    assert run("bornhuetter_ferguson", policies, ratios=70).status == "ok"
    assert run("expected_loss", policies, ratios=70).status == "not_applicable"


def test_an_absent_exposure_is_named():
    assert "Supply [premiums]" in said(run("cape_cod", segment("1 2 / 1")), "not_applicable")
    assert 'Did you mean "premium"' in said(run("additive", study(THESIS), exposure="premiums"), "not_applicable")


def test_options_say_what_they_state_and_rest_on():
    def declared(method, **options):
        given = method_run(method, **options).options
        return given.states_amounts(), given.exposure_name()

    assert declared("bornhuetter_ferguson", ratios=0.7) == (True, "ultimate_premium")
    assert declared("bornhuetter_ferguson", priors=[1, 2]) == (True, None)
    assert declared("benktander", from_chain_ladder=2, exposure="policies") == (False, "policies")
    assert declared("expected_loss", ratios="pooled") == declared("cape_cod") == (False, "ultimate_premium")
    assert declared("payments_per_claim", tail_cost=3) == (True, None)
    assert declared("chain_ladder") == (False, None)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("bornhuetter_ferguson", {}, "exactly one of ratios"),
        ("bornhuetter_ferguson", {"ratios": 0.7, "from_chain_ladder": 2}, "exactly one of ratios"),
        ("bornhuetter_ferguson", {"ratios": 0.7, "claims_trend": 0.02}, r"ratios = \[0.7\]"),
        ("bornhuetter_ferguson", {"ratios": [0.7] * 9}, "only 8"),
        ("bornhuetter_ferguson", {"from_chain_ladder": 9}, "only 8"),
        ("bornhuetter_ferguson", {"priors": [1e6]}, "1 values for 8 origins"),
        ("expected_loss", {}, "ratios is required"),
        ("cape_cod", {"groups": [0, 1]}, "2 values for 8 origins"),
    ],
)
def test_a_prior_that_does_not_fit_is_refused(method, options, message):
    with pytest.raises(InputError, match=message):
        run(method, study(THESIS), **options)
