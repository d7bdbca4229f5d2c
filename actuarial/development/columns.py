"""Settings that give a value for each development, by its number or by its age."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ..arrays import Floats
from ..errors import InputError, NotApplicable
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData


class Unfit(InputError):
    """A choice that these data cannot bear. On a past cut or on one layer, it makes a run not applicable."""


@contextmanager
def excusing_unfit(data: SegmentData) -> Iterator[None]:
    """Turn ``Unfit`` into ``NotApplicable`` on the data for which the choice was not made."""
    try:
        yield
    except Unfit as reason:
        if data.calendar.is_cut or data.layer != "total":
            raise NotApplicable(str(reason)) from None
        raise


def has_column(calendar: Calendar, development: int, columns: int, setting: str) -> bool:
    """Whether a setting names one of so many columns. Only a cut calendar may lack it."""
    if development >= columns and not calendar.is_cut:
        span = f"they run from 0 to {columns - 1}" if columns else "the triangle has a single column"
        raise InputError(f"{setting}: there is no development {development} to set; {span}.")
    return development < columns


def observed_cell(calendar: Calendar, label: str, development: int, setting: str) -> tuple[int, int] | None:
    """The cell that a setting names; ``None`` if it lies after the valuation of a cut calendar."""
    origin = calendar.find_origin(label, setting)
    if origin is not None and development <= calendar.latest_development[origin]:
        return origin, development
    if calendar.is_cut:
        return None
    raise InputError(f"{setting}: origin {label} has not reached development {development}, counting from 0.")


def cell_weights(calendar: Calendar, given: Sequence[tuple[str, int, float]]) -> Floats:
    """1 on each observed cell, but for those given as (origin, development, weight)."""
    weights = calendar.observed.astype(np.float64)
    for label, development, weight in given:
        if cell := observed_cell(calendar, label, development, "cell_weights"):
            weights[cell] = weight
    return weights


def by_column(
    calendar: Calendar, given: Sequence[float] | Mapping[int, float], columns: int, setting: str, default: float
) -> Floats:
    """One value for each column, from a list that starts at development 0 or from a table by development."""
    values = np.full(columns, default)
    for development, value in given.items() if isinstance(given, Mapping) else enumerate(given):
        if has_column(calendar, development, columns, setting):
            values[development] = value
    return values


def at_ages(calendar: Calendar, given: Sequence[float] | Mapping[int, float]) -> Floats:
    """A cumulative quantity at each development, and at as many more as it takes to reach its last value.

    A table by age in months is read linearly between its ages, from nothing at age 0.

    >>> at_ages(Calendar(2024 * 12, 1, 1, 2024 * 12 + 5, first_age=6), {12: 0.6, 24: 1.0}).tolist()
    [0.3, 0.8, 1.0]
    """
    if not isinstance(given, Mapping):
        return np.pad(np.array(given, dtype=np.float64), (0, max(calendar.developments - len(given), 0)), mode="edge")
    ages = sorted(given)
    columns = max(calendar.developments, 1 - (calendar.first_age - ages[-1]) // calendar.development_months)
    wanted = calendar.first_age + calendar.development_months * np.arange(columns)
    return np.asarray(np.interp(wanted, [0, *ages], [0.0, *(given[age] for age in ages)]))


def by_age(calendar: Calendar, values: Floats) -> dict[int, float]:
    """The table that ``at_ages`` reads back, on this calendar or on a later one."""
    months = calendar.development_months
    return {calendar.first_age + column * months: value for column, value in enumerate(values.tolist())}
