"""Ages in months, as the settings write them and as a triangle's steps cover them."""

import re
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PositiveInt

from ..arrays import Integers, Mask
from ..errors import InputError
from ..options import Label
from ..triangles.calendar import Calendar
from ..triangles.periods import MONTHS_IN, Month, parse_period

MAX_COLUMNS = 2400
"""Developments with their tail: two hundred years by month."""

Age = Annotated[PositiveInt, Field(le=MAX_COLUMNS)]
"""Months since the start of an origin."""

_SPAN = re.compile(r"(\d{1,4})(?:-(\d{1,4})|\+)")


@lru_cache(maxsize=4096)
def read_ages(ages: str) -> tuple[int, int]:
    """The first and last age of a span.

    >>> read_ages("12-24"), read_ages("120+")
    ((12, 24), (120, 2400))
    """
    match = _SPAN.fullmatch(ages)
    start, end = (int(match[1]), int(match[2] or MAX_COLUMNS)) if match else (0, 0)
    if not start < end <= MAX_COLUMNS:
        raise InputError(
            f'"{ages}" is not a span of ages. Write it in months, the younger age first, as "12-24" or "120+".'
        )
    return start, end


def _tidy_ages(given: Any) -> str:
    """The report's headings have an en dash, and may be pasted."""
    start, end = read_ages(text := "".join(str(given).replace("\N{EN DASH}", "-").split()))
    return f"{start}+" if text.endswith("+") else f"{start}-{end}"


def _require_period(label: str) -> str:
    parse_period(label)
    return label


Ages = Annotated[str, BeforeValidator(_tidy_ages)]
Period = Annotated[Label, AfterValidator(_require_period)]


def name_steps(calendar: Calendar, first: int, last: int | None = None) -> str:
    """The ages of the step that leaves a development, or of all those from ``first`` to ``last``."""
    start, end = (
        calendar.first_age + calendar.development_months * column for column in (first, max(first, last or 0) + 1)
    )
    return f"{start}-{end}"


def count_overlap(calendar: Calendar, ages: str) -> Integers:
    """By step: its months that lie between these ages."""
    start, end = read_ages(ages)
    return np.maximum(np.minimum(calendar.ages[1:], end) - np.maximum(calendar.ages[:-1], start), 0)


def mark_steps(calendar: Calendar, ages: str) -> Mask:
    """By step: half of it or more lies between these ages."""
    return 2 * count_overlap(calendar, ages) >= calendar.development_months


def read_months(label: str, at_least: int) -> tuple[Month, Month]:
    """The first month of a period and the one after it. A financial year goes by its first month, hence the floor."""
    first, grain = parse_period(label)
    return first, first + max(MONTHS_IN[grain], at_least)


def mark_links(calendar: Calendar, origins: tuple[str, str] | None, ages: str | None) -> Mask:
    """Origins by steps: the observed link ratios, from a first origin to a last, whose span overlaps the ages.

    An origin that straddles the periods named, as a year that ends at an interim valuation does, has the ratios
    marked that cover the same calendar months.
    """
    starts, length = calendar.origin_starts[:, None], calendar.origin_months
    start, end = read_ages(ages or "0+")
    first, stop = calendar.first_origin, int(starts[-1, 0]) + length
    if origins:
        first, stop = read_months(origins[0], length)[0], read_months(origins[1], length)[1]
    younger = starts - np.clip(starts, first, max(stop - length, first))
    overlaps = (calendar.ages[:-1] + younger < end) & (calendar.ages[1:] + younger > start)
    return np.asarray(overlaps & (starts < stop) & (starts + length > first) & calendar.observed[:, 1:])


def mark_period(calendar: Calendar, period: str) -> Mask:
    """Origins by steps: the observed link ratios that end in a period, or that hold one shorter than a step."""
    first, stop = read_months(period, calendar.development_months)
    ends = calendar.origin_starts[:, None] + calendar.ages[1:] - 1
    return np.asarray((ends >= first) & (ends < stop) & calendar.observed[:, 1:])
