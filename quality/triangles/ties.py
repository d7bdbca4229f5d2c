"""The triangles tie to the transactions that they were built from, and the layers to their total."""

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Mask
from ...actuarial.large_claims.layers import Layers
from ...actuarial.triangles.segment import PRIOR, SegmentData
from ..claims.transactions import Transactions
from ..findings import Finding, failing_cells, failing_where, found, skipped

_AMOUNTS = ("paid", "case_reserve", "incurred")


def origin_totals(used: Transactions) -> dict[str, pd.DataFrame]:
    """By segment and month of origin: the amounts at the valuation, summed from the rows themselves.

    A claim whose rows disagree on its origin goes by the first.
    """
    month = used.origin_month[used.first_rows]
    first, months = int(month.min()), int(np.ptp(month)) + 1
    cells, size = used.segment[used.first_rows] * months + (month - first), len(used.names) * months
    by_claim = {"paid": used.by_claim(used["paid"])}
    if "case_reserve" in used:
        by_claim["case_reserve"] = used["case_reserve"][used.last_rows]
    sums = {name: np.bincount(cells, values, size).reshape(-1, months) for name, values in by_claim.items()}
    index = pd.RangeIndex(first, first + months)
    return {
        segment: pd.DataFrame({name: values[place] for name, values in sums.items()}, index)
        for place, segment in used.present
    }


def _by_origin(totals: pd.DataFrame, column: str, data: SegmentData) -> Floats:
    """What precedes the first origin, then each origin."""
    origin = np.clip(data.calendar.origin_of(totals.index.to_numpy()), -1, data.calendar.origins - 1) + 1
    return np.bincount(origin, totals[column], data.calendar.origins + 1).astype(np.float64)


def tie_to_transactions(data: SegmentData, totals: pd.DataFrame | None, tolerance: float) -> list[Finding]:
    if totals is None:
        return skipped("T5", data.name, "The triangles are ready-made.")
    failures, labels = [], (PRIOR, *data.calendar.origin_labels)
    names = [name for name in ("paid", "case_reserve") if name in totals and name in data.triangles]
    for name in names:
        grouped = getattr(data.prior, name, None)
        latest = np.r_[0.0 if grouped is None else grouped[-1], data.triangles[name].latest]
        summed = _by_origin(totals, name, data)
        keys, text = [f"{name} {label}" for label in labels], "{:,.2f} in the triangle, {:,.2f} in the rows"
        wrong, fault = _differ(latest, summed, tolerance), "the latest value is not the sum of the rows"
        failures.append(failing_where(wrong, fault, keys, text, latest, summed, amounts=latest - summed))
    return [found("T5", data.name, len(names) * data.calendar.origins, *failures, threshold=tolerance)]


def tie_layers(layers: Layers, tolerance: float) -> list[Finding]:
    total, calendar = layers.total, layers.total.calendar
    if layers.attritional is None or layers.large is None:
        return skipped("T6", total.name, "The segment is not split.")
    failures = []
    for name in (name for name in _AMOUNTS if name in total.triangles):
        whole = total.triangles[name]
        parts = (layers.attritional.triangles[name] + layers.large.triangles[name]).cumulative
        wrong = whole.known & _differ(parts, whole.cumulative, tolerance)
        fault, text = "the layers do not add up", "{:,.2f} against {:,.2f}"
        gaps = parts - whole.cumulative
        failures.append(failing_cells(wrong, fault, calendar, name, text, parts, whole.cumulative, amounts=gaps))
    return [found("T6", total.name, len(failures) * calendar.observed.sum(), *failures, threshold=tolerance)]


def _differ(values: Floats, others: Floats, tolerance: float) -> Mask:
    """Sums of millions of amounts carry rounding in their twelfth digit."""
    return ~np.isclose(values, others, rtol=1e-11, atol=max(tolerance, 1e-6))
