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
from ..triangles.periods import parse_period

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
    months: Integers = np.clip(calendar.ages, start, end)
    return months[1:] - months[:-1]


def mark_steps(calendar: Calendar, ages: str) -> Mask:
    """By step: half of it or more lies between these ages."""
    return 2 * count_overlap(calendar, ages) >= calendar.development_months
