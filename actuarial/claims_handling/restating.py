"""Past diagonals as today's claims handling would have left them (Berquist and Sherman 1977)."""

import numpy as np

from ..arrays import Floats, Mask, quotient
from ..errors import NotApplicable
from ..notes import Note, warning
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData


def count_open(data: SegmentData) -> Floats:
    """Origins by developments: the claims reported and not closed."""
    still_open = data.triangle("count").cumulative - data.triangle("closed_count").cumulative
    if (negative := still_open < 0).any():
        raise NotApplicable(f"More claims are closed than reported at {data.calendar.describe_cells(negative)}.")
    return still_open


def trend_to_last_origin(calendar: Calendar, yearly: float) -> Floats:
    """By origin: the factor that brings its costs to the level of the last origin."""
    return np.asarray((1 + yearly) ** ((calendar.origin_starts[-1] - calendar.origin_starts) / 12))


def warn_without_trend(yearly: float | None) -> list[Note]:
    message = (
        "No trend is given, so a claim is taken to cost the same in every year. If costs rise, this reserve is too "
        "low. Enter the yearly trend, even if it is zero."
    )
    return [warning("trend_unset", message, {"claims_trend": 0.05})] if yearly is None else []


def restate_case_reserves(data: SegmentData, still_open: Floats, yearly_trend: float) -> tuple[Floats, list[Note]]:
    """``still_open`` claims at the latest average case reserve of their age, taken back by the trend."""
    calendar, case = data.calendar, data.triangle("case_reserve").cumulative
    to_last = trend_to_last_origin(calendar, yearly_trend)[:, None]
    latest = _newest(quotient(case, count_open(data)) * to_last, ~np.isnan(case))
    restated = latest / to_last * still_open
    # Without an open claim there is no average, and a reserve that belongs to none cannot be restated.
    kept = ~np.isnan(case) & (np.isnan(latest) | (count_open(data) == 0))
    notes = []
    if (held := kept & (case != 0) & ~_is_latest(calendar)).any():
        message = (
            f"The case reserves at {calendar.describe_cells(held)} are not restated, as no claim is open there or at "
            "that age on the latest diagonal. Their link ratios still show the earlier reserving: leave them out."
        )
        notes.append(warning("not_restated", message))
    return np.where(kept, case, restated), notes


def restate_settlements(data: SegmentData, ultimate_counts: Floats) -> tuple[Floats, Floats, list[Note]]:
    """The claims closed at the latest disposal rate of each age, and the payments that go with those counts."""
    calendar = data.calendar
    paid, closed = (data.triangle(name).cumulative for name in ("paid", "closed_count"))
    known = ~np.isnan(paid + closed)
    target = _newest(quotient(closed, ultimate_counts[:, None]), known) * ultimate_counts[:, None]
    target = np.where(known & ~np.isnan(target) & ~_is_latest(calendar), target, closed)
    restated, far = paid.copy(), np.zeros(calendar.shape, bool)
    for origin, own in enumerate(known):
        if own.sum() > 1:
            along = _read_payments(closed[origin, own], paid[origin, own], target[origin, own])
            restated[origin, own], far[origin, own] = along
    notes = []
    if far.any():
        message = (
            f"At {calendar.describe_cells(far)} the restated number of closed claims lies far outside those that the "
            "origin has seen, so its payments are extrapolated and may be far off. Leave out those link ratios."
        )
        notes.append(warning("restated_far", message))
    return target, restated, notes


def _read_payments(closed: Floats, paid: Floats, target: Floats) -> tuple[Floats, Mask]:
    """On the exponential through the two counts that enclose the target, or the nearest two; a line below zero."""
    start = np.clip((target[:, None] > closed).sum(axis=1) - 1, 0, len(closed) - 2)
    share = quotient(target - closed[start], closed[start + 1] - closed[start])
    before, after = paid[start], paid[start + 1]
    positive = (before > 0) & (after > 0)
    with np.errstate(over="ignore"):
        curved = before * np.where(positive, quotient(after, before), 1.0) ** share
    read = np.where(positive, curved, before + share * (after - before))
    if np.isinf(read).any():
        raise NotApplicable("The payments cannot be restated: the counts of closed claims hardly move.")
    unmoved = (target == closed) | np.isnan(share)
    return np.where(unmoved, paid, read), ~unmoved & (np.abs(share - 0.5) > 1.5)


def _newest(values: Floats, known: Mask) -> Floats:
    """By development: the value of the newest origin that is known there."""
    origin = len(values) - 1 - np.argmax(known[::-1], axis=0)
    return np.asarray(values[origin, np.arange(values.shape[1])])


def _is_latest(calendar: Calendar) -> Mask:
    return np.asarray(np.arange(calendar.developments) == calendar.latest_development[:, None])
