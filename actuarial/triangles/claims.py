"""The history of each claim, month by month, from which triangles are built."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers, Mask, starts_run
from .calendar import Calendar
from .periods import Month
from .triangle import Triangle

STILL_OPEN = np.iinfo(np.int32).max


@dataclass(frozen=True, eq=False)
class Claims:
    """Balances at the end of each period in which a claim moved, up to the valuation.

    The arrays by row are sorted by claim, then month, with at most one row for a claim and month. The
    arrays by claim are indexed by ``claim``; every claim has at least one row. A claim counts as known
    from its first row.
    """

    claim: Integers
    """By row: the claim's position in the arrays by claim."""
    month: Integers
    """By row: the month of the movement."""
    paid: Floats
    """By row: cumulative paid, net of recoveries."""
    case_reserve: Floats | None
    """By row: the case reserve outstanding."""
    ids: NDArray[Any]
    """By claim: its identifier as text, or its source row where the data have none."""
    origin_month: Integers
    """By claim: the month that puts it in an origin."""
    closed_month: Integers | None = None
    """By claim: the month it closed, or ``STILL_OPEN``. ``None`` if the data do not say."""
    identified: bool = True
    """False if the data have no claim identifier, so that each transaction stands for a claim."""
    sum_insured: Floats | None = None
    """By claim: that of its risk, undefined where it is not given. ``None`` if the data have no such column."""

    def __len__(self) -> int:
        return len(self.origin_month)

    @cached_property
    def is_first(self) -> Mask:
        """By row: the first of its claim."""
        return starts_run(self.claim)

    @cached_property
    def first_rows(self) -> Integers:
        """By claim: its earliest row."""
        return np.flatnonzero(self.is_first)

    @cached_property
    def last_rows(self) -> Integers:
        """By claim: its latest row."""
        return np.flatnonzero(np.roll(self.is_first, -1))

    def movements(self, balances: NDArray[Any]) -> Floats:
        """By row: the change in a balance since the claim's row before."""
        changes = np.empty(len(balances))
        np.subtract(balances[1:], balances[:-1], out=changes[1:], dtype=np.float64)
        changes[self.first_rows] = balances[self.first_rows]
        return changes

    def cells(self, calendar: Calendar) -> Integers:
        """By row: the flat index of its cell."""
        origin = calendar.origin_of(self.origin_month).take(self.claim)
        development = calendar.period_of(self.month) - calendar.periods_per_origin * origin
        return np.ravel_multi_index((origin, development), calendar.shape)

    def total(self, balances: Floats, calendar: Calendar, cells: Integers | None = None) -> Triangle:
        """The triangle of a balance given by row. Pass ``cells`` to reuse them for several balances."""
        cells = self.cells(calendar) if cells is None else cells
        amounts = _accumulate(cells, self.movements(balances), calendar)
        # Balances that rise and fall back leave rounding dust, which would pass for a tiny base.
        holders = _accumulate(cells, self.movements(balances != 0), calendar)
        return Triangle(calendar, np.where(holders == 0, 0.0, amounts))

    def triangles(self, calendar: Calendar) -> dict[str, Triangle]:
        """Paid and count; with case reserves also those and incurred; with closings, the closed count."""
        cells = self.cells(calendar)
        built = {
            "paid": self.total(self.paid, calendar, cells),
            "count": Triangle(calendar, _accumulate(cells[self.first_rows], None, calendar)),
        }
        if self.case_reserve is not None:
            built["case_reserve"] = self.total(self.case_reserve, calendar, cells)
            built["incurred"] = built["paid"] + built["case_reserve"]
        if self.closed_month is not None:
            closed = self.closed_month <= calendar.valuation
            origin = calendar.origin_of(self.origin_month[closed])
            month = np.maximum(self.closed_month, self.month[self.first_rows])[closed]
            development = calendar.period_of(month) - calendar.periods_per_origin * origin
            flat = np.ravel_multi_index((origin, development), calendar.shape)
            built["closed_count"] = Triangle(calendar, _accumulate(flat, None, calendar))
        return built

    def cut(self, valuation: Month) -> "Claims":
        """What was known at the end of an earlier month: later movements, closings and claims are gone."""
        earlier = self._keep(np.flatnonzero(self.month <= valuation))
        if earlier.closed_month is None:
            return earlier
        closed = np.where(earlier.closed_month <= valuation, earlier.closed_month, STILL_OPEN)
        return replace(earlier, closed_month=closed)

    def subset(self, wanted: Mask) -> "Claims":
        """The claims marked in an array by claim."""
        return self._keep(np.flatnonzero(wanted.take(self.claim)))

    def _keep(self, rows: Integers) -> "Claims":
        """Keep some rows, which must include the first of every claim that keeps any."""
        starts = self.is_first[rows]
        claims = self.claim[rows[np.flatnonzero(starts)]].astype(np.intp)
        return replace(
            self,
            claim=np.cumsum(starts, dtype=np.int32) - 1,
            month=self.month[rows],
            paid=self.paid[rows],
            case_reserve=None if self.case_reserve is None else self.case_reserve[rows],
            ids=self.ids[claims],
            origin_month=self.origin_month[claims],
            closed_month=None if self.closed_month is None else self.closed_month[claims],
            sum_insured=None if self.sum_insured is None else self.sum_insured[claims],
        )


def _accumulate(cells: Integers, amounts: Floats | None, calendar: Calendar) -> Floats:
    increments = np.bincount(cells, amounts, minlength=calendar.origins * calendar.developments)
    return np.cumsum(increments.reshape(calendar.shape), axis=1, dtype=np.float64)
