import numpy as np
import pytest

from closebook.actuarial.methods.mack import MackOptions
from closebook.actuarial.range.parametric import Lognormal, Normal
from closebook.actuarial.registry import run_method
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.reference import assert_matches, checks, segment, triangle

SMALL = "100 150 165 170 / 110 170 180 / 120 175 / 130"


def mack(data, **options):
    return run_method("mack", data, MackOptions(**options))


def details(estimate, *names):
    return [estimate.details[name].values for name in names]


def codes(estimate):
    return {note.code: note.message for note in estimate.notes}


def raa():
    return SegmentData({"paid": triangle("raa")})


FIGURES = {
    "factors": lambda e: e.details["factors"].values,
    "sigma squared": lambda e: e.details["sigma2"].values,
    "reserve by origin": lambda e: e.reserve,
    "total reserve": lambda e: e.total_reserve,
    "Mack standard error by origin": lambda e: e.standard_error,
    "Mack total standard error": lambda e: e.total_standard_error,
    "Mack total process error, total parameter error": lambda e: details(
        e, "total_process_error", "total_estimation_error"
    ),
    "Mack factor correlation test: T": lambda e: e.details["correlation_test_value"].values,
    "Mack calendar-year test: Z, E[Z]": lambda e: details(e, "calendar_test_value", "calendar_test_mean"),
    "mack: sigma2": lambda e: e.details["sigma2"].values,
    "mack: standard errors": lambda e: e.standard_error,
    "mack: total standard error": lambda e: e.total_standard_error,
    "mack: lognormal 95% interval of the total": lambda e: e.law.quantile([0.025, 0.975]),
    "calendar test: Z, E[Z]": lambda e: details(e, "calendar_test_value", "calendar_test_mean"),
    "calendar test: Var[Z]": lambda e: e.details["calendar_test_variance"].values,
    "calendar test: acceptance range (Z is inside)": lambda e: details(e, "calendar_test_low", "calendar_test_high"),
    "correlation test: T[j], j = 1..7": lambda e: e.details["factor_correlation"].values[1:8],
    "correlation test: T, Var[T]": lambda e: details(e, "correlation_test_value", "correlation_test_variance"),
    "correlation test: bound on |T| (T is inside)": lambda e: e.details["correlation_test_high"].values,
}


def is_macks(check):
    return check["what"] in FIGURES and check["settings"].get("average", "volume") == "volume"


def published(case, wanted=is_macks):
    return [pytest.param(case, *each.values, id=f"{case}-{each.id}") for each in checks(case, wanted)]


@pytest.mark.parametrize(
    ("case", "check"), [*published("mack-1993-taylor-ashe"), *published("raa"), *published("zeller-mack-tests")]
)
def test_reproduces_mack_1993_and_1994(case, check):
    options = {key: value for key, value in check["settings"].items() if key in MackOptions.model_fields}
    assert_matches(FIGURES[check["what"]](mack(SegmentData({"paid": triangle(case)}), **options)), check)


@pytest.mark.parametrize(
    ("case", "check"),
    [
        *published("casalnuovo-worked-triangle", lambda check: check["what"].startswith("mack:")),
        *published("casalnuovo-worked-awkward", lambda check: check["what"].startswith("mack:")),
    ],
)
def test_worked_triangles_with_zeros_and_recoveries(case, check):
    paid = triangle(case)
    assert_matches(FIGURES[check["what"]](mack(SegmentData({"paid": paid}))), check)


def test_a_zero_base_enters_the_factor_but_not_the_variance():
    estimate = mack(segment("0 50 60 62 / 100 150 170 / 120 170 / 80"))
    factor = 370 / 220
    assert estimate.details["sigma2"].values[0] == pytest.approx(
        100 * (1.5 - factor) ** 2 + 120 * (170 / 120 - factor) ** 2
    )
    assert np.isfinite(estimate.standard_error).all()
    assert "2001 (12 to 24 months)" in codes(estimate)["zero_base"]


@pytest.mark.parametrize("rule", ["mack", "loglinear"])
def test_no_variation_gives_no_error(rule):
    estimate = mack(segment("100 150 150 150 / 200 300 300 / 50 75 / 80"), last_sigma=rule)
    assert (estimate.total_reserve, estimate.total_standard_error) == (pytest.approx(40), 0)
    assert estimate.law.quantile([0.01, 0.995]) == pytest.approx([40, 40])


@pytest.mark.parametrize(
    ("options", "reserve", "error", "said"),
    [
        ({}, 111.4489, 19.5417, None),
        ({"tail": 1.05}, 149.7713, 20.5188, "tail_certain"),
        ({"tail": 1.05, "tail_se": 0.02}, 149.7713, 25.6124, "tail_error"),
    ],
)
def test_the_error_says_whether_it_includes_the_tail(options, reserve, error, said):
    estimate = mack(segment(SMALL), **options)
    assert (estimate.total_reserve, estimate.total_standard_error) == pytest.approx((reserve, error), abs=1e-4)
    assert {"tail_certain", "tail_error"} & codes(estimate).keys() == {said} - {None}
    assert estimate.details["total_error_before_tail"].values == pytest.approx(19.5417, abs=1e-4)


def test_the_tail_has_a_process_variance_of_its_own():
    assert mack(segment(SMALL), tail=1.05, tail_sigma2=0.5).standard_error[0] == pytest.approx((0.5 * 170) ** 0.5)


def test_other_averages_are_set_aside_but_their_tail_is_kept():
    chosen = {"average": "simple", "select": {8: 1.02}, "tail": {"curve": "exponential"}}
    tail = run_method("chain_ladder", raa(), MackOptions(**chosen).pattern_options()).details["tail"].values
    estimate = mack(raa(), **chosen)
    assert estimate.ultimate == pytest.approx(mack(raa()).ultimate * tail)
    assert "volume_factors" in codes(estimate)


def test_an_excluded_ratio_leaves_the_variance_and_the_residuals():
    whole, trimmed = mack(raa()), mack(raa(), exclude=[("1982", 0)])
    assert trimmed.details["sigma2"].values[0] < whole.details["sigma2"].values[0] / 2
    assert np.isnan(trimmed.details["residual"].values[1, 1])
    assert np.nansum(whole.details["residual"].values ** 2, axis=0)[1:9] == pytest.approx(np.arange(8, 0, -1))


def test_an_error_above_the_reserve_names_the_ratio_behind_it():
    estimate = mack(segment("100 150 165 170 / 0.01 170 180 / 120 175 / 130"))
    assert "2002 from 12 to 24 months" in codes(estimate)["error_above_reserve"]


def test_three_origins_are_too_few():
    assert mack(segment("100 150 160 / 110 170 / 120")).status == "not_applicable"


def test_on_incurred_the_law_is_that_of_the_whole_reserve():
    incurred = triangle("raa")
    estimate = mack(SegmentData({"paid": incurred * 0.75, "incurred": incurred}), triangle="incurred")
    assert estimate.law.mean == pytest.approx(52135.23 + 0.25 * incurred.latest.sum(), abs=0.01)
    assert estimate.law.standard_deviation == pytest.approx(26909.01, abs=0.01)


def test_a_negative_reserve_takes_the_normal_law():
    estimate = mack(segment("100 90 85 84 / 110 102 95 / 120 105 / 130"))
    assert isinstance(estimate.law, Normal) and "normal_law" in codes(estimate)
    assert isinstance(mack(segment(SMALL)).law, Lognormal)


def test_a_calendar_effect_is_found():
    periods = np.add.outer(np.arange(12), np.arange(12))
    noise = np.random.default_rng(0).normal(0, 0.001, periods.shape)
    values = 100 * np.cumprod(np.where(periods % 2, 1.3, 1.1) + noise, axis=1)
    estimate = mack(SegmentData({"paid": Triangle.from_rows([row[: 12 - i] for i, row in enumerate(values)])}))
    assert {"calendar_test", "correlation_test"} <= codes(estimate).keys()
    assert not {"calendar_test", "correlation_test"} & codes(mack(raa())).keys()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("sample", ["ukmotor", "abc", "mw2014"])
@pytest.mark.parametrize(("ours", "theirs"), [("mack", "mack"), ("loglinear", "log-linear")])
def test_agrees_with_chainladder(sample, ours, theirs):
    import chainladder

    given = chainladder.load_sample(sample)
    peer = chainladder.MackChainladder().fit(chainladder.Development(sigma_interpolation=theirs).fit_transform(given))
    rows = [row[~np.isnan(row)] for row in given.values[0, 0]]
    estimate = mack(SegmentData({"paid": Triangle.from_rows(rows)}), last_sigma=ours)
    assert estimate.total_standard_error == pytest.approx(float(np.ravel(peer.total_mack_std_err_)[0]), rel=1e-9)
