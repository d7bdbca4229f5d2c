"""The variances and prediction errors of Mack's model (Mack 1993; the recursion is that of Mack 1999)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..arrays import Floats, Integers, Mask, quotient
from ..development.pattern import Development
from ..errors import NotApplicable
from ..triangles.triangle import Triangle

LastSigma = Literal["mack", "loglinear"]

_ROUNDING = 1e-13
"""A link ratio this close to its factor equals it. Rounding noise would otherwise enter a log-linear fit."""


@dataclass(frozen=True, eq=False)
class MackError:
    """The parts of the mean squared error of prediction."""

    process: Floats
    """By origin."""
    estimation: Floats
    """By origin."""
    total_estimation: float
    """Above the sum over origins, which share their factors."""

    @property
    def standard_error(self) -> Floats:
        return np.sqrt(self.process + self.estimation)

    @property
    def total_standard_error(self) -> float:
        return float(np.sqrt(self.process.sum() + self.total_estimation))

    def with_tail(
        self, tail: float, projected: Floats, sigma2: float = 0.0, standard_error: float = 0.0
    ) -> "MackError":
        """One more step, taken by every origin from its ``projected`` value at the last development."""
        return MackError(
            tail**2 * self.process + sigma2 * np.abs(projected),
            tail**2 * self.estimation + (projected * standard_error) ** 2,
            tail**2 * self.total_estimation + float(projected.sum() * standard_error) ** 2,
        )


@dataclass(frozen=True, eq=False)
class MackModel:
    """Mack's model on a development whose factors are volume averages of the pairs that it uses."""

    development: Development
    last_sigma: LastSigma = "mack"
    averages: Floats | None = None
    """Those volume averages, if the development projects with other factors."""

    @cached_property
    def bases(self) -> Floats:
        """Origins by steps: the cumulative value that a pair starts from, and 0 for a pair not used."""
        return np.where(self.development.used, self.development.triangle.cumulative[:, :-1], 0.0)

    @cached_property
    def rated(self) -> Mask:
        """The pairs that have a link ratio and so enter the variances."""
        return self.bases > 0

    @cached_property
    def deviations(self) -> Floats:
        """Origins by steps: see ``weighted_deviations``."""
        averages = self.development.factors if self.averages is None else self.averages
        return weighted_deviations(self.bases, self.development.link_ratios, averages)

    @cached_property
    def sigma2(self) -> Floats:
        steps = np.flatnonzero(~self.idle)
        sigma2 = np.zeros(len(self.idle))
        sigma2[steps] = complete_sigma2(estimate_sigma2(self.deviations)[steps], self.last_sigma, steps)
        return sigma2

    @cached_property
    def idle(self) -> Mask:
        """The steps that have no variance and say nothing of any other's: see ``find_idle_steps``."""
        return find_idle_steps(self.development.triangle)

    @cached_property
    def factor_variances(self) -> Floats:
        return quotient(self.sigma2, np.maximum(self.bases.sum(axis=0), 0.0), 0.0)

    @cached_property
    def residuals(self) -> Floats:
        """Origins by steps, of variance about 1; undefined where a pair is not rated or a step has no variance."""
        return quotient(self.deviations, np.sqrt(self.sigma2))

    @cached_property
    def projected(self) -> Floats:
        triangle = self.development.triangle
        return project(triangle.latest, triangle.calendar.latest_development, self.development.factors)

    def extrapolate_tail(self) -> tuple[float, float]:
        """The tail's variance parameter and the standard error of its factor, as in R's ChainLadder.

        The tail stands where a log-linear fit of the factors less 1 reaches it, and log-linear fits give the two there.
        """
        factors, tail = self.development.factors[~self.idle], self.development.tail
        lines = []
        for values in (factors - 1, self.sigma2[~self.idle], self.factor_variances[~self.idle]):
            if len(positive := np.flatnonzero(values > 0)) > 1:
                lines.append(np.polyfit(positive, np.log(values[positive]), 1))
        if tail <= 1 or len(lines) < 3 or lines[0][0] >= 0:
            raise NotApplicable(
                "The tail's error is extrapolated only for a tail above 1, after factors that vary and fall towards 1. "
                "Give tail_se and tail_sigma2 as numbers."
            )
        position = (np.log(tail - 1) - lines[0][1]) / lines[0][0]
        return float(np.exp(np.polyval(lines[1], position))), float(np.exp(np.polyval(lines[2], position) / 2))

    @cached_property
    def error(self) -> MackError:
        """Up to the last development."""
        return prediction_error(self.projected, self.development.factors, self.sigma2, self.factor_variances)


def find_idle_steps(triangle: Triangle) -> Mask:
    """The steps from the first columns of zeros, and those at a time of year at which nothing ever moves.

    Yearly figures on quarterly developments have three a year. Claims that have just run off have none.

    >>> find_idle_steps(Triangle.from_rows([[0, 5, 8, 8], [0, 6, 9], [0, 4], [0]])).tolist()
    [True, False, False]
    """
    cumulative, year = triangle.cumulative, triangle.calendar.periods_per_year
    changes = np.diff(cumulative, axis=1)
    moves = np.asarray((np.abs(changes) > _ROUNDING * np.abs(cumulative[:, 1:])).any(axis=0))
    before_a_move = np.cumsum(moves[::-1])[::-1] > 0
    season = np.arange(len(moves)) % year
    idle = (np.bincount(season, moves)[season] == 0) & before_a_move[season]
    return np.asarray(idle | (before_a_move & (np.cumsum(np.nansum(np.abs(cumulative[:, :-1]), axis=0)) == 0)))


def weighted_deviations(bases: Floats, link_ratios: Floats, factors: Floats) -> Floats:
    """Each link ratio less its factor, times the root of its base; NaN where the base is not positive."""
    gaps = np.where(bases > 0, link_ratios - factors, np.nan)
    gaps[np.abs(gaps) <= _ROUNDING * np.abs(factors)] = 0.0
    return np.asarray(gaps * np.sqrt(np.abs(bases)))


def estimate_sigma2(deviations: Floats) -> Floats:
    """The variance parameter of each step; NaN where it has fewer than two link ratios."""
    rated = ~np.isnan(deviations)
    return quotient(np.where(rated, deviations**2, 0.0).sum(axis=0), np.maximum(rated.sum(axis=0) - 1, 0))


def complete_sigma2(estimated: Floats, rule: LastSigma = "mack", steps: Integers | None = None) -> Floats:
    """Fill the steps that have no estimate, from the two before or from a line through the logarithms.

    ``steps`` gives their developments, if some are left out.

    >>> complete_sigma2(np.array([16.0, 4.0, np.nan, np.nan])).tolist()
    [16.0, 4.0, 1.0, 0.25]
    """
    sigma2, missing, positive = estimated.copy(), np.flatnonzero(np.isnan(estimated)), np.flatnonzero(estimated > 0)
    if rule == "loglinear" and len(positive) >= 2:
        slope, intercept = np.polyfit(positive, np.log(estimated[positive]), 1)
        sigma2[missing] = np.exp(intercept + slope * missing)
        return sigma2
    for step in missing:
        if step < 2:
            raise NotApplicable(
                f"The step from development {step if steps is None else steps[step]} has fewer than two link ratios, "
                "and lacks the two earlier steps from which Mack's rule would extrapolate its variance."
            )
        earlier, last = sigma2[step - 2 : step]
        sigma2[step] = min(last**2 / earlier, earlier, last) if earlier > 0 else 0.0
    return sigma2


def project(latest: Floats, latest_development: Integers, factors: Floats) -> Floats:
    """Origins by developments: the chain ladder's values from the latest diagonal on, and 0 before it."""
    developments = np.arange(len(factors) + 1)
    growth = np.where(developments > latest_development[:, None], np.concatenate([[1.0], factors]), 1.0)
    return np.where(developments >= latest_development[:, None], latest[:, None] * growth.cumprod(axis=1), 0.0)


def prediction_error(projected: Floats, factors: Floats, sigma2: Floats, factor_variances: Floats) -> MackError:
    """Mack's recursion, unrolled: the variance that each step adds grows with the squares of the later factors.

    Unlike the closed form it divides by no amount, so it holds with zero and negative cells.
    """
    later = np.ones(len(factors))
    later[:-1] = np.cumprod(factors[:0:-1] ** 2)[::-1]
    starts = projected[:, :-1]
    return MackError(
        (np.abs(starts) * (sigma2 * later)).sum(axis=1),
        (starts**2 * (factor_variances * later)).sum(axis=1),
        float((starts.sum(axis=0) ** 2 * factor_variances * later).sum()),
    )
