import numpy as np
import pytest

from closebook.actuarial.curves.quotes import Quotes
from closebook.actuarial.curves.smoothing_point import SmoothingPoint, bootstrap
from closebook.actuarial.errors import InputError
from support.reference import assert_matches, checks, table

CASE = "eiopa-extrapolation-2027"


@pytest.mark.parametrize("check", checks(CASE))
def test_the_example_of_eiopa(check):
    settings, swaps = check["settings"], table(CASE, "swaps.csv")
    quotes = Quotes(swaps["maturity"], swaps["par_rate"] - settings["cra_bp"] / 1e4, settings["coupon_freq"])
    weights = swaps.query("llfr_weight > 0").set_index("maturity")["llfr_weight"].to_dict()
    method = SmoothingPoint(settings["ufr"], settings["fsp"], settings["alpha"], weights)
    if check["what"].startswith("LLFR"):
        actual = method.last_liquid_forward(bootstrap(quotes))
    elif check["what"].startswith("bootstrapped"):
        actual = np.log1p(bootstrap(quotes).spot(settings["maturities"]))
    elif "va_bp" in settings:
        actual = method.with_spread(method.fit(quotes), settings["va_bp"] / 1e4).spot(settings["maturities"])
    else:
        actual = method.fit(quotes).spot(settings["maturities"])
    assert_matches(actual, check)


def test_a_spread_of_nothing_gives_the_curve_back():
    method = SmoothingPoint(0.033, 10, weights={10: 0.4, 20: 0.6})
    curve = method.fit(Quotes([1, 5, 10, 20], [0.01, 0.02, 0.025, 0.022]))
    assert method.with_spread(curve, 0.0).rates == pytest.approx(curve.rates, abs=5e-6)


def test_a_weight_beyond_the_quotes_and_a_swap_without_a_price_are_refused():
    with pytest.raises(InputError, match="at 30 years"):
        SmoothingPoint(0.033, weights={20: 0.5, 30: 0.5}).fit(Quotes([1, 20], [0.02, 0.03]))
    with pytest.raises(InputError, match="swap of 2 years"):
        bootstrap(Quotes([1, 2], [0.02, 2.5], coupons=1))
