"""The labels of origins and other periods, and the stretch of months that each stands for."""

import re
from dataclasses import dataclass
from math import gcd

import numpy as np
import pyarrow as pa

from ...actuarial.arrays import Integers, Mask
from ...actuarial.triangles.periods import MONTHS_IN, Grain, Month, months_of
from ...schemas.settings.inputs import DateOrder
from ..files.sheet import Column, distinct
from .dates import read_dates

NUMBER, FIRST_DAY, LAST_DAY, UNREAD = 0, -1, -2, -3
"""The forms of a label besides a period's own name, whose form is its length in months."""

GRAIN_OF: dict[int, Grain] = {months: grain for grain, months in MONTHS_IN.items()}

_NUMBER = re.compile(r"(?:[^\W\d][^\d]{0,24})?(\d{1,3})(?:[.,]0+)?(?: ?[^\W\d]{1,10}\.?)?|N")


@dataclass(frozen=True, eq=False)
class Labels:
    month: Integers
    """The month of a date, the first month of a period, or a plain number itself."""
    form: Integers
    blank: Mask
    ambiguous: str | None = None


def read_labels(column: Column, order: DateOrder | None, year: int, *, numbers: bool = False) -> Labels:
    """With ``numbers`` a label may also be a count such as 3, "Dev 3", "N+3" or "36 months"."""
    codes, spellings = distinct(column)
    dates = read_dates(pa.chunked_array([spellings]), order, year, month_edges=True)
    known = ~np.isnat(dates.days)
    days = np.where(known, dates.days, np.datetime64(0, "s")).astype("datetime64[D]")
    month = months_of(days)
    form = np.select([months_of(days - 1) != month, months_of(days + 1) != month], [FIRST_DAY, LAST_DAY], UNREAD)
    if dates.months is not None:
        form = np.where(dates.months > 0, dates.months, form)
    form = np.where(known, form, UNREAD)
    if numbers:
        counts = np.array([label_number(text) for text in spellings.to_pylist()], np.int32)
        counted = (counts >= 0) & ~known
        if counted.sum() > known.sum():
            month, form = counts, np.where(counted, NUMBER, UNREAD)
    return Labels(month[codes], form[codes], dates.blank[codes], dates.ambiguous)


def label_number(text: str) -> int:
    """The count in a label, or -1."""
    match = _NUMBER.fullmatch(text)
    return int(match[1] or 0) if match else -1


def spacing(months: Integers) -> int | None:
    """The longest grain that all these months lie on; none for a single month."""
    gaps = np.diff(np.unique(months)).tolist()
    return next(length for length in GRAIN_OF if gcd(*gaps) % length == 0) if gaps else None


def stretches(
    month: Integers, form: Integers, declared: Grain | None, alone: int, boundary: Month | None = None
) -> tuple[Integers, Integers]:
    """The first month and the length of each labelled period.

    A month or a date does not say how long its period is: that is declared, or the spacing of such labels,
    or ``alone`` for a single one. A last day ends its period. A month starts it, unless a ``boundary``
    between periods is known and only its end falls on one.
    """
    loose = form < 3
    length = MONTHS_IN[declared] if declared else spacing(month[loose]) or (alone if loose.all() else 1)
    ends = form == LAST_DAY
    if boundary is not None and length > 1:
        ends = ends | ((form == 1) & ((month + 1 - boundary) % length == 0))
    return np.where(ends, month + 1 - length, month), np.where(loose, length, form)
