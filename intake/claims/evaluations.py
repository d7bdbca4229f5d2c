"""The dates of loss runs: where they are written, and the developments that they allow (C32)."""

import re
from collections.abc import Collection, Mapping
from datetime import date
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import pyarrow as pa

from ...actuarial.errors import InputError, listed
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.periods import MONTHS_IN, Grain, Month, last_day, month_of, period_label
from ...schemas.columns import CLAIMS
from ...schemas.settings.inputs import DateOrder
from ..values.dates import read_dates
from ..values.reader import Reader

_MONTH = r"(?:jan|f[eé][bv]|mar|a[pv]r|ma[iy]|ju[nil]|aug|ao[uû]|sep|oct|nov|d[eé]c)[a-zéû]*"
_YEAR = r"(?:19|20)\d\d"
_SPELLINGS = [
    re.compile(rf"(?<!\d)(?:{spelling})(?!\d)", re.IGNORECASE)
    for spelling in (
        rf"{_YEAR}[-_. ]\d\d?[-_. ]\d\d?|\d\d?[-_. ]\d\d?[-_. ]{_YEAR}|\d{{8}}|\d\d[-_.]\d\d[-_.]\d\d",
        rf"(?:\d\d|(?<![a-z])\d)[-_. ]?{_MONTH}[-_. ]?{_YEAR}|{_MONTH}[-_. ]?\d\d?[-_., ]+{_YEAR}",
        rf"{_YEAR}[-_. ]?[QTHS][1-4]|(?<![a-z])(?:[QTHS][1-4][-_. ]?|[1-4][QT]){_YEAR}",
        rf"(?<![a-z]){_MONTH}[-_. ]?{_YEAR}|{_YEAR}[-_. ]?{_MONTH}",
        rf"{_YEAR}[-_. ]?(?:0[1-9]|1[0-2])|(?:0[1-9]|1[0-2])[-_. ]{_YEAR}",
        _YEAR,
    )
]
_LAST_DAYS = 7
"""A run in the last week of a month stands for its end, as one on the last working day does."""


def find_date(name: str, order: DateOrder | None, year: int) -> tuple[date, slice] | None:
    """The one date in a name, or the last day of the period in it, and where it is written.

    >>> [str(find_date(name, None, 2025)[0]) for name in ("run_20190430", "AL 12.31.2019", "2019Q3 runs", "Dec 2019")]
    ['2019-04-30', '2019-12-31', '2019-09-30', '2019-12-31']
    """
    for spelling in _SPELLINGS:
        found = {}
        for match in spelling.finditer(name):
            texts = [match[0].replace("_", "-")]
            texts += [f"{match[0][:2]}/{match[0][2:4]}/{match[0][4:]}"] * (match[0].isdigit() and len(match[0]) == 8)
            days = (
                read_dates(pa.chunked_array([[text]]), order, year, month_edges=True).last_days[0] for text in texts
            )
            if (day := next((day for day in days if not np.isnat(day)), None)) is not None:
                found[day.astype("datetime64[D]").item()] = slice(*match.span())
        if found or spelling.search(name):
            return next(iter(found.items())) if len(found) == 1 else None
    return None


def read_named_date(file: str, tab: str, order: DateOrder | None, year: int) -> date:
    """From the name of the sheet, else of the file, else of its folder."""
    path = PurePosixPath(file)
    for name in (tab, path.stem, path.parent.name):
        if found := find_date(name, order, year):
            return found[0]
    raise InputError(
        "there is no column evaluation_date, and its name does not give one date. Name the column with "
        'columns = { evaluation_date = "..." }, or put the date in the name, as in run_2025-12-31.csv.'
    )


def summarise_runs(rows: pd.DataFrame) -> pd.DataFrame:
    """See ``Inputs.loss_runs``."""
    runs = rows.groupby(["segment", "source", "transaction_date"])["cumulative_paid"].agg(rows="size", paid="sum")
    return runs.reset_index().rename(columns={"transaction_date": "date"}).astype({"segment": "str", "source": "str"})


def list_months(days: "pd.Series[pd.Timestamp]") -> set[Month]:
    """The months at whose end there is a run."""
    return {month_of(day) for day in days.drop_duplicates() if day.days_in_month - day.day < _LAST_DAYS}


def find_gaps(months: Collection[Month], since: Month, valuation: Month, grain: Grain) -> list[Month]:
    """The ends of developments, from the month ``since`` on, at which there is no run."""
    return [end for end in range(valuation, since - 1, -MONTHS_IN[grain]) if end not in months][::-1]


def find_first_month(claims: pd.DataFrame) -> Month:
    """The first month at whose end a run could have listed one of these claims."""
    days = claims["report_date"].fillna(claims["accident_date"]) if "report_date" in claims else claims["accident_date"]
    return month_of(min(days.min(), claims["transaction_date"].min()))


def note_missing_runs(
    reader: Reader, runs: pd.DataFrame, claims: pd.DataFrame, calendars: Mapping[str, Calendar]
) -> None:
    """A cell without its run would hold the amounts of an earlier date, or none."""
    for name, own in runs.groupby("segment"):
        if (calendar := calendars.get(str(name))) is None:
            continue
        rows = claims[claims["segment"] == name]
        inside = rows[rows["accident_date"] >= pd.Timestamp(last_day(calendar.first_origin).replace(day=1))]
        since = min(find_first_month(inside), calendar.valuation) if len(inside) else calendar.valuation
        # Before a segment's first claim, the runs of the others show that it had none.
        months = list_months(pd.concat([own["date"], runs["date"][runs["date"] < own["date"].min()]]))
        if gaps := find_gaps(months, since, calendar.valuation, calendar.development_grain):
            message = _explain_gaps(gaps, months, since, calendar, own["date"])
            reader.problem("C32", CLAIMS, own["source"].iloc[0], message, segment=str(name))


def _explain_gaps(
    gaps: list[Month], months: set[Month], since: Month, calendar: Calendar, days: "pd.Series[pd.Timestamp]"
) -> str:
    if gaps[-1] == calendar.valuation:
        latest = listed((day.date() for day in days.drop_duplicates().nlargest(4)), 4)
        return f"no run is at the valuation. Add it, or close at the date of one: the latest are {latest}."
    allowed = [
        grain
        for grain, length in reversed(MONTHS_IN.items())
        if length <= calendar.origin_months and not find_gaps(months, since, calendar.valuation, grain)
    ]
    after = calendar.first_origin + (int(calendar.origin_of(np.array(gaps[-1]))) + 1) * calendar.origin_months
    remedy = (
        f'development_grain = "{allowed[0]}"'
        if allowed
        else f'first_origin = "{period_label(after, calendar.origin_grain)}" and earlier_origins = "group"'
    )
    return (
        f"developments by {calendar.development_grain} need runs at {listed(map(last_day, gaps), 4)}, and there are "
        f"none. Add them, or set {remedy} under [calendar]."
    )
