"""The triangle: immutable cumulative amounts on a calendar."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Mask, read_only
from ..errors import InputError
from .calendar import Calendar
from .periods import MONTHS_IN, Grain, Month, parse_period

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Triangle:
    """Cumulative values by origin and development; for case reserves, the balance outstanding.

    A cell is a number (zero included), unknown or future. The last two both hold NaN, and the calendar
    tells them apart.

    >>> paid = Triangle.from_rows([[None, 200, 230], [90, 140], [70]], first_origin="2021")
    >>> paid.latest.tolist(), paid.incremental[0].tolist()
    ([230.0, 140.0, 70.0], [nan, nan, 30.0])
    """

    calendar: Calendar
    cumulative: Floats

    def __post_init__(self) -> None:
        values = np.asarray(self.cumulative, dtype=np.float64)
        if values.shape != self.calendar.shape:
            raise InputError(f"The values have shape {values.shape}; the calendar has {self.calendar.shape}.")
        values = read_only(np.where(self.calendar.observed, values, np.nan))
        if (infinite := np.isinf(values)).any():
            raise InputError(f"Infinite values at {self.calendar.describe_cells(infinite)}: correct them.")
        object.__setattr__(self, "cumulative", values)

    @classmethod
    def from_increments(cls, calendar: Calendar, increments: ArrayLike) -> "Triangle":
        """After an unknown increment the rest of the origin is unknown too."""
        return cls(calendar, np.cumsum(np.asarray(increments, dtype=np.float64), axis=1))

    @classmethod
    def from_rows(
        cls,
        rows: Sequence[Sequence[float | None]],
        *,
        cumulative: bool = True,
        first_origin: str = "2001",
        origin_grain: Grain | None = None,
        development_grain: Grain | None = None,
    ) -> "Triangle":
        """From the observed cells of each origin, oldest first; ``None`` is an unknown cell."""
        start, spelled = parse_period(first_origin)
        origin_grain = origin_grain or spelled
        development_grain = development_grain or origin_grain
        months = (len(rows) - 1) * MONTHS_IN[origin_grain] + len(rows[-1]) * MONTHS_IN[development_grain]
        calendar = Calendar(start, len(rows), len(rows[0]), start + months - 1, origin_grain, development_grain)
        values = np.full(calendar.shape, np.nan)
        for origin, row in enumerate(rows):
            if len(row) != (wanted := calendar.latest_development[origin] + 1):
                label = calendar.origin_labels[origin]
                raise InputError(f"Origin {label} has {len(row)} values; the latest diagonal needs {wanted}.")
            values[origin, : len(row)] = np.array(row, dtype=np.float64)
        return cls(calendar, values) if cumulative else cls.from_increments(calendar, values)

    @cached_property
    def incremental(self) -> Floats:
        return read_only(np.diff(self.cumulative, axis=1, prepend=0.0))

    @cached_property
    def latest(self) -> Floats:
        """The latest diagonal, by origin."""
        return read_only(self.cumulative[np.arange(self.calendar.origins), self.calendar.latest_development])

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.cumulative)

    @cached_property
    def unknown(self) -> Mask:
        """Observed cells without a value."""
        return self.calendar.observed & ~self.known

    def __add__(self, other: "Triangle") -> "Triangle":
        if other.calendar != self.calendar:
            raise InputError(f"Triangles on different calendars do not add up: {self!r} and {other!r}.")
        return Triangle(self.calendar, self.cumulative + other.cumulative)

    def __sub__(self, other: "Triangle") -> "Triangle":
        return self + other * -1.0

    def __mul__(self, factor: float) -> "Triangle":
        return Triangle(self.calendar, self.cumulative * factor)

    def cut(self, periods: int) -> "Triangle":
        """The triangle as it stood ``periods`` development periods ago."""
        calendar = self.calendar.cut(periods)
        return Triangle(calendar, self.cumulative[: calendar.origins, : calendar.developments])

    def regrain_developments(self, grain: Grain) -> "Triangle":
        """Keep the columns that end on the anniversaries of the latest diagonal; the first may be short."""
        old = self.calendar
        merged = _merged(old.development_grain, grain)
        columns = np.arange(old.latest_period % merged, old.developments + merged - 1, merged)
        columns = columns[columns <= old.latest_period]
        first_age = old.first_age + int(columns[0]) * old.development_months
        calendar = replace(old, development_grain=grain, developments=len(columns), first_age=first_age)
        # A triangle that stops short of a kept column lends it its last one, so every origin keeps its latest.
        return Triangle(calendar, self.cumulative[:, np.minimum(columns, old.developments - 1)])

    def regrain_origins(self, grain: Grain, first_origin: Month | None = None) -> "Triangle":
        """Add origins up by calendar period. Those before ``first_origin`` are left out."""
        old = self.calendar
        merged = _merged(old.origin_grain, grain)
        first_origin = old.first_origin if first_origin is None else first_origin
        skipped, offset = divmod(first_origin - old.first_origin, old.origin_months)
        if offset or not 0 <= skipped < old.origins:
            raise InputError("first_origin must be the start of one of the triangle's origins.")
        lag = old.periods_per_origin
        calendar = replace(
            old,
            first_origin=first_origin,
            origin_grain=grain,
            origins=-((skipped - old.origins) // merged),
            developments=min(old.developments + (merged - 1) * lag, old.latest_period - skipped * lag + 1),
        )
        values = np.zeros(calendar.shape)
        for position, row in enumerate(self.cumulative[skipped:]):
            origin, member = divmod(position, merged)
            own = np.arange(calendar.developments - member * lag)
            values[origin, member * lag :] += row[np.minimum(own, old.developments - 1)]
        return Triangle(calendar, values)

    def to_frame(self, *, cumulative: bool = True) -> "pd.DataFrame":
        """A grid of origins by developments, counted from 0. Unknown and future cells are empty."""
        import pandas as pd

        return pd.DataFrame(
            self.cumulative if cumulative else self.incremental,
            index=pd.Index(self.calendar.origin_labels, name="origin"),
            columns=pd.RangeIndex(self.calendar.developments, name="development"),
        )

    def __repr__(self) -> str:
        calendar = self.calendar
        return (
            f"<Triangle {calendar.origin_labels[0]} to {calendar.origin_labels[-1]}, "
            f"{calendar.developments} developments by {calendar.development_grain}>"
        )

    def _repr_html_(self) -> str:
        cells = self.to_frame().map("{:,.2f}".format)
        return cells.mask(self.unknown, "?").where(self.calendar.observed, "").to_html()


def _merged(fine: Grain, coarse: Grain) -> int:
    if MONTHS_IN[coarse] < MONTHS_IN[fine]:
        raise InputError(f"A triangle by {fine} cannot be regrained to a finer grain ({coarse}).")
    return MONTHS_IN[coarse] // MONTHS_IN[fine]
