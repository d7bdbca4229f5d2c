"""The worked ledger after Casalnuovo (2015), his published fits, and the example of Regazzoni and Sander (1997)."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.large_claims.diagnostics import hill, tail_point
from closebook.actuarial.large_claims.distributions import LognormalSeverity, Spliced
from closebook.actuarial.large_claims.families import distribution_of
from closebook.actuarial.large_claims.options import LargeClaimOptions
from closebook.actuarial.large_claims.split import split
from closebook.actuarial.large_claims.threshold import claim_amounts
from closebook.actuarial.triangles.calendar import Calendar
from support.large_claims import from_movements, large_reserve, run, worked_ledger
from support.reference import assert_matches, checks, table

WORKED, PUBLISHED, ARTICLE = "casalnuovo-worked-large-claims", "casalnuovo-reserves", "regazzoni-sander-1997"

ledger = cache(worked_ledger)


def about(case, *starts):
    return pytest.mark.parametrize("check", checks(case, lambda check: check["what"].startswith(starts)))


def estimate_of(check):
    settings = dict(check["settings"])
    rule = {key: settings.pop(key) for key in ("threshold", "mode") if key in settings}
    settings.pop("levels", None)
    return large_reserve(ledger(), rule, **{"open_claims": "severity", **settings})


@about(WORKED, "threshold")
def test_thresholds(check):
    data, levels = ledger().cut(2 if "cut" in check["what"] else 0), np.array(check["settings"]["quantile"])
    found = [split(data, LargeClaimOptions(quantile=level)).threshold for level in levels.ravel()]
    assert_matches(np.reshape(found, levels.shape), check)


@about(WORKED, "mean excess", "Hill")
def test_diagnostics(check):
    amounts, settings = np.sort(claim_amounts(ledger(), LargeClaimOptions())), check["settings"]
    excesses = [tail_point(amounts, at).mean_excess for at in settings.get("at", ())]
    assert_matches(excesses or [hill(amounts, count) for count in settings["k"]], check)


@about(WORKED, "attritional")
def test_the_three_modes(check):
    attritional = split(ledger(), LargeClaimOptions(**check["settings"])).attritional
    found = {
        "attritional cumulative paid, oldest origin": attritional.triangles["paid"].cumulative[0],
        "attritional latest diagonal": attritional.triangles["paid"].latest,
        "attritional Chain Ladder total reserve": run("chain_ladder", attritional).total_reserve,
    }
    assert_matches(found[check["what"]], check)


@about(WORKED, "large claims", "share", "expected", "dispersion")
def test_frequency_and_mean_reserve(check):
    details = {name: detail.values for name, detail in estimate_of(check).details.items()}
    known, still_open = details["known_claims"].sum(), details["open_claims"].sum()
    found = {
        "large claims known, by origin": details["known_claims"],
        "share of large claims known": details["share_known"],
        "expected unknown large claims": details["unknown_claims"],
        "dispersion statistic and p-value": [details["dispersion"], details["dispersion_p_value"]],
        "large claims closed, open": [known - still_open, still_open],
        "expected reserve: open large claims, unknown large claims": [
            details["known_reserve"].sum(),
            details["unknown_reserve"].sum(),
        ],
    }
    assert_matches(found[check["what"]], check)


@about(WORKED, "severity")
def test_six_fits(check):
    family, figure = check["what"].removeprefix("severity ").split(": ")
    fit = next(each for each in estimate_of(check).model.severity.rivals if each.family == family)
    assert_matches([fit.aic, *fit.test.observed] if "AIC" in figure else fit.named_parameters[figure], check)


@about(WORKED, "quantiles")
@pytest.mark.slow
def test_simulated_quantiles(check):
    assert_matches(estimate_of(check).law.quantile(check["settings"]["levels"]), check)


@pytest.mark.parametrize(
    ("mode", "reserve"), [("excess", 233_312), ("whole_at_crossing", 236_089), ("whole_restated", 266_054)]
)
def test_combined_reserves_with_open_claims_by_severity(mode, reserve):
    layers = split(ledger(), LargeClaimOptions(threshold=2500, mode=mode))
    large = run("frequency_severity", layers.large, simulations=0, open_claims="severity")
    assert large.total_reserve + run("chain_ladder", layers.attritional).total_reserve == pytest.approx(reserve, abs=1)
    assert any(note.code == "double_counting" for note in large.notes) == (mode == "whole_restated")


@about(PUBLISHED, "mean of the fitted", "its probability", "means of the other")
def test_casalnuovo_s_fitted_laws(check):
    books = table(PUBLISHED, "books.csv")
    lomax = [
        distribution_of("gpd", (1 / a, s / a), 0)
        for a, s in zip(books["lomax_shape"], books["lomax_scale"], strict=True)
    ]
    others = {"exponential": (2.58e-4,), "gamma": (0.31, 1 / 8.12e-5), "weibull": (0.8523, 3556.43)}
    laws = [distribution_of(*each, 0) for each in others.items()] if "other" in check["what"] else lomax
    assert_matches([law.cdf(1000) if "below" in check["what"] else law.mean_beyond(0) for law in laws], check)


BODY = LognormalSeverity(10.42, 1.327)


@about(ARTICLE, "lognormal", "printed tail", "linear tail", "expected final")
def test_the_article_s_spliced_law(check):
    law, paid = Spliced.with_mean(BODY, "linear", 300_000, 108_300), np.array(check["settings"].get("m", 0))
    top = law.at_hazard(np.inf)
    slope = (1 - law.cdf(300_000)) / (top - 300_000)
    mean_square = LognormalSeverity(2 * BODY.mu, 2 * BODY.sigma).mean_beyond(0)
    found = {
        "lognormal mean and standard deviation": [
            BODY.mean_beyond(0),
            np.sqrt(mean_square - BODY.mean_beyond(0) ** 2),
        ],
        "printed tail line at the knot equals the lognormal distribution function": law.cdf(300_000),
        "linear tail solved for the mean: upper end": top,
        "linear tail solved for the mean: a": slope,
        "linear tail solved for the mean: b": law.cdf(1e6) - slope * 1e6,
        "expected final cost of an open claim given paid m, solved spliced law": paid + law.mean_beyond(paid),
    }
    assert_matches(found[check["what"]], check)


@cache
def origin_1992(treaty=None):
    """The closed claims, each below any retention, and thirty open ones that have paid nothing."""
    month = 1992 * 12
    closed = {"paid": np.full(100, 88_362.64), "closed_month": month}
    rows = pd.concat([pd.DataFrame(closed), pd.DataFrame({"paid": np.zeros(30)})], ignore_index=True)
    rows = rows.assign(claim=rows.index, origin_month=month, month=month)
    treaties = {
        "excess_of_loss": {"retention": 500_000},
        "stop_loss": {"attachment": 15_000_000, "limit": 3_000_000},
    }
    return run(
        "claim_by_claim",
        from_movements(rows, Calendar.spanning(month, month + 11)),
        open_claims="severity",
        count_law="binomial",
        trials=1349,
        probability=58 / 3850,
        severity="lognormal",
        parameters={"mu": 10.42, "sigma": 1.327},
        splice="linear",
        knot=300_000,
        splice_mean=108_300,
        simulations=100_000,
        reinsurance=treaty and {treaty: treaties[treaty]},
    )


@pytest.mark.slow
@pytest.mark.parametrize("check", checks(ARTICLE, lambda check: "open_claims" in check["settings"]))
def test_the_article_s_simulation(check):
    settings = check["settings"]
    estimate = origin_1992("excess_of_loss" if "retention" in settings else "stop_loss")
    paid, parts, levels = estimate.latest[0], estimate.parts, settings.get("levels", 0.5)
    found = {
        "mean cost of unreported claims (printed value is simulated)": parts["unknown"][1].mean,
        "mean final cost of open claims (printed value is simulated)": parts["known"][1].mean,
        "mean ultimate 1992 (printed value is simulated)": paid + estimate.law.mean,
        "mean ultimate 1992, exact": estimate.ultimate[0],
        "standard deviation of ultimate 1992": estimate.total_standard_error,
        "quantiles of ultimate 1992": paid + estimate.law.quantile(levels),
        "mean cost of open and unreported claims net of unlimited excess of loss": parts["net"][0],
        "quantiles of that net cost": parts["net"][1].quantile(levels),
        "mean stop-loss recovery on ultimate 1992, no other treaty": parts["ceded"][0],
    }
    assert_matches(found[check["what"]], check)


@about(ARTICLE, "late-reported", "open claims")
def test_the_article_s_counts(check):
    cells = table(ARTICLE, "reported_counts_incremental.csv")
    rows = cells.loc[cells.index.repeat(cells["value"])]
    closed = rows.groupby(level=0).cumcount() < rows["closed_by_end_1992"]
    month = 12 * (rows["origin"] + rows["development"])
    movements = {"origin_month": 12 * rows["origin"], "month": month, "closed_month": month.where(closed), "paid": 1.0}
    movements = pd.DataFrame(movements).assign(claim=np.arange(len(rows)))
    data = from_movements(movements, Calendar.spanning(1988 * 12, 1992 * 12 + 11))
    given = {"severity": "exponential", "parameters": {"rate": 1.0}, "open_claims": "severity"}
    claims = run("claim_by_claim", data, simulations=0, **given).model.ledger
    late = claims.entry > claims.origin
    found = {
        "late-reported claims of 1988-1991, closed ones only": late & ~claims.is_open,
        "late-reported claims of 1988-1991, all": late,
        "open claims of 1992": claims.is_open & (claims.origin == 4),
    }
    assert_matches(found[check["what"]].sum(), check)
