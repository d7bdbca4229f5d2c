"""One-year errors and method 2, on the triangle of Merz and Wüthrich (2008)."""

import numpy as np
import pytest

from closebook.actuarial.errors import NotApplicable
from closebook.actuarial.fitting.glm import fit_glm
from closebook.actuarial.options import Conventions
from closebook.actuarial.reserve_risk.merz_wuthrich import MerzWuthrich
from closebook.actuarial.reserve_risk.one_year import PaidLadder, by_glm, by_merz_wuthrich
from closebook.actuarial.reserve_risk.options import OneYearBootstrapOptions
from closebook.actuarial.reserve_risk.rereserving import by_bootstrap, rereserve
from closebook.actuarial.reserve_risk.usp import method_2_sigma, with_credibility
from closebook.actuarial.solvency.parameters import RISK_SEGMENTS
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.reference import assert_matches, checks, segment, triangle

CASE = "merz-wuthrich-2008"
PAID = triangle(CASE, first_origin="2001")


def ladder_of(paid=PAID, simulations=10_000):
    return PaidLadder.of(SegmentData({"paid": paid}, conventions=Conventions(simulations=simulations)))


FIGURES = {
    "development factors": lambda formula: formula.factors,
    "sigma2": lambda formula: formula.sigma2,
    "reserve by origin": lambda formula: formula.reserve,
    "total reserve": lambda formula: formula.reserve.sum(),
    "Mack standard error by origin": lambda formula: formula.run_off_errors[:-1],
    "Mack standard error, total": lambda formula: formula.run_off_errors[-1],
    "one-year standard error by origin": lambda formula: formula.errors[:-1],
    "one-year standard error, total": lambda formula: formula.total_standard_error,
    "total standard error of the CDR of each future year": lambda formula: formula.by_year,
}


@pytest.mark.parametrize("check", checks(CASE, lambda check: check["what"] in FIGURES))
def test_merz_wuthrich(check):
    assert_matches(FIGURES[check["what"]](ladder_of().formula), check)


@pytest.mark.parametrize("check", checks(CASE, lambda check: check["what"].startswith("WRONG")))
def test_a_pair_of_origins_takes_the_term_of_the_older(check):
    assert ladder_of().formula.total_standard_error < 0.9 * check["value"]


@pytest.mark.parametrize("check", checks(CASE, lambda check: check["what"].startswith("method 2")))
def test_method_2(check):
    formula, line = ladder_of().formula, RISK_SEGMENTS[check["settings"]["segment"] - 1].line
    usp = with_credibility(method_2_sigma(formula.total_standard_error, formula.reserve.sum()), 9, line)
    assert usp.credibility == check["settings"]["credibility"]
    assert_matches([usp.sigma, usp.value] if "sigma" in check["what"] else usp.value, check)


@pytest.mark.parametrize(
    ("reserve", "years", "line", "reason"),
    [(0.0, 9, 4, "positive"), (1.0, 4, 4, "5 years"), (1.0, 9, None, "Set line")],
)
def test_no_parameter_without_a_reserve_a_history_or_a_non_life_line(reserve, years, line, reason):
    with pytest.raises(NotApplicable, match=reason):
        with_credibility(method_2_sigma(0.1, reserve), years, line)


@pytest.mark.slow
@pytest.mark.parametrize("check", checks(CASE, lambda check: check["what"].startswith("ODP")))
def test_over_dispersed_poisson(check):
    risk = by_glm(ladder_of())
    figures = {
        "ODP dispersion (Pearson)": fit_glm(PAID, 1.0).dispersion,
        "ODP ultimate standard error, total": risk.run_off_errors[-1],
        "ODP one-year standard error by origin": risk.errors[:-1],
        "ODP one-year standard error, total": risk.errors[-1],
    }
    assert_matches(figures[check["what"]], check)


@pytest.mark.slow
@pytest.mark.parametrize("check", checks(CASE, lambda check: "bootstrap" in check["what"]))
def test_bootstraps(check):
    given = dict(check["settings"])
    risk = by_bootstrap(ladder_of(PAID, given.pop("simulations")), given["model"], OneYearBootstrapOptions(**given))
    if "quantile" in check["what"]:
        assert_matches(np.quantile(risk.losses[-1], 0.995), check)
    else:
        assert_matches(risk.losses[-1].mean() if "mean" in check["what"] else risk.errors[-1], check)


def cut_off():
    return Triangle(Calendar(2001 * 12, 9, 6, 2009 * 12 + 11), PAID.cumulative[:, :6])


def closed_book():
    return Triangle(Calendar(2001 * 12, 6, 9, 2009 * 12 + 11), PAID.cumulative[:6])


def with_zeros():
    values = PAID.cumulative.copy()
    values[7] = values[3, 0] = 0.0
    return Triangle(PAID.calendar, values)


SHAPES = [PAID, cut_off(), closed_book(), with_zeros()]


@pytest.mark.parametrize("paid", SHAPES)
def test_the_years_add_up_to_mack_and_the_last_step_is_all_of_it(paid):
    ladder = ladder_of(paid)
    formula = ladder.formula
    assert np.hypot.reduce(formula.by_year) == pytest.approx(ladder.mack.error.total_standard_error, rel=1e-12)
    assert (formula.errors <= formula.run_off_errors * (1 + 1e-12)).all()
    last = formula.moves_next[:, -1].argmax()
    assert formula.errors[last] == pytest.approx(formula.run_off_errors[last])


@pytest.mark.slow
@pytest.mark.parametrize("process", ["gamma", "lognormal", "normal"])
@pytest.mark.parametrize("paid", SHAPES)
def test_the_mack_bootstrap_converges_to_the_formula(paid, process):
    ladder = ladder_of(paid, 20_000)
    risk = by_bootstrap(ladder, "mack", OneYearBootstrapOptions(process=process))
    assert risk.errors == pytest.approx(ladder.formula.errors, rel=0.03)


def test_reserving_again_is_the_chain_ladder_on_the_longer_triangle():
    formula, cells = ladder_of().formula, PAID.latest[1:] * np.linspace(1.0, 1.6, 8)
    values = PAID.cumulative.copy()
    values[np.arange(1, 9), np.arange(8, 0, -1)] = cells
    later = ladder_of(Triangle(Calendar(2001 * 12, 9, 9, 2010 * 12 + 11), values)).formula
    assert rereserve(formula, cells[:, None])[:, 0] == pytest.approx(later.projected[:, -1] - formula.projected[:, -1])


def test_other_factors_and_variances_may_be_given():
    formula = ladder_of().formula
    assert MerzWuthrich(PAID, formula.factors, 4 * formula.sigma2).errors == pytest.approx(2 * formula.errors)


@pytest.mark.parametrize("model", ["mack", "odp"])
def test_a_triangle_without_noise_has_no_risk(model):
    ladder = PaidLadder.of(segment("100 150 150 150 / 200 300 300 / 50 75 / 80"))
    assert not ladder.formula.errors.any()
    assert [note.code for note in by_merz_wuthrich(ladder).notes] == ["implausible_error"]
    assert by_bootstrap(ladder, model, OneYearBootstrapOptions()).losses == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("100 150 165 170 / ? 170 180 / 120 175 / 130", r"unknown at accident year 2002 \(12 months"),
        ("100 150 165 170 / -5 170 180 / 120 175 / 130", r"negative at accident year 2002 \(12 months"),
        ("0 0 0 0 / 110 170 180 / 120 175 / 130", "36 to 48 months starts from zero"),
        ("100", "only one year"),
    ],
)
def test_data_that_the_formulas_cannot_take(rows, reason):
    with pytest.raises(NotApplicable, match=reason):
        PaidLadder.of(segment(rows))


def test_quarters_are_not_taken_for_years():
    with pytest.raises(NotApplicable, match="whole years"):
        ladder_of(triangle(CASE, first_origin="2001Q1"))


def test_noisy_and_empty_origins_are_flagged():
    ladder = PaidLadder.of(segment("1 90 120 125 / 60 70 75 / 5 80 / 2"))
    assert "first_order_approximation" in {note.code for note in by_merz_wuthrich(ladder).notes}
    simulated = by_bootstrap(ladder, "odp", OneYearBootstrapOptions())
    assert {"nonpositive_draws", "extreme_simulations"} <= {note.code for note in simulated.notes}
    assert not by_bootstrap(ladder_of(), "odp", OneYearBootstrapOptions()).notes
    assert "nothing_paid" in {note.code for note in by_merz_wuthrich(ladder_of(with_zeros())).notes}
    assert not by_merz_wuthrich(ladder_of()).notes
