"""Figures that help to choose a threshold and to judge a severity distribution. They never change either."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..options import QuantileMethod
from ..range.distributions import sample_quantile
from .distributions import SeverityDistribution
from .severity import Sample, fit_family
from .threshold import exceeds

CANDIDATES = (0.90, 0.95, 0.975, 0.99, 0.995)
"""The quantiles that are always looked at."""

_FEWEST = 10
_PLOTTED = 20
_BAND = 1.96


@dataclass(frozen=True)
class TailPoint:
    """The claims above one amount, with 95% bands."""

    threshold: float
    claims_above: int
    mean_excess: float
    mean_excess_low: float
    mean_excess_high: float
    hill: float
    hill_low: float
    hill_high: float
    gpd_xi: float
    gpd_modified_scale: float
    """Beta less xi times the threshold, which is level where the generalised Pareto distribution holds."""


def hill(amounts: Floats, count: int) -> float:
    """Hill's (1975) estimate of xi from the ``count`` largest of amounts in rising order.

    >>> round(hill(np.array([1.0, 2.0, 4.0, 8.0]), 2), 4)
    1.0397
    """
    return float(np.log(amounts[-count:] / amounts[-count - 1]).mean()) if count < len(amounts) else np.nan


def tail_point(amounts: Floats, threshold: float) -> TailPoint | None:
    """From positive amounts in rising order; ``None`` if fewer than ten are above the threshold."""
    excesses = amounts[np.searchsorted(amounts, threshold) :]
    excesses = excesses[exceeds(excesses, threshold)] - threshold
    if (count := len(excesses)) < _FEWEST:
        return None
    mean, index, band = float(excesses.mean()), hill(amounts, count), _BAND / np.sqrt(count)
    error = band * float(excesses.std(ddof=1))
    fitted = fit_family("gpd", Sample(excesses, np.zeros(count, dtype=np.bool_), threshold, np.inf))
    xi, beta = fitted.parameters if fitted else (np.nan, np.nan)
    means, indices = (mean, mean - error, mean + error), (index, index * (1 - band), index * (1 + band))
    return TailPoint(threshold, count, *means, *indices, xi, beta - xi * threshold)


def tail_points(amounts: Floats, method: QuantileMethod) -> list[tuple[float | None, TailPoint]]:
    """The candidate quantiles, and points between them for a plot, which have no quantile; by rising amount."""
    if len(amounts) <= _FEWEST:
        return []
    amounts = np.sort(amounts)
    counts = np.unique(np.geomspace(_FEWEST, max(len(amounts) // 8, _FEWEST), _PLOTTED).round().astype(int))
    places: list[tuple[float | None, float]] = [(None, amount) for amount in np.unique(amounts[-counts - 1])]
    places += zip(CANDIDATES, sample_quantile(amounts, CANDIDATES, method), strict=True)
    places.sort(key=lambda place: place[1])
    return [(level, point) for level, amount in places if (point := tail_point(amounts, float(amount)))]


def fit_plot(sample: Sample, distribution: SeverityDistribution, most: int = 100) -> dict[str, Floats | Integers]:
    """Points of the quantile plot and of the two distribution functions, the largest claims all among them.

    The empirical probability is the middle of Kaplan and Meier's step: (rank - 0.5) / n without censoring.
    """
    final = ~sample.censored
    survival = np.cumprod(np.r_[1.0, 1 - final / np.arange(len(final), 0, -1)])
    probability, excess = (1 - (survival[:-1] + survival[1:]) / 2)[final], sample.final
    size = len(excess)
    spread = np.linspace(0, size - 1, min(size, most * 3 // 4)).round().astype(int)
    shown = np.union1d(spread, np.arange(max(size - most // 4, 0), size))
    return {
        "rank": shown + 1,
        "excess": excess[shown],
        "probability": probability[shown],
        "fitted_excess": np.minimum(distribution.quantile(probability[shown]), sample.cap),
        "fitted_probability": distribution.cdf(excess[shown]),
    }
