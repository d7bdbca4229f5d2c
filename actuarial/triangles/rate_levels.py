"""The rate level of each origin's premium, from a history of rate changes: the parallelogram method."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from ..arrays import Floats
from .calendar import Calendar
from .periods import last_day, month_of


def rate_levels(calendar: Calendar, changes: Mapping[date, float], policy_months: int) -> Floats:
    """By origin, against 1 before the first change. Policies are written evenly, and take a change when they renew.

    >>> years = Calendar.spanning(2023 * 12, 2025 * 12 + 11)
    >>> rate_levels(years, {date(2024, 1, 1): 0.1}, 12).round(3).tolist()
    [1.0, 1.05, 1.1]
    """
    starts, length = calendar.origin_starts.astype(np.float64), calendar.origin_months
    term = 0 if calendar.basis == "underwriting" else policy_months
    levels, reached = np.ones(calendar.origins), 1.0
    for day, change in sorted(changes.items()):
        if calendar.is_cut and day > calendar.valuation_date:
            break
        since = starts - month_of(day) - (day.day - 1) / last_day(month_of(day)).day
        levels += (
            reached * change * (_months_at_new_rate(since + length, term) - _months_at_new_rate(since, term)) / length
        )
        reached *= 1 + change
    return levels


def _months_at_new_rate(since: Floats, term: int) -> Floats:
    """The exposure earned at the new rate in so many months from the change, as the old policies run out."""
    renewing = since.clip(0, term)
    return np.asarray(renewing**2 / (2 * max(term, 1)) + np.maximum(since - term, 0))
