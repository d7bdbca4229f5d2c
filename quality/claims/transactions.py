"""The claims table as the arrays that the checks work on. Each is made once, for all segments together."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...actuarial.arrays import Floats, Integers, Mask, starts_run
from ...actuarial.triangles.periods import Month, last_day, months_of
from ...schemas.geometry import ORIGIN_DATE
from ..findings import Failures, failing
from ..scope import Scope

Days = NDArray[np.float32]
"""Days since 1970, which single precision holds exactly; NaN where there is no date."""


_AMOUNTS = ("paid", "case_reserve", "ceded_paid", "ceded_case_reserve", "limit")


def day_ending(month: Month) -> int:
    return int(np.datetime64(last_day(month), "D").astype(np.int64))


def as_dates(days: Days) -> NDArray[np.datetime64]:
    return days.astype(np.int64).view("datetime64[D]")


def claims_apart(frame: pd.DataFrame) -> pd.DataFrame:
    """The claims table, with the rows of any claim that is in several segments put together by segment."""
    claim, segment = frame["claim"].to_numpy(), frame["segment"].cat.codes.to_numpy()
    if not ((segment[1:] < segment[:-1]) & (claim[1:] == claim[:-1])).any():
        return frame
    return frame.take(np.lexsort([segment, claim])).reset_index(drop=True)


class Transactions:
    """Rows sorted by claim, segment and booking order. A claim that is in two segments counts as two.

    ``rows[column]`` gives amounts in the reporting currency; ``frame`` holds them as the files do.
    """

    def __init__(self, frame: pd.DataFrame, scope: Scope) -> None:
        self.frame = frame
        self.scope = scope
        self.names: list[str] = [str(name) for name in frame["segment"].cat.categories]
        self._days: dict[str, Days] = {}

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, column: str) -> bool:
        return column in self.frame

    def __getitem__(self, column: str) -> NDArray[Any]:
        values = self.frame[column].to_numpy()
        return values * self.rates if column in _AMOUNTS and self.rates is not None else values

    def days(self, column: str) -> Days:
        if column not in self._days:
            dates = self[column]
            ticks = np.array(1, "datetime64[D]").astype(dates.dtype).astype(np.int64)
            days = (dates.view(np.int64) // int(ticks)).astype(np.float32)
            days[np.isnat(dates)] = np.nan
            self._days[column] = days
        return self._days[column]

    def is_(self, column: str, *words: str) -> Mask:
        if column not in self:
            return np.zeros(len(self), bool)
        values = self.frame[column].astype("category").cat
        codes, marked = values.codes.to_numpy(), np.zeros(len(self), bool)
        for code in np.flatnonzero(values.categories.isin(words)).tolist():
            marked |= codes == code
        return marked

    @cached_property
    def segment(self) -> Integers:
        """By row: its segment's place in ``names``."""
        return self.frame["segment"].cat.codes.to_numpy().astype(np.intp)

    @cached_property
    def counts(self) -> Integers:
        """By segment: its rows."""
        return np.bincount(self.segment, minlength=len(self.names))

    @property
    def present(self) -> list[tuple[int, str]]:
        """The place and name of each segment that has rows."""
        return [(place, name) for place, name in enumerate(self.names) if self.counts[place]]

    @cached_property
    def rates(self) -> Floats | None:
        """By row: the rate to the reporting currency; ``None`` if all are 1."""
        own = np.array([self.scope.rate(name) for name in self.names])
        stated = self.frame["currency"].cat if "currency" in self else None
        others = np.array([self.scope.rate_of(each) for each in (() if stated is None else stated.categories)])
        if (own == 1).all() and (others == 1).all():
            return None
        rates = own[self.segment]
        if stated is not None:
            codes = stated.codes.to_numpy()
            rates[codes >= 0] = others[codes[codes >= 0]]
        return rates

    def holds(self, column: str) -> Mask:
        """By segment: its file has the column."""
        sections = [self.scope.settings.segment(name).claims for name in self.names]
        if column not in self or all(each == sections[0] for each in sections):
            return np.full(len(self.names), column in self)
        return np.bincount(self.segment[self.frame[column].notna()], minlength=len(self.names)) > 0

    def parts(self) -> Iterator[tuple[Integers, "Transactions"]]:
        """The segments whose files have the same columns, without the other columns; and the places of their rows."""
        held = {str(column): self.holds(str(column)) for column in self.frame.columns}
        lacking = {place: tuple(column for column in held if not held[column][place]) for place, _ in self.present}
        for absent in dict.fromkeys(lacking.values()):
            places = [place for place in lacking if lacking[place] == absent]
            if len(places) == len(lacking) and not absent:
                yield np.arange(len(self)), self
            else:
                rows = np.flatnonzero(np.isin(self.segment, places))
                yield rows, Transactions(self.frame.drop(columns=list(absent)).take(rows), self.scope)

    @cached_property
    def is_first(self) -> Mask:
        claim, segment = self["claim"], self.frame["segment"].cat.codes.to_numpy()
        return starts_run(claim) | starts_run(segment)

    @cached_property
    def first_rows(self) -> Integers:
        return np.flatnonzero(self.is_first)

    @cached_property
    def last_rows(self) -> Integers:
        return np.flatnonzero(np.roll(self.is_first, -1))

    @cached_property
    def claim(self) -> Integers:
        """By row: its claim, counted from 0 without gaps."""
        return np.cumsum(self.is_first, dtype=np.int32) - 1

    @cached_property
    def booked_month(self) -> Integers:
        return months_of(as_dates(self.days("transaction_date")))

    @cached_property
    def origin_columns(self) -> list[str]:
        """By segment: the date that puts a row in an origin."""
        return [ORIGIN_DATE[self.scope.settings.segment(name).calendar.origin_basis] for name in self.names]

    @cached_property
    def origin_days(self) -> Days:
        days = None
        for column in dict.fromkeys(self.origin_columns):
            own = self.days(column) if column in self else np.full(len(self), np.nan, np.float32)
            wanted = self.by_row([each == column for each in self.origin_columns])
            days = own if days is None else np.where(wanted, own, days)
        return np.zeros(0, np.float32) if days is None else days

    @cached_property
    def origin_month(self) -> Integers:
        return months_of(as_dates(self.origin_days))

    def by_row(self, by_segment: Sequence[Any]) -> Any:
        """Each segment's value for its rows: one value, if all have the same."""
        return by_segment[0] if len(set(by_segment)) == 1 else np.asarray(by_segment)[self.segment]

    def by_claim(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.first_rows)

    def total(self, values: Floats, rows: Integers | Mask | slice = slice(None)) -> Floats:
        """By segment: the sum over some rows."""
        return np.bincount(self.segment[rows], values[rows], len(self.names)).astype(np.float64)

    def movements(self, balances: Floats) -> Floats:
        changes = balances.copy()
        np.subtract(balances[1:], balances[:-1], out=changes[1:])
        changes[self.first_rows] = balances[self.first_rows]
        return changes

    def latest(self, kept: Mask) -> Integers:
        """The last of each claim's rows among those marked."""
        if kept.all():
            return self.last_rows
        rows = np.flatnonzero(kept)
        return np.asarray(rows[np.diff(self.claim[rows], append=-1) != 0])

    @cached_property
    def has_statuses(self) -> bool:
        """Whether the status is that after each row, rather than today's on all the rows of a claim."""
        if "status" not in self:
            return False
        codes = self.frame["status"].cat.codes.to_numpy()
        return bool((starts_run(codes) & ~self.is_first).any())

    def closed_at(self, rows: Integers, day: int) -> Mask | None:
        """Whether the claims whose latest rows these are were closed on a day; ``None`` if the data do not say."""
        if "closing_date" in self and not self.has_statuses:
            closed = self.days("closing_date")[rows] <= day
            return closed & ~self.is_("status", "open", "reopened")[rows]
        if "status" not in self:
            return None
        closed = self.is_("status", "closed")[rows]
        return closed if self.has_statuses else closed & (rows == self.last_rows[self.claim[rows]])

    def amounts(self, rows: Integers) -> Floats:
        """What rows are worth: their payment or, if they pay nothing, their case reserve."""
        paid = self["paid"][rows]
        return np.where(paid == 0, np.nan_to_num(self["case_reserve"][rows]), paid) if "case_reserve" in self else paid

    def text(self, column: str, rows: Integers) -> Any:
        """Some values of a column, as Arrow text."""
        values = self.frame[column].take(rows)
        if values.dtype.kind == "M":
            return pa.array(values.to_numpy().astype("datetime64[D]"), from_pandas=True).cast(pa.string())
        text = pa.array(values.round(2) if values.dtype.kind == "f" else values, from_pandas=True).cast(pa.string())
        return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text

    def keys(self, rows: Integers) -> Any:
        return self.text("claim_id", rows) if "claim_id" in self else pa.nulls(len(rows), pa.string())

    def failures(self, rows: Integers, fault: str, shows: Sequence[str], amounts: Floats | None = None) -> Failures:
        """Rows as the report lists them, with the values of the columns in ``shows``."""
        if not len(rows):
            return None
        parts = [
            part
            for column in shows
            if column in self
            for part in (", ", f"{column} ", self.text(column, rows).fill_null("empty"))
        ]
        return failing(
            fault,
            self.keys(rows),
            pc.binary_join_element_wise(*parts[1:], "") if parts else None,
            self.amounts(rows) if amounts is None else amounts,
            source=self.text("source", rows),
            rows=self["row"][rows],
        )

    def split(self, rows: Integers, failures: Failures) -> dict[str, Failures]:
        """The failures of these rows, by segment."""
        if failures is None:
            return {}
        segment = self.segment[rows]
        ordered = failures.take(np.argsort(segment.astype(np.int16), kind="stable"))
        sizes = np.bincount(segment, minlength=len(self.names))
        starts = np.cumsum(sizes) - sizes
        return {name: ordered.slice(starts[at], sizes[at]) for at, name in enumerate(self.names) if sizes[at]}
