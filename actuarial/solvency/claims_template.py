"""Template S.19.01, the claims triangles, and its public form, by the codes of EIOPA's reporting model 2.8.2."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..curves.curve import present_value
from ..triangles.calendar import Calendar
from ..triangles.periods import Month, parse_period
from ..triangles.segment import PRIOR
from .book import Book
from .provisions_template import TemplateCell
from .reinsurance import recorded_cessions

Cover = Literal["gross", "reinsurance", "net"]

YEARS = 15
PUBLIC_YEARS = 10

_FIRST_ROW: dict[Cover, int] = {"gross": 100, "reinsurance": 300, "net": 500}
_FIRST_COLUMNS: dict[Cover, tuple[int, int, int]] = {
    "gross": (10, 200, 400),
    "reinsurance": (600, 800, 1000),
    "net": (1200, 1400, 1600),
}
_MEASURES = ("claims paid", "undiscounted best estimate", "case reserves")


@dataclass(frozen=True)
class PastEstimate:
    """The undiscounted claims provision by origin, as booked at an earlier year end."""

    gross: Mapping[str, float]
    ceded: Mapping[str, float] | None = None


@dataclass(frozen=True, eq=False)
class YearEnds:
    """Balances by origin year, latest first and Prior last. An amount without a source is NaN."""

    balances: Floats
    """Gross and ceded; by cumulative paid, best estimate and case reserves; by year; by year end, latest first."""
    discounted: Floats
    """Gross and ceded, by year: the claims provision today, the ceded one after its default adjustment."""
    written: Mask
    """By year: the segment has an origin in it."""

    def __add__(self, other: "YearEnds") -> "YearEnds":
        return YearEnds(
            self.balances + other.balances, self.discounted + other.discounted, self.written | other.written
        )

    def scaled(self, factor: float) -> "YearEnds":
        return YearEnds(self.balances * factor, self.discounted * factor, self.written)


def year_ends(book: Book, past: Mapping[Month, PastEstimate]) -> YearEnds:
    """For a closing at a financial year end. Earlier best estimates are taken from ``past``, never recomputed."""
    claims = book.claims
    valuation = claims.booked.data.calendar.valuation
    in_year = _years(claims.origins, valuation) == np.arange(YEARS + 1)[:, None]
    written = in_year.any(axis=1)

    def by_year(by_origin: Floats) -> Floats:
        return np.array([by_origin[members].sum(axis=0) for members in in_year])

    estimates = np.zeros((2, YEARS + 1, YEARS + 1))
    estimates[:, :, 0] = [by_year(flows.sum(axis=1)) for flows in (claims.gross, claims.ceded)]
    for back in range(1, YEARS + 1):
        then = past.get(valuation - 12 * back, PastEstimate({}))
        due = written & (np.arange(YEARS + 1) >= back)
        estimates[0, due, back] = _recorded(then.gross, valuation)[due]
        if then.ceded is not None or claims.loads.reinsurance != "none":
            estimates[1, due, back] = _recorded(then.ceded or {}, valuation)[due]
    discounted = np.full((2, len(claims.origins)), np.nan)
    if book.curve is not None:
        discounted[0] = present_value(claims.gross, claims.times, book.curve)
        discounted[1] = present_value(claims.ceded, claims.times, book.curve) + claims.default_adjustment(book.curve)
    paid, case = ([by_year(each) for each in _gross_and_ceded(book, name)] for name in ("paid", "case_reserve"))
    return YearEnds(
        np.stack([paid, estimates, case], axis=1), np.array([by_year(each) for each in discounted]), written
    )


def claims_template(history: YearEnds, covers: Sequence[Cover], *, public: bool = False) -> Iterator[TemplateCell]:
    """The public form has ten years, and no case reserves. A year in which nothing was written has no row."""
    years = PUBLIC_YEARS if public else YEARS
    for cover in covers:
        balances, discounted = _of_cover(history.balances, cover), _of_cover(history.discounted, cover)
        rows = {age: (balances[:, age], discounted[age]) for age in range(years)[::-1] if history.written[age]}
        if history.written[years:].any():
            rows = {years: (balances[:, years:].sum(axis=1), discounted[years:].sum()), **rows}
        for measure in range(2 if public else 3):
            yield from _block(rows, cover, measure, years)


def _block(rows: Mapping[int, tuple[Floats, float]], cover: Cover, measure: int, years: int) -> Iterator[TemplateCell]:
    first_row, first_column = _FIRST_ROW[cover], _FIRST_COLUMNS[cover][measure]

    def cell(row: tuple[int, str], column: int, label: str, value: float) -> TemplateCell:
        codes = f"R{first_row + 10 * row[0]:04d}", f"C{first_column + 10 * column:04d}"
        return TemplateCell(*codes, float(value), f"{cover.capitalize()} {_MEASURES[measure]}", row[1], label)

    totals: dict[str, float] = {}
    for age, (balances, discounted) in rows.items():
        is_prior = age == years
        row = (0, PRIOR) if is_prior else (YEARS - age, f"N-{age}" if age else "N")
        amounts = balances[0, :-1] - balances[0, 1:] if measure == 0 else balances[measure]
        for development in [years] if is_prior else range(age + 1):
            yield cell(row, development, f"{years} & +" if is_prior else str(development), amounts[age - development])
        summaries = (
            # The Prior row holds the payments of year N alone, in all its columns (EIOPA Q&A 1268).
            {"In current year": amounts[0], "Sum of years": amounts[0] if is_prior else balances[0, 0]},
            {"Year end, discounted": discounted},
            {"Year end": amounts[0]},
        )[measure]
        for column, (label, value) in enumerate(summaries.items(), YEARS + 1):
            totals[label] = totals.get(label, 0.0) + value
            yield cell(row, column, label, value)
    for column, (label, value) in enumerate(totals.items(), YEARS + 1):
        yield cell((YEARS + 1, "Total"), column, label, value)


def _of_cover(amounts: Floats, cover: Cover) -> Floats:
    return np.asarray(
        amounts[0] if cover == "gross" else amounts[1] if cover == "reinsurance" else amounts[0] - amounts[1]
    )


def _years(origins: Sequence[str], valuation: Month) -> Integers:
    """Each origin's row: financial years before the latest, and ``YEARS`` for all the earlier ones."""
    ages = [YEARS if label == PRIOR else (valuation - parse_period(label)[0]) // 12 for label in origins]
    return np.clip(np.array(ages, dtype=np.int64), 0, YEARS)


def _recorded(by_origin: Mapping[str, float], valuation: Month) -> Floats:
    years = _years(list(by_origin), valuation)
    totals = np.bincount(years, np.array(list(by_origin.values())), YEARS + 1)
    return np.where(np.bincount(years, minlength=YEARS + 1) > 0, totals, np.nan)


def _gross_and_ceded(book: Book, measure: str) -> tuple[Floats, Floats]:
    """Origins by year ends. Paid is net of salvage and, where the data tell them apart, without allocated expenses."""
    claims, options = book.claims, book.options
    data = claims.booked.data
    earlier = len(claims.origins) - data.calendar.origins

    def read(name: str) -> Floats:
        if name not in data.triangles:
            return np.full((data.calendar.origins, YEARS + 1), np.nan)
        return _at_year_ends(data.calendar, data.triangles[name].cumulative)

    gross = read(measure)
    if measure == "paid" and options.recoveries == "separate":
        gross = gross - read("recoveries")
    if measure == "paid" and options.alae == "included" and "alae" in data.triangles:
        gross = gross - read("alae")
    grouped = np.full((earlier, YEARS + 1), np.nan)
    if earlier and (balances := getattr(data.prior, measure, None)) is not None:
        periods, aligned = _year_end_periods(data.calendar)
        grouped[0] = np.where(aligned & (periods >= 0), balances[np.maximum(periods, 0)], np.nan)
    gross = np.vstack([grouped, gross])
    if options.reinsurance == "none":
        return gross, np.zeros_like(gross)
    if claims.cession is not None:
        periods, aligned = _year_end_periods(data.calendar)
        balances = getattr(claims.cession, measure).sum(axis=0)[:, np.maximum(periods, 0)]
        ceded = np.where(periods >= 0, np.where(aligned, balances, np.nan), 0.0)
        whole = np.vstack([grouped, read(measure)])
        return gross, ceded + claims.cession.share[:, None] * (gross - whole)
    by_share = np.array([claims.loads.cession.get(origin, np.nan) for origin in claims.origins])[:, None] * gross
    if measure in recorded_cessions(data, options.reinsurance):
        return gross, np.vstack([by_share[:earlier], read(f"ceded_{measure}")])
    return gross, by_share if options.reinsurance == "quota_share" else np.full_like(gross, np.nan)


def _year_end_periods(calendar: Calendar) -> tuple[Integers, Mask]:
    """The calendar period of each year end, latest first, and whether that period ends with the year."""
    months = calendar.valuation - 12 * np.arange(YEARS + 1)
    return calendar.period_of(months), (months == calendar.valuation) | (calendar.missing_share == 0)


def _at_year_ends(calendar: Calendar, cumulative: Floats) -> Floats:
    """Past the last column of a cut-off triangle only today's balance is taken as known."""
    periods, aligned = _year_end_periods(calendar)
    development = periods - calendar.periods[:, :1]
    known = aligned & ((development < calendar.developments) | (periods == calendar.latest_period))
    values = np.take_along_axis(cumulative, np.clip(development, 0, calendar.developments - 1), axis=1)
    begun = calendar.origin_starts[:, None] <= calendar.valuation - 12 * np.arange(YEARS + 1)
    return np.where(begun, np.where(known, values, np.nan), 0.0)
