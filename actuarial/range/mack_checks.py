"""Mack's two tests of the chain ladder's assumptions (Mack 1994, appendices G and H).

Both take link ratios by origin and step, NaN where there is none.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, quotient

_DECIMALS = 12
"""Link ratios that agree this far are tied."""


@dataclass(frozen=True)
class Statistic:
    """A test statistic, with its mean and variance if the assumption holds."""

    value: float
    mean: float
    variance: float

    def bounds(self, width: float) -> tuple[float, float]:
        """The acceptance range, ``width`` standard deviations on each side."""
        margin = width * math.sqrt(self.variance)
        return self.mean - margin, self.mean + margin

    def passes(self, width: float) -> bool:
        low, high = self.bounds(width)
        return low <= self.value <= high


def calendar_test(link_ratios: Floats, periods: Integers) -> Statistic | None:
    """Do the large link ratios, or the small ones, gather on some diagonals? ``None`` if there are too few."""
    ratios = link_ratios.round(_DECIMALS)
    counts, steps = (~np.isnan(ratios)).sum(axis=0), np.arange(ratios.shape[1])
    ordered = np.sort(ratios, axis=0)
    medians = (ordered[(counts - 1) // 2, steps] + ordered[counts // 2, steps]) / 2
    diagonals = periods.max(initial=0) + 1
    large = np.bincount(periods[ratios > medians], minlength=diagonals).tolist()
    small = np.bincount(periods[ratios < medians], minlength=diagonals).tolist()
    value = mean = variance = 0.0
    for above, below in zip(large, small, strict=True):
        if (size := above + below) >= 2:
            central = math.comb(size - 1, (size - 1) // 2) / 2**size
            expected = size / 2 - size * central
            value += min(above, below)
            mean += expected
            variance += size * (size - 1) * (0.25 - central) + expected - expected**2
    return Statistic(value, mean, variance) if variance else None


def correlation_test(link_ratios: Floats) -> tuple[Statistic | None, Floats]:
    """Are successive link ratios of an origin correlated?

    Also gives Spearman's coefficient of each step with the one before, undefined where a column is constant.
    """
    ratios = link_ratios.round(_DECIMALS)
    both = np.stack([ratios[:, :-1], ratios[:, 1:]])
    paired = ~np.isnan(both).any(axis=0)
    pairs = paired.sum(axis=0)
    before, after = np.where(paired, _mean_ranks(np.where(paired, both, np.nan)) - (pairs - 1) / 2, 0.0)
    by_step = quotient((before * after).sum(axis=0), np.sqrt((before**2).sum(axis=0) * (after**2).sum(axis=0)))
    defined = ~np.isnan(by_step)
    weights = pairs[defined] - 1
    total = int(weights.sum())
    statistic = Statistic(float(weights @ by_step[defined]) / total, 0.0, 1 / total) if total else None
    return statistic, np.concatenate([[np.nan], by_step])[: ratios.shape[1]]


def _mean_ranks(values: Floats) -> Floats:
    """Ranks from 0 along the origins, which are the second axis. Ties share their mean rank; NaN comes last."""
    order = np.argsort(values, axis=1)
    ordered = np.sort(values, axis=1)
    positions = np.arange(values.shape[1])[:, None]
    starts, ends = np.ones((2, *values.shape), dtype=bool)
    starts[:, 1:] = ends[:, :-1] = ordered[:, 1:] != ordered[:, :-1]
    first = np.maximum.accumulate(np.where(starts, positions, 0), axis=1)
    last = np.minimum.accumulate(np.where(ends, positions, len(positions))[:, ::-1], axis=1)[:, ::-1]
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, (first + last) / 2, axis=1)
    return ranks
