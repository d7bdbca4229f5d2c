"""Ultimate counts times an average cost (ACTUARIS, IBNRS user manual 1.7, section 11.4)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from ..arrays import Floats, quotient
from ..development.estimates import about, completed, from_projection, from_ultimates
from ..development.exposure import by_label
from ..development.indexing import AVERAGE
from ..development.options import AveragePattern, CountPattern, DevelopmentOptions
from ..development.pattern import Development, develop
from ..development.per_claim import ultimate_counts
from ..errors import NotApplicable
from ..estimate import Detail, Estimate, future_flows
from ..notes import Note, warning
from ..options import Label
from ..registry import method
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData


class AverageCostOptions(DevelopmentOptions):
    """The chain ladder's options here are those of the amounts, which weigh the blend."""

    basis: Literal["average_triangle", "amount_triangle"] = "average_triangle"
    """The direct cost of a claim: the ultimate of the triangle of averages, or that of the amounts over the count."""
    count: CountPattern = DevelopmentOptions.model_construct(triangle="count")
    """How the counts are developed. By default as by the chain ladder on them."""
    averages: AveragePattern = DevelopmentOptions.model_construct(triangle="average")
    """How the averages are developed. By default as by the chain ladder on average_paid or average_incurred."""
    blend: bool = True
    """Pull each direct cost towards an exponential trend across the origins, as far as it is undeveloped."""
    trend_origins: tuple[Label, Label] | None = None
    """The first and last origin to which the trend is fitted. By default all."""
    trend_costs: dict[Label, PositiveFloat] | None = None
    """Costs by origin to which the trend is fitted, in place of the direct ones."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.triangle not in ("paid", "incurred"):
            raise ValueError('triangle should be "paid" or "incurred".')
        if not self.blend and (self.trend_origins or self.trend_costs):
            raise ValueError("trend_origins and trend_costs need blend = true.")
        return self

    @classmethod
    def find_unread(cls, chosen: Mapping[str, Any]) -> dict[str, str]:
        if chosen["basis"] == "amount_triangle":
            return {"averages": 'remove it, or set basis = "average_triangle"'}
        # A tail on the amounts alone has its own warning.
        keys = DevelopmentOptions.model_fields.keys() - {"triangle", "tail"}
        remedy = "with blend = false only the counts and the averages are developed. Set it under count or averages"
        return {} if chosen["blend"] else dict.fromkeys(sorted(keys), remedy)

    def states_amounts(self) -> bool:
        return self.trend_costs is not None


@method(
    "Average cost",
    AverageCostOptions,
    needs="paid or incurred, and counts",
    use="Counts develop more steadily than amounts, and the cost of a claim follows a trend.",
)
def average_cost(data: SegmentData, options: AverageCostOptions) -> Estimate:
    calendar, amounts = data.calendar, develop(data, options)
    counts, notes = ultimate_counts(data, options.count, options.triangle)
    claims = counts.nominal_ultimate
    averages = _averages(data, options) if options.basis == "average_triangle" else None
    direct = averages.nominal_ultimate if averages else quotient(amounts.nominal_ultimate, claims)
    notes += _remarks(amounts, counts, averages)
    details = {"ultimate_count": Detail("origin", claims), "direct_cost": Detail("origin", direct)}
    pinned = {"count": counts.pinned(options.count), "averages": options.averages}
    if averages:
        pinned["averages"] = averages.pinned(options.averages)
    cost, trend = direct, None
    if options.blend:
        smoothed = _trend(calendar, np.where(claims > 0, direct, np.nan), options)
        weight = np.where(np.isnan(direct), 0.0, np.minimum(amounts.reached, 1.0))
        cost, trend = weight * np.nan_to_num(direct) + (1 - weight) * smoothed, by_label(calendar, smoothed)
        figures = {"smoothed_cost": smoothed, "direct_weight": weight, "blended_cost": cost}
        figures |= {"direct_ultimate": claims * direct, "smoothed_ultimate": claims * smoothed}
        details |= {name: Detail("origin", values) for name, values in figures.items()}
    ultimate = np.where(claims > 0, claims * cost, amounts.latest)
    if averages and not options.blend and not (averages.missing_share or counts.missing_share):
        increments = _product_increments(counts, averages)
        details["completed"] = completed(calendar, amounts.latest, increments)
        estimate = from_projection(data, options.triangle, future_flows(calendar, increments), notes)
    else:
        estimate = from_ultimates(data, ultimate, notes, amounts if options.triangle == "paid" else None)
    assumptions = amounts.pinned(options, **pinned, trend_origins=None, trend_costs=trend)
    if averages and not options.blend:
        assumptions = assumptions and options.model_copy(update=pinned)
    return replace(estimate, details=details, assumptions=assumptions if all(pinned.values()) else None)


def _averages(data: SegmentData, options: AverageCostOptions) -> Development:
    triangles = {options.triangle: data.triangle(options.triangle), "count": data.triangle(options.count.triangle)}
    own = options.averages.model_copy(update={"triangle": AVERAGE + options.triangle})
    return develop(replace(data, triangles=triangles), own)


def _remarks(amounts: Development, counts: Development, averages: Development | None) -> list[Note]:
    if averages is None:
        return list(amounts.notes)
    notes = about("Averages", averages.notes)
    if amounts.tail != 1 and averages.tail == counts.tail == 1:
        message = (
            "The amounts have a tail and the average costs and counts have none, so their reserve leaves it out. Give "
            "the average costs or the counts a tail."
        )
        notes.append(warning("no_tail", message))
    return notes


def _trend(calendar: Calendar, direct: Floats, options: AverageCostOptions) -> Floats:
    """The least-squares line through the logarithms of the positive costs; flat through a single one."""
    origins = np.arange(calendar.origins)
    costs = direct if options.trend_costs is None else calendar.by_origin(options.trend_costs, "trend_costs")
    fitted = costs > 0
    if options.trend_origins:
        first, last = (calendar.find_origin(label, "trend_origins") for label in options.trend_origins)
        fitted &= (origins >= (len(origins) if first is None else first)) & (last is None or origins <= last)
    if not fitted.any():
        raise NotApplicable("No origin of the trend has a positive cost. Check trend_origins: [first, last].")
    line = np.polyfit(origins[fitted], np.log(costs[fitted]), min(int(fitted.sum()) - 1, 1))
    return np.asarray(np.exp(np.polyval(line, origins)))


def _product_increments(counts: Development, averages: Development) -> Floats:
    """The increments of the product, cell by cell, of the two completed triangles."""
    columns = max(len(counts.developed), len(averages.developed))
    product = np.ones((counts.calendar.origins, columns))
    for each in (counts, averages):
        ahead = np.pad(each.increments, ((0, 0), (0, columns - len(each.developed))))
        product *= each.latest[:, None] + np.cumsum(ahead, axis=1)
    return np.diff(np.nan_to_num(product), axis=1, prepend=0.0)
