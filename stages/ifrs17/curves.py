"""The IFRS 17 curves of a segment: today's, those of earlier dates, and those locked in."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ...actuarial.curves.curve import Curve
from ...actuarial.errors import InputError
from ...actuarial.ifrs17.current_curve import with_premium
from ...actuarial.ifrs17.lock_in import Lock, Locks
from ...actuarial.movement.position import UNDISCOUNTED
from ...actuarial.notes import Note, warning
from ...actuarial.options import Conventions
from ...actuarial.triangles.periods import Month, month_of
from ...actuarial.triangles.segment import SegmentData
from ...schemas.inputs import Inputs
from ...schemas.manifest import Closing
from ...schemas.tables.ifrs17 import IFRS17_CURVES, IFRS17_LOCK_IN, IFRS17_LOCKED_CURVES
from ...schemas.tables.table import Rows
from ..context import Context
from ..curves import segment_curve, segment_extrapolation, volatility_adjustment
from ..movement.stored import former_names, segment_rows

_BASIS_POINTS = 10_000


def current_curve(context: Context, inputs: Inputs, segment: str) -> Curve | None:
    """The risk-free curve without volatility adjustment, plus the illiquidity premium."""
    options = context.settings.segment(segment).ifrs17
    if not options.discount:
        return UNDISCOUNTED
    if (basic := segment_curve(context, inputs, segment, basic=True)) is None:
        return None
    if options.illiquidity_premium_bp != "va":
        premium = np.asarray(options.illiquidity_premium_bp or 0.0) / _BASIS_POINTS
    elif (published := volatility_adjustment(context, inputs, segment)) is not None:
        premium = np.asarray(published)
    else:
        raise InputError(
            f'ifrs17.illiquidity_premium_bp = "va", but {inputs.curves[segment].basic.source} has no volatility '
            "adjustment. Give the premium in basis points, or use EIOPA's workbook."
        )
    liquid = segment_extrapolation(context, inputs, segment) if options.illiquidity_shape == "liquid_part" else None
    return with_premium(basic, premium * options.application_ratio, liquid)


def current_curve_rows(context: Context, inputs: Inputs, segment: str, curve: Curve) -> Rows:
    parts = {}
    if context.settings.segment(segment).ifrs17.discount and (
        basic := segment_curve(context, inputs, segment, basic=True)
    ):
        risk_free = basic.spot(curve.maturities).round(14)
        parts = {"risk_free": risk_free, "illiquidity_premium": (curve.rates - risk_free).round(12) + 0.0}
    return IFRS17_CURVES.rows(segment=segment, maturity=curve.maturities, rate=curve.rates, **parts)


def stored_current_curve(closing: Closing, segment: str) -> Curve | None:
    rows = segment_rows(closing, IFRS17_CURVES, segment)
    return None if rows.empty else _curve(rows, closing.settings)


def known_curves(context: Context, inputs: Inputs, data: SegmentData) -> tuple[dict[Month, Curve], list[Note]]:
    """The current curves of earlier dates: those stored, else those imported. None is rebuilt with today's premium."""
    known, notes = {}, []
    if (past := inputs.past_curves) is not None:
        reporting = context.settings.currency.upper()
        currencies = past["currency"].astype("str").fillna(reporting) if "currency" in past else reporting
        own = past[np.broadcast_to(currencies == (data.currency.upper() or reporting), len(past))]
        known = {int(rows["valuation"].iloc[0]): _curve(rows, context.settings) for _, rows in own.groupby("valuation")}
        if not known:
            message = (
                f"The imported past curves hold none in {data.currency}, so they give no locked-in rates. Name that "
                "currency in their file."
            )
            notes.append(warning("past_curves_unused", message))
    for closing, former in _earlier(context, data.name):
        if closing.settings.segment(former).ifrs17.discount and (curve := stored_current_curve(closing, former)):
            known[month_of(closing.manifest.valuation)] = curve
    return known, notes


def earlier_locks(context: Context, segment: str) -> Locks:
    """Those of the latest closing that stored any."""
    found = (stored_locks(closing, former) for closing, former in reversed(list(_earlier(context, segment))))
    return next(filter(None, found), {})


def stored_locks(closing: Closing, segment: str) -> dict[str, Lock]:
    rows, points = segment_rows(closing, IFRS17_LOCK_IN, segment), closing.tables[IFRS17_LOCKED_CURVES.name]
    used = points[points["curve"].isin([*rows["curve"], *rows["start_curve"].dropna()])]
    curves = {number: _curve(each, closing.settings) for number, each in used.groupby("curve")}
    end = month_of(closing.manifest.valuation) + 1
    return {
        row["origin"]: Lock(
            curves[row["curve"]],
            round(end - 12 * row["age"], 6),
            row["source"],
            row["frozen"],
            curves.get(row["start_curve"]),
        )
        for row in rows.to_dict("records")
    }


def lock_rows(locks: Mapping[str, Locks], valuation: Month) -> list[Rows]:
    """For all segments, so that a curve that several of them lock in is stored once."""
    numbers: dict[tuple[bytes, bytes], int] = {}
    points = []

    def number(curve: Curve) -> int:
        if (key := (curve.maturities.tobytes(), curve.rates.tobytes())) not in numbers:
            numbers[key] = len(numbers) + 1
            points.append(IFRS17_LOCKED_CURVES.rows(curve=numbers[key], maturity=curve.maturities, rate=curve.rates))
        return numbers[key]

    locked = IFRS17_LOCK_IN.records(
        {
            "segment": segment,
            "origin": origin,
            "source": lock.source,
            "age": lock.age(valuation),
            "frozen": lock.frozen,
            "curve": number(lock.curve),
            "start_curve": lock.start and number(lock.start),
        }
        for segment, own in locks.items()
        for origin, lock in own.items()
    )
    return [locked, *points]


def _earlier(context: Context, segment: str) -> Iterator[tuple[Closing, str]]:
    """The stored closings that hold a segment, oldest first, with its name there."""
    for closing in filter(None, (*context.year_ends, context.previous)):
        if names := former_names(context, closing, segment):
            yield closing, names[0]


def _curve(rows: pd.DataFrame, conventions: Conventions) -> Curve:
    return Curve(rows["maturity"].to_numpy(np.float64), rows["rate"].to_numpy(np.float64), conventions.interpolation)
