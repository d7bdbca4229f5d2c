from dataclasses import replace

import numpy as np
import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.registry import run_method
from closebook.actuarial.three_views.options import ThreeViewsOptions
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Exposure, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.large_claims import START, from_movements, splice
from support.reference import outside_data, segment
from support.schedule_p import meyers_selection, scores, squares

SIZES = np.array([100.0, 120, 110, 150, 160, 140, 170, 200])


def three_views(data, **options):
    return run_method("three_views", data, ThreeViewsOptions(**options))


def detail(estimate, name):
    return estimate.details[name].values


def codes(estimate):
    return {note.code for note in estimate.notes}


def book(months=96, *, noise=0.1, open_at_end=0.05, origin_grain="year", development_grain="year"):
    """A simulated segment, ``months`` after the start of 2010. It is the same book at any date."""
    calendar = Calendar.spanning(2010 * 12, 2010 * 12 + months - 1, origin_grain, development_grain)
    sizes = np.resize(SIZES, calendar.origins)
    years = np.minimum(calendar.ages / 12, 8)
    paid = (1 - np.exp(-((years / 2.5) ** 1.5))) / (1 - np.exp(-((8 / 2.5) ** 1.5)))
    case = 0.7 * np.minimum(years, 1) * (1 - paid) + open_at_end * paid
    waves = 1 + noise * np.sin(np.arange(calendar.origins)[:, None] * 2.3 + years * np.array([[[1.0]], [[2.0]]]))
    increments = sizes[:, None] * np.diff(paid, prepend=0) * waves[0]
    triangles = {
        "paid": Triangle.from_increments(calendar, increments),
        "case_reserve": Triangle(calendar, sizes[:, None] * case * waves[1]),
    }
    return SegmentData(triangles, exposures={"premium": Exposure(sizes / 0.7)})


@pytest.fixture(scope="module")
def schedule_p():
    return squares(outside_data("cas-schedule-p-1988-1997"), ["comauto", "othliab"])


@pytest.mark.parametrize(
    ("square", "seen", "expected"),
    [
        (("comauto", 353), {}, [6060.09, 771.97, 78.01, 392.77, 64.33, 3980.54, 11137.25]),
        (("comauto", 353), {"premium": False}, [6098.13, 788.49, 77.86, 432.84, 66.72, 3976.22, 11296.23]),
        (("comauto", 353), {"incurred": False}, [5846.29, 1117.41, 77.72, 411.32, 0, 2925.25, 13723.60]),
        (
            ("comauto", 353),
            {"incurred": False, "premium": False},
            [5976.3, 1024.39, 77.67, 260.78, 0, 3275.4, 13057.74],
        ),
        (("comauto", 353), {"developments": 6}, [5436.61, 702.73, 79.52, 334.86, 486.54, 3545.45, 10069.08]),
        (("othliab", 33499), {}, [53538.35, 20202.92, 831.59, 23897.60, 0, 3737.64, 215910.68]),
    ],
)
def test_control_values_on_schedule_p(schedule_p, square, seen, expected):
    data = schedule_p[square].known(**seen)
    estimate = three_views(data, tail=1)
    figures = [detail(estimate, name) for name in ("scale", "dispersion", "gap_between_views")]
    tail = three_views(data).total_reserve - estimate.total_reserve
    assert [estimate.total_reserve, *figures, tail, *estimate.law.quantile([0.05, 0.995])] == pytest.approx(
        expected, abs=0.01
    )


def test_control_values_by_view_origin_and_year(schedule_p):
    estimate = three_views(schedule_p["comauto", 353].known(), tail=1)
    views = [detail(estimate, f"{name}_view").sum() for name in ("paid", "incurred", "case")]
    assert views == pytest.approx([5846.29, 6080.04, 6055.64], abs=0.01)
    reserves = [0, 1.09, 6.37, 35.40, 107.54, 220.37, 567.99, 1177.86, 1653.25, 2290.23]
    assert estimate.reserve == pytest.approx(reserves, abs=0.01)
    flows = [2550.00, 1623.60, 995.18, 439.04, 295.19, 98.45, 49.78, 7.53, 1.34]
    assert estimate.flows.sum(axis=0) == pytest.approx(flows, abs=0.01)


@pytest.mark.slow
def test_control_values_by_quarter_on_simulated_splice_claims():
    """The control values come from sums that leave the oldest origin a case reserve of about 1e-8, not 0."""
    data = from_movements(splice(), Calendar.spanning(START, START + 119, "quarter"))
    left = Triangle(data.calendar, np.maximum(data.triangles["case_reserve"].cumulative, 1e-8))
    estimate = three_views(SegmentData({"paid": data.triangles["paid"], "case_reserve": left}), tail=1)
    assert (estimate.total_reserve, detail(estimate, "scale")) == pytest.approx(
        (495_637_991.29, 47_898_356.30), abs=0.01
    )
    assert estimate.law.cdf(460_993_794) == pytest.approx(0.350, abs=0.0005)


def test_on_exact_patterns_every_view_is_the_chain_ladder():
    data = book(noise=0, open_at_end=0)
    estimate = three_views(data)
    for view in ("paid", "incurred", "case"):
        assert detail(estimate, f"{view}_view") == pytest.approx(SIZES - estimate.latest, abs=1e-9)
    assert detail(estimate, "scale") == pytest.approx(0.09 * estimate.total_reserve)


def test_amounts_scale_and_the_unit_of_exposure_does_not_matter():
    data = book()
    premium = data.exposures["premium"].values
    plain = three_views(data)
    larger = SegmentData({n: t * 7.0 for n, t in data.triangles.items()}, exposures={"premium": Exposure(7 * premium)})
    assert three_views(larger).law.quantile([0.1, 0.9]) == pytest.approx(7 * plain.law.quantile([0.1, 0.9]))
    for exposure in (Exposure(3 * premium), Exposure(premium / 1000, "count")):
        assert three_views(replace(data, exposures={"any": exposure})).ultimate == pytest.approx(plain.ultimate)


def test_a_token_premium_counts_as_unknown():
    data = book()

    def with_first(premium):
        return three_views(replace(data, exposures={"premium": Exposure(np.r_[premium, SIZES[1:] / 0.7])}))

    assert with_first(1.0).ultimate.tolist() == with_first(np.nan).ultimate.tolist()
    assert {"exposure_not_credible", "exposure_missing"} <= codes(with_first(1.0))


def test_the_tail_is_the_open_case_reserves_or_a_factor_and_halves_each_year():
    bare, default, factor = (three_views(book(), **tail) for tail in ({"tail": 1}, {}, {"tail": 1.1}))
    assert default.reserve - bare.reserve == pytest.approx(detail(default, "case_reserve_left_open"))
    assert factor.ultimate == pytest.approx(1.1 * bare.ultimate)
    assert default.flows[0, :10] / default.reserve[0] == pytest.approx(0.5 ** np.r_[1:10, 9])
    assert default.law.mean == pytest.approx(default.total_reserve)


def test_a_rounding_residue_of_case_reserves_explains_no_payment():
    def with_last_case_reserves(amount):
        triangles = book().triangles
        case = np.where(np.arange(8) >= 6, amount, triangles["case_reserve"].cumulative)
        return three_views(SegmentData({"paid": triangles["paid"], "case_reserve": Triangle(book().calendar, case)}))

    assert with_last_case_reserves(1e-9).ultimate == pytest.approx(with_last_case_reserves(0.0).ultimate)


def test_an_unknown_latest_cell_is_projected_from_the_one_before():
    estimate = three_views(segment("100 150 180 180 / 100 150 180 / 100 ? / 100"))
    assert estimate.flows[2, :2] == pytest.approx([80, 0]) and "latest_unknown" in codes(estimate)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("100 150 180 / 100 150 / 100", {"paid_view_alone", "flat_exposure", "short_history", "not_run_off"}),
        ("0 0 10 / 0 0 / 5", {"sparse", "no_data"}),
        ("100 10 10 / -5 20 / 100", {"negative_cumulative", "factor_floored"}),
        ("0 0 / 0", {"no_range"}),
    ],
)
def test_every_fallback_is_named(rows, expected):
    assert expected <= codes(three_views(segment(rows)))


def test_not_applicable_gives_the_reason():
    assert "No paid amount is known for 2002" in three_views(segment("1 2 3 / ? ? / 1")).notes[0].message
    assert "only one development" in three_views(segment("1 / 2")).notes[0].message
    assert 'no exposure "policies"' in three_views(book(), exposure="policies").notes[0].message


@pytest.mark.parametrize(
    ("data", "options", "calibrated"),
    [
        (book(), {}, True),
        (book(development_grain="quarter"), {"tail": 1}, True),
        (book(), {"case_shrink": 0.3}, False),
        (book(), {"paid_factors": {0: 2.5}}, False),
        (book(90, development_grain="quarter"), {}, False),
        (book(origin_grain="quarter", development_grain="quarter"), {}, False),
        (replace(book(), layer="attritional"), {}, False),
    ],
)
def test_only_the_fitted_kind_of_run_is_called_calibrated(data, options, calibrated):
    assert three_views(data, **options).notes[0].code == ("calibrated" if calibrated else "not_calibrated")


def test_an_entered_factor_replaces_the_estimate():
    developed = detail(three_views(book(), incurred_factors={1: 1.5}), "incurred_developed")
    assert developed[2] / developed[1] == pytest.approx(1.5)
    with pytest.raises(InputError, match="no development 7"):
        three_views(book(), paid_factors={7: 1.1})


def stored(estimate):
    return ThreeViewsOptions.model_validate_json(estimate.assumptions.model_dump_json())


@pytest.mark.parametrize("options", [{}, {"tail": 1.1}, {"use_incurred": False}, {"use_exposure": False}])
@pytest.mark.parametrize("origin_grain", ["year", "quarter"])
def test_pinned_assumptions_give_todays_result_on_todays_data(options, origin_grain):
    data = book(90, origin_grain=origin_grain, development_grain="quarter")
    today = three_views(data, **options)
    again = run_method("three_views", data, stored(today))
    assert again.flows == pytest.approx(today.flows, rel=1e-12)


@pytest.mark.parametrize(("origin_grain", "tolerance"), [("quarter", 1e-9), ("year", 0.01)])
def test_pinned_assumptions_foresee_a_quarter_that_goes_as_expected(origin_grain, tolerance):
    """Yearly shares are read on straight lines between their ages, which a curved pattern only nears."""
    then, now = (
        book(months, noise=0, open_at_end=0, origin_grain=origin_grain, development_grain="quarter")
        for months in (96, 99)
    )
    before = three_views(then)
    after = run_method("three_views", now, stored(before))
    assert after.ultimate[:-1] == pytest.approx(before.ultimate, rel=tolerance)


def test_pinned_assumptions_learn_nothing_from_other_origins():
    data = book()
    assumptions = stored(three_views(data))
    doubled = np.where(np.arange(8)[:, None] == 2, 2.0, 1.0) ** np.linspace(0, 1, 8)
    changed = replace(
        data, triangles={n: Triangle(data.calendar, t.cumulative * doubled) for n, t in data.triangles.items()}
    )
    assert run_method("three_views", changed, assumptions).ultimate[3:] == pytest.approx(three_views(data).ultimate[3:])
    assert three_views(changed).ultimate[3:] != pytest.approx(three_views(data).ultimate[3:])


@pytest.mark.slow
def test_the_documented_scores_on_real_outcomes():
    folder = outside_data("cas-schedule-p-1988-1997")
    every = squares(folder)
    estimates = {key: three_views(square.known(), tail=1) for key, square in every.items()}
    for keys, expected in (
        (meyers_selection(folder), [14.1, 1.0, 8.2, 200, 7.2, 91.5, 0.0, 19.0, 6.9]),
        ([key for key in every if every[key].is_positive], [16.8, 0.7, 8.3, 352, 8.4, 91.5, 0.3, 22.5, 7.2]),
        (list(every), [26.0, -2.2, 10.4, 745, 12.5, 86.3, 1.5, 63.1, 8.5]),
    ):
        forecasts = [(estimates[key].total_reserve, estimates[key].law) for key in keys]
        assert list(scores([every[key] for key in keys], forecasts).values()) == pytest.approx(expected, abs=0.05)
