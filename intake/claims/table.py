"""The claims of a closing as one table, and the faults that keep them off a calendar."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from ...actuarial.arrays import Integers
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.periods import last_day, months_of, period_label
from ...schemas.columns import CLAIMS
from ...schemas.geometry import ORIGIN_DATE, segment_calendar
from ...schemas.inputs import Problem
from ...schemas.settings.claims import ClaimSettings
from ...schemas.settings.inputs import CalendarSettings
from ..allocation.columns import explain_missing, list_unit_columns, read_unit_columns
from ..files import limits
from ..files.threads import mapped
from ..settings.shares import Share, joined, own_rows
from ..values.fields import Fields
from ..values.reader import Reader
from .bases import note_unnamed_claims
from .booking_order import in_booking_order
from .details import join_details
from .evaluations import note_missing_runs, summarise_runs
from .loss_runs import convert_loss_runs
from .repeats import hash_rows
from .transactions import read_loss_run, transactions_of

_LONG_GAP_YEARS = 20


def read_claims_table(
    reader: Reader,
    shares: list[Share[ClaimSettings]],
    calendar_of: Callable[[str], CalendarSettings],
    valuation: date,
    by: Sequence[str] = (),
) -> tuple[pd.DataFrame | None, pd.DataFrame | None, dict[str, Calendar]]:
    """The table, the loss runs that it was made from, and the calendar of each segment that has one.

    ``by`` names the columns of the allocation.
    """
    opened: dict[str, Fields] = {}
    parts = own_rows(reader, [(share, _read_rows(reader, share.section, opened, by)) for share in shares])
    _release_text(reader, opened)
    summaries, numbered = [], 0
    for position, (share, rows) in enumerate(parts):
        if share.section.loss_runs:
            summaries.append(summarise_runs(rows))
            rows = convert_loss_runs(rows, share.section, reader, valuation)
        else:
            if "claim_id" not in rows:
                note_unnamed_claims(rows, opened, share.section, reader)
            rows = in_booking_order(rows, share.section, reader, valuation)
        rows = rows.assign(claim=rows["claim"] + numbered) if numbered else rows
        numbered = int(rows["claim"].iloc[-1]) + 1
        rows["row_hash"] = pd.Series(hash_rows(rows, opened), copy=False)
        parts[position] = share, rows
    claims = joined(parts)
    if claims is None:
        return None, None, {}
    within_limit = len(claims["segment"].cat.categories) <= limits.SEGMENTS
    calendars = _calendars(reader, claims, calendar_of, valuation) if within_limit else {}
    runs = pd.concat(summaries, ignore_index=True) if summaries else None
    if runs is not None:
        note_missing_runs(reader, runs, claims, calendars)
    named = [name for name in CLAIMS.columns if name in claims and name != "segment"]
    return (
        claims[["segment", "claim", *named, *list_unit_columns(claims), "source", "row", "row_hash"]],
        runs,
        calendars,
    )


def _read_rows(
    reader: Reader, section: ClaimSettings, opened: dict[str, Fields], by: Sequence[str]
) -> pd.DataFrame | None:
    """A section's rows in the order of its files. Their sheets are kept in ``opened``, for the unused columns."""

    def convert(fields: Fields) -> pd.DataFrame:
        opened[fields.sheet.name] = fields
        units = read_unit_columns(fields, by)
        rows = (read_loss_run if section.loss_runs else transactions_of)(fields, section)
        return rows.assign(**units) if units else rows

    rows = reader.table(section, convert)
    if section.details and rows is not None:
        rows = join_details(rows, section, reader, by)
    if by and rows is not None:
        source = str(rows["source"].iloc[0])
        if missing := explain_missing(rows, by, opened[source].sheet.header):
            reader.problem("C1", CLAIMS, source, missing)
    return rows


def _release_text(reader: Reader, opened: dict[str, Fields]) -> None:
    """The columns that are converted take more memory as text than the table does, and sorting needs the room."""
    reader.files.release_sheets()
    for fields in opened.values():
        if "claim_id" in fields:
            unused, blank = fields.unused, pa.chunked_array([pa.nulls(len(fields.sheet))])
            columns = tuple(column if at in unused else blank for at, column in enumerate(fields.sheet.columns))
            fields.sheet = replace(fields.sheet, columns=columns)
    pa.default_memory_pool().release_unused()


def _calendars(
    reader: Reader, claims: pd.DataFrame, calendar_of: Callable[[str], CalendarSettings], valuation: date
) -> dict[str, Calendar]:
    codes = claims["segment"].cat.codes.to_numpy()
    by_segment = np.argsort(codes, kind="stable")
    names = claims["segment"].cat.categories
    bounds = np.searchsorted(codes, np.arange(len(names) + 1, dtype=codes.dtype), sorter=by_segment)

    def examine(code: int) -> tuple[Calendar | None, list[Problem]]:
        """With a reader of its own, so that the problems keep their order whichever thread ends first."""
        own, at = Reader({}, reader.year), by_segment[bounds[code] : bounds[code + 1]]
        return _SegmentRows(own, claims, at, names[code], calendar_of(names[code]), valuation).calendar(), own.problems

    found = mapped(examine, range(len(names)), len(claims))
    reader.problems += [problem for _, problems in found for problem in problems]
    return {name: calendar for name, (calendar, _) in zip(names, found, strict=True) if calendar}


class _SegmentRows:
    def __init__(
        self, reader: Reader, claims: pd.DataFrame, at: Integers, name: str, settings: CalendarSettings, valuation: date
    ) -> None:
        self.reader, self.claims, self.name, self.settings, self.valuation = reader, claims, name, settings, valuation
        self.source = str(claims["source"].iloc[at[0]])
        self.at = at[claims["transaction_date"].to_numpy()[at] <= np.datetime64(valuation)]
        self.column = ORIGIN_DATE[settings.origin_basis]

    def calendar(self) -> Calendar | None:
        if self.column not in self.claims:
            message = (
                f'origin_basis = "{self.settings.origin_basis}" needs the column {self.column}. '
                f'Name yours with columns = {{ {self.column} = "..." }}.'
            )
            self.reader.problem("C1", CLAIMS, self.source, message)
            return None
        days = self.claims[self.column].to_numpy()[self.at]
        end = np.datetime64(self.valuation)
        if self.column != "accident_date":
            self._note("C2", self.at[np.isnat(days)], f"there is no {self.column} to put it in an origin. Fill it in.")
            self._note(
                "C2", self.at[days > end], f"it is booked by the valuation, but its {self.column} is later. Correct it."
            )
        plausible = (days <= end) & (days >= np.datetime64(f"{max(self.valuation.year - limits.YEARS_AWAY, 1):04d}"))
        if not plausible.any():
            return None
        at, months = self.at[plausible], months_of(days[plausible])
        if not self.settings.first_origin:
            self._name_outliers(at, months)
        with self.reader.noting(CLAIMS, self.source, "C2"):
            calendar = segment_calendar(self.settings, int(months.min()), self.valuation)
            later = at[calendar.origin_of(months) >= calendar.origins]
            self._note(
                "C2", later, f"its origin is after last_origin, {self.settings.last_origin}. Correct one of them."
            )
            self._check_periods(calendar)
            return calendar
        return None

    def _name_outliers(self, at: Integers, months: Integers) -> None:
        """A few rows decades before all the others would stretch the triangle over empty origins."""
        present = months.min() + np.flatnonzero(np.bincount(months - months.min()))
        gaps = np.flatnonzero(np.diff(present) > 12 * _LONG_GAP_YEARS)
        if gaps.size and 2 * np.count_nonzero(early := months <= present[gaps[-1]]) < len(months):
            others = last_day(int(present[gaps[-1] + 1])).year
            message = (
                f"its {self.column} is in {period_label(present[0], 'month')}, over {_LONG_GAP_YEARS} years before the "
                f"others, which start in {others}. Correct the year, or set calendar.first_origin."
            )
            self._note("C13", at[early], message)

    def _check_periods(self, calendar: Calendar) -> None:
        """A period in place of a date must lie within one cell."""
        for column, place in ((self.column, calendar.origin_of), ("transaction_date", calendar.period_of)):
            if (lengths := self.claims.get(f"_{column}_months")) is not None:
                at = self.at[(lengths.to_numpy()[self.at] > 1) & self.claims[column].notna().to_numpy()[self.at]]
                months = months_of(self.claims[column].to_numpy()[at])
                reach = (lengths.to_numpy()[at].astype(np.int32) - 1) * (1 if column == self.column else -1)
                grain = "origin_grain" if column == self.column else "development_grain"
                message = (
                    f"its {column} is a period that spans more than one of the triangle's. "
                    f"Give dates, or set calendar.{grain} to the length of these periods."
                )
                self._note("C2", at[place(months) != place(months + reach)], message)

    def _note(self, check: str, at: Integers, message: str) -> None:
        if at.size:
            rows = self.claims[["source", "row"]].iloc[at]
            self.reader.rows_problem(check, CLAIMS, rows, np.ones(len(at), bool), message, segment=self.name)
