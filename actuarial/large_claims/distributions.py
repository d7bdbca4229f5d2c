"""Distributions of the excess of a claim over the threshold.

They are written in the cumulative hazard, minus the logarithm of the survival probability. It keeps its
precision far into the tail, and a claim known to exceed some amount is that amount's hazard plus a standard
exponential draw. Parameters may be columns, one row for each of many samples.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import NotApplicable

Parameter = float | Floats
Splice = Literal["linear", "exponential", "pareto"]

IMPOSSIBLE = 600.0
"""An amount whose hazard is greater lies beyond the distribution's upper end, as far as floating point can tell."""


def special() -> Any:
    import scipy.special

    return scipy.special


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


class SeverityDistribution(ABC):
    @abstractmethod
    def hazard(self, excess: ArrayLike) -> Floats:
        """Infinite beyond the upper end."""

    @abstractmethod
    def at_hazard(self, hazard: ArrayLike) -> Floats:
        """The inverse of ``hazard``."""

    @abstractmethod
    def _mean_between(self, floor: Floats, cap: Floats) -> Floats: ...

    @property
    def finite_variance(self) -> bool:
        return True

    def mean_beyond(self, floor: ArrayLike, cap: ArrayLike = np.inf) -> Floats:
        """The mean of what an excess above ``floor`` adds to it, up to ``cap``; 0 beyond the upper end."""
        floor, cap = np.broadcast_arrays(_floats(floor), _floats(cap))
        with np.errstate(all="ignore"):
            return np.where((self.hazard(floor) < IMPOSSIBLE) & (floor < cap), self._mean_between(floor, cap), 0.0)

    def cdf(self, excess: ArrayLike) -> Floats:
        return -np.expm1(-self.hazard(excess))

    def quantile(self, levels: ArrayLike) -> Floats:
        return self.at_hazard(-np.log1p(-_floats(levels)))


class FamilyDistribution(SeverityDistribution):
    """A distribution that can be fitted by maximum likelihood."""

    @abstractmethod
    def log_density(self, excess: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class GeneralisedPareto(FamilyDistribution):
    """Exponential at shape 0, Pareto above it and uniform at -1."""

    shape: Parameter
    scale: Parameter

    @property
    def finite_variance(self) -> bool:
        return bool(self.shape < 0.5)

    @property
    def _is_exponential(self) -> bool:
        return not np.any(self.shape)

    def hazard(self, excess: ArrayLike) -> Floats:
        if self._is_exponential:
            return _floats(excess) / self.scale
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(_floats(excess) * (self.shape / self.scale), -1.0)) / self.shape

    def at_hazard(self, hazard: ArrayLike) -> Floats:
        if self._is_exponential:
            return _floats(hazard) * self.scale
        return np.expm1(_floats(hazard) * self.shape) * (self.scale / self.shape)

    def log_density(self, excess: Floats) -> Floats:
        return _floats(-np.log(self.scale) - (1 + self.shape) * self.hazard(excess))

    def _mean_between(self, floor: Floats, cap: Floats) -> Floats:
        span, scale = self.hazard(cap) - self.hazard(floor), self.scale + self.shape * floor
        return scale * (span if self.shape == 1 else np.expm1((self.shape - 1) * span) / (self.shape - 1))


class _FiniteMean(FamilyDistribution):
    @abstractmethod
    def _mean_above(self, floor: Floats) -> Floats:
        """The mean of the excess, given that it is above ``floor``."""

    def _mean_between(self, floor: Floats, cap: Floats) -> Floats:
        top = self.hazard(cap)
        lost = np.exp(self.hazard(floor) - top) * (self._mean_above(cap) - cap)
        return self._mean_above(floor) - floor - np.where(top < IMPOSSIBLE, lost, 0.0)


@dataclass(frozen=True, eq=False)
class Gamma(_FiniteMean):
    shape: Parameter
    scale: Parameter

    def hazard(self, excess: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return _floats(-np.log(special().gammaincc(self.shape, _floats(excess) / self.scale)))

    def cdf(self, excess: ArrayLike) -> Floats:
        return _floats(special().gammainc(self.shape, _floats(excess) / self.scale))

    def at_hazard(self, hazard: ArrayLike) -> Floats:
        """Read from a table, since inverting the incomplete gamma function for each draw is fifty times slower."""
        start, step, values, slopes = self._table
        position = (np.log(np.maximum(hazard, 1e-300)) - start) / step
        cell = np.clip(position, 0, len(slopes) - 1).astype(np.intp)
        return _floats(np.exp(values[cell] + slopes[cell] * (position - cell)))

    @cached_property
    def _table(self) -> tuple[float, float, Floats, Floats]:
        """The logarithm of the excess on an even grid of that of the hazard, where it is nearly straight."""
        grid, step = np.linspace(-14.0, np.log(IMPOSSIBLE + 50), 2048, retstep=True)
        excess = special().gammainccinv(self.shape, np.exp(-np.exp(grid))) * self.scale
        values = np.log(np.maximum(excess, 1e-300))
        return float(grid[0]), float(step), values, np.diff(values)

    def log_density(self, excess: Floats) -> Floats:
        scaled = excess / self.scale
        return _floats((self.shape - 1) * np.log(scaled) - scaled - np.log(self.scale) - special().gammaln(self.shape))

    def _mean_above(self, floor: Floats) -> Floats:
        upper, scaled = special().gammaincc, floor / self.scale
        return _floats(self.shape * self.scale * upper(self.shape + 1, scaled) / upper(self.shape, scaled))


@dataclass(frozen=True, eq=False)
class Weibull(_FiniteMean):
    shape: Parameter
    scale: Parameter

    def hazard(self, excess: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return _floats((_floats(excess) / self.scale) ** self.shape)

    def at_hazard(self, hazard: ArrayLike) -> Floats:
        return _floats(self.scale * _floats(hazard) ** (1 / self.shape))

    def log_density(self, excess: Floats) -> Floats:
        return _floats(np.log(self.shape / excess) + self.shape * np.log(excess / self.scale) - self.hazard(excess))

    def _mean_above(self, floor: Floats) -> Floats:
        hazard, order = self.hazard(floor), 1 + 1 / self.shape
        return _floats(self.scale * special().gamma(order) * special().gammaincc(order, hazard) * np.exp(hazard))


@dataclass(frozen=True, eq=False)
class LognormalSeverity(_FiniteMean):
    mu: Parameter
    sigma: Parameter

    def _score(self, excess: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return _floats((np.log(_floats(excess)) - self.mu) / self.sigma)

    def hazard(self, excess: ArrayLike) -> Floats:
        return _floats(-special().log_ndtr(-self._score(excess)))

    def cdf(self, excess: ArrayLike) -> Floats:
        return _floats(special().ndtr(self._score(excess)))

    def at_hazard(self, hazard: ArrayLike) -> Floats:
        return _floats(np.exp(self.mu - self.sigma * special().ndtri(np.exp(-_floats(hazard)))))

    def log_density(self, excess: Floats) -> Floats:
        return _floats(-0.5 * self._score(excess) ** 2 - np.log(excess * self.sigma * np.sqrt(2 * np.pi)))

    def _mean_above(self, floor: Floats) -> Floats:
        log_share = special().log_ndtr(self.sigma - self._score(floor))
        return _floats(np.exp(self.mu + self.sigma**2 / 2 + log_share + self.hazard(floor)))


@dataclass(frozen=True, eq=False)
class TruncatedNormal(_FiniteMean):
    """The normal distribution, given that it is positive, as an excess is."""

    mu: Parameter
    sigma: Parameter

    def _log_above(self, excess: ArrayLike) -> Floats:
        return _floats(special().log_ndtr((self.mu - _floats(excess)) / self.sigma))

    def hazard(self, excess: ArrayLike) -> Floats:
        return self._log_above(0.0) - self._log_above(excess)

    def at_hazard(self, hazard: ArrayLike) -> Floats:
        return _floats(
            np.maximum(self.mu - self.sigma * special().ndtri_exp(self._log_above(0.0) - _floats(hazard)), 0.0)
        )

    def log_density(self, excess: Floats) -> Floats:
        score = (excess - self.mu) / self.sigma
        return _floats(-0.5 * score**2 - np.log(self.sigma * np.sqrt(2 * np.pi)) - self._log_above(0.0))

    def _mean_above(self, floor: Floats) -> Floats:
        return _floats(self.mu + self.sigma**2 * np.exp(self.log_density(floor) + self.hazard(floor)))


@dataclass(frozen=True, eq=False)
class LogGamma(FamilyDistribution):
    """The logarithm of one plus the excess over ``unit`` is gamma. At shape 1 it is Pareto's distribution."""

    shape: Parameter
    rate: Parameter
    unit: float

    @cached_property
    def _logs(self) -> Gamma:
        return Gamma(self.shape, 1 / self.rate)

    @property
    def finite_variance(self) -> bool:
        return bool(self.rate > 2)

    def hazard(self, excess: ArrayLike) -> Floats:
        return self._logs.hazard(np.log1p(_floats(excess) / self.unit))

    def cdf(self, excess: ArrayLike) -> Floats:
        return self._logs.cdf(np.log1p(_floats(excess) / self.unit))

    def at_hazard(self, hazard: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return _floats(self.unit * np.expm1(self._logs.at_hazard(hazard)))

    def log_density(self, excess: Floats) -> Floats:
        return _floats(self._logs.log_density(np.log1p(excess / self.unit)) - np.log(self.unit + excess))

    def _mean_between(self, floor: Floats, cap: Floats) -> Floats:
        """The mean of the claims that end between the two, and the cap for those that pass it."""
        low, high, functions = np.log1p(floor / self.unit), np.log1p(cap / self.unit), special()
        shape, slope = self.shape, self.rate - 1
        if slope > 0:
            between = functions.gammaincc(shape, slope * low) - functions.gammaincc(shape, slope * high)
            between *= (self.rate / slope) ** shape
        else:
            ends = [
                (self.rate * end) ** shape * functions.hyp1f1(shape, shape + 1, -slope * np.nan_to_num(end, posinf=0))
                for end in (low, high)
            ]
            between = (ends[1] - ends[0]) / functions.gamma(shape + 1)
        capped = np.where(np.isinf(cap), 0.0, (self.unit + cap) * np.exp(-self.hazard(cap)))
        return _floats((self.unit * between + capped) * np.exp(self.hazard(floor)) - self.unit - floor)


@dataclass(frozen=True, eq=False)
class Spliced(SeverityDistribution):
    """A body up to the knot, and a tail for what lies beyond it (Regazzoni and Sander 1997)."""

    body: SeverityDistribution
    knot: float
    tail: GeneralisedPareto

    @classmethod
    def with_mean(
        cls, body: SeverityDistribution, splice: Splice, knot: float, mean: float, threshold: float = 0.0
    ) -> "Spliced":
        """The tail that gives the whole distribution its ``mean``. Knot and mean are excesses over ``threshold``."""
        weight = float(np.exp(-body.hazard(knot)))
        beyond = (mean - float(body.mean_beyond(0.0, knot))) / weight if weight else 0.0
        if beyond <= 0:
            raise NotApplicable(
                f"No tail above the knot of {threshold + knot:,.2f} can give a mean claim of "
                f"{threshold + mean:,.2f}. Choose a lower knot, or no splice."
            )
        shape = {"linear": -1.0, "exponential": 0.0, "pareto": beyond / (beyond + threshold + knot)}[splice]
        return cls(body, knot, GeneralisedPareto(shape, beyond * (1 - shape)))

    @property
    def finite_variance(self) -> bool:
        return self.tail.finite_variance

    def hazard(self, excess: ArrayLike) -> Floats:
        beyond = np.maximum(_floats(excess) - self.knot, 0.0)
        return self.body.hazard(np.minimum(excess, self.knot)) + self.tail.hazard(beyond)

    def at_hazard(self, hazard: ArrayLike) -> Floats:
        joint = self.body.hazard(self.knot)
        tail = self.knot + self.tail.at_hazard(np.maximum(_floats(hazard) - joint, 0.0))
        return np.where(_floats(hazard) < joint, self.body.at_hazard(np.minimum(hazard, joint)), tail)

    def _mean_between(self, floor: Floats, cap: Floats) -> Floats:
        start = np.maximum(floor, self.knot)
        reached = np.exp(self.hazard(floor) - self.hazard(start))
        in_body = self.body.mean_beyond(floor, np.minimum(cap, self.knot))
        return _floats(in_body + reached * self.tail.mean_beyond(start - self.knot, cap - self.knot))
