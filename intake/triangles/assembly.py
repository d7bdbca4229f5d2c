"""From placed cells to each segment's triangles. Every cell that holds an amount is used or accounted for."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Integers, Mask
from ...actuarial.errors import InputError, listed, nearest
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.periods import MONTHS_IN, Month, period_label
from ...actuarial.triangles.segment import Prior
from ...schemas.columns import TRIANGLES
from ...schemas.geometry import declared_first_origin, declared_last_origin, origin_start
from ...schemas.settings.inputs import CalendarSettings, TriangleOptions
from ..files import limits
from ..values.labels import GRAIN_OF
from ..values.reader import Reader
from .axes import BY_ORIGIN, SPLIT_YEAR
from .placement import UNDATED_YEARS, Placement, is_sparse, place
from .prior import build_prior
from .supplied import UNDECLARED, Supplied, fill_holes, from_values, too_many_segments

_NIL_RESERVE = 0.011
"""Incurred less paid, each rounded to the cent, may leave one."""


def supplied_triangles(
    reader: Reader, cells: pd.DataFrame, options: TriangleOptions, settings: CalendarSettings, valuation: Month | None
) -> dict[str, Supplied]:
    """By segment. Without a valuation, it is that of the latest diagonal of all segments together."""
    source = str(cells["source"].iloc[0])
    if options.cumulative is None:
        reader.problem("T1", TRIANGLES, source, UNDECLARED)
    elif (count := len(cells["segment"].cat.categories)) > limits.SEGMENTS:
        reader.problem("T1", TRIANGLES, source, too_many_segments(count))
    elif unknown := [name for name in options.cumulative_measures if name not in cells["measure"].cat.categories]:
        message = f'cumulative_measures names "{unknown[0]}", which it does not hold.'
        reader.problem("T1", TRIANGLES, source, f"{message} {nearest(unknown[0], cells['measure'].cat.categories)}")
    else:
        past = np.ones(len(cells), bool)
        found: dict[str, Supplied] = {}
        with reader.noting(TRIANGLES, source, "T2"):
            assembly = _Assembly(
                reader, cells, place(cells, options, settings, valuation), options, settings, valuation
            )
            past = assembly.past
            found = dict(assembly.segments())
        for name, errors in cells[past & cells["error"].notna()].groupby("source", observed=True)["error"]:
            reader.note_broken(TRIANGLES, str(name), errors.tolist())
        return found
    return {}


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
        if (cells["origin_form"] == SPLIT_YEAR).any() and not origin_start(settings, 11, 12):
            self._warn("T2", f"{UNDATED_YEARS}. Until then each is dated as the calendar year in which it starts.")

    @property
    def past(self) -> Mask:
        """The cells that should hold a value."""
        placed = self.placed
        return np.asarray(
            (placed.column >= 0)
            & ((placed.end <= self.valuation) | (placed.column == 0) & (self.valuation == self.reach))
        )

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
                calendar, values = self._values(at, measures, name)
                basis = {measure: self.options.is_cumulative(measure) for measure in values}
                supplied = from_values(self.reader, source, name, calendar, values, basis, self.options)
                stated = tuple(each for each in currencies.get(name, ()) if isinstance(each, str))
                rows = np.full(calendar.origins, np.iinfo(np.int32).max, np.int32)
                np.minimum.at(rows, calendar.origin_of(self.placed.start[at]), row_numbers[at])
                prior = self._prior(codes == codes[at[0]], calendar) if self.placed.prior.any() else None
                yield name, replace(supplied, rows=rows, currencies=stated, prior=prior)
        if not used.size:
            raise InputError(f"no cell lies on or before the valuation, {period_label(self.valuation, 'month')}.")

    def _prior(self, own: Mask, calendar: Calendar) -> Prior | None:
        cells = self.cells.assign(end=self.placed.end, value=self.value)
        cells = cells[own & self.placed.prior & cells["value"].notna() & (cells["development_form"] != BY_ORIGIN)]
        if self.options.repeated_cells == "refuse" and cells.duplicated(["measure", "development"]).any():
            raise InputError("it has more than one Prior row for a segment. Add them up.")
        cells = cells.groupby(["measure", "development", "end"], observed=True, as_index=False)[["value"]].sum()
        prior = build_prior(cells, calendar, self.options)
        if prior is None and cells["value"].any():
            self._warn("T2", "its Prior row is left out, as it has no paid amount up to the valuation.")
        return prior

    def _usable(self) -> Mask:
        """The cells that go into a triangle. Any other that holds an amount is accounted for."""
        placed, filled = self.placed, ~np.isnan(self.value) & ~self.placed.prior
        amount = filled & (self.value != 0)
        before = placed.column < 0
        self._refuse("T2", before & amount, "its development ends before its origin starts. Check the labels.")
        known = ~before & ~self._later(amount) & ~placed.prior & self._old_enough()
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
        if self.options.repeated_cells == "sum":
            return self._add_up(usable, filled, pd.DataFrame(keys).reset_index(drop=True))
        repeated = np.zeros(len(usable), bool)
        repeated[usable & filled] = pd.DataFrame(keys)[usable & filled].duplicated().to_numpy()
        self._refuse(
            "T1",
            repeated,
            "it repeats a cell. If the rows are of several segments or measures, say which with columns, "
            'segment_from or measure. If they are parts of one amount, set repeated_cells = "sum".',
        )
        return usable

    def _add_up(self, usable: Mask, filled: Mask, keys: pd.DataFrame) -> Mask:
        """Give each cell's first row the sum of them all. A premium that its whole origin repeats counts once."""
        rows = keys.assign(value=self.value)[usable & filled]
        total = rows.groupby(list(keys))["value"].transform("sum")
        is_premium = self.cells["measure"].to_numpy()[rows.index] == "premium"
        is_repeated = rows.groupby(["segment", "measure", "start"])["value"].transform("nunique") == 1
        self.value = self.value.copy()
        self.value[rows.index] = total.where(~(is_premium & is_repeated), rows["value"])
        usable = usable.copy()
        usable[rows.index[rows.duplicated(list(keys))]] = False
        return usable

    def _old_enough(self) -> Mask:
        """Where the first age is above one development, the youngest origins have no cell yet."""
        placed = self.placed
        youngest = self.valuation - max(placed.first_age - placed.development_months, 0)
        following = (
            int(placed.start.min())
            + ((youngest - placed.start.min()) // placed.origin_months + 1) * placed.origin_months
        )
        if following <= self.valuation and not self.settings.last_origin:
            label = period_label(following, GRAIN_OF[placed.origin_months])
            self._warn(
                "T2", f"its first age is {placed.first_age} months, so nothing is reserved for origins from {label}."
            )
        return np.asarray(placed.start <= youngest)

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

    def _values(self, at: Integers, measures: list[str], segment: str) -> tuple[Calendar, dict[str, Floats]]:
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
        if self.sparse:
            # A balance without a row has not moved.
            listed_cells = np.zeros(values.shape, bool)
            listed_cells[where] = True
            for code in (code for code in moved if self.options.is_cumulative(measures[code])):
                values[code] = fill_holes(values[code], ~listed_cells[code], True)
        elif (absent := np.setdiff1d(np.arange(where[1].min(), where[1].max()), where[1])).size:
            claims = [code for code in np.unique(measure[filled]) if measures[code] != "premium"]
            values[np.ix_(claims, absent)] = 0.0
            labels = listed(calendar.origin_labels[each] for each in absent)
            message = f"no row is of the origins {labels}, which are taken to have no claims."
            self.reader.problem("T4", TRIANGLES, self.source, message, segment=segment, blocks=False)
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
