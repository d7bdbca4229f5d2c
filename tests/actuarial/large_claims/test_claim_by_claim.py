import numpy as np
import pandas as pd
import pytest
from scipy import stats

from closebook.actuarial.large_claims.options import LargeClaimOptions
from closebook.actuarial.large_claims.split import split
from closebook.actuarial.registry import run_method
from support.large_claims import START, codes, from_movements, histories, quarters, run, worked_ledger, worked_movements
from support.reference import segment

GIVEN = {"severity": "exponential", "parameters": {"rate": 1 / 1000}, "rate": 0.0, "simulations": 0}
BY_SEVERITY = {**GIVEN, "open_claims": "severity"}


def test_the_runs_follow_the_compound_poisson_gamma_law():
    options = {"severity": "gamma", "parameters": {"shape": 2, "scale": 50}, "rate": 3, "count_pattern": {6: 0.5}}
    law = run("claim_by_claim", histories([(10, 0)], periods=1), simulations=20_000, **options).law
    counts, poisson = np.arange(1, 40), stats.poisson(3 * 0.75)
    for total in (0, 100, 300, 700):
        wanted = poisson.pmf(0) + poisson.pmf(counts) @ stats.gamma(2 * counts, scale=50).cdf(total)
        assert law.cdf(total) == pytest.approx(wanted, abs=0.012)


def test_nil_claims_are_left_out_or_given_a_probability_but_never_both():
    data = histories([(0, 50), (0, 0)], [(0, 50), (70, 0)], [(0, 50)], [(5, 50)])
    left_out = run("claim_by_claim", data, **BY_SEVERITY)
    kept = run("claim_by_claim", data, nil_probability="estimate", **BY_SEVERITY)
    assert [each.details["known_claims"].values.sum() for each in (left_out, kept)] == [3, 4]
    assert [left_out.total_reserve, kept.total_reserve] == pytest.approx([2000, 1500])
    assert "nil_claims" in codes(left_out) - codes(kept)


def test_recoveries_are_modelled_apart_and_subtracted():
    rows = worked_movements()
    last = rows[rows["closed_month"].notna()].drop_duplicates("claim", keep="last").iloc[::5]
    back = last.assign(month=last["closed_month"] + 3, paid=-20.0 - np.arange(len(last)) % 7)
    data = from_movements(pd.concat([rows, back]), quarters(8))
    options = {"severity": "exponential", "simulations": 500, "gof_simulations": 19}
    plain, gross = (run("claim_by_claim", each, **options) for each in (worked_ledger(), data))
    net = run("claim_by_claim", data, recoveries=True, **options)
    assert gross.total_reserve == pytest.approx(plain.total_reserve) and "gross_of_recoveries" in codes(gross)
    mean, law = net.parts["recoveries"]
    assert net.total_reserve == pytest.approx(gross.total_reserve - mean)
    assert mean == pytest.approx(-back.loc[back["month"] >= START + 24, "paid"].sum(), abs=0.6 * mean)
    np.testing.assert_allclose(net.law.outcomes, gross.law.outcomes - law.outcomes)


def test_the_treaties_apply_in_order_to_final_costs_less_what_they_take_of_the_paid():
    data = histories([(900, 0)], [(600, 1400)], [(100, 200)])
    treaties = {
        "excess_of_loss": {"retention": 500, "limit": 1000},
        "quota_share": {"cession": 0.2},
        "stop_loss": {"attachment": 800, "limit": 500},
    }
    estimate = run("claim_by_claim", data, **{**GIVEN, "simulations": 2}, open_claims="case", reinsurance=treaties)
    final, paid = 0.8 * (500 + 1000 + 300) - 500, 0.8 * (500 + 500 + 100) - 80
    assert estimate.total_reserve == pytest.approx(1600)
    assert estimate.parts["net"][0] == pytest.approx(final - paid)


def test_pinned_assumptions_repeat_the_estimate():
    estimate = run("claim_by_claim", worked_ledger(), simulations=0, gof_simulations=19)
    again = run_method("claim_by_claim", worked_ledger(), estimate.assumptions)
    np.testing.assert_allclose(again.flows, estimate.flows, atol=1e-6)


def test_too_many_draws_leave_the_mean_and_say_so():
    estimate = run("claim_by_claim", worked_ledger(), **{**GIVEN, "rate": 1e7, "simulations": 10_000})
    assert estimate.law is None and "not_simulated" in codes(estimate)


def test_it_needs_the_claims_of_a_whole_segment():
    attritional = split(worked_ledger(), LargeClaimOptions()).attritional
    assert not any(run("claim_by_claim", data).applicable for data in (segment("1 2 / 3"), attritional))
