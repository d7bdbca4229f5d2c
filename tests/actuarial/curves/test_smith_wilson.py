from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.curves.quotes import Quotes
from closebook.actuarial.curves.smith_wilson import SmithWilson
from closebook.actuarial.errors import InputError
from support.reference import assert_matches, checks, outside_data, table

CASE = "eiopa-smith-wilson"


@cache
def inputs(day, variant):
    parameters = table(CASE, "parameters.csv").set_index(["date", "variant"]).loc[day, variant]
    method = SmithWilson(parameters["ufr"], int(parameters["llp"]), int(parameters["convergence"]))
    swaps = table(CASE, "swaps.csv").query("date == @day")
    quotes = Quotes(swaps["maturity"], swaps["par_rate"] - parameters["cra_bp"] / 1e4, int(parameters["coupon_freq"]))
    return method, quotes, parameters, table(CASE, "published_spot.csv").query("date == @day")


@pytest.mark.parametrize("check", checks(CASE))
def test_eiopa_euro_curves(check):
    settings = check["settings"]
    method, swaps, parameters, published = inputs(settings["date"], settings["variant"])
    rates, spread = published[settings["variant"]].to_numpy(), parameters["va_bp"] / 1e4
    if "published" in settings["instruments"]:
        curve = replace(method, alpha=parameters["alpha"]).fit(Quotes(published["maturity"], rates))
    elif settings["variant"] == "no_va":
        curve, quotes = method.fit(swaps), swaps
    else:
        basic = method.fit(swaps)
        curve, quotes = method.with_spread(basic, spread), Quotes(basic.maturities, basic.rates + spread)
    if check["what"] == "calibrated alpha":
        assert_matches(method.calibrate(quotes), check)
    else:
        assert_matches(curve.spot(settings["maturities"]), check)
        assert curve.rates == pytest.approx(rates, abs=check["tolerance"])


def test_every_quarterly_euro_curve_refits_within_a_basis_point():
    folder = outside_data("eiopa")
    rates = dict(list(pd.read_csv(folder / "eur_spot_quarterly.csv").groupby("date")))
    parameters = pd.read_csv(folder / "eur_parameters_quarterly.csv")
    assert len(parameters) == 86
    for row in parameters.itertuples():
        published = rates[row.date]
        method = SmithWilson(row.ufr, row.llp, row.convergence, row.alpha)
        curve = method.fit(Quotes(published["maturity"], published[row.variant]))
        assert np.abs(curve.rates - published[row.variant]).max() < 1e-4


def test_swaps_with_two_coupons_a_year_are_priced_at_par():
    rate = 0.03
    annual = (1 + rate / 2) ** 2 - 1
    curve = SmithWilson(annual, 10).fit(Quotes([1, 2, 5, 10], [rate] * 4, coupons=2))
    assert curve.rates == pytest.approx(annual)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Quotes([1, 2, 2], [0.01] * 3), "without repeats"),
        (lambda: Quotes([1, 2.5], [0.01] * 2, coupons=1), "coupon dates"),
        (lambda: SmithWilson(0.033).fit(Quotes([1, 10], [0.01] * 2)), "stop at 10"),
        (lambda: SmithWilson(0.033, 3, alpha=0.05).fit(Quotes([2, 3], [0.01, 0.4])), "no positive discount factor"),
        (lambda: SmithWilson(0.033, 3, convergence=1).fit(Quotes([2, 3], [0.01, 0.1])), "No alpha up to 1"),
    ],
)
def test_quotes_that_give_no_curve_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
