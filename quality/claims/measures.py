"""The figures that the suites judge, each under the column name that a suite gives it.

Each is a number of days or months, a code, or an excess that is nil for a sound row. Ten million rows so
have few distinct values, and only those are validated. A measure is ``None`` where the data lack its columns.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...actuarial.arrays import Floats, Integers, Mask, quotient
from ...actuarial.triangles.periods import month_of
from ...schemas.geometry import declared_first_origin
from .transactions import Transactions, as_dates, day_ending

_EARLIER_ROWS = 100
"""The rows that a segment needs before its largest one means anything."""


@dataclass(frozen=True, eq=False)
class Measure:
    values: NDArray[Any]
    rows: Integers | None = None
    """The row of each value, unless there is one for every row."""
    amounts: Floats | None = None
    """By value: the amount affected, unless it is the row's own."""
    spell: Callable[[NDArray[Any]], Any] | None = None
    """Turns values into what the suite speaks of: a code into its word, a day into its date."""
    too_small: frozenset[str] = frozenset()
    """The segments that have too few rows for it."""


_Taker = Callable[[Transactions], Measure | None]
MEASURES: dict[str, _Taker] = {}


def _measure(taker: _Taker) -> _Taker:
    MEASURES[taker.__name__] = taker
    return taker


def _date(column: str) -> _Taker:
    def spell(days: NDArray[Any]) -> Any:
        return np.datetime_as_string(as_dates(days))

    return lambda rows: Measure(rows.days(column), spell=spell) if column in rows else None


def _word(column: str) -> _Taker:
    def take(rows: Transactions) -> Measure | None:
        if column not in rows:
            return None
        words = rows.frame[column].cat
        return Measure(words.codes.to_numpy(), spell=lambda codes: np.array([*words.categories, None])[codes])

    return take


def _days_between(start: str, end: str, *, first_rows: bool = False) -> _Taker:
    def take(rows: Transactions) -> Measure | None:
        if start not in rows or end not in rows:
            return None
        days = rows.days(end) - rows.days(start)
        return Measure(days[rows.first_rows], rows.first_rows) if first_rows else Measure(days)

    return take


MEASURES |= {name: _word(name) for name in ("segment", "kind", "status", "currency")}
MEASURES |= {
    name: _date(name)
    for name in ("accident_date", "transaction_date", "report_date", "closing_date", "policy_start", "policy_end")
}
MEASURES |= {
    "days_from_accident_to_transaction": _days_between("accident_date", "transaction_date"),
    "days_from_accident_to_report": _days_between("accident_date", "report_date", first_rows=True),
    "days_from_report_to_first_transaction": _days_between("report_date", "transaction_date", first_rows=True),
    "days_from_report_to_closing": _days_between("report_date", "closing_date"),
    "days_from_policy_start_to_accident": _days_between("policy_start", "accident_date", first_rows=True),
    "days_from_accident_to_policy_end": _days_between("accident_date", "policy_end", first_rows=True),
}


@_measure
def months_after_valuation(rows: Transactions) -> Measure:
    return Measure(rows.booked_month - rows.scope.month)


@_measure
def months_before_first_origin(rows: Transactions) -> Measure:
    firsts = [declared_first_origin(rows.scope.settings.segment(name).calendar) or 0 for name in rows.names]
    return Measure(np.maximum(rows.by_row(firsts) - rows.origin_month, 0))


@_measure
def earlier_rows_with_this_id(rows: Transactions) -> Measure | None:
    """Segments that have files of their own may number their transactions alike."""
    if "transaction_id" not in rows:
        return None
    codes = pd.factorize(rows.frame["transaction_id"])[0]
    files = [getattr(rows.scope.settings.segment(name).claims, "file", None) for name in rows.names]
    keys = codes * len(files) + rows.by_row([files.index(each) for each in files])
    return _repeats(rows, np.where(codes < 0, -1 - np.arange(len(rows)), keys))


@_measure
def earlier_rows_alike(rows: Transactions) -> Measure | None:
    if "row_hash" not in rows:
        return None
    if "transaction_id" not in rows:
        return _repeats(rows, rows["row_hash"])
    unnamed = np.flatnonzero(rows.frame["transaction_id"].isna())
    return _repeats(rows, rows["row_hash"][unnamed], unnamed) if len(unnamed) else None


def _repeats(rows: Transactions, keys: NDArray[Any], among: Integers | None = None) -> Measure:
    """For the rows whose key is not unique: how many rows above them in the files share it."""
    ordered = np.sort(keys)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    shared = np.flatnonzero(pd.Series(keys, copy=False).isin(repeated)) if len(repeated) else np.zeros(0, np.intp)
    at = shared if among is None else among[shared]
    order = np.lexsort([rows["row"][at], pd.factorize(rows.frame["source"].take(at), sort=True)[0]])
    return Measure(pd.Series(at).groupby(keys[shared][order]).cumcount().to_numpy(), at[order])


def _changes_within_claims(rows: Transactions, values: NDArray[Any]) -> Measure | None:
    """For every row of a claim whose rows disagree: how often the value changes."""
    if "claim_id" not in rows:
        return None
    claim = rows["claim"]
    changed = np.flatnonzero((values[1:] != values[:-1]) & (claim[1:] == claim[:-1]))
    if not len(changed):
        return Measure(changed, changed)
    changes = np.bincount(claim[changed], minlength=claim[-1] + 1)[claim]
    return Measure(changes[changes > 0], np.flatnonzero(changes))


MEASURES |= {
    "changes_of_accident_date": lambda rows: _changes_within_claims(rows, rows.days("accident_date")),
    "changes_of_segment": lambda rows: _changes_within_claims(rows, rows.segment),
    "changes_of_origin_date": lambda rows: (
        None if set(rows.origin_columns) == {"accident_date"} else _changes_within_claims(rows, rows.origin_days)
    ),
}


def _excess(amounts: Floats, rows: Integers | None = None) -> Measure:
    """Amounts that should not be positive, less the many that are not."""
    above = np.flatnonzero(amounts > 0)
    return Measure(amounts[above], above if rows is None else rows[above], amounts[above])


@_measure
def paid_to_date_below_nil(rows: Transactions) -> Measure:
    return _excess(-rows.by_claim(rows["paid"]), rows.last_rows)


@_measure
def case_reserve_below_nil(rows: Transactions) -> Measure | None:
    return _excess(-rows["case_reserve"]) if "case_reserve" in rows else None


@_measure
def recovery_paid_out(rows: Transactions) -> Measure | None:
    return _excess(rows["paid"] * rows.is_("kind", "recovery")) if "kind" in rows else None


@_measure
def recoveries_above_payments(rows: Transactions) -> Measure | None:
    if "kind" not in rows or "claim_id" not in rows:
        return None
    recovered = -rows.by_claim(rows["paid"] * rows.is_("kind", "recovery"))
    return _excess(np.where(recovered > 0, -rows.by_claim(rows["paid"]), 0.0), rows.last_rows)


def _closed(rows: Transactions) -> Mask | None:
    """By claim, at the valuation."""
    return rows.closed_at(rows.last_rows, day_ending(rows.scope.month))


@_measure
def case_reserve_of_closed_claim(rows: Transactions) -> Measure | None:
    if "case_reserve" not in rows or (closed := _closed(rows)) is None:
        return None
    return _excess(np.abs(rows["case_reserve"][rows.last_rows]) * closed, rows.last_rows)


@_measure
def paid_after_closing(rows: Transactions) -> Measure | None:
    booked = rows.days("transaction_date")
    if rows.has_statuses:
        closed = rows.is_("status", "closed")
        late = closed & ~rows.is_first & np.r_[False, closed[:-1] & (booked[1:] > booked[:-1])]
    elif "closing_date" in rows:
        late = (booked > rows.days("closing_date")) & ~rows.is_("status", "open", "reopened")
    else:
        return None
    return _excess(rows["paid"][late], np.flatnonzero(late))


@_measure
def open_claim_has_case_reserve(rows: Transactions) -> Measure | None:
    if "case_reserve" not in rows or (closed := _closed(rows)) is None:
        return None
    latest = rows.last_rows[~closed]
    return Measure(rows["case_reserve"][latest] != 0, latest)


@_measure
def months_without_movement(rows: Transactions) -> Measure | None:
    """Where the data have no status, a claim with a case reserve is open."""
    closed = _closed(rows)
    if closed is None and "case_reserve" not in rows:
        return None
    latest = rows.last_rows[rows["case_reserve"][rows.last_rows] != 0 if closed is None else ~closed]
    reserves = rows["case_reserve"][latest] if "case_reserve" in rows else None
    return Measure(rows.scope.month - rows.booked_month[latest], latest, reserves)


@_measure
def incurred_above_limit(rows: Transactions) -> Measure | None:
    if "limit" not in rows:
        return None
    incurred = rows.by_claim(rows["paid"]) + (rows["case_reserve"][rows.last_rows] if "case_reserve" in rows else 0)
    return _excess(incurred - rows["limit"][rows.last_rows], rows.last_rows)


@_measure
def multiple_of_largest_earlier(rows: Transactions) -> Measure:
    """For the rows booked since the previous closing, or in the last quarter, that are the largest yet."""
    scope = rows.scope
    start = month_of(scope.previous.manifest.valuation) if scope.previous else scope.month - 3
    size = np.abs(rows["paid"])
    if "case_reserve" in rows:
        np.maximum(size, np.abs(rows.movements(rows["case_reserve"])), out=size)
    recent = np.flatnonzero(rows.booked_month > start)
    segment, sizes = rows.segment[recent], size[recent]
    size[recent] = 0.0
    largest = np.zeros(len(rows.names))
    np.maximum.at(largest, rows.segment, size)
    enough = rows.counts - np.bincount(segment, minlength=len(rows.names)) >= _EARLIER_ROWS
    multiples = quotient(sizes, largest[segment])
    above = enough[segment] & (multiples > 1)
    too_small = frozenset(name for place, name in rows.present if not enough[place])
    return Measure(multiples[above], recent[above], sizes[above], too_small=too_small)
