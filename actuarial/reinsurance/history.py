"""Ceded paid and ceded incurred at the end of each period, exactly as the claims' histories give them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..large_claims.layers import Layers
from ..triangles.claims import Claims
from ..triangles.segment import SegmentData
from .cover import Cover, bind_treaties, label_cells, locate_cells
from .indexation import deflate_payments, find_lowest_retention, list_indices, measure_past_levels, relate_amounts
from .inuring import ClaimBlock, apply_treaties
from .treaty import Treaty

_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class CededHistory:
    """Treaties by cells by periods, the latest last. Undefined where the gross amount is."""

    covers: tuple[Cover, ...]
    paid: Floats
    incurred: Floats
    reinstatement_premium: Floats
    """Due on the ceded paid."""


@dataclass(frozen=True, eq=False)
class _Histories:
    """Claims of one segment, whose first origin is the cell ``first``."""

    claims: Claims
    data: SegmentData
    first: int
    event: str | None = None


def cede_history(treaties: Sequence[Treaty], segments: Sequence[Layers]) -> CededHistory:
    wholes = [layers.whole for layers in segments]
    covers, places = bind_treaties(treaties, wholes), locate_cells(wholes)
    periods = max(data.calendar.latest_period for data in wholes) + 1
    histories = [
        each for layers, at in zip(segments, places, strict=True) for each in _find_histories(treaties, layers, at.stop)
    ]
    paid, case = (
        np.vstack([read_balances(data, name, periods) for data in wholes]) for name in ("paid", "case_reserve")
    )
    # A segment without case reserves still adds its payments to a total that it shares with others.
    without_case = np.isnan(case[:, -1])
    incurred = paid + np.where(without_case[:, None], 0.0, case)
    ceded = np.zeros((3, len(covers), *paid.shape))
    step = max(_CELLS_AT_ONCE // max(sum(len(each.claims) for each in histories), 1), 1)
    for start in range(0, periods, step):
        these = slice(start, min(start + step, periods))
        blocks = [_build_blocks(each, treaties, these, periods) for each in histories]
        on_paid = apply_treaties(covers, paid[:, these], [each[0] for each in blocks])
        on_incurred = apply_treaties(covers, incurred[:, these], [each[1] for each in blocks])
        ceded[0, ..., these] = [each.ceded for each in on_paid]
        ceded[1, ..., these] = [each.ceded for each in on_incurred]
        ceded[2, ..., these] = [each.reinstatement_premium for each in on_paid]
    ceded[1][:, without_case] = np.nan
    return CededHistory(tuple(covers), *ceded)


def read_balances(data: SegmentData, measure: str, periods: int) -> Floats:
    """Cells by the latest so many periods."""
    calendar = data.calendar
    if measure not in data.triangles:
        return np.full((len(label_cells(data)), periods), np.nan)
    triangle = data.triangles[measure]
    development = np.arange(calendar.latest_period + 1) - calendar.periods[:, :1]
    values = np.take_along_axis(triangle.cumulative, np.clip(development, 0, calendar.developments - 1), axis=1)
    values = np.where(development < 0, 0.0, values)
    values[:, -1] = triangle.latest
    if data.prior is not None:
        grouped = getattr(data.prior, measure)
        values = np.vstack([np.full(values.shape[1], np.nan) if grouped is None else grouped, values])
    return np.pad(values, ((0, 0), (periods - values.shape[1], 0)))


def read_sums_insured(claims: Claims) -> Floats:
    """By claim, as a column."""
    return np.full((len(claims), 1), np.nan) if claims.sum_insured is None else claims.sum_insured[:, None]


def _find_histories(treaties: Sequence[Treaty], layers: Layers, end: int) -> Iterator[_Histories]:
    data, claims = layers.total, layers.total.claims
    first, lowest = end - data.calendar.origins, find_lowest_retention(treaties, data)
    if claims is not None and np.isfinite(lowest):
        highest = claims.paid if claims.case_reserve is None else claims.paid + np.maximum(claims.case_reserve, 0.0)
        reaching = np.logical_or.reduceat((highest > lowest) | (lowest == 0), claims.first_rows)
        yield _Histories(claims.subset(reaching), data, first)
    if layers.apart and any(each.needs_claims for each in treaties):
        for named, own in layers.apart.histories:
            yield _Histories(own, data, first, None if named.claim else named.title)


def _build_blocks(
    histories: _Histories, treaties: Sequence[Treaty], these: slice, periods: int
) -> tuple[ClaimBlock, ClaimBlock]:
    """Paid and incurred. A case reserve is at the prices of its date."""
    claims, data = histories.claims, histories.data
    calendar, width = data.calendar, these.stop - these.start
    skipped = periods - 1 - calendar.latest_period
    column = np.clip(calendar.period_of(claims.month) + skipped - these.start, 0, width)
    slots, origin = claims.claim.astype(np.int64) * (width + 1) + column, calendar.origin_of(claims.origin_month)

    def accumulate(movements: Floats) -> Floats:
        added = np.bincount(slots, movements, len(claims) * (width + 1)).reshape(-1, width + 1)
        return np.cumsum(added[:, :-1], axis=1, dtype=np.float64)

    paid = accumulate(claims.movements(claims.paid))
    case = 0.0 if claims.case_reserve is None else accumulate(claims.movements(claims.case_reserve))
    on_paid, on_incurred = {}, {}
    for index in list_indices(treaties, data):
        deflated = accumulate(deflate_payments(claims, data, index))
        levels = np.pad(measure_past_levels(data, index), ((0, 0), (skipped, 0)), mode="edge")[origin, these]
        on_paid[index] = relate_amounts(paid, deflated)
        on_incurred[index] = relate_amounts(paid + case, deflated + case / levels)
    cell, insured = histories.first + origin, read_sums_insured(claims)
    return (
        ClaimBlock(cell, paid, insured, on_paid, event=histories.event),
        ClaimBlock(cell, paid + case, insured, on_incurred, event=histories.event),
    )
