"""Builds all that a method may know about a segment from the inputs that passed the gate."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from ..actuarial.arrays import Floats, Integers
from ..actuarial.errors import InputError
from ..actuarial.triangles.calendar import Calendar
from ..actuarial.triangles.segment import Exposure, Inflation, Prior, SegmentData
from ..actuarial.triangles.triangle import Triangle
from ..schemas.inputs import Inputs
from ..schemas.settings.closing import SegmentSettings, Settings
from .claims.histories import claim_histories
from .side_tables.currencies import exchange_rate
from .side_tables.vectors import exposure_of, inflation_of, stated_exposure
from .triangles.regrain import on_settings


def build_segment(inputs: Inputs, name: str, settings: Settings, valuation: date) -> SegmentData:
    """The total layer, in the reporting currency. No claim row may lie after the valuation."""
    scope = settings.segment(name)
    currency = inputs.currencies.get(name, scope.currency.upper())
    rate = exchange_rate(settings, currency)
    if name in inputs.triangles:
        row = inputs.priors.get(name)
        row = row and Prior(row.paid * rate, None if row.case_reserve is None else row.case_reserve * rate)
        triangles, prior = on_settings(_converted(inputs.triangles[name], rate), scope.calendar, row)
        data = SegmentData(triangles, prior=prior)
    else:
        claims = inputs.claims
        at = np.zeros(0, np.int64) if claims is None else np.flatnonzero(claims["segment"] == name)
        if claims is None or not at.size:
            raise InputError(f'Segment "{name}" has no transaction up to {valuation}, so there is nothing to reserve.')
        data = claim_histories(claims, at, find_row_rates(claims, at, settings, rate), scope.calendar, valuation)
    first_claim = int(data.claims.origin_month.min()) if data.claims and data.prior is None else None
    return replace(
        data,
        name=name,
        exposures={
            key: _exposure_converted(exposure, rate)
            for key in exposure_names(scope)
            if (exposure := segment_exposure(inputs, name, scope, data.calendar, key, first_claim))
        },
        inflation={key: segment_inflation(inputs, name, scope, data.calendar, key) for key in scope.vectors.inflation},
        earned_share=scope.calendar.elapsed_share if data.calendar.elapsed_share[-1] < 1 else None,
        currency=currency,
        exchange_rate=rate,
        conventions=settings.conventions,
    )


def rebuild_segment(
    claims: pd.DataFrame, at: Integers, data: SegmentData, settings: Settings, valuation: date
) -> SegmentData:
    """The same segment with only the claims whose rows are ``at``."""
    rates, scope = find_row_rates(claims, at, settings, data.exchange_rate), settings.segment(data.name)
    part = claim_histories(claims, at, rates, scope.calendar, valuation, data.calendar)
    return replace(data, triangles=part.triangles, claims=part.claims, prior=part.prior)


def exposure_names(scope: SegmentSettings) -> list[str]:
    return list(dict.fromkeys(["premium", *scope.vectors.exposures]))


def segment_exposure(
    inputs: Inputs, name: str, scope: SegmentSettings, calendar: Calendar, key: str, first_claim: int | None = None
) -> Exposure | None:
    """In the currency of the business; ``None`` if the segment has no row of it."""
    share = scope.calendar.elapsed_share
    stated = scope.vectors.exposures.get(key)
    if stated is None:
        rows, section = _rows_of(inputs.premiums, name), scope.premiums or scope.triangles
        return (
            None
            if rows is None
            else exposure_of(rows, "premium", calendar, section.to_date if section else None, share, first_claim)
        )
    if key == "premium" and scope.premiums:
        raise InputError(
            "[premiums] and vectors.exposures.premium both give the premium. Keep one, or rename the second."
        )
    kind = "premium" if key == "premium" else stated.type
    if stated.file is None:
        return Exposure(stated_exposure(stated, calendar, share, f"vectors.exposures.{key}"), kind)
    rows = _rows_of(inputs.vectors.get(f"exposures.{key}"), name)
    return None if rows is None else replace(exposure_of(rows, "value", calendar, stated.to_date, share), kind=kind)


def segment_inflation(inputs: Inputs, name: str, scope: SegmentSettings, calendar: Calendar, key: str) -> Inflation:
    section, rows = scope.vectors.inflation[key], _rows_of(inputs.vectors.get(f"inflation.{key}"), name)
    if section.file and rows is None:
        raise InputError(f'vectors.inflation.{key} has no row for segment "{name}". Add its rates.')
    return inflation_of(section, rows, calendar, f"vectors.inflation.{key}")


def _rows_of(table: pd.DataFrame | None, name: str) -> pd.DataFrame | None:
    rows = None if table is None else table[table["segment"] == name]
    return None if rows is None or rows.empty else rows


def find_row_rates(claims: pd.DataFrame, at: Integers, settings: Settings, own: float) -> Floats | float:
    if "currency" not in claims:
        return own
    codes, names = claims["currency"].cat.codes.to_numpy()[at], claims["currency"].cat.categories
    rates = np.full(len(names) + 1, own)
    for code in np.flatnonzero(np.bincount(codes + 1)[1:]).tolist():
        rates[code] = exchange_rate(settings, names[code])
    return np.asarray(rates[codes])


def _converted(triangles: Mapping[str, Triangle], rate: float) -> Mapping[str, Triangle]:
    return {name: each if name.endswith("count") else each * rate for name, each in triangles.items()}


def _exposure_converted(exposure: Exposure, rate: float) -> Exposure:
    if exposure.kind != "premium":
        return exposure
    return Exposure(
        exposure.values * rate, "premium", None if exposure.by_period is None else exposure.by_period * rate
    )
