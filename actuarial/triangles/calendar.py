"""The geometry of a triangle: which cells exist, which are observed, and what they are called."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..errors import InputError, listed
from .periods import MONTHS_IN, Grain, Month, last_day, parse_period, period_label

Basis = Literal["accident", "underwriting", "reporting"]

MAX_PERIODS = 600
"""Origins, and developments: fifty years by month."""


@dataclass(frozen=True)
class Calendar:
    """Origins by developments, seen at the end of the month ``valuation``.

    Cell (i, j) lies in calendar period ``periods_per_origin * i + j``. It is observed up to
    ``latest_period`` and future after it.

    >>> calendar = Calendar.spanning(2023 * 12, 2024 * 12 + 5, "year", "quarter")
    >>> calendar.origin_labels, calendar.latest_development.tolist(), calendar.elapsed_share.tolist()
    (('2023', '2024'), [5, 1], [1.0, 0.5])
    """

    first_origin: Month
    origins: int
    developments: int
    valuation: Month
    origin_grain: Grain = "year"
    development_grain: Grain = "year"
    first_age: int = 0
    """Months covered by development 0. The default, 0, stands for a whole development period."""
    basis: Basis = "accident"
    year_end: int = 12
    """The last month of the financial year. Yearly origins fix it themselves."""
    is_cut: bool = field(default=False, compare=False)
    """Made by ``cut``: settings that point to later cells are then passed over, not refused."""

    def __post_init__(self) -> None:
        if self.first_age == 0:
            object.__setattr__(self, "first_age", self.development_months)
        if self.origin_grain == "year":
            object.__setattr__(self, "year_end", (self.first_origin - 1) % 12 + 1)
        if self.development_months > self.origin_months:
            raise InputError(
                f'development_grain "{self.development_grain}" is coarser than origin_grain '
                f'"{self.origin_grain}". Choose the same grain or a finer one.'
            )
        # Every origin needs a cell, so a first development can outlast the others only if the last origin is that old.
        youngest = self.valuation - self.first_origin - (self.origins - 1) * self.origin_months
        if not 1 <= self.first_age <= (longest := self.development_months + max(youngest, 0)):
            raise InputError(f"first_age is {self.first_age}; it must be 1 to {longest} months.")
        start, end = period_label(self.first_origin, "month"), period_label(self.valuation, "month")
        if self.origins < 1 or self.first_origin + (self.origins - 1) * self.origin_months > self.valuation:
            raise InputError(
                f"The origins that start in {start} run past the valuation, {end}. "
                "Check first_origin, last_origin and the valuation date."
            )
        if (count := max(self.origins, self.developments)) > MAX_PERIODS:
            raise InputError(
                f"From {start} to {end} there are {count:,} periods; the limit is {MAX_PERIODS}. "
                "Look for a mistyped date, set first_origin, or choose a coarser grain."
            )
        if not 1 <= self.developments <= self.latest_period + 1:
            raise InputError(
                f"There are {self.developments} developments, but only {self.latest_period + 1} periods "
                f"lie between {start} and the valuation, {end}. Check the grains and the valuation date."
            )

    @classmethod
    def spanning(
        cls,
        first_origin: Month,
        valuation: Month,
        origin_grain: Grain = "year",
        development_grain: Grain | None = None,
        *,
        last_origin: Month | None = None,
        basis: Basis = "accident",
        year_end: int = 12,
    ) -> "Calendar":
        """Every origin and development from ``first_origin`` to the valuation."""
        development_grain = development_grain or origin_grain
        last = valuation if last_origin is None else last_origin
        return cls(
            first_origin,
            origins=(last - first_origin) // MONTHS_IN[origin_grain] + 1,
            developments=(valuation - first_origin) // MONTHS_IN[development_grain] + 1,
            valuation=valuation,
            origin_grain=origin_grain,
            development_grain=development_grain,
            basis=basis,
            year_end=year_end,
        )

    @property
    def origin_months(self) -> int:
        return MONTHS_IN[self.origin_grain]

    @property
    def development_months(self) -> int:
        return MONTHS_IN[self.development_grain]

    @property
    def periods_per_origin(self) -> int:
        return self.origin_months // self.development_months

    @property
    def periods_per_year(self) -> int:
        return 12 // self.development_months

    @property
    def shape(self) -> tuple[int, int]:
        return self.origins, self.developments

    @property
    def valuation_date(self) -> date:
        return last_day(self.valuation)

    @property
    def latest_period(self) -> int:
        """The calendar period that holds the valuation."""
        return -((self.first_origin + self.first_age - 1 - self.valuation) // self.development_months)

    @property
    def missing_share(self) -> float:
        """The part of the latest period that lies after the valuation; 0 for a complete diagonal."""
        return (self.period_end(self.latest_period) - self.valuation) / self.development_months

    @cached_property
    def origin_starts(self) -> Integers:
        return self.first_origin + self.origin_months * np.arange(self.origins)

    @cached_property
    def ages(self) -> Integers:
        """Months from the start of an origin to the end of each development."""
        return self.first_age + self.development_months * np.arange(self.developments)

    @cached_property
    def periods(self) -> Integers:
        """The calendar period of each cell."""
        return self.periods_per_origin * np.arange(self.origins)[:, None] + np.arange(self.developments)

    @cached_property
    def observed(self) -> Mask:
        return self.periods <= self.latest_period

    @cached_property
    def latest_development(self) -> Integers:
        """The last observed development of each origin."""
        return np.minimum(self.developments - 1, self.latest_period - self.periods[:, 0])

    @cached_property
    def elapsed_share(self) -> Floats:
        """The part of each origin period that lies before the valuation: below 1 for an open origin."""
        return np.minimum((self.valuation + 1 - self.origin_starts) / self.origin_months, 1.0)

    @cached_property
    def origin_labels(self) -> tuple[str, ...]:
        return tuple(period_label(start, self.origin_grain) for start in self.origin_starts)

    def period_end(self, period: int) -> Month:
        return self.first_origin + self.first_age - 1 + period * self.development_months

    def period_label(self, period: int) -> str:
        return period_label(self.period_end(period - 1) + 1, self.development_grain)

    def period_of(self, months: Integers) -> Integers:
        """The calendar period that holds each month."""
        return -((self.first_origin + self.first_age - 1 - months) // self.development_months)

    def origin_of(self, months: Integers) -> Integers:
        """The origin that holds each month; negative before the first."""
        return (months - self.first_origin) // self.origin_months

    def cell_labels(self, cells: Mask, *, as_steps: bool = False) -> list[str]:
        """The marked cells, each named in full. ``as_steps`` names the step from each to the next."""
        return [f"{self._origin_word} {origin}, {age}" for origin, age in self._name_cells(cells, as_steps)]

    def describe_cells(self, cells: Mask, *, as_steps: bool = False) -> str:
        """The same for one sentence: "accident years 2023 (24 months), 2024 (12 months)"."""
        named = self._name_cells(cells, as_steps)
        plural = "s" * (len({origin for origin, _ in named}) > 1)
        return f"{self._origin_word}{plural} {listed((f'{origin} ({age})' for origin, age in named), 5)}"

    def describe_ages(self, developments: Mask) -> str:
        """Such as "12, 36 months"."""
        return f"{listed(map(self.age_of, np.flatnonzero(developments).tolist()))} months"

    def describe_steps(self, steps: Mask) -> str:
        """Such as "12 to 24, 60 to 108 months": neighbouring steps are named as one span."""
        edges = np.flatnonzero(np.diff(np.r_[0, steps, 0])).reshape(-1, 2).tolist()
        return f"{listed(f'{self.age_of(start)} to {self.age_of(end)}' for start, end in edges)} months"

    def age_of(self, development: int) -> int:
        """In months; the development may lie in the tail."""
        return self.first_age + self.development_months * development

    @property
    def _origin_word(self) -> str:
        return f"{self.basis} {self.origin_grain.replace('_', '-')}"

    def _name_cells(self, cells: Mask, as_steps: bool) -> list[tuple[str, str]]:
        return [
            (self.origin_labels[i], f"{self.age_of(j)}{f' to {self.age_of(j + 1)}' * as_steps} months")
            for i, j in np.argwhere(cells).tolist()
        ]

    def labels_of(self, origins: Mask) -> list[str]:
        return [self.origin_labels[i] for i in np.flatnonzero(origins)]

    def find_origin(self, label: str, setting: str) -> int | None:
        """The origin that a setting names; ``None`` if it lies after the valuation of a cut calendar."""
        return self._find(label, setting, "an origin", self.first_origin, self.origin_grain, self.origins)

    def find_period(self, label: str, setting: str) -> int | None:
        """The calendar period that a setting names; ``None`` as for ``find_origin``."""
        first, count = self.period_end(-1) + 1, self.latest_period + 1
        return self._find(label, setting, "a calendar period", first, self.development_grain, count)

    def find_link(self, label: str, development: int, setting: str) -> tuple[int, int] | None:
        """The observed step from ``development`` to the next that a setting names; ``None`` as above."""
        origin = self.find_origin(label, setting)
        if origin is not None and 0 <= development < self.latest_development[origin]:
            return origin, development
        if origin is None or self.is_cut:
            return None
        raise InputError(
            f"{setting}: origin {label} has no link ratio from development {development}. It is observed "
            f"up to development {self.latest_development[origin]}, counting from 0."
        )

    def _find(self, label: str, setting: str, what: str, first: Month, grain: Grain, count: int) -> int | None:
        try:
            month, spelled = parse_period(label)
        except InputError as error:
            raise InputError(f"{setting}: {error}") from None
        index, offset = divmod(month - first, MONTHS_IN[grain])
        if not offset and index >= 0 and spelled in (grain, "month"):
            if index < count:
                return index
            if self.is_cut:
                return None
        last = period_label(first + (count - 1) * MONTHS_IN[grain], grain)
        raise InputError(f'{setting}: "{label}" is not {what}; they run from {period_label(first, grain)} to {last}.')

    def by_origin(
        self, given: float | Sequence[float] | Mapping[str, float], setting: str, default: float = np.nan
    ) -> Floats:
        """One value for each origin from a setting; origins that a mapping leaves out take ``default``."""
        if isinstance(given, Mapping):
            values = np.full(self.origins, default)
            for label, value in given.items():
                if (origin := self.find_origin(label, setting)) is not None:
                    values[origin] = value
            return values
        if isinstance(given, int | float):
            return np.full(self.origins, float(given))
        if len(given) == self.origins or (self.is_cut and len(given) > self.origins):
            return np.array(given[: self.origins], dtype=np.float64)
        raise InputError(
            f"{setting} has {len(given)} values for {self.origins} origins ({self.origin_labels[0]} to "
            f"{self.origin_labels[-1]}). Give one for each origin, or one number for all."
        )

    def cut(self, periods: int) -> "Calendar":
        """The calendar as it stood at the end of the period that lies ``periods`` before the latest."""
        if periods == 0:
            return self
        latest = self.latest_period - periods
        return replace(
            self,
            origins=min(self.origins, latest // self.periods_per_origin + 1),
            developments=min(self.developments, latest + 1),
            valuation=self.period_end(latest),
            is_cut=True,
        )
