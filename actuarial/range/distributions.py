"""The distribution of an amount, whether it has a formula or is a sample."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..options import QuantileMethod


class Distribution(ABC):
    """The distribution of one amount, such as a total reserve."""

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def standard_deviation(self) -> float: ...

    @abstractmethod
    def quantile(self, levels: ArrayLike) -> Floats:
        """Value at risk at each level."""

    @abstractmethod
    def cdf(self, amount: float) -> float:
        """The probability of an outcome up to ``amount``."""

    @abstractmethod
    def tail_mean(self, level: float) -> float:
        """Tail value at risk: the mean outcome beyond the quantile. NaN if there is none."""

    @abstractmethod
    def rescaled(self, factor: float, shift: float = 0.0) -> "Distribution":
        """The distribution of ``factor * amount + shift``, for a factor that is not negative."""

    def sample(self, stream: np.random.Generator, size: int) -> Floats:
        return self.quantile(stream.uniform(np.finfo(np.float64).tiny, 1.0, size))


def sample_quantile(sample: ArrayLike, levels: ArrayLike, method: QuantileMethod = "linear") -> Floats:
    """Every sample quantile of the product, taken along the last axis; the levels come first.

    >>> sample_quantile([10, 20, 30, 40], [0.5], "linear"), sample_quantile([10, 20, 30, 40], [0.5], "order")
    (array([25.]), array([20.]))
    """
    values, wanted = np.asarray(sample, dtype=np.float64), np.asarray(levels, dtype=np.float64)
    if method == "linear":
        return np.asarray(np.quantile(values, wanted, axis=-1))
    return np.asarray(np.moveaxis(np.sort(values), -1, 0)[np.maximum(_rank(wanted, values.shape[-1]), 1) - 1])


def _rank(levels: ArrayLike, size: int) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
    # 0.07 * 100 is a hair above 7 in binary, and must not round up to 8.
    return np.asarray(np.ceil(np.round(np.asarray(levels) * size, 9))).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Empirical(Distribution):
    """Simulated outcomes, in the order in which they were drawn."""

    outcomes: Floats
    method: QuantileMethod = "linear"

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self.outcomes)

    @property
    def mean(self) -> float:
        return float(self.outcomes.mean())

    @property
    def standard_deviation(self) -> float:
        return float(self.outcomes.std(ddof=1))

    def quantile(self, levels: ArrayLike) -> Floats:
        return sample_quantile(self._sorted, levels, self.method)

    def cdf(self, amount: float) -> float:
        return float(np.searchsorted(self._sorted, amount, side="right") / len(self.outcomes))

    def tail_mean(self, level: float) -> float:
        beyond = self._sorted[int(_rank(level, len(self.outcomes))) :]
        return float(beyond.mean()) if beyond.size else math.nan

    def rescaled(self, factor: float, shift: float = 0.0) -> "Empirical":
        return Empirical(self.outcomes * factor + shift, self.method)

    def sample(self, stream: np.random.Generator, size: int) -> Floats:
        return stream.choice(self.outcomes, size, replace=size > len(self.outcomes))
