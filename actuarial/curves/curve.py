"""Discount curves, present values and durations."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, quotient
from ..options import Timing


@dataclass(frozen=True, eq=False)
class Curve:
    """Annually compounded spot rates at increasing maturities, in years. Negative rates are kept.

    >>> round(float(Curve.flat(0.05).discount(2.0)), 6)
    0.907029
    """

    maturities: Floats
    rates: Floats
    interpolation: Literal["log_linear", "linear_spot"] = "log_linear"

    @classmethod
    def flat(cls, rate: float) -> "Curve":
        return cls(np.array([1.0]), np.array([rate]))

    def discount(self, times: ArrayLike) -> Floats:
        """The value today of one unit due at each time."""
        years = np.asarray(times, dtype=np.float64)
        if self.interpolation == "linear_spot":
            return np.asarray((1 + np.interp(years, self.maturities, self.rates)) ** -years)
        knots = np.r_[0.0, self.maturities]
        logs = np.r_[0.0, -self.maturities * np.log1p(self.rates)]
        last_forward = (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])
        return np.asarray(np.exp(np.interp(years, knots, logs) + last_forward * np.maximum(years - knots[-1], 0)))

    def spot(self, times: ArrayLike) -> Floats:
        """The spot rate at each time, which must be positive."""
        return np.asarray(self.discount(times) ** (-1 / np.asarray(times, dtype=np.float64)) - 1)

    def shifted(self, spread: ArrayLike) -> "Curve":
        """With a spread added to every rate, or one for each maturity."""
        return Curve(self.maturities, self.rates + np.asarray(spread, dtype=np.float64), self.interpolation)


def flow_times(periods: int, step: float, timing: Timing = "mid") -> Floats:
    """Years from the valuation to the flow of each future period of ``step`` years."""
    return (np.arange(1.0, periods + 1) - (0.5 if timing == "mid" else 0.0)) * step


def present_value(flows: Floats, times: Floats, curve: Curve) -> Floats:
    """Periods run along the last axis of ``flows``, here and below."""
    return np.asarray((flows * curve.discount(times)).sum(axis=-1))


def duration(flows: Floats, times: Floats, curve: Curve | None = None) -> Floats:
    """The mean time of the flows in years, discounted if there is a curve; undefined if they sum to zero."""
    weights = flows if curve is None else flows * curve.discount(times)
    return quotient((weights * times).sum(axis=-1), weights.sum(axis=-1))


def rate_sensitivity(flows: Floats, times: Floats, curve: Curve) -> Floats:
    """The modified duration times the present value."""
    return present_value(flows * times / (1 + curve.spot(times)), times, curve)
