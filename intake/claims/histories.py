"""From a segment's transactions to each claim's balances by month, and the triangles of those."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...actuarial.arrays import Floats, Integers, Mask, starts_run
from ...actuarial.errors import InputError
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.claims import STILL_OPEN, Claims
from ...actuarial.triangles.periods import months_of
from ...actuarial.triangles.segment import Prior, SegmentData
from ...schemas.geometry import ORIGIN_DATE, segment_calendar
from ...schemas.settings.inputs import CalendarSettings
from .booking_order import running_total

_MOVEMENTS = ("paid", "ceded_paid")
_BALANCES = ("case_reserve", "ceded_case_reserve")


def claim_histories(
    table: pd.DataFrame,
    at: Integers,
    rates: Floats | float,
    settings: CalendarSettings,
    valuation: date,
    calendar: Calendar | None = None,
) -> SegmentData:
    """From the rows ``at`` of the claims table, none after the valuation; ``rates`` converts each of them.

    Some of a segment's claims are put on the ``calendar`` of all of them.
    """

    def column(name: str) -> NDArray[Any]:
        return table[name].to_numpy().take(at)

    origin = months_of(column(ORIGIN_DATE[settings.origin_basis]))
    first = starts_run(column("claim"))
    claim = np.cumsum(first, dtype=np.int32) - 1
    last = np.flatnonzero(np.roll(first, -1))
    # Where a waiver lets a claim have two origin dates, it goes by its first row.
    origin_month = origin[first]
    calendar = calendar or segment_calendar(settings, int(origin.min()), valuation)
    # A payment may precede the report or the cover that fixes its origin: it then falls in development 0.
    month = np.maximum(months_of(column("transaction_date")), origin_month.take(claim))
    ends = np.flatnonzero(np.roll(first | starts_run(month), -1))
    given = {name: column(name) * rates for name in (*_MOVEMENTS, *_BALANCES) if name in table}
    balances = {
        name: (running_total(values, claim) if name in _MOVEMENTS else values)[ends]
        for name, values in given.items()
        if not np.isnan(values).all()
    }
    ids = table["claim_id"].array.take(at[last]) if "claim_id" in table else None
    identified = ids is not None and not ids.isna().all()
    every = Claims(
        claim[ends],
        month[ends],
        balances["paid"],
        balances.get("case_reserve"),
        ids.to_numpy(object) if ids is not None and identified else column("row")[last],
        origin_month,
        _closed_months(table, at, claim, month, calendar.valuation),
        identified,
        _latest_stated(column("sum_insured") * rates, first) if "sum_insured" in table else None,
    )
    return _on_calendar(every, balances, calendar, settings)


def _latest_stated(values: Floats, first: Mask) -> Floats | None:
    """By claim: the value on the last of its rows that has one."""
    if (blank := np.isnan(values)).all():
        return None
    return values[np.maximum.reduceat(np.where(first | ~blank, np.arange(len(values)), 0), np.flatnonzero(first))]


def _on_calendar(
    every: Claims, balances: Mapping[str, Floats], calendar: Calendar, settings: CalendarSettings
) -> SegmentData:
    earlier = every.origin_month < calendar.first_origin
    if earlier.any() and settings.earlier_origins == "refuse":
        raise InputError(
            f"{np.count_nonzero(earlier):,} claims have an origin before first_origin, {settings.first_origin}. "
            'Set calendar.earlier_origins = "exclude" or "group".'
        )
    claims = every.subset(~earlier) if earlier.any() else every
    triangles = claims.triangles(calendar)
    for name in sorted(balances.keys() - {"paid", "case_reserve"}):
        triangles[name] = claims.total(balances[name][~earlier[every.claim]], calendar)
    grouped = earlier.any() and settings.earlier_origins == "group"
    return SegmentData(triangles, claims=claims, prior=_prior(every.subset(earlier), calendar) if grouped else None)


def _prior(claims: Claims, calendar: Calendar) -> Prior:
    periods = np.maximum(calendar.period_of(claims.month), 0)

    def total(balances: NDArray[Any]) -> Floats:
        return np.cumsum(np.bincount(periods, claims.movements(balances), calendar.latest_period + 1), dtype=np.float64)

    held = claims.case_reserve
    return Prior(total(claims.paid), None if held is None else np.where(total(held != 0) == 0, 0.0, total(held)))


def _closed_months(
    table: pd.DataFrame, at: Integers, claim: Integers, month: Integers, valuation: int
) -> Integers | None:
    """A closing date says when. A status says whether, and without a date also when."""
    by_status = _closed_by_status(table["status"].iloc[at], claim, month) if "status" in table else None
    if "closing_date" not in table:
        return by_status
    days = table["closing_date"].to_numpy()[at]
    dated = np.full(len(at), -1, np.int32)
    dated[~np.isnat(days)] = months_of(days[~np.isnat(days)])
    closed = np.maximum.reduceat(dated, np.flatnonzero(starts_run(claim)))
    if by_status is None and (closed < 0).all():
        return None
    if by_status is None:
        closed = np.where(closed < 0, STILL_OPEN, closed)
    else:
        closed = np.where((closed < 0) | (by_status == STILL_OPEN), by_status, closed)
    return np.where(closed <= valuation, closed, STILL_OPEN).astype(np.int32)


def _closed_by_status(status: "pd.Series[str]", claim: Integers, month: Integers) -> Integers | None:
    """A claim closed at the start of the run of "closed" that ends its rows."""
    if status.isna().all():
        return None
    stated = np.flatnonzero(status.notna().to_numpy())
    closed, owner = (status == "closed").to_numpy()[stated], claim[stated]
    opens_claim = starts_run(owner)
    runs = np.flatnonzero(opens_claim | starts_run(closed))
    ends = np.append(runs[1:], len(stated)) - 1
    final = np.flatnonzero(np.roll(opens_claim[runs], -1) & closed[runs])
    runs, ends = runs[final], ends[final]
    months = np.full(claim[-1] + 1, STILL_OPEN, np.int32)
    # Some extracts repeat today's status on every row; only the last row can then have closed the claim.
    months[owner[runs]] = month[stated[np.where(opens_claim[runs], ends, runs)]]
    return months
