"""The data of method 1: each year's opening provision, and what it had come to a year later."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..errors import listed
from ..notes import Note, warning
from ..triangles.calendar import Calendar
from ..triangles.periods import Month, parse_period
from ..triangles.segment import PRIOR
from ..triangles.triangle import Triangle

ByYearEnd = Mapping[Month, Mapping[str, float]]
"""Amounts by year end and by the label of an origin, of any grain."""


@dataclass(frozen=True, eq=False)
class RunOffSeries:
    """Consecutive financial years, oldest first, each named by the year in which it ends."""

    years: Integers
    opening: Floats
    outcome: Floats
    """The payments of the year and the provision at its end, for the origins of ``opening``."""
    notes: tuple[Note, ...] = ()

    def __len__(self) -> int:
        return len(self.years)


def run_off_series(paid: Triangle, provisions: ByYearEnd, ultimates: ByYearEnd) -> RunOffSeries:
    """The latest unbroken run of years, from yearly payments and the provisions booked at each year end.

    ``ultimates`` serve at a year end without provisions. An origin year counts where it is known at both ends.

    >>> paid = Triangle.from_rows([[60, 90], [70]], first_origin="2024")
    >>> series = run_off_series(paid, {2024 * 12 + 11: {"2024": 40}, 2025 * 12 + 11: {"2024": 15, "2025": 50}}, {})
    >>> series.years.tolist(), series.opening.tolist(), series.outcome.tolist()
    ([2025], [40.0], [45.0])
    """
    calendar = paid.calendar
    ends = [calendar.period_end(period) for period in range(calendar.latest_period + 1)]
    paid_by = np.full((len(ends), calendar.origins), np.nan)
    paid_by[calendar.periods[calendar.observed], np.nonzero(calendar.observed)[0]] = paid.cumulative[calendar.observed]
    held = np.array(
        [
            _by_year(calendar, provisions[end])
            if end in provisions
            else _by_year(calendar, ultimates.get(end, {})) - by
            for end, by in zip(ends, paid_by, strict=True)
        ]
    )
    outcomes = np.diff(paid_by, axis=0) + held[1:]
    counted = ~np.isnan(held[:-1] + outcomes)
    known = np.flatnonzero(counted.any(axis=1))
    run = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)[-1]
    notes = []
    if (left_out := (~counted[run] & (np.arange(calendar.origins) <= run[:, None])).any(axis=0)).any():
        message = (
            f"Some years of method 1 leave out origin {listed(calendar.labels_of(left_out))}, whose provision or "
            "payments are not known at both their ends."
        )
        notes.append(warning("series_origins_left_out", message))
    opening, outcome = (amounts.sum(axis=1, where=counted)[run] for amounts in (held[:-1], outcomes))
    return RunOffSeries(np.array(ends)[run + 1] // 12, opening, outcome, tuple(notes))


def _by_year(calendar: Calendar, by_origin: Mapping[str, float]) -> Floats:
    """Undefined for a year without an amount. Origins before the first year are left out."""
    labels = [label for label in by_origin if label != PRIOR]
    years = calendar.origin_of(np.array([parse_period(label)[0] for label in labels], dtype=np.int64))
    members = years == np.arange(calendar.origins)[:, None]
    totals = np.where(members, np.array([by_origin[label] for label in labels]), 0.0).sum(axis=1)
    return np.where(members.any(axis=1), totals, np.nan)
