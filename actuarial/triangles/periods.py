"""Months as whole numbers, and the labels of periods."""

import re
from calendar import monthrange
from datetime import date
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..arrays import Integers
from ..errors import InputError

Grain = Literal["year", "half", "quarter", "month"]
MONTHS_IN: dict[Grain, int] = {"year": 12, "half": 6, "quarter": 3, "month": 1}

Month = int
"""Months since January of year 0. Development is a difference of these, never a count of days."""

_PERIOD = re.compile(r"(\d{1,4})|(\d{4})(?:[- ]?Q([1-4])|[- ]?H([12])|-?(0[1-9]|1[0-2]))", re.IGNORECASE)


def month_of(day: date) -> Month:
    return day.year * 12 + day.month - 1


def months_of(days: NDArray[Any]) -> Integers:
    """``month_of`` for an array of ``datetime64`` without gaps."""
    numbers = days.astype("datetime64[D]").view(np.int64)
    if not numbers.size:
        return np.zeros(0, np.int32)
    # numpy converts days to months slowly, so convert each day of the span once and look the rows up.
    first = numbers.min()
    span = np.arange(first, numbers.max() + 1).astype("datetime64[D]").astype("datetime64[M]")
    months: Integers = (span.view(np.int64) + 1970 * 12).astype(np.int32)[numbers - first]
    return months


def last_day(month: Month) -> date:
    year, index = divmod(month, 12)
    return date(year, index + 1, monthrange(year, index + 1)[1])


def period_label(first_month: Month, grain: Grain) -> str:
    """The name of a period. One that is not aligned on the calendar year goes by its first month.

    >>> [period_label(2024 * 12 + 6, grain) for grain in MONTHS_IN]
    ['2024-07', '2024H2', '2024Q3', '2024-07']
    """
    year, index = divmod(int(first_month), 12)
    number, offset = divmod(index, MONTHS_IN[grain])
    if grain == "month" or offset:
        return f"{year}-{index + 1:02d}"
    return str(year) if grain == "year" else f"{year}{grain[0].upper()}{number + 1}"


def parse_period(label: str) -> tuple[Month, Grain]:
    """The first month of a period, and the grain that its spelling shows."""
    match = _PERIOD.fullmatch(label.strip())
    if not match:
        raise InputError(f'"{label}" is not a period. Write it as 2024, 2024H1, 2024Q3 or 2024-07.')
    whole_year, year, quarter, half, month = match.groups()
    if whole_year:
        return int(whole_year) * 12, "year"
    grain: Grain = "quarter" if quarter else "half" if half else "month"
    return int(year) * 12 + (int(quarter or half or month) - 1) * MONTHS_IN[grain], grain


def parse_valuation(text: str) -> date:
    """A valuation date: a month end such as ``2025-12-31``, or the period that it ends (``2025Q4``)."""
    try:
        day = date.fromisoformat(text.strip())
    except ValueError:
        if _PERIOD.fullmatch(text.strip()) and re.match(r"[1-9]\d{3}", text.strip()):
            first, grain = parse_period(text)
            return last_day(first + MONTHS_IN[grain] - 1)
        raise InputError(
            f'The valuation "{text}" is not a date. Write a month end as 2025-12-31, or a quarter as 2025Q4.'
        ) from None
    if day != (end := last_day(month_of(day))):
        raise InputError(f"The valuation {day} is not the last day of a month. Did you mean {end}?")
    return day
