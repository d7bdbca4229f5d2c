"""Payments per claim incurred (ACTUARIS, IBNRS user manual 1.7, section 11.5)."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from ..arrays import Floats, Mask
from ..development.averages import in_window, weighted_mean
from ..development.columns import at_ages, by_age, has_column, observed_cell
from ..development.estimates import from_increments
from ..development.indexing import constant_annual_rate, future_index, future_rates, source_triangle
from ..development.options import ByAge, CountPattern, DevelopmentOptions, Link
from ..development.per_claim import ultimate_counts
from ..estimate import Detail, Estimate
from ..notes import Note, warning
from ..registry import MethodOptions, method
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData

CostAverage = Literal["volume", "simple", "min", "max"]


class PaymentsPerClaimOptions(MethodOptions):
    """These choices bear on the increments for each ultimate claim, so none comes from the chain ladder."""

    triangle: Literal["paid", "incurred"] = "paid"
    """The amounts to develop."""
    count: CountPattern = DevelopmentOptions.model_construct(triangle="count")
    """How the counts are developed. By default as by the chain ladder on them."""
    average: CostAverage = "volume"
    """The average of a column's costs; volume weighs them by the counts."""
    window: int | None = Field(None, ge=1)
    """Use only the latest so many origins of each column. It applies before the exclusions."""
    exclude: tuple[Link, ...] = ()
    """Increments left out, each as [origin, development]."""
    select: dict[NonNegativeInt, CostAverage | float] = Field(default_factory=dict)
    """By development, in place of the average: another one, or an amount for each claim."""
    tail_cost: float = 0.0
    """The amount for each claim after the last development."""
    cumulative_costs: ByAge | None = None
    """The cost of a claim by age in months, tail included, to use in place of the estimated one."""
    inflation: str | None = None
    """The name of an inflation vector. Costs are then in today's money, and future ones are inflated."""
    future_inflation: float | None = Field(None, gt=-1)
    """An annual rate in place of that vector's future rates."""

    @model_validator(mode="after")
    def _has_vector(self) -> Self:
        if self.inflation is None and self.future_inflation is not None:
            raise ValueError('future_inflation needs a vector: add inflation = "its name".')
        return self

    def states_amounts(self) -> bool:
        entered = any(isinstance(choice, float) for choice in self.select.values())
        return entered or self.tail_cost != 0 or self.cumulative_costs is not None


@method(
    "Payments per claim incurred",
    PaymentsPerClaimOptions,
    needs="paid or incurred, and counts",
    use="Claims are reported quickly and cost much the same, development by development.",
)
def payments_per_claim(data: SegmentData, options: PaymentsPerClaimOptions) -> Estimate:
    """Each future increment is the ultimate count times its development's cost for a claim."""
    calendar = data.calendar
    data.triangle(options.triangle, complete=True)
    counts, notes = ultimate_counts(data, options.count, options.triangle)
    claims = np.maximum(counts.nominal_ultimate, 0.0)[:, None]
    amounts = source_triangle(data, options.triangle, options.inflation).incremental
    per_claim = amounts / np.where(claims > 0, claims, np.nan)
    if options.cumulative_costs is None:
        costs, remarks = _costs(calendar, per_claim, claims, options)
    else:
        costs, remarks = np.diff(at_ages(calendar, options.cumulative_costs), prepend=0.0), []
    increments, rate = claims * costs, None
    if options.inflation:
        rates = future_rates(data, options.inflation, options.future_inflation)
        increments, rate = increments * future_index(data, rates, len(costs)), constant_annual_rate(data, rates)
    details = {
        "ultimate_count": Detail("origin", claims[:, 0]),
        "per_claim": Detail("cell", per_claim),
        "cost": Detail("development", costs),
    }
    count = counts.pinned(options.count)
    pinned = count and PaymentsPerClaimOptions.model_construct(
        triangle=options.triangle,
        count=count,
        cumulative_costs=by_age(calendar, np.cumsum(costs)),
        inflation=options.inflation,
        future_inflation=rate,
    )
    return from_increments(data, options.triangle, increments, (*notes, *remarks), details, pinned)


def _costs(
    calendar: Calendar, per_claim: Floats, claims: Floats, options: PaymentsPerClaimOptions
) -> tuple[Floats, list[Note]]:
    used = in_window(~np.isnan(per_claim), options.window)
    for label, development in options.exclude:
        if cell := observed_cell(calendar, label, development, "exclude"):
            used[cell] = False
    costs, notes = _average(per_claim, used, claims, options.average), []
    for column, choice in options.select.items():
        if has_column(calendar, column, calendar.developments, "select"):
            costs[column] = _average(per_claim, used, claims, choice)[column] if isinstance(choice, str) else choice
    if (empty := np.isnan(costs)).any():
        notes.append(
            warning("empty_column", f"No cost is left to average at {calendar.describe_ages(empty)}: 0 is used.")
        )
    return np.r_[np.nan_to_num(costs), [options.tail_cost] if options.tail_cost else []], notes


def _average(per_claim: Floats, used: Mask, claims: Floats, average: CostAverage) -> Floats:
    if average in ("volume", "simple"):
        return weighted_mean(per_claim, used, claims if average == "volume" else 1.0)
    return np.asarray((np.fmin if average == "min" else np.fmax).reduce(np.where(used, per_claim, np.nan), axis=0))
