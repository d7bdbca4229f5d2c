"""The correlated chain ladder on data simulated from it."""

import numpy as np
import pytest

from closebook.actuarial.challengers.posterior import Posterior
from closebook.actuarial.methods.correlated_chain_ladder import CorrelatedChainLadderOptions, from_posterior
from closebook.actuarial.options import Conventions
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Exposure, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.challengers import codes, figure, needs_extra, run

ORIGINS, DEVELOPMENTS = 24, 5
LEVELS = np.log(700) + 0.2 * np.sin(np.arange(ORIGINS))
EFFECTS = np.log([0.2, 0.45, 0.65, 0.8, 1.0])
VARIANCES = np.array([0.02, 0.015, 0.01, 0.006, 0.003])
CORRELATION = 0.6


def simulated_paid():
    errors = np.random.default_rng(0).normal(size=(ORIGINS, DEVELOPMENTS)) * np.sqrt(VARIANCES)
    logs = LEVELS[:, None] + EFFECTS + errors + CORRELATION * np.pad(errors, ((1, 0), (0, 0)))[:-1]
    return Triangle(Calendar(2000 * 12, ORIGINS, DEVELOPMENTS, (2000 + ORIGINS) * 12 - 1), np.exp(logs)), errors


def posterior_of(shifts):
    """One draw for each shift of the open origins' levels; the other parameters are the true ones."""
    levels = LEVELS + np.outer(shifts, np.arange(ORIGINS) > ORIGINS - DEVELOPMENTS)
    others = (np.repeat([each], len(shifts), axis=0) for each in (EFFECTS, VARIANCES, CORRELATION))
    return Posterior(simulated_paid()[0], levels, *others)


@pytest.mark.parametrize(("eta", "high", "remedy"), [(5, 0, None), (1.5, 0, "eta = "), (5, -0.3, "log_share_high")])
def test_a_bound_of_the_prior_that_cuts_into_the_pattern_is_flagged(eta, high, remedy):
    data = SegmentData({"paid": simulated_paid()[0]}, conventions=Conventions(simulations=10))
    options = CorrelatedChainLadderOptions.model_construct(eta=eta, log_share_high=high)
    notes = from_posterior(data, posterior_of([0.0, 0.1]), options).notes
    assert [remedy in note.message for note in notes if note.code == "binding_prior"] == [True] * (remedy is not None)


def test_with_the_parameters_known_the_expected_ultimates_are_lognormal_means():
    (paid, errors), posterior, first = simulated_paid(), posterior_of([0.0]), ORIGINS - DEVELOPMENTS + 1
    logs = LEVELS + (1 + CORRELATION**2) * VARIANCES[-1] / 2
    logs[first] = LEVELS[first] + CORRELATION * errors[first - 1, -1] + VARIANCES[-1] / 2
    assert posterior.expected[first:, -1] == pytest.approx(np.exp(logs[first:]))
    assert (posterior.expected == paid.cumulative)[paid.known].all()
    ultimates = posterior.ultimates(100_000, np.random.default_rng(1))
    assert ultimates.mean(axis=1) == pytest.approx(posterior.expected[:, -1], rel=1e-3)


def test_the_mean_loss_is_zero_and_a_year_reveals_part_of_the_risk():
    posterior, stream = posterior_of(np.linspace(-0.1, 0.1, 21)), np.random.default_rng(2)
    losses, effective = posterior.one_year(40_000, 1.0, stream)
    assert abs(losses.mean()) < 3 * losses.std() / 200
    assert 0.5 < losses.std() / posterior.ultimates(40_000, stream).sum(axis=0).std() < 1
    assert ((effective >= 1) & (effective <= 21)).all()


def test_a_diagonal_that_tells_two_draws_apart_moves_the_reserve_all_the_way():
    losses, effective = posterior_of([0.0, 2.0]).one_year(2000, 1.0, np.random.default_rng(3))
    low, high = (posterior_of([shift]).expected[:, -1].sum() for shift in (0.0, 2.0))
    assert effective == pytest.approx(1)
    assert losses[losses > 0].mean() == pytest.approx((high - low) / 2, rel=0.01)


def test_discounting_takes_its_share_off_the_closing_reserve():
    posterior = posterior_of([0.0])
    whole, discounted = (posterior.one_year(20_000, factor, np.random.default_rng(4))[0] for factor in (1.0, 0.9))
    closing = sum(posterior.expected[-age, -1] - posterior.expected[-age, age] for age in range(1, DEVELOPMENTS))
    assert (whole - discounted).mean() == pytest.approx(0.1 * closing, rel=0.01)


@pytest.mark.slow
@needs_extra
def test_the_sampler_recovers_the_parameters():
    premium = {"premium": Exposure(np.full(ORIGINS, 1000.0))}
    data = SegmentData({"paid": simulated_paid()[0]}, exposures=premium, conventions=Conventions(simulations=4000))
    sizes = {"chains": 2, "warmup": 300, "draws": 1000, "line": 4}
    estimate = run("correlated_chain_ladder", data, **sizes)
    assert figure(estimate, "r_hat") < 1.05
    assert not codes(estimate) & {"not_converged", "divergent_draws", "binding_prior"}
    assert abs(figure(estimate, "correlation") - CORRELATION) < 3 * figure(estimate, "correlation_error") < CORRELATION
    # Three standard errors: an effect rests on some 20 cells, a closed origin's level on 5, a variance on 20.
    assert figure(estimate, "development_effect") == pytest.approx(EFFECTS, abs=0.15)
    assert figure(estimate, "level")[:-4] == pytest.approx(LEVELS[:-4], abs=0.15)
    assert np.log(figure(estimate, "variance")) == pytest.approx(np.log(VARIANCES), abs=0.95)
    assert abs(estimate.ultimate.sum() - posterior_of([0.0]).expected[:, -1].sum()) < 3 * estimate.total_standard_error
    assert abs(figure(estimate, "one_year_mean_loss")) < 3 * figure(estimate, "one_year_monte_carlo_error")
    assert figure(estimate, "usp") == pytest.approx(figure(estimate, "one_year_sigma"))

    again = run("correlated_chain_ladder", data, **sizes)
    assert again.law.outcomes.tolist() == estimate.law.outcomes.tolist()
