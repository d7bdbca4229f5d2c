"""Exposures by origin and inflation by calendar period, from rows by period or from the settings."""

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Integers
from ...actuarial.errors import InputError, listed
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.periods import MONTHS_IN, parse_period, period_label
from ...actuarial.triangles.segment import Exposure, Inflation
from ...schemas.settings.inputs import ExposureSettings, InflationSettings
from ..values.labels import stretches


class OpenPeriod(InputError):
    """A period that the valuation cuts, where the settings do not say how much of it the amount covers."""


def exposure_of(
    rows: pd.DataFrame,
    column: str,
    calendar: Calendar,
    to_date: bool | None,
    earned_share: float | None,
    first_claim: int | None = None,
) -> Exposure:
    """One value for each whole origin; NaN for an origin that the rows do not cover.

    Rows that start after the valuation were not known then, and are passed over. An open origin is scaled up
    from its amount to date, unless one row gives its whole period. If the month of the ``first_claim`` is not
    before the first row, the business began then, and the earlier part of that origin is no gap.
    """
    rows = rows[
        rows["first_month"].between(calendar.first_origin, calendar.valuation) | _straddles_first(rows, calendar)
    ]
    rows = rows[rows[column].notna() & (calendar.origin_of(rows["first_month"].to_numpy()) < calendar.origins)]
    first, months, amounts = (rows[name].to_numpy() for name in ("first_month", "months", column))
    origin = calendar.origin_of(first)
    if (wide := origin != calendar.origin_of(first + months - 1)).any():
        raise InputError(
            f"row {rows['row'].to_numpy()[wide][0]} covers {months[wide][0]} months from "
            f"{period_label(first[wide][0], 'month')}, which is not within one origin "
            f"({listed(calendar.origin_labels, 2)}). "
            "Give one row for each origin or for each part of it, and name a fiscal period by its first month."
        )
    elapsed = np.minimum(months, calendar.valuation + 1 - first)
    cut = elapsed < months
    if cut.any() and to_date is None:
        raise open_period(f"row {rows['row'].to_numpy()[cut][0]}", calendar)
    share = calendar.elapsed_share if earned_share is None else np.where(calendar.elapsed_share < 1, earned_share, 1.0)
    if not to_date:
        amounts = amounts * np.where(cut & (months == calendar.origin_months), share[origin], elapsed / months)
    covered = _times_covered(first - calendar.first_origin, elapsed, calendar.valuation + 1 - calendar.first_origin)
    if (covered > 1).any():
        twice = calendar.first_origin + int(np.argmax(covered > 1))
        involved = rows["row"].to_numpy()[(first <= twice) & (twice < first + months)]
        raise InputError(
            f"rows {listed(involved)} each cover {period_label(twice, 'month')}. Keep one for each period."
        )
    gaps = calendar.first_origin + np.flatnonzero(covered == 0)
    if first_claim is not None and len(first) and first.min() <= first_claim:
        gaps = gaps[(gaps > first.min()) | (calendar.origin_of(gaps) < origin.min())]
    values = np.bincount(origin, amounts, calendar.origins) / share
    values[np.isin(np.arange(calendar.origins), calendar.origin_of(gaps))] = np.nan
    period = calendar.period_of(first)
    if calendar.periods_per_origin == 1 or (period != calendar.period_of(first + elapsed - 1)).any():
        return Exposure(values)
    by_period = np.bincount(period, amounts, calendar.latest_period + 1).astype(np.float64)
    by_period[calendar.period_of(gaps)] = np.nan
    # A short first development makes calendar periods straddle origins, and so useless for a cut.
    return Exposure(values, by_period=by_period if calendar.first_age == calendar.development_months else None)


def open_period(place: str, calendar: Calendar) -> OpenPeriod:
    return OpenPeriod(
        f"{place} is for a period that is still open at {calendar.valuation_date}. Set to_date = true if it holds "
        "the amount to that date, or to_date = false if it is for the whole period."
    )


def stated_exposure(settings: ExposureSettings, calendar: Calendar, earned_share: float | None, key: str) -> Floats:
    values = calendar.by_origin(settings.values or (), f"{key}.values")
    if (share := calendar.elapsed_share[-1]) < 1 and not np.isnan(values[-1]):
        if settings.to_date is None:
            raise open_period(f"{key}: the last value", calendar)
        if settings.to_date:
            values[-1] /= earned_share or share
    return values


def inflation_of(settings: InflationSettings, rows: pd.DataFrame | None, calendar: Calendar, key: str) -> Inflation:
    """Rates for each development period. ``rows`` are those of a file, already as decimals."""
    scale = 100 if settings.unit == "percent" else 1
    length = calendar.development_months
    exponent = length / 12 if settings.rate_basis == "annual" else 1.0
    periods = calendar.latest_period + 1
    start = calendar.period_end(-1) + 1
    years = np.arange(calendar.first_origin // 12, calendar.valuation // 12 + 1)
    if rows is not None:
        first, months, rates = (rows[name].to_numpy() for name in ("first_month", "months", "rate"))
    elif isinstance(settings.past, dict):
        first, months = _labelled_periods(list(settings.past), key)
        rates = np.array(list(settings.past.values())) / scale
    else:
        rates = np.atleast_1d(np.array(settings.past, np.float64)) / scale
        if isinstance(settings.past, float) or len(rates) == periods:
            first, months, rates = (
                start + length * np.arange(periods),
                np.full(periods, length),
                np.resize(rates, periods),
            )
        elif len(rates) == len(years):
            first, months = 12 * years, np.full(len(years), 12)
        else:
            raise InputError(
                f"{key}.past has {len(rates)} rates. Give one for each of the {periods} calendar periods, one for "
                f"each of the {len(years)} years from {years[0]} to {years[-1]}, or one number for all."
            )
    by_month = _by_month(first - calendar.first_origin, months, np.log1p(rates), calendar, key)
    owner = calendar.period_of(calendar.first_origin + np.arange(len(by_month)))
    past = np.expm1(np.bincount(owner, by_month) / np.bincount(owner) * exponent)
    return Inflation(past, (1 + np.atleast_1d(np.array(settings.future)) / scale) ** exponent - 1)


def _labelled_periods(labels: list[str], key: str) -> tuple[Integers, Integers]:
    try:
        parsed = [parse_period(label) for label in labels]
    except InputError as error:
        raise InputError(f"{key}.past: {error}") from None
    lengths = np.array([MONTHS_IN[grain] for _, grain in parsed], np.int32)
    return stretches(np.array([month for month, _ in parsed], np.int32), lengths, None, 1)


def _by_month(offsets: Integers, months: Integers, values: Floats, calendar: Calendar, key: str) -> Floats:
    span = calendar.valuation + 1 - calendar.first_origin
    covered = _times_covered(offsets, months, span)
    if (covered != 1).any():
        month = int(np.argmax(covered != 1))
        what = "no rate" if covered[month] == 0 else "more than one rate"
        label = period_label(calendar.first_origin + month, "month")
        raise InputError(
            f"{key} has {what} for {label}. Give one for each period from the first origin to the valuation."
        )
    by_month = np.zeros(span)
    for offset, length, value in zip(offsets, months, values, strict=True):
        by_month[max(offset, 0) : max(offset + length, 0)] = value
    return by_month


def _times_covered(offsets: Integers, months: Integers, span: int) -> Integers:
    opens, closes = (np.bincount(np.clip(edge, 0, span), minlength=span + 1) for edge in (offsets, offsets + months))
    return np.cumsum(opens - closes)[:span]


def _straddles_first(rows: pd.DataFrame, calendar: Calendar) -> "pd.Series[bool]":
    return (rows["first_month"] < calendar.first_origin) & (
        rows["first_month"] + rows["months"] > calendar.first_origin
    )
