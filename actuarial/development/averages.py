"""The averages of link ratios.

Origins and steps are the last two axes of every array. Any axes before them (simulations, vintages,
candidates) are carried along, so that all who estimate factors share this one implementation.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..triangles.calendar import Calendar
from .judgements import ComputedAverage
from .options import ZeroBase

_TIE_DECIMALS = 12
"""Ratios that differ by rounding alone are a tie, or a change of currency would change the one dropped."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """The two cells of each step of each origin; NaN where one is unknown or future."""

    calendar: Calendar
    base: Floats
    after: Floats

    @classmethod
    def of(cls, cumulative: Floats, calendar: Calendar) -> "Pairs":
        return cls(calendar, cumulative[..., :-1], cumulative[..., 1:])

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.base + self.after)

    @cached_property
    def ratios(self) -> Floats:
        """A base of zero or less has no ratio."""
        return _over_positive(self.after, self.base)

    @property
    def end_periods(self) -> Integers:
        """The calendar period of the second cell."""
        return self.calendar.periods[:, 1:]


def in_window(known: Mask, window: int | Integers | None) -> Mask:
    """The latest ``window`` known cells of each column; an array gives each column its own window."""
    if window is None:
        return known
    return known & (np.cumsum(known[..., ::-1, :], axis=-2)[..., ::-1, :] <= window)


def average_of(pairs: Pairs, used: Mask, average: ComputedAverage) -> Floats:
    """One average for each step, over the pairs marked; NaN where it is undefined."""
    if average == "volume":
        return _volume(pairs, used)
    if average == "volume_ex_latest":
        return _volume(pairs, used & (pairs.end_periods != pairs.calendar.latest_period))
    ratios = np.where(used, pairs.ratios, np.nan)
    rated = ~np.isnan(ratios)
    match average:
        case "volume_ex_high_low":
            return _volume(pairs, rated & ~_extremes(ratios, rated))
        case "min":
            return np.asarray(np.fmin.reduce(ratios, axis=-2))
        case "max":
            return np.asarray(np.fmax.reduce(ratios, axis=-2))
        case "last":
            return weighted_mean(ratios, in_window(rated, 1), 1.0)
        case "simple":
            return weighted_mean(ratios, rated, 1.0)
        case "calendar":
            return weighted_mean(ratios, rated, pairs.end_periods)
        case "calendar_squared":
            return weighted_mean(ratios, rated, pairs.end_periods**2)
        case "regression":
            return weighted_mean(ratios, rated, pairs.base**2)


def with_fallback(factors: Floats, pairs: Pairs, used: Mask) -> Floats:
    """An undefined average gives way to the volume average, and that to 1."""
    undefined = np.isnan(factors)
    if not undefined.any():
        return factors
    volume = _volume(pairs, used)
    return np.where(undefined, np.where(np.isnan(volume), 1.0, volume), factors)


def estimate_factors(
    cumulative: Floats,
    calendar: Calendar,
    average: ComputedAverage = "volume",
    window: int | None = None,
    *,
    zero_base: ZeroBase = "include",
) -> Floats:
    """The factors of a stack of triangles, fallbacks applied. A cell that holds NaN is left out.

    >>> stack = np.array([[[100, 150], [200, 260]], [[100, 150], [200, np.nan]]])
    >>> estimate_factors(stack, Calendar(2001 * 12, 2, 2, 2003 * 12 + 11), "simple").tolist()
    [[1.4], [1.5]]
    """
    pairs = Pairs.of(cumulative, calendar)
    used = in_window(pairs.known, window)
    if zero_base == "skip":
        used = used & (pairs.base > 0)
    return with_fallback(average_of(pairs, used, average), pairs, used)


def weighted_mean(values: Floats, used: Mask, weights: Floats | Integers | float) -> Floats:
    """Down each column, over the cells marked; NaN where their weights do not add up to more than zero."""
    return _over_positive(np.where(used, values * weights, 0.0).sum(axis=-2), np.where(used, weights, 0.0).sum(axis=-2))


def _volume(pairs: Pairs, used: Mask) -> Floats:
    return _over_positive(np.where(used, pairs.after, 0.0).sum(axis=-2), np.where(used, pairs.base, 0.0).sum(axis=-2))


def _extremes(ratios: Floats, rated: Mask) -> Mask:
    """One lowest and one highest ratio of each column: of equal ones the oldest, and the newest."""
    ranked = ratios.round(_TIE_DECIMALS)
    origins = np.arange(ratios.shape[-2])[:, None]
    lowest = np.where(rated, ranked, np.inf).argmin(axis=-2, keepdims=True)
    highest = origins[-1] - np.where(rated, ranked, -np.inf)[..., ::-1, :].argmax(axis=-2, keepdims=True)
    return np.asarray((origins == lowest) | (origins == highest))


def _over_positive(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(denominator > 0, denominator, np.nan)
