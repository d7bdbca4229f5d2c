"""The price levels of an index clause. Each origin's first period is its base."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Floats, quotient
from ..triangles.claims import Claims
from ..triangles.segment import SegmentData
from .treaty import Treaty

_HORIZON = 400


def list_indices(treaties: Iterable[Treaty], data: SegmentData) -> list[str]:
    return sorted({each.index for each in treaties if each.index and each.index in data.inflation})


def find_lowest_retention(treaties: Iterable[Treaty], data: SegmentData) -> float:
    """No treaty of this segment takes anything of a single claim up to this amount."""
    lowest = np.inf
    for treaty in treaties:
        if treaty.is_per_claim and treaty.covers(data.name):
            retention = 0.0 if treaty.is_proportional else treaty.layer[0]
            if treaty.index and treaty.index in data.inflation:
                rates = data.inflation[treaty.index]
                levels = np.cumprod(1 + np.r_[rates.past, np.pad(rates.future, (0, _HORIZON), mode="edge")])
                retention *= float((levels / np.maximum.accumulate(levels)).min())
            lowest = min(lowest, retention)
    return lowest


def measure_past_levels(data: SegmentData, index: str) -> Floats:
    """Origins by calendar periods."""
    levels = np.cumprod(1 + data.inflation[index].past)
    return np.asarray(levels / levels[data.calendar.periods[:, :1]])


def measure_future_levels(data: SegmentData, index: str, quarters: int) -> Floats:
    """Origins by future quarters."""
    rates = data.inflation[index].future
    periods = (3 * np.arange(1, quarters + 1) - 1) // data.calendar.development_months
    growth = np.cumprod(1 + np.pad(rates, (0, periods[-1] + 1), mode="edge"))[periods]
    return measure_past_levels(data, index)[:, -1:] * growth


def deflate_payments(claims: Claims, data: SegmentData, index: str) -> Floats:
    """By row: the payment at the prices of the claim's origin."""
    origin = data.calendar.origin_of(claims.origin_month)[claims.claim]
    levels = measure_past_levels(data, index)[origin, data.calendar.period_of(claims.month)]
    return np.asarray(claims.movements(claims.paid) / levels)


def relate_amounts(amounts: Floats, deflated: Floats) -> Floats:
    """The factor on a retention and a limit: the actual amount over the deflated one."""
    return np.where((amounts > 0) & (deflated > 0), quotient(amounts, deflated, 1.0), 1.0)
