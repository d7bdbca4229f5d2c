"""Dates and periods in their usual spellings, with one order of day and month for a whole column."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from operator import methodcaller
from typing import Any, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...actuarial.arrays import Floats, Integers, Mask
from ...schemas.settings.inputs import DateOrder
from ..files.sheet import Column, as_text, distinct
from ..files.threads import filled, transformed
from .names import plain
from .numbers import NOT_GIVEN

Days = NDArray[np.datetime64]
_Reading = tuple[date, int]
"""A day, or the first day of a period with its length in months."""

_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
_MONTH_NAMES = (
    "january janvier janv jan",
    "february fevrier fevr fev feb",
    "march mars mar",
    "april avril avr apr",
    "may mai",
    "june juin jun",
    "july juillet juil jul",
    "august aout aug",
    "september septembre sept sep",
    "october octobre oct",
    "november novembre nov",
    "december decembre dec",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_PART_MONTHS = {"q": 3, "t": 3, "h": 6, "s": 6, "m": 1}
_WEEKDAY = r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|(lun|mar|mercre|jeu|vendre|same)di|dimanche"
_PREFIX = re.compile(rf"^(({_WEEKDAY})\b|ay|uy|uwy|cy|year|ann[ée]e|exercice)[ ,._]*")
_CLOCK = (
    r"(?i)^(?P<day>.*?\d)(?:[T:]|,? +(?:à |at )?)(?P<hour>\d{1,2})[:h](?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"[\s\p{Zs}]*(?P<half>[ap]\.?m\.?)? ?(?:Z|UTC|GMT|CES?T|[-+]\d\d(?::?\d\d)?)?$"
)
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SAMPLE = 1000


@dataclass(frozen=True, eq=False)
class Dates:
    days: Days
    """Midnight of each day, or of the first of a period; NaT where the cell is blank or cannot be read."""
    blank: Mask
    months: Integers | None = None
    """The length of each period and 0 for a day, where the column holds periods."""
    clock: Floats | None = None
    """Seconds since midnight, where the column gives them."""
    order: DateOrder | None = None
    ambiguous: str | None = None
    """A value that two orders read differently, where the whole column allows both."""
    half_converted: bool = False
    """A spreadsheet with the other order made dates of what it could, wrongly, and left the rest as text."""

    @property
    def unreadable(self) -> Mask:
        return np.isnat(self.days) & ~self.blank

    @property
    def last_days(self) -> Days:
        """Each day, or the last of a period."""
        if self.months is None:
            return self.days
        after = (self.days.astype("datetime64[M]") + self.months).astype("datetime64[s]")
        return np.where(self.months > 0, after - np.timedelta64(1, "D"), self.days)


def read_dates(column: Column, order: DateOrder | None, year: int, *, month_edges: bool = False) -> Dates:
    """``year`` is the valuation's, which places a two-digit one. With ``month_edges`` the dates stand for
    periods, so only the first and last day of a month can be meant."""
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        with suppress(pa.ArrowInvalid):
            column.slice(0, _SAMPLE).cast(pa.date32())
            return _of_days(column)
        column = _if_iso_moments(column)
    if pa.types.is_date(column.type):
        return _of_days(column)
    if pa.types.is_timestamp(column.type):
        moments = (pc.local_timestamp(column) if column.type.tz else column).to_numpy()
        days = moments.astype("datetime64[D]").astype("datetime64[s]")
        return Dates(days, np.isnat(days), clock=(moments - days) / np.timedelta64(1, "s"))
    codes, spellings = distinct(column)
    spellings, clock = _without_clock(spellings)
    if clock is not None:
        inner, spellings = distinct(pa.chunked_array([spellings]))
        clock, codes = clock[codes], inner[codes]
    texts = spellings.to_pylist()
    readings = [_readings(text, order, year) for text in texts]
    if month_edges:
        readings = [{key: each for key, each in found.items() if _at_edge(each[0])} or found for found in readings]
    order, ambiguous = _best_order(texts, readings, np.bincount(codes, minlength=len(texts)), order)
    chosen = [None if ambiguous else found.get(order) for found in readings]
    days = np.array([each[0] if each else None for each in chosen], "datetime64[s]")
    months = np.array([each[1] if each else 0 for each in chosen], np.int8)
    blank = np.array([text.lower() in NOT_GIVEN for text in texts], bool)
    shown = order if not ambiguous and any(0 < len(found) < len(_ORDERS) for found in readings) else None
    periods = months[codes] if months.any() else None
    return Dates(days[codes], blank[codes], periods, clock, shown, ambiguous, _half_converted(readings))


def _half_converted(readings: list[dict[DateOrder, _Reading]]) -> bool:
    stored = [found["day_first"][0].day for found in readings if len(found) == len(_ORDERS)]
    left = [found for found in readings if 0 < len(found) < len(_ORDERS)]
    beyond_twelve = all(("day_first" in found) != ("month_first" in found) for found in left)
    return min(len(stored), len(left)) >= 10 and 1 < max(stored) <= 12 and beyond_twelve


def _of_days(column: Column) -> Dates:
    """From dates, or from their ISO text."""
    days = filled(
        lambda block: column[block].cast(pa.date32()).cast(pa.timestamp("s")).to_numpy(), len(column), "M8[s]"
    )
    return Dates(days, np.isnat(days) if column.null_count else np.zeros(len(days), bool))


def _if_iso_moments(text: Column) -> Column:
    with suppress(pa.ArrowInvalid):
        text.slice(0, _SAMPLE).cast(pa.timestamp("us"))
        return transformed(methodcaller("cast", pa.timestamp("us")), text)
    return as_text(text)


def _without_clock(spellings: Any) -> tuple[Any, Floats | None]:
    """A time zone is dropped: a booking belongs to the day that it was written on."""
    serial = pc.match_substring_regex(spellings, r"^\d{5}[.,]\d+$")
    parts = pc.extract_regex(spellings, _CLOCK)
    if parts.null_count == len(parts) and not pc.any(serial).as_py():
        return spellings, None

    def number(text: Any) -> Floats:
        digits = pc.replace_substring(pc.binary_join_element_wise("0", text.fill_null(""), ""), ",", ".")
        return np.asarray(digits.cast(pa.float64()), np.float64)

    hour, minute, second = (number(pc.struct_field(parts, name)) for name in ("hour", "minute", "second"))
    half = np.asarray(pc.utf8_slice_codeunits(pc.utf8_lower(pc.struct_field(parts, "half").fill_null("")), 0, 1))
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    fraction = number(pc.if_else(serial, pc.utf8_slice_codeunits(spellings, 5, 30), None))
    days = pc.if_else(serial, pc.utf8_slice_codeunits(spellings, 0, 5), pc.struct_field(parts, "day"))
    return pc.coalesce(days, spellings), 3600 * hour + 60 * minute + second + 86_400 * fraction


def _best_order(
    texts: list[str], readings: list[dict[DateOrder, _Reading]], counts: Integers, declared: DateOrder | None
) -> tuple[DateOrder, str | None]:
    parsed = {
        order: sum(count for found, count in zip(readings, counts.tolist(), strict=True) if order in found)
        for order in ((declared,) if declared else _ORDERS)
    }
    best, *rivals = [order for order in parsed if parsed[order] == max(parsed.values())]
    for text, found in zip(texts, readings, strict=True):
        if any(best in found and found.get(rival, found[best]) != found[best] for rival in rivals):
            return best, text
    return best, None


def _at_edge(day: date) -> bool:
    return day.day == 1 or day == date.max or (day + timedelta(1)).day == 1


def _readings(text: str, declared: DateOrder | None, year: int) -> dict[DateOrder, _Reading]:
    """What a text means under each order that can read it."""
    text = _PREFIX.sub("", text.lower()).removesuffix(".0")
    words = [
        word if word.isascii() else plain(word)
        for word in re.findall(r"[0-9]+|[^\W\d_]+", re.sub(r"(?<=\d)(er|st|nd|rd|th)\b", "", text))
    ]
    if not words or not text[0].isalnum():
        return {}
    if len(words) == 1 and len(text) == 8 and text.isdigit():
        orders = {"year_first": [text[:4], text[4:6], text[6:]], declared: [text[:2], text[2:4], text[4:]]}
        days = {order: _day(orders[order], order, year) for order in _ORDERS if order in orders}
        if declared == "year_first":
            days[declared] = _day([text[:4], text[4:6], text[6:]], declared, year)
        found = days.get(declared or "year_first") or days["year_first"]
        return dict.fromkeys(_ORDERS, found) if found else {}
    if len(words) == 3 and all(word.isdigit() for word in words) and len(words[0]) < 3:
        # Only with hyphens does a two-digit year come first in practice.
        possible = _ORDERS if "-" in text or declared == "year_first" else _ORDERS[1:]
        return {order: day for order in possible if (day := _day(words, order, year))}
    found = _period(words, year) or _evident_day(words, declared, year)
    return dict.fromkeys(_ORDERS, found) if found else {}


def _evident_day(words: list[str], declared: DateOrder | None, year: int) -> _Reading | None:
    if len(words) == 1 and len(words[0]) == 5 and words[0].isdigit():
        return _SPREADSHEET_EPOCH + timedelta(int(words[0])), 0
    if len(words) != 3:
        return None
    year_first = len(words[0]) == 4 or (declared == "year_first" and len(words[2]) < 3)
    order: DateOrder = "month_first" if words[0] in _MONTHS else "year_first" if year_first else "day_first"
    return _day([str(_MONTHS.get(word, word)) for word in words], order, year)


def _day(words: list[str], order: DateOrder, this_year: int) -> _Reading | None:
    year, month, day = (words[at] for at in {"y": (0, 1, 2), "d": (2, 1, 0), "m": (2, 0, 1)}[order[0]])
    try:
        return (date(_year(year, this_year), int(month), int(day)), 0) if len(day) < 3 else None
    except (ValueError, OverflowError):
        return None


def _year(digits: str, this_year: int) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return int(digits) if len(digits) == 4 else this_year - 80 + (int(digits) - this_year + 80) % 100


def _period(words: list[str], this_year: int) -> _Reading | None:
    text = " ".join(f"m {_MONTHS[word]}" if word in _MONTHS and len(words) == 2 else word for word in words)
    spellings = (
        r"(?P<year>\d{4})",
        r"(?P<year>\d{4})(?P<number>\d\d)",
        r"(?P<year>\d{4}) ((?P<part>[qthsm]) )?(?P<number>\d\d?)",
        r"((?P<part>[qthsm]) )?(?P<number>\d\d?) (?P<year>\d{4})",
        r"(?P<part>[qthsm]) (?P<number>\d\d?) (?P<year>\d\d)",
        r"(?P<number>\d) (?P<part>[qths]) (?P<year>\d\d|\d{4})",
    )
    match = next(filter(None, (re.fullmatch(spelling, text) for spelling in spellings)), None)
    if not match:
        return None
    parts = match.groupdict()
    months = _PART_MONTHS[parts.get("part") or "m"] if "number" in parts else 12
    try:
        return date(_year(parts["year"], this_year), (int(parts.get("number", 1)) - 1) * months + 1, 1), months
    except ValueError:
        return None
