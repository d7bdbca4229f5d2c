"""The severity laws and their fits, beside SciPy's."""

import numpy as np
import pytest
from scipy import integrate, stats

from closebook.actuarial.errors import NotApplicable
from closebook.actuarial.large_claims.distributions import LognormalSeverity, Spliced
from closebook.actuarial.large_claims.families import distribution_of, fit, fit_samples, log_likelihood
from closebook.actuarial.large_claims.goodness import PASS_LEVEL, FitTest, statistics

THRESHOLD = 3.0
LAWS = [
    ("exponential", (0.5,), stats.expon(scale=2)),
    ("gamma", (0.6, 4.0), stats.gamma(0.6, scale=4)),
    ("weibull", (0.7, 2.0), stats.weibull_min(0.7, scale=2)),
    ("lognormal", (0.3, 1.2), stats.lognorm(1.2, scale=np.exp(0.3))),
    ("gpd", (0.3, 2.0), stats.genpareto(0.3, scale=2)),
    ("gpd", (-0.2, 2.0), stats.genpareto(-0.2, scale=2)),
    ("pareto", (2.5,), stats.lomax(2.5, scale=THRESHOLD)),
    ("normal", (2.0, 3.0), stats.truncnorm(-2 / 3, np.inf, loc=2, scale=3)),
]
every_distribution = pytest.mark.parametrize(("family", "parameters", "peer"), LAWS)


@every_distribution
def test_a_law_is_scipy_s(family, parameters, peer):
    law, levels = distribution_of(family, parameters, THRESHOLD), np.array([1e-4, 0.1, 0.5, 0.99, 1 - 1e-9])
    amounts = peer.ppf(levels)
    np.testing.assert_allclose(law.quantile(levels), amounts, rtol=1e-5)
    np.testing.assert_allclose(law.cdf(amounts), levels, rtol=1e-9)
    np.testing.assert_allclose(law.log_density(amounts), peer.logpdf(amounts), rtol=1e-9)
    for floor, cap in [(0, np.inf), (4, np.inf), (1, 6)]:
        wanted = integrate.quad(peer.sf, floor, min(cap, peer.support()[1]))[0] / peer.sf(floor)
        assert law.mean_beyond(floor, cap) == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize(("rate", "cap"), [(3.0, np.inf), (3.0, 9.0), (1.0, 50.0), (0.7, 50.0)])
def test_the_log_gamma_is_a_gamma_on_the_logarithm_of_the_claim_over_the_threshold(rate, cap):
    law, logs = distribution_of("loggamma", (1.7, rate), THRESHOLD), stats.gamma(1.7, scale=1 / rate)

    def survival(excess):
        return logs.sf(np.log1p(excess / THRESHOLD))

    assert law.mean_beyond(2.0, cap) == pytest.approx(integrate.quad(survival, 2, cap)[0] / survival(2.0))
    assert np.isinf(law.mean_beyond(0.0)) == (rate <= 1)
    assert survival(law.quantile(0.9)) == pytest.approx(0.1, rel=1e-4)
    assert integrate.quad(lambda excess: np.exp(law.log_density(excess)), 0, 5)[0] == pytest.approx(law.cdf(5.0))
    drawn = logs.rvs(200, random_state=np.random.default_rng(1))
    shape, _, scale = stats.gamma.fit(drawn, floc=0)
    assert fit("loggamma", THRESHOLD * np.expm1(drawn), drawn < 0, THRESHOLD) == pytest.approx((shape, 1 / scale))


def test_the_normal_fit_keeps_the_sample_s_mean_and_variance():
    sample = np.abs(np.random.default_rng(1).normal(2.0, 2.0, 200))
    mu, sigma = fit("normal", sample, sample < 0, THRESHOLD)
    assert stats.truncnorm(-mu / sigma, np.inf, mu, sigma).stats() == pytest.approx((sample.mean(), sample.var()))


@pytest.mark.parametrize("xi", [1.0, 1.5])
def test_a_cap_gives_a_mean_to_a_law_that_has_none(xi):
    law = distribution_of("gpd", (xi, 2.0), THRESHOLD)
    assert law.mean_beyond(0) == np.inf
    assert law.mean_beyond(0, 50) == pytest.approx(integrate.quad(stats.genpareto(xi, scale=2).sf, 0, 50)[0])


@pytest.mark.parametrize(
    ("splice", "survival"),
    [
        ("linear", lambda x, e: 1 - (x - 8) / (2 * e)),
        ("exponential", lambda x, e: np.exp(-(x - 8) / e)),
        ("pareto", lambda x, e: (8 / x) ** (1 + 8 / e)),
    ],
)
def test_a_splice_keeps_the_body_and_meets_the_mean(splice, survival):
    body = LognormalSeverity(0.3, 1.0)
    law = Spliced.with_mean(body, splice, 8 - THRESHOLD, 3.0, THRESHOLD)
    assert law.mean_beyond(0) == pytest.approx(3.0)
    assert law.cdf(4.0) == pytest.approx(body.cdf(4.0))
    assert 1 - law.cdf(12 - THRESHOLD) == pytest.approx((1 - body.cdf(5.0)) * survival(12, law.mean_beyond(5.0)))
    np.testing.assert_allclose(law.quantile(law.cdf([1.0, 9.0])), [1.0, 9.0])
    with pytest.raises(NotApplicable, match="lower knot"):
        Spliced.with_mean(body, splice, 5.0, 1.0)


@every_distribution
@pytest.mark.slow
def test_a_censored_fit_finds_the_law_that_the_closed_claims_miss(family, parameters, peer):
    stream = np.random.default_rng(1)
    final = peer.rvs(size=4000, random_state=stream)
    seen = np.minimum(final, stream.exponential(6.0, 4000))
    censored = seen < final
    found = distribution_of(family, fit(family, seen, censored, THRESHOLD), THRESHOLD)
    assert found.mean_beyond(0) == pytest.approx(peer.mean(), rel=0.08)
    assert seen[~censored].mean() < 0.85 * peer.mean()
    assert log_likelihood(found, seen, censored) >= log_likelihood(
        distribution_of(family, parameters, THRESHOLD), seen, censored
    )


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.5, 2.0])
@pytest.mark.parametrize(("family", "peer"), [("gpd", stats.genpareto), ("weibull", stats.weibull_min)])
@pytest.mark.slow
def test_fits_of_many_samples_reach_scipy_s_likelihood(family, peer, xi):
    samples = stats.genpareto(xi, scale=1000).rvs(size=(2, 150), random_state=np.random.default_rng(2))
    for sample, *parameters in zip(samples, *fit_samples(family, samples, THRESHOLD), strict=True):
        ours = distribution_of(family, parameters, THRESHOLD).log_density(sample).sum()
        assert ours >= peer.logpdf(sample, *peer.fit(sample, floc=0)).sum() - 1e-6


def test_xi_is_held_at_minus_a_half_for_a_bounded_sample():
    sample = np.linspace(1, 100, 100)
    xi, beta = fit("gpd", sample, sample < 0, THRESHOLD)
    assert xi == -0.5 and beta / 0.5 > 100


def test_the_statistics_are_scipy_s():
    sample = np.sort(np.random.default_rng(3).random(40))
    wanted = stats.kstest(sample, "uniform").statistic, stats.cramervonmises(sample, "uniform").statistic
    np.testing.assert_allclose(statistics(sample)[:2], wanted)


def test_the_p_values_at_the_five_percent_points():
    """Tabulated for an exponential law with a fitted scale: Cramer-von Mises 0.222, Anderson-Darling 1.321."""
    test = FitTest("exponential", (1.0,), THRESHOLD, stats.expon.ppf((np.arange(200) + 0.5) / 200))
    test.observed = np.array([np.inf, 0.222, 1.321])
    np.testing.assert_allclose(test.p_values(4000, np.random.default_rng(4))[1:], 0.05, atol=0.012)


@pytest.mark.parametrize("family", ["exponential", "gamma", "weibull", "lognormal", "gpd", "pareto"])
def test_stopping_early_gives_the_verdict_of_all_the_refits(family):
    sample = stats.genpareto(0.4, scale=2).rvs(size=70, random_state=np.random.default_rng(5))
    test = FitTest(family, fit(family, sample, sample < 0, THRESHOLD), THRESHOLD, sample)
    p_value = test.p_values(199, np.random.default_rng(6))[-1]
    assert test.passes(199, np.random.default_rng(6)) == (p_value >= PASS_LEVEL)
