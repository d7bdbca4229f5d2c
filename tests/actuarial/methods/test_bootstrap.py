import tracemalloc
from functools import cache

import numpy as np
import pytest

from closebook.actuarial.bootstrap.model import Bootstrap
from closebook.actuarial.bootstrap.options import BootstrapOptions
from closebook.actuarial.bootstrap.pool import pool_of
from closebook.actuarial.bootstrap.simulation import project, resample, simulate, synchronous_reserves
from closebook.actuarial.errors import InputError, NotApplicable
from closebook.actuarial.options import Conventions, parse_options
from closebook.actuarial.range.dependence import correlations
from closebook.actuarial.registry import run_method
from closebook.actuarial.triangles.segment import Inflation, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.reference import assert_matches, checks, segment, triangle

GENINS = "ibnrs-genins-bootstrap"
SMALL_BASES = "10 90 -5 2 / 1 120 4 / 12 60 / 2"


@cache
def genins():
    return triangle(GENINS, "paid.csv")


def bootstrap(paid=None, simulations=2000, seed=0, quantile_method="linear", fields=None, **options):
    conventions = Conventions(simulations=simulations, seed=seed, quantile_method=quantile_method)
    data = SegmentData(**{"triangles": {"paid": paid or genins()}, "conventions": conventions, **(fields or {})})
    return run_method("bootstrap", data, BootstrapOptions(**options))


def as_checked(paid, check, **forced):
    given = {key: value for key, value in check["settings"].items() if key not in ("levels", "value_from_simulations")}
    return bootstrap(paid, **given | forced)


def model_of(paid=None, **options):
    return Bootstrap.of(SegmentData({"paid": paid or genins()}), BootstrapOptions(**options))


def detail(estimate, name):
    return estimate.details[name].values


def notes(estimate):
    return {note.code: note for note in estimate.notes}


FIGURES = {
    "fitted increments of 2001": lambda e: detail(e, "fitted")[0],
    "unadjusted residuals of 2001": lambda e: detail(e, "residual")[0],
    "leverages of 2001": lambda e: detail(e, "leverage")[0],
    "scale parameter (N = 55, p = 19)": lambda e: detail(e, "dispersion")[0],
    "total reserve: mean": lambda e: e.law.mean,
    "total reserve: standard deviation": lambda e: e.total_standard_error,
    "total reserve: median": lambda e: e.law.quantile(0.5),
    "total reserve: VaR 0.75": lambda e: e.law.quantile(0.75),
    "total reserve: VaR 0.995": lambda e: e.law.quantile(0.995),
    "total reserve: TVaR 0.995": lambda e: e.law.tail_mean(0.995),
    "total ultimate: mean": lambda e: detail(e, "ultimate_mean"),
    "total ultimate: standard deviation": lambda e: detail(e, "ultimate_standard_deviation"),
    "bootstrap: phi": lambda e: detail(e, "dispersion")[0],
    "bootstrap: mean and standard deviation of the total": lambda e: [e.law.mean, e.total_standard_error],
    "bootstrap: 75% and 95% quantiles of the total": lambda e: e.law.quantile([0.75, 0.95]),
    "bootstrap: cells used, degrees of freedom, phi": lambda e: [
        detail(e, "residuals"),
        detail(e, "degrees_of_freedom"),
        detail(e, "dispersion")[0],
    ],
}


def cases(names, wanted):
    return [pytest.param(case, *each.values, id=f"{case}-{each.id}") for case in names for each in checks(case, wanted)]


@pytest.mark.parametrize("check", checks(GENINS, lambda check: check["what"] in FIGURES))
def test_taylor_and_ashe(check):
    assert_matches(FIGURES[check["what"]](as_checked(genins(), check)), check)


@pytest.mark.parametrize("check", checks(GENINS, lambda check: "of one simulation" in check["what"]))
def test_one_simulation_with_known_draws(check):
    model = model_of(**check["settings"])
    pool, observed = pool_of([model.fit], [model.options.centre], model.zones), model.calendar.observed
    residuals = np.zeros(observed.shape)
    residuals[observed] = pool.residuals[0, (7 * np.arange(55) + 3) % 53]
    pseudo = resample(model, (residuals[: 10 - column, column, None] for column in range(10)), 1)
    assert_matches(project(model, pseudo, pool, np.random.default_rng(0))[0].sum(), check)


@pytest.mark.parametrize(
    ("case", "check"),
    cases(["mack-1993-taylor-ashe", "raa"], lambda check: check["what"].startswith("bootstrap total reserve")),
)
def test_the_form_of_england_and_verrall(case, check):
    law = as_checked(triangle(case), check, simulations=10_000).law
    assert_matches([law.mean, law.standard_deviation, *law.quantile([0.75, 0.95, 0.99, 0.995])], check)


@pytest.mark.parametrize(
    ("case", "check"),
    cases(["casalnuovo-worked-triangle", "casalnuovo-worked-awkward"], lambda check: "bootstrap:" in check["what"]),
)
def test_worked_triangles(case, check):
    paid = triangle(case)
    assert_matches(FIGURES[check["what"]](as_checked(paid, check)), check)


@pytest.mark.parametrize("check", checks("ibnrs-worked-example", lambda check: "Pearson" in check["what"]))
def test_residuals_around_selected_factors_match_the_ibnrs_manual(check):
    paid = triangle("ibnrs-worked-example", "paid.csv")
    residuals = model_of(paid, **check["settings"]["chain_ladder"]).fit.residuals
    assert_matches(residuals[paid.calendar.observed], check)


@pytest.mark.parametrize("process", ["gamma", "odp", "residual"])
def test_the_spread_is_the_analytic_prediction_error(process):
    # Four standard errors of a standard deviation on 10,000 runs of this kurtosis are 3.3%.
    assert bootstrap(simulations=10_000, process=process).total_standard_error == pytest.approx(2_945_646, rel=0.033)


def test_the_reserve_is_the_chain_ladders_whatever_the_seed():
    first, again, other = bootstrap(), bootstrap(), bootstrap(seed=1)
    assert first.total_reserve == other.total_reserve == pytest.approx(18_680_855.61)
    assert first.law.outcomes.tolist() == again.law.outcomes.tolist() != other.law.outcomes.tolist()


def exact(per_origin=1, developments=None):
    """A triangle that the chain ladder fits exactly, so that every simulation is the chain ladder."""
    columns = 5 * per_origin - (per_origin > 1)
    pattern = 1 - 0.6 ** np.arange(1, columns + 1)
    rows = [size * pattern[: columns - per_origin * i][:developments] for i, size in enumerate([90, 110, 95, 130, 140])]
    return Triangle.from_rows(rows, development_grain="quarter" if per_origin > 1 else "year")


@pytest.mark.parametrize(
    ("paid", "options"),
    [
        (exact(), {}),
        (exact(4), {"tail": {"curve": "exponential"}}),
        (exact(developments=3), {"tail": 1.1}),
        (exact(), {"inflation": "prices", "future_inflation": 0.1, "tail": 1.1}),
        (exact(), {"gross_up": {"missing_share": 0.25}}),
        (exact(), {"triangle": "incurred"}),
        (exact(), {"refit": "selected", "average": "simple", "window": 2}),
    ],
)
def test_without_noise_every_run_is_the_chain_ladder(paid, options):
    if "gross_up" in options:
        calendar, increments = paid.calendar, paid.incremental
        paid = Triangle.from_increments(calendar, np.where(calendar.periods == 4, 0.75, 1) * increments)
        paid = Triangle(calendar, np.where(calendar.periods[:, :1] == 0, exact().cumulative, paid.cumulative))
    fields = {
        "triangles": {"paid": paid, "incurred": paid * 1.2},
        "inflation": {"prices": Inflation(np.zeros(5), np.zeros(1))},
    }
    estimate = bootstrap(paid, 5, fields=fields, **options)
    assert [law.mean for law in estimate.origin_distributions] == pytest.approx(estimate.reserve)
    assert [law.mean for law in estimate.period_distributions] == pytest.approx(estimate.flows.sum(axis=0))
    assert estimate.total_standard_error == pytest.approx(0, abs=1e-9)
    assert "perfect_fit" in notes(estimate)


def test_small_bases_are_counted_and_warned_of():
    paid = segment(SMALL_BASES, cumulative=False).triangles["paid"]
    redrawn, kept = bootstrap(paid, 10_000), bootstrap(paid, 10_000, nonpositive_base="keep")
    assert (redrawn.total_reserve, detail(redrawn, "dispersion")[0]) == pytest.approx((27.7116, 33.9326), abs=1e-4)
    for estimate in (redrawn, kept):
        assert len(estimate.law.outcomes) == 10_000 and np.isfinite(estimate.law.outcomes).all()
        assert detail(estimate, "nonpositive_bases") / detail(estimate, "triangles_drawn") == pytest.approx(
            0.2, abs=0.04
        )
        assert notes(estimate)["nonpositive_base"].severity == notes(estimate)["simulated_mean"].severity == "warning"
    assert detail(kept, "triangles_drawn") == 10_000 < detail(redrawn, "triangles_drawn")


@pytest.mark.parametrize(("rule", "skew"), [("shift", 1), ("mirror", -1)])
def test_process_error_keeps_a_negative_mean(rule, skew):
    law = bootstrap(simulations=5000, tail=0.95, negative_mean=rule).origin_distributions[0]
    assert law.mean == pytest.approx(-0.05 * genins().latest[0], abs=4 * law.standard_deviation / 5000**0.5)
    assert np.sign(law.mean - law.quantile(0.5)) == skew


def test_flooring_raises_the_mean_and_says_so():
    floored = bootstrap(triangle("raa"), negatives="floor")
    assert floored.law.mean > 1.03 * bootstrap(triangle("raa")).law.mean
    assert "negatives_floored" in notes(floored)


def test_a_zero_base_is_named():
    estimate = bootstrap(segment("0 50 60 62 / 100 150 170 / 120 170 / 80").triangles["paid"])
    assert np.isfinite(estimate.standard_error).all() and "2001 (12 to 24" in notes(estimate)["zero_base"].message


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("100 150 / 110", "3 residuals for 3 parameters"),
        ("? ? 160 / ? 170 / 120", "too few to measure"),
        ("0 0 0 / 0 0 / 0", "0 residuals"),
    ],
)
def test_unfit_triangles_are_not_applicable(rows, reason):
    estimate = bootstrap(segment(rows).triangles["paid"])
    assert estimate.status == "not_applicable" and reason in estimate.notes[0].message


@pytest.mark.parametrize("base", ["redraw", "keep"])
def test_mostly_nonpositive_bases_are_not_applicable(base):
    paid = segment("1 900 -800 5 / 1 -700 810 / 2 -190 / 1", cumulative=False).triangles["paid"]
    assert "divide by zero or less" in bootstrap(paid, centre=True, nonpositive_base=base).notes[0].message


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({}, 53),
        ({"keep_zeros": True}, 55),
        ({"exclude_residuals": [("2001", 5)]}, 52),
        ({"residual_window": 3}, 25),
        ({"flag_above": 500}, 53),
        ({"flag_above": 500, "exclude_flagged": True}, 51),
    ],
)
def test_the_pool_and_its_scale(options, size):
    model = model_of(**options)
    assert pool_of([model.fit], [True], model.zones).residuals.shape == (1, size)
    assert model.scales[0] == pytest.approx(55 / 36 * np.mean(model.fit.residuals[model.fit.retained] ** 2))


def test_a_zone_has_its_own_residuals_and_scale():
    model = model_of(zones=[6], tail=1.05)
    pool = pool_of([model.fit], [True], model.zones)
    assert pool.bounds[[0, 5, 6, 9]].tolist() == [[0, 44], [0, 44], [44, 53], [44, 53]]
    assert pool.residuals[0, 44:].mean() == pytest.approx(0, abs=1e-9)
    assert model.scales[6:] == pytest.approx([55 / 36 * np.nanmean(model.fit.residuals[:, 6:] ** 2)] * 5)


def test_replaying_plain_choices_is_the_volume_refit():
    assert bootstrap(refit="selected").law.outcomes == pytest.approx(bootstrap().law.outcomes)


def test_replayed_choices_change_the_estimation_error():
    def errors(**options):
        return bootstrap(process="none", refit="selected", **options).standard_error

    # The second origin has one step left. With that factor entered, only its own latest value varies.
    assert errors(select={8: 1.017725})[1] < 0.2 * errors()[1]
    assert errors(window=2).sum() > 1.1 * errors().sum()


def test_alignment_keeps_what_it_says():
    plain = bootstrap()
    scaled, shifted, whole = (bootstrap(align=rule) for rule in ("scale_reserve", "shift_reserve", "scale_ultimate"))
    for aligned in (scaled, shifted, whole):
        assert aligned.law.mean == pytest.approx(plain.total_reserve)
        assert sum(law.outcomes for law in aligned.period_distributions) == pytest.approx(aligned.law.outcomes)
    means = detail(plain, "simulated_mean")[1:]
    assert scaled.standard_error[1:] / plain.reserve[1:] == pytest.approx(plain.standard_error[1:] / means)
    assert shifted.standard_error == pytest.approx(plain.standard_error)
    ratio = plain.ultimate.sum() / detail(plain, "ultimate_mean")
    assert whole.total_standard_error == pytest.approx(ratio * plain.total_standard_error)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"triangle": "incurred", "negatives": "floor"}, "real falls"),
        ({"ultimate_basis": "pseudo", "inflation": "prices"}, "cannot go with inflation"),
        ({"exclude_flagged": True}, "add flag_above"),
        ({"zones": [10]}, "no development 10"),
        ({"exclude_residuals": [["2010", 1]]}, "no cell at development 1"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Bootstrap.of(SegmentData({"paid": genins()}), parse_options(BootstrapOptions, options))


def test_twins_move_as_one_even_with_different_tails():
    models = [model_of(), model_of(genins() * 3), model_of(tail=1.0001)]
    totals = synchronous_reserves(models, np.random.default_rng(0), 3000)
    assert totals[1] == pytest.approx(3 * totals[0])
    assert correlations(totals)[0, 2] > 0.9999


def test_only_like_triangles_are_synchronised():
    with pytest.raises(NotApplicable, match="same origins"):
        synchronous_reserves([model_of(), model_of(triangle("raa"))], np.random.default_rng(0), 10)


@pytest.mark.slow
def test_memory_grows_only_by_the_results():
    def peak(size):
        tracemalloc.start()
        simulate(model, np.random.default_rng(0), size)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    model = model_of()
    assert peak(30_000) - peak(10_000) < 1.05 * 20_000 * 8 * (10 + 9 + 1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_agrees_with_chainladder():
    import chainladder

    samples = chainladder.BootstrapODPSample(n_sims=5000, random_state=0).fit_transform(
        chainladder.load_sample("genins")
    )
    theirs = chainladder.Chainladder().fit(samples).ibnr_.sum("origin").values.ravel()
    ours = bootstrap(simulations=10_000).law
    # Four standard errors of the difference between the two runs.
    assert ours.mean == pytest.approx(theirs.mean(), abs=205_000)
    assert ours.standard_deviation == pytest.approx(theirs.std(ddof=1), abs=170_000)
