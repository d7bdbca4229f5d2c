"""Claims yet to close, times what is paid for each closure (Friedland 2010, chapter 11)."""

from typing import Literal

import numpy as np
from pydantic import Field, PositiveInt

from ..arrays import Floats, Mask, quotient
from ..claims_handling.restating import count_open, trend_to_last_origin, warn_without_trend
from ..development.averages import in_window
from ..development.estimates import from_increments
from ..development.options import CountPattern, DevelopmentOptions
from ..development.per_claim import ultimate_counts
from ..errors import InputError, NotApplicable
from ..estimate import Detail, Estimate
from ..registry import MethodOptions, method
from ..triangles.segment import SegmentData


class DisposalRateOptions(MethodOptions):
    count: CountPattern = DevelopmentOptions.model_construct(triangle="count")
    """How the reported counts are developed. By default as by the chain ladder on them."""
    average: Literal["volume", "simple"] = "volume"
    """The average of a column's disposal rates. Severities are always weighted by the claims closed."""
    window: int | None = Field(None, ge=1)
    """Use only the latest so many origins of each column."""
    claims_trend: float | None = Field(None, gt=-1, lt=1)
    """The yearly growth in the amount paid for each claim closed. Left unset it is 0, with a warning."""
    pooled_from_age: PositiveInt | None = None
    """The age in months from which all columns share one severity, which also costs the claims that are open
    beyond the triangle. By default the last two columns, or more if an earlier one has closed no claim."""


@method(
    "Disposal rates",
    DisposalRateOptions,
    needs="paid, and counts of reported and closed claims",
    use="Claims are paid when they close, and their number is better known than their cost.",
    geometry="equal_grains",
)
def disposal_rate(data: SegmentData, options: DisposalRateOptions) -> Estimate:
    calendar, paid, closed = data.calendar, data.triangle("paid"), data.triangle("closed_count")
    count_open(data)
    counts, notes = ultimate_counts(data, options.count, "paid")
    rates = _disposal_rates(closed.cumulative, counts.ultimate, options)
    to_come = np.r_[np.diff(rates, prepend=0.0), 1 - rates[-1]]
    shares = np.where(np.arange(len(to_come)) > calendar.latest_development[:, None], to_come, 0.0)
    # An origin that is older than the age by which all others had closed settles the rest beyond the triangle.
    shares[shares.sum(axis=1) <= 0, -1] = 1.0
    closures = np.maximum(counts.ultimate - closed.latest, 0)[:, None] * shares / shares.sum(axis=1, keepdims=True)
    to_last = trend_to_last_origin(calendar, options.claims_trend or 0.0)[:, None]
    notes += warn_without_trend(options.claims_trend)
    severities = _severities(data, paid.incremental * to_last, closed.incremental, options)
    details = {
        "ultimate_count": Detail("origin", counts.ultimate),
        "disposal_rate": Detail("development", rates),
        "severity": Detail("development", severities),
        "future_closures": Detail("cell", np.where(shares > 0, closures, np.nan)),
    }
    return from_increments(data, "paid", closures * severities / to_last, notes, details, None)


def _disposal_rates(closed: Floats, ultimate: Floats, options: DisposalRateOptions) -> Floats:
    """By development: the share of all claims that is closed. It never falls, and never passes 1."""
    own = quotient(closed, ultimate[:, None])
    weights = _recent(~np.isnan(own), options) * (ultimate[:, None] if options.average == "volume" else 1.0)
    rates = quotient(np.nansum(own * weights, axis=0), weights.sum(axis=0), 0.0)
    return np.asarray(np.maximum.accumulate(rates).clip(0, 1))


def _severities(data: SegmentData, payments: Floats, closures: Floats, options: DisposalRateOptions) -> Floats:
    """By development, and then beyond the triangle: what is paid for each claim closed."""
    calendar, used = data.calendar, _recent(~np.isnan(payments + closures), options)
    amounts, numbers = (np.where(used, each, 0.0).sum(axis=0) for each in (payments, closures))
    first = max(calendar.developments - 2, 0)
    if options.pooled_from_age is not None:
        first = int(np.searchsorted(calendar.ages, options.pooled_from_age))
        if first == calendar.developments and not calendar.is_cut:
            raise InputError(f"pooled_from_age = {options.pooled_from_age}: the last age is {calendar.ages[-1]}.")
    # Payments at an age that closes no claim would otherwise be lost.
    first = min([first, calendar.developments - 1, *(np.flatnonzero(numbers[1:] <= 0) + 1).tolist()])
    while first > 0 and numbers[first:].sum() <= 0:
        first -= 1
    if numbers[first:].sum() <= 0:
        raise NotApplicable("No claim has been closed.")
    pooled = np.full(calendar.developments + 1 - first, amounts[first:].sum() / numbers[first:].sum())
    return np.asarray(np.r_[quotient(amounts[:first], numbers[:first], 0.0), pooled])


def _recent(known: Mask, options: DisposalRateOptions) -> Mask:
    return known & in_window(known, options.window)
