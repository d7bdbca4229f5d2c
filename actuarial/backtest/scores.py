"""Forecasts scored against what happened (Casalnuovo 2015, sections 2.3.9 and 2.5.6).

An error is the prediction less the actual, so a positive one means that too much was reserved.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Mask, quotient
from .forecast import Forecast

Name = TypeVar("Name")


def relative_error(predicted: ArrayLike, actual: ArrayLike) -> Floats:
    """Undefined where the actual is zero."""
    return quotient(np.subtract(predicted, actual), np.abs(actual))


def wape(predicted: ArrayLike, actual: ArrayLike) -> float:
    """The weighted absolute percentage error.

    >>> wape([110, 40], [100, 60]), bias([110, 40], [100, 60])
    (0.1875, -0.0625)
    """
    return float(quotient(np.abs(np.subtract(predicted, actual)).sum(), np.abs(actual).sum()))


def bias(predicted: ArrayLike, actual: ArrayLike) -> float:
    return float(quotient(np.subtract(predicted, actual).sum(), np.abs(actual).sum()))


def covers(lower: Floats, upper: Floats, actual: Floats) -> Mask:
    return (lower <= actual) & (actual <= upper)


def ranks(errors: Mapping[Name, float]) -> dict[Name, int]:
    """From 1 for the lowest. A tie goes to the earlier name, and an undefined error has no rank."""
    ranked = sorted((name for name in errors if not np.isnan(errors[name])), key=lambda name: round(errors[name], 10))
    return {name: rank for rank, name in enumerate(ranked, 1)}


@dataclass(frozen=True)
class Score:
    wape: float
    """On the totals of each cut and horizon, as is the bias."""
    bias: float
    origin_wape: float
    """On single origins, whose errors cannot offset each other."""
    holdout_wape: float
    """On the sum of each cut's horizons, which forgives a payment that was foreseen in the wrong period."""
    passes: bool
    intervals: int
    covered: int

    @classmethod
    def of(cls, forecasts: Sequence[Forecast], tolerance: float) -> "Score":
        predicted, actual = np.array([forecast.totals for forecast in forecasts]).transpose(1, 0, 2)
        lower, upper = np.array([(forecast.lower, forecast.upper) for forecast in forecasts]).transpose(1, 0, 2)
        cells = np.hstack([[each.predicted[each.known], each.actual[each.known]] for each in forecasts])
        seen = ~np.isnan(actual)
        return cls(
            wape(predicted[seen], actual[seen]),
            bias(predicted[seen], actual[seen]),
            wape(*cells),
            wape(np.nansum(predicted, axis=1), np.nansum(actual, axis=1)),
            bool((np.abs(predicted - actual) <= tolerance * np.abs(actual))[seen].all()),
            int((~np.isnan(lower)).sum()),
            int(covers(lower, upper, actual).sum()),
        )
