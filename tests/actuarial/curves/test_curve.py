import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.curves.curve import Curve, duration, flow_times, present_value, rate_sensitivity
from support.reference import CASES, assert_matches, checks


@pytest.mark.parametrize("check", checks("eiopa-workbook", lambda check: "times" in check["settings"]))
def test_discount_factors_on_the_published_euro_curve(check):
    published = pd.read_csv(CASES / "eiopa-smith-wilson" / "published_spot.csv").query("date == '2025-12-31'")
    curve = Curve(published["maturity"].to_numpy(float), published["no_va"].to_numpy())
    assert_matches(curve.discount(check["settings"]["times"]), check)


def test_the_rate_sensitivity_is_the_slope_of_the_present_value():
    curve = Curve(np.array([1.0, 3.0]), np.array([-0.005, 0.02]), "linear_spot")
    flows, times = np.array([50.0, 30.0, 20.0, 10.0]), flow_times(4, 1.0)
    down, up = (present_value(flows, times, curve.shifted(shift)) for shift in (-1e-6, 1e-6))
    assert rate_sensitivity(flows, times, curve) == pytest.approx((down - up) / 2e-6)


def test_a_negative_rate_is_not_floored_and_flows_that_cancel_have_no_duration():
    assert Curve.flat(-0.01).discount(2.0) == pytest.approx(1 / 0.99**2)
    assert np.isnan(duration(np.array([1.0, -1.0]), flow_times(2, 0.25, "end")))
