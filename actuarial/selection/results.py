"""The booked ultimates beside premium, counts and exposures."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats, quotient, with_total
from ..development.pattern import develop
from ..errors import NotApplicable
from ..estimate import Estimate
from ..triangles.segment import Exposure, SegmentData
from .plan import Booking, Plan


def latest_of(data: SegmentData, triangle: str) -> Floats:
    """The latest diagonal; NaN if the segment has no such triangle."""
    return data.triangles[triangle].latest if triangle in data.triangles else np.full(data.calendar.origins, np.nan)


def ladder_on(data: SegmentData, plan: Plan, triangle: str) -> Estimate | None:
    """A triangle of premium or counts as the plan's chain ladder develops it, if it can."""
    try:
        development = develop(data, plan.ladder_options(triangle))
    except NotApplicable:
        return None
    flows = development.flows(development.increments)
    return Estimate(data.calendar, development.latest, development.nominal_ultimate, flows, measure=triangle)


def ultimate_premium(data: SegmentData, plan: Plan) -> Floats:
    """By whole origin period: the premium triangle developed, or else the premium; NaN without either."""
    if "premium" not in data.triangles and "premium" in data.exposures:
        return data.exposures["premium"].values
    return _ultimate(data, plan, "premium")


def ratio_with_total(amounts: Floats, volumes: Floats) -> Floats:
    """By origin, then the ratio of the totals of the origins that have a positive volume."""
    counted = volumes > 0
    total = quotient(amounts[counted].sum(), volumes[counted].sum())
    return np.append(amounts / np.where(counted, volumes, np.nan), total)


def whole_ultimate(booking: Booking) -> Floats:
    parts = (*booking.whole_parts.values(), *booking.added_parts.values())
    return np.asarray(np.sum([part.ultimate for part in parts], axis=0))


def detailed_results(booking: Booking, plan: Plan) -> dict[str, Floats]:
    """Columns by origin, then in total. Whatever is set against premium or counts covers whole origin periods."""
    data, booked, whole = booking.layers.whole, booking.total, whole_ultimate(booking)
    latest = {name: latest_of(data, name) for name in ("paid", "case_reserve", "incurred", "premium", "count")}
    premium, counts = ultimate_premium(data, plan), _ultimate(data, plan, "count")
    to_book = premium - latest["premium"]
    amounts = {
        **latest,
        "ultimate_premium": premium,
        "premium_to_book": to_book,
        "ultimate_count": counts,
        "ultimate": booked.ultimate,
        "unexpired": whole - booked.ultimate,
        "reserve": booked.reserve,
        "ibnr": booked.ultimate - latest["incurred"],
        "reserve_net_of_premium": whole - latest["paid"] - to_book,
        "ibnr_net_of_premium": whole - latest["incurred"] - to_book,
    }
    ratios = {"average_cost": ratio_with_total(whole, counts), "loss_ratio": ratio_with_total(whole, premium)}
    return {name: with_total(values) for name, values in amounts.items()} | ratios


def exposure_results(booking: Booking, plan: Plan, exposure: Exposure) -> Mapping[str, Floats]:
    """By origin, then in total: a loss ratio on a premium, else a burning cost and, on a count, a frequency."""
    cost = ratio_with_total(whole_ultimate(booking), exposure.values)
    if exposure.kind == "count":
        counts = _ultimate(booking.layers.whole, plan, "count")
        return {"burning_cost": cost, "frequency": ratio_with_total(counts, exposure.values)}
    return {"loss_ratio" if exposure.kind == "premium" else "burning_cost": cost}


def _ultimate(data: SegmentData, plan: Plan, triangle: str) -> Floats:
    estimate = ladder_on(data, plan, triangle)
    return np.full(data.calendar.origins, np.nan) if estimate is None else estimate.ultimate
