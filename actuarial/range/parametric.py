"""Distributions with a formula, each fixed by a mean and a measure of spread."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..notes import Note, show_amount, warning
from .distributions import Distribution

DistributionName = Literal["lognormal", "normal"]

_STANDARD = NormalDist()


def normal_scores(levels: ArrayLike) -> Floats:
    """Standard normal quantiles, from the standard library so that a quick command need not load SciPy."""
    wanted = np.asarray(levels, dtype=np.float64)
    return np.array([_STANDARD.inv_cdf(level) for level in wanted.ravel().tolist()]).reshape(wanted.shape)


class _ByMoments(Distribution):
    def __init__(self, mean: float, standard_deviation: float) -> None:
        if not (math.isfinite(mean) and 0 <= standard_deviation < math.inf):
            raise ValueError(f"no distribution has mean {mean} and standard deviation {standard_deviation}")
        self._mean, self._deviation = float(mean), float(standard_deviation)

    @property
    def mean(self) -> float:
        return self._mean

    @property
    def standard_deviation(self) -> float:
        return self._deviation

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: mean {self._mean:,.2f}, standard deviation {self._deviation:,.2f}>"


class Normal(_ByMoments):
    """The normal distribution. A standard deviation of 0 makes the mean certain.

    >>> Normal(100, 10).quantile([0.5, 0.995]).round(2).tolist()
    [100.0, 125.76]
    """

    def quantile(self, levels: ArrayLike) -> Floats:
        return self._mean + self._deviation * normal_scores(levels)

    def cdf(self, amount: float) -> float:
        if self._deviation == 0:
            return float(amount >= self._mean)
        return _STANDARD.cdf((amount - self._mean) / self._deviation)

    def tail_mean(self, level: float) -> float:
        return self._mean + self._deviation * _STANDARD.pdf(_STANDARD.inv_cdf(level)) / (1 - level)

    def rescaled(self, factor: float, shift: float = 0.0) -> "Normal":
        return Normal(self._mean * factor + shift, self._deviation * factor)


class Lognormal(_ByMoments):
    """The distribution of an amount whose excess over ``floor`` is lognormal. The mean must lie above the floor.

    >>> Lognormal(100, 10).quantile([0.5, 0.995]).round(2).tolist()
    [99.5, 128.66]
    """

    def __init__(self, mean: float, standard_deviation: float, floor: float = 0.0) -> None:
        super().__init__(mean, standard_deviation)
        if mean <= floor:
            raise ValueError(f"a lognormal distribution needs a mean above {floor}, not {mean}")
        self.floor = float(floor)
        self._excess = self._mean - self.floor
        self.log_deviation = math.sqrt(math.log1p((self._deviation / self._excess) ** 2))
        """The standard deviation of the logarithm."""

    def quantile(self, levels: ArrayLike) -> Floats:
        spread = self.log_deviation
        return self.floor + self._excess * np.exp(spread * normal_scores(levels) - spread**2 / 2)

    def cdf(self, amount: float) -> float:
        spread = self.log_deviation
        if spread == 0 or amount <= self.floor:
            return float(amount >= self._mean)
        return _STANDARD.cdf(math.log((amount - self.floor) / self._excess) / spread + spread / 2)

    def tail_mean(self, level: float) -> float:
        return self.floor + self._excess * _STANDARD.cdf(self.log_deviation - _STANDARD.inv_cdf(level)) / (1 - level)

    def rescaled(self, factor: float, shift: float = 0.0) -> Distribution:
        mean, floor = self._mean * factor + shift, self.floor * factor + shift
        return Lognormal(mean, self._deviation * factor, floor) if mean > floor else Normal(mean, 0.0)


@dataclass(frozen=True)
class LogLogistic(Distribution):
    """A shifted log-logistic distribution: skewed to the right, with a tail that falls as a power.

    >>> LogLogistic.around(100, 10).quantile([0.05, 0.5, 0.995]).round(2).tolist()
    [72.65, 98.74, 163.44]
    """

    centre: float
    """The mean."""
    reach: float
    """How far the lowest outcome lies below the mean."""
    shape: float
    """Above 0 and below a half, where the variance would cease to be finite."""

    @classmethod
    def around(cls, mean: float, scale: float) -> Distribution:
        """As the three views use it. Its reach grows with the scale, which keeps the shape at most a third."""
        reach = abs(mean) + 3 * scale
        return cls(mean, reach, scale / reach) if scale > 0 else Normal(mean, 0.0)

    @property
    def mean(self) -> float:
        return self.centre

    @property
    def standard_deviation(self) -> float:
        angle = math.pi * self.shape
        return self.reach * math.sqrt(max(math.tan(angle) / angle - 1, 0.0))

    @property
    def _mean_over_median(self) -> float:
        return math.pi * self.shape / math.sin(math.pi * self.shape)

    def quantile(self, levels: ArrayLike) -> Floats:
        wanted = np.asarray(levels, dtype=np.float64)
        return self.centre + self.reach * ((wanted / (1 - wanted)) ** self.shape / self._mean_over_median - 1)

    def cdf(self, amount: float) -> float:
        ratio = self._mean_over_median * (1 + (amount - self.centre) / self.reach)
        return (1 + math.tanh(math.log(ratio) / (2 * self.shape))) / 2 if ratio > 0 else 0.0

    def tail_mean(self, level: float) -> float:
        from scipy.special import betainc

        share_of_mean = float(betainc(1 - self.shape, 1 + self.shape, 1 - level))
        return self.centre + self.reach * (share_of_mean / (1 - level) - 1)

    def rescaled(self, factor: float, shift: float = 0.0) -> Distribution:
        mean = self.centre * factor + shift
        return LogLogistic(mean, self.reach * factor, self.shape) if factor > 0 else Normal(mean, 0.0)


def parametric_distribution(
    name: DistributionName, mean: float, standard_deviation: float, floor: float = 0.0
) -> tuple[Distribution, list[Note]]:
    """The named distribution, or the normal one with a warning where the mean is too low for a lognormal.

    For the reserve that follows from a lognormal ultimate, the floor is minus the paid to date.
    """
    if name == "normal" or standard_deviation == 0:
        return Normal(mean, standard_deviation), []
    if mean > floor:
        return Lognormal(mean, standard_deviation, floor), []
    message = (
        f"A lognormal distribution needs a positive mean, which {show_amount(mean - floor)} is not; the normal "
        "distribution is used, which has no skew. Check that the reserve should be nil or negative."
    )
    return Normal(mean, standard_deviation), [warning("normal_law", message)]
