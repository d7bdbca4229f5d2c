import math
from functools import cache
from statistics import NormalDist

import numpy as np
import pytest

from closebook.actuarial.curves.curve import Curve
from closebook.actuarial.errors import InputError
from closebook.actuarial.ifrs17.options import Ifrs17Options
from closebook.actuarial.ifrs17.risk_adjustment import Dependence, Risk, RiskPool, transferred
from closebook.actuarial.options import parse_options
from closebook.actuarial.range.dependence import copula_scores
from closebook.actuarial.range.parametric import LogLogistic, Normal
from support.reference import assert_matches, checks, table

CASE = "ifrs17-risk-adjustment"


@cache
def case():
    flows, lines = table(CASE, "flows.csv"), table(CASE, "lines.csv")
    risks = []
    for name, cv in zip(lines["line"], lines["cv"], strict=True):
        own = flows[flows["line"] == name]
        law = Normal(own["amount"].sum(), cv * own["amount"].sum())
        risks.append(Risk(name, own["amount"].to_numpy(float), own["time"].to_numpy(), Curve.flat(0.03), law))
    matrix, names = np.eye(len(risks)), list(lines["line"])
    for first, second, value in table(CASE, "correlation.csv").itertuples(index=False):
        matrix[names.index(first), names.index(second)] = matrix[names.index(second), names.index(first)] = value
    return risks, matrix


def pool_of(risks, matrix=None, simulations=2, capital_share=None, **options):
    matrix = np.eye(len(risks)) if matrix is None else np.array(matrix)
    scores = copula_scores(np.random.default_rng(0).standard_normal((len(risks), simulations)), matrix)
    return RiskPool(risks, Ifrs17Options(**options), Dependence(matrix, scores), capital_share)


def due_now(amount, deviation, name="all", **fields):
    return Risk(name, np.array([amount]), np.array([0.5]), Curve.flat(0.0), Normal(amount, deviation), **fields)


@pytest.mark.parametrize("check", checks(CASE))
def test_reference(check):
    pool = pool_of(*case(), **{"law": "lognormal", **check["settings"]})
    total = pool.total(pool.options.method)
    figures = {
        "present value by line": pool.values,
        "total coefficient of variation": pool.law.standard_deviation / pool.law.mean,
        "stand-alone risk adjustments": pool.stand_alone(pool.options.method),
        "total risk adjustment": total,
        "allocation": pool.allocated,
        "total risk adjustment, implied lognormal level": [total, pool.confidence_level(total)],
        "capital, total risk adjustment, implied lognormal level": [pool.capital, total, pool.confidence_level(total)],
    }
    assert_matches(figures[check["what"]], check)


def test_the_range_keeps_its_shape_on_the_present_value():
    law = LogLogistic.around(1000, 150)
    risk = Risk("all", np.array([1000.0]), np.array([2.0]), Curve.flat(0.05), law)
    expected = (law.quantile(0.9) - 1000) / 1.05**2
    assert pool_of([risk], level=0.9).allocated == pytest.approx([expected])
    simulated = pool_of([risk], level=0.9, law="empirical", simulations=10_000)
    assert simulated.allocated == pytest.approx([expected], rel=2e-3)
    assert simulated.confidence_level(simulated.allocated[0]) == 0.9


def test_joined_normal_ranges_give_the_normal_formula():
    risks, matrix = case()
    correlation = 2 * np.sin(np.pi * matrix / 6)
    exact = pool_of(risks, correlation, law="normal").total("tvar")
    assert pool_of(risks, matrix, simulations=40_000).total("tvar") == pytest.approx(exact, rel=0.01)


def test_a_percentage_reports_its_level_and_needs_no_range():
    risks = [due_now(100.0, 10.0, ratio=0.05), due_now(300.0, 0.0, ratio=0.01)]
    pool = pool_of(risks, method="percentage", law="normal")
    assert pool.allocated == pytest.approx([5, 3])
    assert pool.confidence_level(8) == pytest.approx(NormalDist().cdf(0.8))
    assert RiskPool(risks, pool.options).methods == ["percentage"]


def test_capital_that_is_given_runs_off_with_the_flows():
    risk = Risk("all", np.array([50.0, 50.0]), np.array([1.0, 2.0]), Curve.flat(0.0))
    pool = RiskPool([risk], Ifrs17Options(method="cost_of_capital"), capital_share=0.4)
    assert pool.allocated == pytest.approx([0.06 * (40 + 20)])


def test_a_quantile_below_the_mean_gives_zero_and_a_warning():
    pool = pool_of([due_now(100.0, 80.0)], law="lognormal", level=0.55)
    assert pool.allocated.tolist() == [0]
    assert [note.code for note in pool.doubts()] == ["risk_adjustment_floored"]


def test_a_negative_segment_takes_no_part():
    pool = pool_of([due_now(100.0, 10.0), due_now(-40.0, 30.0, "Salvage")], law="normal")
    assert pool.allocated == pytest.approx([10 * NormalDist().inv_cdf(0.75), 0])
    assert "Salvage" in pool.doubts()[0].message


@pytest.mark.parametrize("law", ["range", "lognormal", "normal", "empirical"])
def test_a_certain_amount_has_no_level(law):
    pool = pool_of([due_now(100.0, 0.0), due_now(0.1, 0.0)], law=law, simulations=8)
    assert pool.allocated == pytest.approx([0, 0], abs=1e-12)
    assert math.isnan(pool.confidence_level(0.0)) and not pool.doubts()


def test_a_tail_without_simulations_is_refused():
    with pytest.raises(InputError, match="Raise simulations"):
        _ = pool_of([due_now(100.0, 10.0)], law="empirical", method="tvar", level=0.999, simulations=50).allocated


def test_only_the_segment_that_cedes_transfers_risk():
    kept = due_now(100.0, 30.0)
    gross = pool_of([due_now(200.0, 40.0), kept], law="normal")
    net = pool_of([due_now(160.0, 32.0, cv=0.1), kept], law="normal")
    assert transferred(gross, net) == pytest.approx([(50 - 34) * NormalDist().inv_cdf(0.75), 0])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"illiquidity_premium_bp": 0.003}, "Write 30 basis points"),
        ({"oci": True, "discount": False}, "needs discount"),
        ({"transition_date": "2025-01-01"}, "not the last day of a month"),
        ({"level": 75}, "less than 1"),
        ({"lock_in": {"2024": 3}}, "lock_in.2024"),
    ],
)
def test_mistaken_settings_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        parse_options(Ifrs17Options, given)
