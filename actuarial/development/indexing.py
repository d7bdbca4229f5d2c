"""Triangles in today's money, and the inflation of future periods."""

import numpy as np

from ..arrays import Floats, quotient
from ..errors import InputError, NotApplicable, nearest
from ..triangles.segment import Inflation, SegmentData
from ..triangles.triangle import Triangle

AVERAGE = "average_"
"""Before the name of an amount, it names the triangle of that amount over the count."""


def is_count(name: str) -> bool:
    return name.endswith("count")


def source_triangle(data: SegmentData, name: str, inflation: str | None = None, split: bool = False) -> Triangle:
    """A triangle of the segment or an average one; with ``inflation``, in the money of the latest period's end."""
    if name.startswith(AVERAGE) and name not in data.triangles:
        amounts, counts = source_triangle(data, name.removeprefix(AVERAGE), inflation), data.triangle("count")
        require_counts(data.triangle(name.removeprefix(AVERAGE)), counts)
        return Triangle(data.calendar, quotient(amounts.cumulative, counts.cumulative))
    if inflation is None:
        return data.triangle(name)
    calendar, growth = data.calendar, 1 + _vector(data, inflation).past
    periods = np.minimum(calendar.periods, calendar.latest_period)
    from_start = np.cumprod(growth[::-1])[::-1]
    flows = data.triangle("paid" if split else name, complete=True).incremental
    indexed = Triangle.from_increments(calendar, flows * (from_start / np.sqrt(growth))[periods])
    if not split:
        return indexed
    return indexed + Triangle(calendar, data.triangle("case_reserve").cumulative * (from_start / growth)[periods])


def require_counts(amounts: Triangle, counts: Triangle) -> None:
    if (unfounded := (counts.cumulative == 0) & (np.abs(amounts.cumulative) > 0)).any():
        raise NotApplicable(f"There is an amount but no claim at {counts.calendar.describe_cells(unfounded)}.")


def future_rates(data: SegmentData, inflation: str, annual_rate: float | None) -> Floats:
    """The rate of each future period, the last going on; ``annual_rate`` replaces the vector's."""
    if annual_rate is None:
        return _vector(data, inflation).future
    return np.array([(1 + annual_rate) ** (1 / data.calendar.periods_per_year) - 1])


def constant_annual_rate(data: SegmentData, rates: Floats) -> float | None:
    """The one annual rate that future rates come to, if they do not vary."""
    return float((1 + rates[0]) ** data.calendar.periods_per_year - 1) if (rates == rates[0]).all() else None


def future_index(data: SegmentData, rates: Floats, columns: int) -> Floats:
    """Origins by developments: what a unit of today's money comes to when a future cell is paid."""
    calendar = data.calendar
    ahead = np.maximum(calendar.periods[:, :1] + np.arange(columns) - calendar.latest_period, 1)
    growth = 1 + rates[np.minimum(np.arange(ahead.max()), len(rates) - 1)]
    index = np.cumprod(growth) / (np.sqrt(growth) if data.conventions.timing == "mid" else 1.0)
    return np.asarray(index[ahead - 1])


def _vector(data: SegmentData, name: str) -> Inflation:
    if name not in data.inflation:
        raise InputError(
            f'inflation = "{name}": there is no such vector under [vectors.inflation]. {nearest(name, data.inflation)}'
        )
    return data.inflation[name]
