"""Ready-made triangles: from placed cells to each segment's triangles and premium."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Integers, Mask
from ...actuarial.errors import InputError, listed
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.periods import MONTHS_IN, Month, period_label
from ...actuarial.triangles.segment import Prior
from ...actuarial.triangles.triangle import Triangle
from ...schemas.columns import TRIANGLES
from ...schemas.geometry import declared_first_origin, declared_last_origin
from ...schemas.settings.inputs import CalendarSettings, TriangleOptions
from ..files import limits
from ..values.labels import GRAIN_OF
from ..values.reader import Reader
from .placement import Placement, is_sparse, place

UNDECLARED = "say what its amounts are: cumulative = true for amounts to date, false for those of each period."

_NIL_RESERVE = 0.011
"""Incurred less paid, each rounded to the cent, may leave one."""


@dataclass(frozen=True, eq=False)
class Supplied:
    source: str
    triangles: dict[str, Triangle] = field(default_factory=dict)
    premium: Floats | None = None
    """By origin, where the file gives one figure for each."""
    rows: Integers | None = None
    """By origin: the row of the file where it starts."""
    currencies: tuple[str, ...] = ()
    prior: Prior | None = None

    @property
    def calendar(self) -> Calendar:
        return next(iter(self.triangles.values())).calendar

    def premium_rows(self) -> pd.DataFrame:
        calendar = self.calendar
        columns = {"first_month": calendar.origin_starts, "months": calendar.origin_months, "premium": self.premium}
        return pd.DataFrame({**columns, "source": self.source, "row": self.rows}).dropna()


def supplied_triangles(
    reader: Reader, cells: pd.DataFrame, options: TriangleOptions, settings: CalendarSettings, valuation: Month | None
) -> dict[str, Supplied]:
    """By segment. Without a valuation, it is that of the latest diagonal of all segments together."""
    source = str(cells["source"].iloc[0])
    if options.cumulative is None:
        reader.problem("T1", TRIANGLES, source, UNDECLARED)
    elif (count := len(cells["segment"].cat.categories)) > limits.SEGMENTS:
        reader.problem("T1", TRIANGLES, source, too_many_segments(count))
    else:
        with reader.noting(TRIANGLES, source, "T2"):
            placed = place(cells, options, settings, valuation)
            return dict(_Assembly(reader, cells, placed, options, settings, valuation).segments())
    return {}


def too_many_segments(count: int) -> str:
    return f"there are {count:,} segments; the limit is {limits.SEGMENTS:,}. Check which column is the segment."


def from_values(
    reader: Reader,
    source: str,
    segment: str,
    calendar: Calendar,
    values: dict[str, Floats],
    cumulative: dict[str, bool],
    options: TriangleOptions,
) -> Supplied:
    """From each measure's cells as given, NaN where blank."""
    values = {name: cells for name, cells in values.items() if not np.isnan(cells[calendar.observed]).all()}
    premium = _same_at_every_age(values["premium"], calendar) if "premium" in values and len(values) > 1 else None
    if premium is not None:
        del values["premium"]
    if not values:
        raise InputError(f'segment "{segment}" has no value up to the valuation. Fill it in, or remove its rows.')
    triangles = {}
    for name, cells in values.items():
        if options.missing == "carry_forward" and (holes := _holes(cells, calendar)).any():
            message = f"{name} is blank at {listed(calendar.cell_labels(holes))}, and is carried forward."
            reader.problem("T4", TRIANGLES, source, message, segment=segment, blocks=False)
            cells = _filled(cells, holes, cumulative[name])
        triangles[name] = Triangle(calendar, cells) if cumulative[name] else Triangle.from_increments(calendar, cells)
    return Supplied(source, triangles, premium)


def _same_at_every_age(cells: Floats, calendar: Calendar) -> Floats | None:
    """A premium that is repeated along its row, or stated once, does not develop."""
    cells = np.where(calendar.observed, cells, np.nan)
    stated = np.where(cells == 0, np.nan, cells)
    highest, lowest = np.fmax.reduce(stated, axis=1), np.fmin.reduce(stated, axis=1)
    premium: Floats = np.asarray(np.where(np.isnan(highest), np.fmax.reduce(cells, axis=1), highest))
    return None if (highest > lowest).any() else premium


def _holes(cells: Floats, calendar: Calendar) -> Mask:
    return np.isnan(cells) & (np.arange(calendar.developments) < calendar.latest_development[:, None])


def _filled(cells: Floats, holes: Mask, cumulative: bool) -> Floats:
    cells = np.where(holes, 0.0, cells)
    if cumulative:
        source = np.maximum.accumulate(np.where(holes, 0, np.arange(cells.shape[1])), axis=1)
        return np.take_along_axis(cells, source, axis=1)
    return cells


class _Assembly:
    def __init__(
        self,
        reader: Reader,
        cells: pd.DataFrame,
        placed: Placement,
        options: TriangleOptions,
        settings: CalendarSettings,
        valuation: Month | None,
    ) -> None:
        self.reader, self.cells, self.placed, self.options, self.settings = reader, cells, placed, options, settings
        self.source = str(cells["source"].iloc[0])
        self.reach = int(placed.end[placed.shown].max())
        self.valuation = self.reach if valuation is None else valuation
        self.sparse = is_sparse(cells, options)
        self.value = cells["value"].to_numpy()
        if options.cumulative:
            self.value = np.where(placed.end > self.reach, np.nan, self.value)
        self.measure = cells["measure"].cat.codes.to_numpy()
        self.calendar = lru_cache(maxsize=None)(self._calendar)
        if (
            valuation is None
            and (placed.end[~np.isnan(cells["value"].to_numpy()) & (cells["value"].to_numpy() == 0)] > self.reach).any()
        ):
            self._warn("T2", f"the zeros after {period_label(self.reach, 'month')} are taken as future cells.")

    def segments(self) -> Iterator[tuple[str, Supplied]]:
        codes = self.cells["segment"].cat.codes.to_numpy()
        used = np.flatnonzero(self._usable() & (codes >= 0))
        used = used[np.argsort(codes[used], kind="stable")]
        names, measures = self.cells["segment"].cat.categories.tolist(), self.cells["measure"].cat.categories.tolist()
        sources, source_codes = self.cells["source"].cat.categories.tolist(), self.cells["source"].cat.codes.to_numpy()
        row_numbers = self.cells["row"].to_numpy()
        currencies = self.cells.groupby("segment")["currency"].unique().to_dict() if "currency" in self.cells else {}
        for at in np.split(used, np.flatnonzero(np.diff(codes[used])) + 1) if used.size else ():
            name, source = names[codes[at[0]]], sources[source_codes[at[0]]]
            with self.reader.noting(TRIANGLES, source, "T2"):
                calendar, values = self._values(at, measures)
                basis = dict.fromkeys(values, bool(self.options.cumulative))
                supplied = from_values(self.reader, source, name, calendar, values, basis, self.options)
                stated = tuple(each for each in currencies.get(name, ()) if isinstance(each, str))
                rows = np.full(calendar.origins, np.iinfo(np.int32).max, np.int32)
                np.minimum.at(rows, calendar.origin_of(self.placed.start[at]), row_numbers[at])
                yield name, replace(supplied, rows=rows, currencies=stated)
        if not used.size:
            raise InputError(f"no cell lies on or before the valuation, {period_label(self.valuation, 'month')}.")

    def _usable(self) -> Mask:
        """The cells that go into a triangle. Any other that holds an amount is accounted for."""
        placed, filled = self.placed, ~np.isnan(self.value)
        amount = filled & (self.value != 0)
        before = placed.column < 0
        self._refuse("T2", before & amount, "its development ends before its origin starts. Check the labels.")
        known = ~before & ~self._later(amount)
        usable = known & self._within_origins(amount, known & filled)
        if placed.labels == "period" or self.options.axis == "calendar":
            # In such a grid the blanks to the right of a triangle that stops short are no cells of it.
            usable &= filled | (placed.column <= placed.column[usable & filled].max(initial=0))
        keys = {
            "segment": self.cells["segment"].cat.codes,
            "measure": self.measure,
            "start": placed.start,
            "column": placed.column,
        }
        repeated = np.zeros(len(usable), bool)
        repeated[usable & filled] = pd.DataFrame(keys)[usable & filled].duplicated().to_numpy()
        self._refuse(
            "T1",
            repeated,
            "it repeats a cell. If the rows are of several segments or measures, say which with columns, "
            "segment_from or measure.",
        )
        return usable

    def _later(self, amount: Mask) -> Mask:
        placed, date = self.placed, period_label(self.valuation, "month")
        spare = (placed.start.min() + placed.first_age - 1 - self.valuation) % placed.development_months
        later = (placed.start > self.valuation) | (placed.end > self.valuation + (0 if placed.dated else spare))
        if spare and placed.dated and not (placed.end[placed.shown] == self.valuation).any():
            raise InputError(f"no diagonal ends at the valuation, {date}. Check the file and the valuation date.")
        if spare and not placed.dated:
            if (later & amount).any():
                raise InputError(f"its periods do not end at the valuation, {date}, so it cannot be cut back to it.")
            elapsed = (placed.first_age - spare - 1) % placed.development_months + 1
            self._warn(
                "T2",
                f"the valuation, {date}, falls inside the latest period, so that diagonal is taken as incomplete. "
                f"If every column ends on an anniversary of the valuation, set first_age = {elapsed}.",
            )
        if self.options.later_cells == "refuse":
            remedy = 'Check the valuation and development_labels, or set later_cells = "exclude".'
            self._refuse("T2", later & amount, f"it lies after the valuation, {date}. {remedy}")
        elif count := np.count_nonzero(later & amount):
            self._warn("T2", f"{count:,} cells after the valuation, {date}, are left out.")
        if not self.options.cumulative and self.reach + placed.development_months <= self.valuation:
            self._warn(
                "T3", f"no amount lies after {period_label(self.reach, 'month')}; nothing is taken to have moved since."
            )
        return np.asarray(later)

    def _within_origins(self, amount: Mask, known: Mask) -> Mask:
        first, last = declared_first_origin(self.settings), self._last_declared(int(self.placed.start.min()))
        start = self.placed.start
        if first is not None and (first - start[0]) % self.placed.origin_months:
            raise InputError(
                f"first_origin {self.settings.first_origin} does not start one of its origins. Correct it."
            )
        earlier = start < (0 if first is None or self.settings.earlier_origins == "group" else first)
        if self.settings.earlier_origins == "refuse":
            remedy = 'Set calendar.earlier_origins = "exclude" or "group".'
            self._refuse("C11", earlier, f"its origin is before first_origin, {self.settings.first_origin}. {remedy}")
        elif count := len(np.unique(start[earlier])):
            self._warn("C11", f"{count} origins before {self.settings.first_origin} are left out, with their reserves.")
            message = (
                f"its origin is before first_origin, {self.settings.first_origin}, and still holds case reserves. "
                'Set calendar.earlier_origins = "group", or an earlier first_origin.'
            )
            self._refuse("C11", self._still_reserved(earlier & known), message)
        later = start > (self.valuation if last is None else last)
        message = f"its origin is after last_origin, {self.settings.last_origin}. Correct one of them."
        self._refuse("T2", later & amount & (start <= self.valuation), message)
        return np.asarray(~earlier & ~later)

    def _still_reserved(self, among: Mask) -> Mask:
        """The latest cells of the origins among these whose case reserve, given or implied, is not nil."""
        placed = self.placed
        cells = self.cells[["segment", "measure"]].assign(start=placed.start, column=placed.column, value=self.value)
        cells = cells.reset_index(drop=True)[among].sort_values("column", kind="stable")
        values = cells.groupby(["segment", "start", "measure"], observed=True)["value"]
        latest = (values.last() if self.options.cumulative else values.sum()).unstack()
        latest = latest.rename(columns=str).reindex(columns=["paid", "case_reserve", "incurred"])
        held = latest["case_reserve"].fillna(latest["incurred"] - latest["paid"]).abs() > _NIL_RESERVE
        last = cells.drop_duplicates(["segment", "start"], keep="last")
        wrong = np.zeros(len(among), bool)
        wrong[last.index] = pd.MultiIndex.from_frame(last[["segment", "start"]]).isin(held.index[held])
        return wrong

    def _last_declared(self, first: Month) -> Month | None:
        """The last origin on the file's own grain, which may be finer than the setting's."""
        grain = self.settings.origin_grain or GRAIN_OF[self.placed.origin_months]
        last = declared_last_origin(self.settings, declared_first_origin(self.settings) or first, grain)
        return None if last is None else min(last + MONTHS_IN[grain] - 1, self.valuation)

    def _values(self, at: Integers, measures: list[str]) -> tuple[Calendar, dict[str, Floats]]:
        start, column, measure = self.placed.start[at], self.placed.column[at], self.measure[at]
        first = int(start.min())
        first = min(first, declared_first_origin(self.settings) or first)
        calendar = self.calendar(first, self._last_declared(first) or int(start.max()), int(column.max()) + 1)
        if self.sparse and len(np.unique(start * 1000 + column)) < np.count_nonzero(calendar.observed):
            calendar = self.calendar(first, self._last_declared(first) or self.valuation, None)
        values = np.full((len(measures), *calendar.shape), np.nan)
        where, given = (measure, calendar.origin_of(start), column), self.value[at]
        filled = ~np.isnan(given)
        if self.sparse:
            moved = np.unique(measure[filled])
            values[[code for code in moved if measures[code] != "premium" or len(moved) == 1]] = 0.0
            values[where] = np.nan
        values[tuple(each[filled] for each in where)] = given[filled]
        return calendar, dict(zip(measures, values, strict=True))

    def _calendar(self, first: Month, last: Month, developments: int | None) -> Calendar:
        placed = self.placed
        calendar = Calendar(
            first,
            (last - first) // placed.origin_months + 1,
            1,
            self.valuation,
            GRAIN_OF[placed.origin_months],
            GRAIN_OF[placed.development_months],
            placed.first_age,
            self.settings.origin_basis,
            self.settings.year_end,
        )
        return replace(calendar, developments=developments or calendar.latest_period + 1)

    def _refuse(self, check: str, wrong: Mask, message: str) -> None:
        self.reader.rows_problem(check, TRIANGLES, self.cells, wrong, message)

    def _warn(self, check: str, message: str) -> None:
        self.reader.problem(check, TRIANGLES, self.source, message, blocks=False)
