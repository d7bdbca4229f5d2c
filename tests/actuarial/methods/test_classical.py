"""London Chain and Pivot, separation, case run-off, regressions, growth curves and Munich."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.fitting.case_run_off import Eclrm
from closebook.actuarial.fitting.growth import Growth
from closebook.actuarial.registry import get_method, run_method
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Exposure, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.reference import assert_matches, checks, long_triangle, outside_data, segment, table, triangle

WORKED, AWKWARD = "casalnuovo-worked-triangle", "casalnuovo-worked-awkward"
METHODS = ("london_chain", "london_pivot", "separation", "projected_case", "lognormal", "glm", "craighead", "clark")


def run(name, data, **options):
    return run_method(name, data, get_method(name).options(**options))


def detail(estimate, *names):
    values = [estimate.details[name].values for name in names]
    return values[0] if len(values) == 1 else values


def worked(case=WORKED):
    triangles = {"paid": triangle(case)}
    if case == WORKED:
        triangles["case_reserve"] = triangle(case, column="case_reserve")
    return SegmentData(
        triangles, exposures={"exposure": Exposure(table(case, "exposure.csv")["value"].to_numpy(float))}
    )


FIGURES = {
    "slopes": lambda e: detail(e, "slope"),
    "factors": lambda e: detail(e, "slope"),
    "intercepts": lambda e: detail(e, "intercept"),
    "reserves": lambda e: e.reserve,
    "cash flows by future period": lambda e: e.flows.sum(axis=0),
    "a": lambda e: detail(e, "pivot"),
    "y": lambda e: detail(e, "share"),
    "growth per period": lambda e: detail(e, "growth"),
    "k": lambda e: detail(e, "adequacy"),
    "h": lambda e: detail(e, "pay_rate"),
    "dispersion": lambda e: detail(e, "dispersion"),
    "phi": lambda e: detail(e, "dispersion"),
    "total reserve and prediction error": lambda e: [e.total_reserve, e.total_standard_error],
    "dispersion, total reserve, prediction error": lambda e: [
        detail(e, "dispersion"),
        e.total_reserve,
        e.total_standard_error,
    ],
    "c and b": lambda e: detail(e, "shape", "scale"),
    "omega, theta": lambda e: detail(e, "shape", "scale"),
    "omega, theta, ratio": lambda e: detail(e, "shape", "scale", "loss_ratio"),
    "process and estimation error of the total": lambda e: detail(e, "total_process_error", "total_estimation_error"),
    "lambda paid, lambda incurred": lambda e: detail(e, "paid_correlation", "incurred_correlation"),
    "paid ultimates": lambda e: e.ultimate,
    "incurred ultimates": lambda e: detail(e, "incurred_ultimate"),
}


def is_ours(check):
    return check["what"].split(":")[0] in (*METHODS, "munich")


def matches(case, check):
    name, figure = check["what"].split(": ")
    options = {key: value for key, value in check["settings"].items() if value not in ("none", "infinite")}
    assert_matches(FIGURES[figure](run(name, worked(case), **options)), check)


@pytest.mark.parametrize("check", checks(WORKED, is_ours))
def test_the_worked_triangle(check):
    matches(WORKED, check)


@pytest.mark.parametrize("check", checks(AWKWARD, is_ours))
def test_a_trapezoid_with_zeros_and_a_recovery(check):
    matches(AWKWARD, check)


@pytest.mark.parametrize("check", checks("regazzoni-sander-1997", lambda check: check["what"].startswith("London")))
def test_regazzoni_and_sander_1997(check):
    paid = triangle("regazzoni-sander-1997", "paid_cumulative.csv")
    _, name, figure, *rest = check["what"].split()
    estimate = run(f"london_{name.lower()}", SegmentData({"paid": paid}), **check["settings"])
    if figure == "completed":
        actual = np.where(paid.known, paid.cumulative, detail(estimate, "completed"))[int(rest[-1]) - 1988]
    else:
        actual = estimate.ultimate if figure == "ultimates" else FIGURES[figure](estimate)
    assert_matches(actual, check)


@pytest.mark.parametrize(
    ("case", "check"),
    [
        pytest.param(case, *check.values, id=f"{case}-{check.id}")
        for case in ("mack-1993-taylor-ashe", "raa")
        for check in checks(case, lambda check: check["settings"].get("method") == "glm")
    ],
)
def test_england_and_verrall_2002(case, check):
    estimate = run("glm", SegmentData({"paid": triangle(case)}), power=check["settings"]["power"])
    figures = {
        "phi, total reserve": FIGURES["dispersion, total reserve, prediction error"](estimate),
        "phi": detail(estimate, "dispersion"),
        "error by origin": estimate.standard_error,
        "reserve by origin": estimate.reserve,
        "total prediction error": estimate.total_standard_error,
    }
    assert_matches(next(value for words, value in figures.items() if words in check["what"]), check)


@pytest.mark.parametrize("check", checks("dahms-2008"))
def test_dahms_2008(check):
    cells = pd.read_csv(outside_data("swiss-motor-paid-incurred") / "triangle.csv").set_index(["origin", "development"])
    if check["settings"]["data"] == "settled":
        for cell in table("dahms-2008", "overrides.csv").itertuples():
            cells.loc[(cell.origin, cell.development), cell.measure] = cell.value
    data = SegmentData({name: long_triangle(cells.reset_index(), name) for name in ("paid", "incurred")})
    basis = check["settings"].get("basis", "paid")
    estimate, model = run("eclrm", data, basis=basis), Eclrm.of(data, basis)
    figures = {
        "f": detail(estimate, "pay_rate"),
        "g": detail(estimate, "revision_rate"),
        "s11": model.covariances[0],
        "s22": model.covariances[1],
        "s12": model.covariances[2],
        "reserve by origin": estimate.reserve,
        "total reserve": estimate.total_reserve,
        "ultimate standard error by origin": estimate.standard_error,
        "one-year standard error by origin": model.one_year_errors()[:-1],
        "total standard error: ultimate, one-year": [estimate.total_standard_error, model.one_year_errors()[-1]],
    }
    assert_matches(figures[check["what"]], check)


def test_the_poisson_model_is_the_chain_ladder_cell_by_cell():
    data = SegmentData({"paid": triangle("raa")})
    np.testing.assert_allclose(run("glm", data).flows, run("chain_ladder", data).flows, rtol=1e-8)


def test_cook_distances_are_those_of_statsmodels():
    import statsmodels.api as sm

    cells = table(WORKED, "triangle.csv")
    cells["paid"] = cells.groupby("origin")["value"].diff().fillna(cells["value"])
    fit = sm.GLM.from_formula("paid ~ origin + C(development)", cells, family=sm.families.Poisson()).fit(scale="X2")
    estimate = run("glm", worked())
    ours = detail(estimate, "cook_distance")[worked().calendar.observed]
    with np.errstate(all="ignore"):
        theirs = np.asarray(fit.get_influence().cooks_distance[0])
    assert np.isnan(ours).sum() == 2
    np.testing.assert_allclose(ours[~np.isnan(ours)], theirs[~np.isnan(ours)], rtol=1e-5)
    assert detail(estimate, "deviance") == pytest.approx(fit.deviance)


def test_separation_recovers_a_known_inflation():
    calendar = Calendar.spanning(24000, 24000 + 71)
    paid = Triangle.from_increments(calendar, 100 * 0.5 ** np.arange(6) * 1.07**calendar.periods)
    for kind in ("arithmetic", "geometric"):
        estimate = run("separation", SegmentData({"paid": paid}), kind=kind)
        assert detail(estimate, "growth") == pytest.approx(0.07)
        assert estimate.flows[-1, 0] == pytest.approx(50 * 1.07**6)
    line = Triangle.from_increments(calendar, 0.5 ** np.arange(6) * (100 + 8 * calendar.periods))
    assert run("separation", SegmentData({"paid": line}), future_index="polynomial").flows[-1, 1] == pytest.approx(39)


@pytest.mark.parametrize(("name", "options"), [("craighead", {}), ("clark", {"curve": "weibull"})])
def test_a_growth_curve_is_recovered_at_an_interim_closing(name, options):
    calendar = Calendar.spanning(24000, 24000 + 74, "year", "quarter")
    ages, curve = calendar.ages / 12, Growth("weibull", 1.3, 1.8)
    if name == "clark":
        reached = np.minimum(ages, 1) * (1 - curve.remaining(np.maximum(ages / 2, ages - 0.5)))
    else:
        reached = 1 - curve.remaining(ages)
    paid = Triangle(calendar, np.tile(1000 * reached, (calendar.origins, 1)))
    estimate = run(name, SegmentData({"paid": paid}), **options)
    assert detail(estimate, "shape", "scale") == pytest.approx([1.3, 1.8], rel=1e-4)
    np.testing.assert_allclose(estimate.ultimate, 1000, rtol=1e-4)


def test_craighead_keeps_a_parameter_that_is_given():
    assert detail(run("craighead", worked(), shape=1.0), "shape") == 1.0


def test_clark_refuses_an_end_inside_the_triangle():
    with pytest.raises(InputError, match="7 or more"):
        run("clark", worked(), max_development=3)


def test_munich_on_incurred_pays_the_difference_after_the_last_development():
    paid, incurred = run("munich", worked()), run("munich", worked(), basis="incurred")
    np.testing.assert_allclose(incurred.ultimate, detail(paid, "incurred_ultimate"))
    assert incurred.flows[0].tolist()[:2] == [577253 - 575696, 0]


def test_case_reserves_left_at_the_end_are_paid_by_the_closing_factor():
    assert run("projected_case", worked(), closing_case_factor=0.5).reserve[0] == 1557 / 2


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("lognormal", {}, r"positive increments: see accident year 2001 \(36 months"),
        ("glm", {"power": 2}, r"2001 \(36 months"),
        ("glm", {"power": 1.5}, "not negative"),
        ("separation", {"kind": "geometric"}, r"2001 \(36 months"),
        ("munich", {}, "incurred"),
        ("eclrm", {}, "case_reserve"),
    ],
)
def test_a_method_whose_conditions_fail_says_why(name, options, reason):
    estimate = run(name, segment("10 90 -5 2 / 1 120 9 / 12 60 / 2", cumulative=False), **options)
    assert estimate.status == "not_applicable"
    assert pd.Series(estimate.notes[0].message).str.contains(reason).all()


def test_an_unknown_cell_drops_its_pairs_from_a_line():
    holed = segment("? 50 60 60 / 100 150 180 / 200 300 / 80")
    assert run("london_chain", holed).flows[-1, 0] == pytest.approx(40)


@pytest.mark.slow
def test_munich_and_clark_agree_with_chainladder():
    import chainladder as cl

    sample = cl.load_sample("mcl")
    triangles = {
        name: Triangle.from_rows([row[~np.isnan(row)] for row in sample[name].values[0, 0]])
        for name in ("paid", "incurred")
    }
    data = SegmentData(triangles)
    adjusted = cl.MunichAdjustment(paid_to_incurred=("paid", "incurred"))
    with np.errstate(all="ignore"):
        pattern = adjusted.fit_transform(cl.Development(sigma_interpolation="mack").fit_transform(sample))
        theirs = cl.Chainladder().fit(pattern).ultimate_["paid"].values.ravel()
        curve = cl.ClarkLDF(growth="loglogistic").fit(sample["paid"])
    np.testing.assert_allclose(run("munich", data).ultimate, theirs, rtol=1e-9)
    ours = detail(run("clark", replace(data, triangles={"paid": triangles["paid"]})), "shape", "scale")
    assert ours == pytest.approx([curve.omega_.values.item(), curve.theta_.values.item() / 12], rel=1e-3)
