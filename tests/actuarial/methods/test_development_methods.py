"""The development methods against the reference cases, and the identities that all of them keep."""

from dataclasses import replace

import numpy as np
import pytest

from closebook.actuarial.curves.curve import Curve
from closebook.actuarial.development import review
from closebook.actuarial.development.sensitivity import sensitivity
from closebook.actuarial.options import parse_options
from closebook.actuarial.registry import run_method
from closebook.actuarial.selection.comparison import discounted
from closebook.actuarial.triangles.segment import Exposure, Inflation, SegmentData
from support.reference import assert_matches, checks, long_triangle, table
from support.studies import detail, developed, run, study, translated

MANUAL, GENINS, MIXED = "ibnrs-worked-example", "ibnrs-genins-development", "ibnrs-mixed-grain"


def starting(*words):
    return lambda check: check["what"].startswith(words)


def flows_by_period(estimate, count):
    return np.pad(estimate.flows.sum(axis=0), (0, count))[:count]


def curve_of(data, options, name):
    return next(curve for curve in review.fitted_curves(developed(data, **options)) if curve.name == name)


def before_fallback(data, options):
    selection = developed(data, **options).selection
    return selection.choices.before_fallback(selection.pairs, selection.used)


MANUAL_METHODS = {
    "chain ladder": "chain_ladder",
    "average cost": "average_cost",
    "payments per claim": "payments_per_claim",
    "Bornhuetter-Ferguson": "bornhuetter_ferguson",
    "loss ratio": "expected_loss",
    "De Vylder": "de_vylder",
}


@pytest.mark.parametrize("check", checks(MANUAL, starting(*(f"ultimates: {title}" for title in MANUAL_METHODS))))
def test_ultimates_of_the_ibnrs_manual(check):
    data, options = translated(study(MANUAL), check["settings"])
    method = next(name for title, name in MANUAL_METHODS.items() if title in check["what"])
    assert_matches(run(method, data, **options).ultimate, check)


def observed(values):
    return values[~np.isnan(values)]


MANUAL_FIGURES = {
    "incurred link ratios": lambda data, options: observed(developed(data, **options).link_ratios),
    "smoothed incurred ratio": lambda data, options: developed(data, **options).selection.pairs.ratios[1, 1:3],
    "ultimate premium": lambda data, options: run("chain_ladder", data, **options).ultimate,
    "ultimate counts": lambda data, options: run("chain_ladder", data, **options).ultimate,
    "count factors": before_fallback,
    "paid factors": before_fallback,
    "paid per ultimate claim": lambda data, options: observed(
        detail(run("payments_per_claim", data, **options), "per_claim")
    ),
    "cost per claim": lambda data, options: detail(run("payments_per_claim", data, **options), "cost"),
    "Bornhuetter-Ferguson future": lambda data, options: np.diff(
        detail(run("bornhuetter_ferguson", data, **options), "completed")[-1]
    ),
}


@pytest.mark.parametrize("check", checks(MANUAL, starting(*MANUAL_FIGURES)))
def test_working_figures_of_the_ibnrs_manual(check):
    figure = next(figure for start, figure in MANUAL_FIGURES.items() if check["what"].startswith(start))
    assert_matches(figure(*translated(study(MANUAL), check["settings"])), check)


@pytest.mark.parametrize("check", checks(MANUAL, lambda check: " curve: " in check["what"]))
def test_curves_of_the_ibnrs_manual(check):
    curve = curve_of(study(MANUAL), check["settings"], check["what"].split()[0])
    assert_matches([*curve.parameters, curve.r_squared] if "R2" in check["what"] else curve.factors(0, 5), check)


def valued(data, options, settings):
    rates = np.array(settings["spot_rates"])
    curve = Curve(np.arange(1.0, len(rates) + 1), rates, settings.get("interpolation", "log_linear"))
    estimate = run("chain_ladder", data, **options)
    value, duration = discounted(estimate, curve, settings["timing"])
    return estimate.total_reserve, value[-1], duration[-1]


@pytest.mark.parametrize("check", checks(GENINS))
def test_taylor_and_ashe_under_every_choice(check):
    what, settings = check["what"], check["settings"]
    data, options = translated(study(GENINS), settings)
    if "spot_rates" in settings:
        figures = valued(data, options, settings)
        actual = figures[2] if "duration" in what else figures[:2]
    elif "reserves by origin" in what:
        method = {"De": "de_vylder", "Bornhuetter-Ferguson": "bornhuetter_ferguson"}.get(what.split()[0])
        actual = run(method or "chain_ladder", data, **options).reserve
    elif what.startswith("factors"):
        actual = before_fallback(data, options)
    elif what.startswith("standard deviation"):
        actual = review.scatter(developed(data))[settings["average"] == "volume"]
    elif what.startswith("sensitivity"):
        actual = 100 * observed(sensitivity(data, developed(data))[:, int(what.split()[-3].rstrip(","))])
    elif what.startswith("a, b"):
        curve = curve_of(data, options, settings["tail"]["curve"])
        actual = [*curve.parameters, curve.r_squared, developed(data, **options).tail]
    else:
        estimate = run("chain_ladder", data, **options)
        figures = {"total": estimate.total_reserve, "future": flows_by_period(estimate, 9)}
        actual = detail(estimate, "grossed_up") if what.startswith("grossed") else figures[what.split()[0]]
    assert_matches(actual, check)


@pytest.mark.parametrize("check", checks(MIXED))
def test_yearly_origins_by_quarter(check):
    what, settings, data = check["what"], dict(check["settings"]), study(MIXED)
    data = data.regrain_developments(settings.pop("development_grain", "quarter"))
    figures = {
        "latest development": lambda: data.calendar.latest_development,
        "latest case": lambda: data.triangle("case_reserve").latest,
        "paid factors": lambda: developed(data, **settings).factors[:8],
        "paid ultimates": lambda: run("chain_ladder", data).ultimate,
        "future payments": lambda: flows_by_period(run("chain_ladder", data), 8),
        "total discounted": lambda: valued(data, {}, settings)[1:],
        "paid row": lambda: observed(data.triangle("paid").cumulative[8]),
    }
    assert_matches(next(figure for start, figure in figures.items() if what.startswith(start))(), check)


THESIS_METHODS = "chain_ladder de_vylder average_cost expected_loss additive bornhuetter_ferguson benktander cape_cod"
THESIS_DETAILS = {"factors": "factors", "S": "size", "w": "share", "ratios": "prior_ratio", "ratio": "prior_ratio"}


def thesis_checks(case):
    picked = checks(case, starting(*(f"{name}:" for name in THESIS_METHODS.split())))
    return [pytest.param(case, *each.values, id=f"{case}-{each.id}") for each in picked]


@pytest.mark.parametrize(
    ("case", "check"), [*thesis_checks("casalnuovo-worked-triangle"), *thesis_checks("casalnuovo-worked-awkward")]
)
def test_the_methods_of_casalnuovo_2015(case, check):
    method, what = check["what"].split(": ")
    estimate = run(method, study(case), **check["settings"])
    if what in THESIS_DETAILS:
        actual = detail(estimate, THESIS_DETAILS[what])[0 if what == "ratio" else ...]
    elif what.startswith("cash flows"):
        actual = flows_by_period(estimate, len(check["value"]))
    else:
        actual = {"reserves": estimate.reserve, "total reserve": estimate.total_reserve}[what]
    assert_matches(actual, check)


@pytest.mark.parametrize("check", checks("casalnuovo-worked-triangle", starting("validation")))
def test_validation_of_the_first_step(check):
    tests = review.validate(developed(study("casalnuovo-worked-triangle")))
    assert_matches(getattr(tests, check["what"].split(": ")[1])[0], check)


def mack_checks(case):
    picked = checks(case, starting("factors", "reserve by origin", "total reserve", "exponential tail"))
    return [pytest.param(case, *each.values, id=f"{case}-{each.id}") for each in picked]


@pytest.mark.parametrize(("case", "check"), [*mack_checks("mack-1993-taylor-ashe"), *mack_checks("raa")])
def test_the_chain_ladder_of_mack_1993_and_1994(case, check):
    data, options = translated(study(case), check["settings"])
    estimate = run("chain_ladder", data, **options)
    figures = {
        "factors": detail(estimate, "factors"),
        "reserve": estimate.reserve,
        "total": estimate.total_reserve,
        "exponential": detail(estimate, "tail"),
    }
    assert_matches(figures[check["what"].split()[0]], check)


@pytest.mark.parametrize("check", checks("regazzoni-sander-1997", starting("Chain Ladder")))
def test_the_chain_ladder_of_regazzoni_and_sander_1997(check):
    what, paid = check["what"], table("regazzoni-sander-1997", "paid_cumulative.csv")
    if "misprint" in what:
        paid = paid.replace({17281283: 7281283})
    data = SegmentData({"paid": long_triangle(paid)})
    estimate = run("chain_ladder", data)
    if "row" in what:
        actual = np.fmax(detail(estimate, "completed"), data.triangle("paid").cumulative)[int(what[-4:]) - 1988]
    else:
        actual = (
            detail(estimate, "factors") if "factors" in what else estimate.ultimate[3 if "misprint" in what else ...]
        )
    assert_matches(actual, check)


TAIL = {"curve": "exponential", "last_period": 12}
RUNS = [
    ("chain_ladder", {"window": 3, "exclude": [[1997, 0]], "tail": 1.02}),
    ("chain_ladder", {"tail": TAIL, "inflation": "claims"}),
    ("chain_ladder", {"triangle": "incurred", "inflation": "claims", "inflation_split": True}),
    ("pure_pattern", {"pattern": [0.6, 0.9, 0.95, 0.97, 0.98, 0.99, 1]}),
    ("bornhuetter_ferguson", {"from_chain_ladder": 2, "claims_trend": 0.02, "tail": TAIL}),
    ("bornhuetter_ferguson", {"ratios": [0.9], "exposure_trend": {"1998": 0.03}, "inflation": "claims"}),
    ("benktander", {"ratios": 0.9, "triangle": "incurred", "passes": 3}),
    ("cape_cod", {"decay": 0.7, "groups": {"1999": 1}}),
    ("expected_loss", {"ratios": "mean"}),
    ("additive", {}),
    ("de_vylder", {"tail": 1.03, "cell_weights": [[1998, 1, 0.2]]}),
    ("payments_per_claim", {"average": "simple", "inflation": "claims", "window": 3}),
    ("average_cost", {"trend_origins": [1997, 1999]}),
    ("average_cost", {"blend": False, "averages": {"tail": 1.01}, "count": {"tail": TAIL}}),
    ("average_cost", {"basis": "amount_triangle", "triangle": "incurred"}),
]


@pytest.fixture(scope="module")
def manual():
    return study(MANUAL, inflation={"claims": Inflation(np.linspace(0.04, 0.02, 6), np.array([0.03]))})


def stored(estimate):
    """The pinned options as the next closing reads them back."""
    return parse_options(type(estimate.assumptions), estimate.assumptions.model_dump(mode="json"))


@pytest.mark.parametrize(("method", "options"), RUNS)
def test_pinned_assumptions_give_todays_result_on_todays_data(manual, method, options):
    estimate = run(method, manual, **options)
    again = run_method(method, manual, stored(estimate))
    np.testing.assert_allclose(again.ultimate, estimate.ultimate, rtol=1e-11)
    np.testing.assert_allclose(again.flows, estimate.flows, atol=1e-5)


@pytest.mark.parametrize(("method", "options"), RUNS)
def test_pinned_assumptions_ignore_the_history_of_later_data(manual, method, options):
    pinned = stored(run(method, manual.cut(1), **options))
    later = run_method(method, manual, pinned)
    assert np.isfinite(later.ultimate).all()
    if method != "de_vylder" and "inflation" not in options:
        scale = np.where(manual.calendar.periods < manual.calendar.latest_period, 0.7 + np.arange(6) / 20, 1.0)
        rewritten = {name: replace(each, cumulative=each.cumulative * scale) for name, each in manual.triangles.items()}
        np.testing.assert_allclose(
            run_method(method, replace(manual, triangles=rewritten), pinned).ultimate, later.ultimate
        )


@pytest.mark.parametrize(("method", "options"), RUNS)
def test_scaling_the_amounts_scales_the_reserve(manual, method, options):
    scaled = {name: each * (1 if name == "count" else 0.37) for name, each in manual.triangles.items()}
    estimate = run(method, replace(manual, triangles=scaled), **options)
    np.testing.assert_allclose(estimate.reserve, 0.37 * run(method, manual, **options).reserve, atol=1e-4)
    np.testing.assert_allclose(estimate.flows.sum(axis=1), estimate.ultimate - scaled["paid"].latest, atol=1e-6)


def test_a_pinned_pattern_is_read_linearly_at_next_quarters_ages():
    data = study(MIXED)
    earlier = run("chain_ladder", data.cut(2).regrain_developments("year"))
    shares = detail(earlier, "developed")
    later = run_method("chain_ladder", data.cut(1).regrain_developments("year"), stored(earlier))
    np.testing.assert_allclose(detail(later, "developed")[:3], 0.75 * shares[:3] + 0.25 * shares[1:4])


@pytest.mark.parametrize("method", ["bornhuetter_ferguson", "benktander", "expected_loss", "cape_cod", "additive"])
def test_an_origin_without_exposure_is_undefined_and_lends_nothing(method):
    data = study("casalnuovo-worked-triangle")
    options = {} if method in ("cape_cod", "additive") else {"ratios": 0.7}
    ultimates = []
    for premium in (np.nan, 0.0, -5.0):
        values = np.r_[premium, data.exposures["premium"].values[1:]]
        estimate = run(method, replace(data, exposures={"premium": Exposure(values)}), **options)
        assert estimate.status == "warning"
        assert np.isnan(estimate.ultimate).tolist() == [True] + [False] * 7
        ultimates.append(estimate.ultimate)
    np.testing.assert_array_equal(ultimates[0], ultimates[2])
