"""Method 1 on the series of Zeller (2025), tables 2.1 to 2.3."""

import numpy as np
import pytest

from closebook.actuarial.errors import NotApplicable
from closebook.actuarial.reserve_risk.method_1 import fit_run_off
from closebook.actuarial.reserve_risk.method_1_checks import assumption_tests
from closebook.actuarial.reserve_risk.series import RunOffSeries, run_off_series
from closebook.actuarial.reserve_risk.usp import with_credibility
from closebook.actuarial.triangles.triangle import Triangle
from support.reference import assert_matches, checks, table

pytestmark = pytest.mark.slow

CASE = "zeller-usp-method1"


def series(opening, outcome):
    return RunOffSeries(2001 + np.arange(len(opening)), np.array(opening, dtype=float), np.array(outcome, dtype=float))


def published(years=19):
    rows = table(CASE, "runoff.csv")[:years]
    return series(rows["x"], rows["y"])


def usp(fit):
    return with_credibility(fit.sigma(), len(fit.series), line=4).value


FIGURES = {
    "delta, gamma, beta": lambda fit: [fit.delta, fit.gamma, fit.beta],
    "minimum of the objective": lambda fit: fit.objective,
    "sigma_hat, USP": lambda fit: [fit.sigma_hat, usp(fit)],
    "delta, smallest v[t], sigma_hat: on the boundary, so not applicable": (
        lambda fit: [fit.delta, fit.variations.min(), fit.sigma_hat]
    ),
}
TESTS = {
    "R2 of y on (1, x)": lambda tests: tests["intercept"].statistic,
    "p-value of the intercept of that regression": lambda tests: tests["intercept"].p_value,
    "Shapiro-Wilk and Anderson-Darling p-values of the model residuals": (
        lambda tests: [tests["shapiro_wilk"].p_value, tests["anderson_darling"].p_value]
    ),
}


@pytest.mark.parametrize("check", checks(CASE, lambda check: check["what"] in FIGURES))
def test_the_fit(check):
    assert_matches(FIGURES[check["what"]](fit_run_off(published(), check["settings"]["law"])), check)


@pytest.mark.parametrize("check", checks(CASE, lambda check: "2001..Y" in check["what"]))
def test_the_fit_year_after_year(check):
    fits = [fit_run_off(published(years), check["settings"]["law"]) for years in range(5, 20)]
    assert_matches([fit.delta if check["what"].startswith("delta") else usp(fit) for fit in fits], check)


@pytest.mark.parametrize("check", checks(CASE, lambda check: check["what"] in TESTS))
def test_the_assumptions(check):
    assert_matches(
        TESTS[check["what"]]({each.test: each for each in assumption_tests(fit_run_off(published()))}), check
    )


def test_pareto_needs_outcomes_that_vary_by_more_than_their_mean():
    from scipy.stats import lomax

    with pytest.raises(NotApplicable, match="above 100%"):
        fit_run_off(published(), "pareto").sigma()
    outcome = 100 * lomax.ppf((np.arange(200) + 0.5) / 200, 4, scale=3)
    fit = fit_run_off(series([100] * 200, outcome), "pareto")
    shape, _, scale = lomax.fit(outcome, 4, floc=0, scale=300)
    assert fit.sigma_hat == pytest.approx(lomax.std(shape, scale=scale) / 100, rel=1e-3)
    assert fit.sigma() > 1


def test_equal_openings_give_the_lognormal_moments():
    outcome = np.array([90, 110, 104, 97, 125, 101])
    fit = fit_run_off(series([100] * 6, outcome))
    logs = np.log(outcome / 100)
    assert fit.delta == 1
    assert fit.sigma_hat == pytest.approx(np.exp(logs.mean() + logs.var() / 2) * np.expm1(logs.var()) ** 0.5, rel=1e-5)
    assert [each.test for each in assumption_tests(fit)] == ["shapiro_wilk", "anderson_darling"]


def test_outcomes_without_noise_put_gamma_on_its_bound():
    fit = fit_run_off(series([1, 2, 3, 4, 5], [2, 4, 6, 8, 10]))
    assert [note.code for note in fit.notes] == ["gamma_on_bound"]
    assert assumption_tests(fit) == []


def test_a_failed_assumption_is_a_warning():
    opening = np.arange(1, 11) * 100.0
    tests = assumption_tests(fit_run_off(series(opening, 500 + opening + np.tile([5, -5], 5))))
    assert "intercept_test" in {note.code for test in tests for note in test.notes}


def test_a_short_or_non_positive_series_is_not_applicable():
    with pytest.raises(NotApplicable, match="has 4"):
        fit_run_off(published(4))
    with pytest.raises(NotApplicable, match="not positive in 2003"):
        fit_run_off(series([1, 2, 3, 4, 5], [2, 4, -6, 8, 10]))


PAID = Triangle.from_rows([[50, 80, 95, 100], [60, 100, 115], [70, 110], [80]], first_origin="2021")


def at(**by_year):
    return {int(name[1:]) * 12 + 11: amounts for name, amounts in by_year.items()}


def test_the_series_leaves_out_the_new_origin_and_starts_after_a_gap():
    provisions = at(
        y2021={"2021": 55},
        y2023={"Prior": 9, "2021": 6, "2022Q1": 5, "2022Q3": 15, "2023": 60},
        y2024={"2021": 1, "2022": 8, "2023": 25, "2024": 70},
    )
    found = run_off_series(PAID, provisions, {})
    assert (found.years.tolist(), found.opening.tolist(), found.outcome.tolist()) == ([2024], [86], [60 + 34])
    bridged = run_off_series(PAID, provisions, at(y2022={"2021": 104, "2022": 125}))
    assert (bridged.opening.tolist(), bridged.outcome.tolist()) == ([55, 89, 86], [54, 81, 94])
    assert not bridged.notes


def test_an_origin_known_at_one_end_only_is_left_out_of_both():
    found = run_off_series(PAID, at(y2023={"2021": 6, "2022": 20, "2023": 60}, y2024={"2022": 8, "2023": 25}), {})
    assert (found.opening.tolist(), found.outcome.tolist()) == ([80], [55 + 33])
    assert "2021" in found.notes[0].message
