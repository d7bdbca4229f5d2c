import numpy as np
import pytest

from closebook.actuarial.methods.mack import MackOptions
from closebook.actuarial.range.distributions import Empirical
from closebook.actuarial.range.parametric import LogLogistic, Lognormal, Normal, parametric_distribution
from closebook.actuarial.registry import run_method
from closebook.actuarial.triangles.segment import SegmentData
from support.reference import assert_matches, checks, triangle

CASE = "ibnrs-genins-bootstrap"
LAWS = [Normal(-50, 20), Lognormal(100, 40), Lognormal(100, 40, floor=-300), LogLogistic.around(100, 15)]


@pytest.mark.parametrize("check", checks(CASE, lambda check: "law" in check["settings"] or "Mack" in check["what"]))
def test_laws_around_macks_error_on_taylor_and_ashe(check):
    options = {key: value for key, value in check["settings"].items() if key != "levels"}
    estimate = run_method("mack", SegmentData({"paid": triangle(CASE, "paid.csv")}), MackOptions(**options))
    if not options:
        assert_matches(estimate.standard_error if "origin" in check["what"] else estimate.total_standard_error, check)
        return
    paid = estimate.latest.sum() if check["what"].endswith("ultimate") else 0
    assert_matches(paid + np.r_[estimate.law.quantile([0.5, 0.995]), estimate.law.tail_mean(0.995)], check)


@pytest.mark.parametrize("check", checks(CASE, lambda check: "of the sample" in check["what"]))
def test_a_sample_by_its_order_statistics(check):
    law = Empirical(np.arange(1.0, 1001), "order")
    assert_matches([law.quantile(0.995), law.tail_mean(0.995)], check)


@pytest.mark.parametrize("check", checks("casalnuovo-reserves", lambda check: "95% interval, Mack" in check["what"]))
def test_the_intervals_of_casalnuovo_2015(check):
    given = check["settings"]
    law, _ = parametric_distribution(check["what"].split()[0], given["reserve"], given["se"])
    upper = Normal(0, 1).cdf(given["z"]) if "z" in given else 0.975
    assert_matches(law.quantile([1 - upper, upper]), check)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_every_formula_agrees_with_the_quantiles(law):
    outcomes = law.quantile((np.arange(50_000) + 0.5) / 50_000)
    assert outcomes.mean() == pytest.approx(law.mean, rel=1e-4)
    assert outcomes.std() == pytest.approx(law.standard_deviation, rel=2e-3)
    assert outcomes[45_000:].mean() == pytest.approx(law.tail_mean(0.9), rel=2e-4)
    assert [law.cdf(amount) for amount in law.quantile([0.01, 0.6, 0.995])] == pytest.approx([0.01, 0.6, 0.995])
    assert (law.cdf(-1e9), law.cdf(1e12)) == (0, 1)


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.parametrize("factor", [0, 0.3])
def test_rescaling_moves_every_quantile(law, factor):
    moved = law.rescaled(factor, -70)
    assert moved.quantile([0.1, 0.99]) == pytest.approx(factor * law.quantile([0.1, 0.99]) - 70)
    assert moved.standard_deviation == pytest.approx(factor * law.standard_deviation)
