"""Allocated expenses or recoveries as a developing share of the claims paid (Friedland 2010, chapters 14 and 16)."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ..arrays import quotient
from ..development.averages import in_window
from ..development.estimates import about, from_increments
from ..development.options import DevelopmentOptions
from ..development.pattern import develop
from ..errors import NotApplicable, listed
from ..estimate import Detail, Estimate
from ..notes import warning
from ..registry import MethodOptions, method
from ..triangles.segment import SegmentData


class RatioOptions(MethodOptions):
    triangle: str = "alae"
    """The amounts to project, such as alae or recoveries."""
    claims: DevelopmentOptions = DevelopmentOptions.model_construct(triangle="paid")
    """How the claims that they are set against are developed. By default as by the chain ladder on paid."""
    window: int | None = Field(None, ge=1)
    """Use only the latest so many origins of each column of ratios."""
    additive: bool = False
    """Add the mean rise of the ratio at each step, instead of multiplying by its mean growth. It suits small ratios."""

    @model_validator(mode="after")
    def _is_no_claims_triangle(self) -> Self:
        if self.triangle in ("paid", "incurred", self.claims.triangle):
            raise ValueError(f'triangle = "{self.triangle}" holds the claims. Name the expenses or the recoveries.')
        return self


@method(
    "Ratio to claims",
    RatioOptions,
    needs="paid, and a triangle of allocated expenses or of recoveries",
    use="Expenses, or salvage and subrogation, follow the claims more steadily than they develop by themselves.",
)
def ratio_to_claims(data: SegmentData, options: RatioOptions) -> Estimate:
    calendar, own, claims = data.calendar, data.triangle(options.triangle), develop(data, options.claims)
    base = data.triangle(options.claims.triangle)
    if (empty := base.latest <= 0).any():
        raise NotApplicable(f"There are no claims yet to take a ratio to in {listed(calendar.labels_of(empty))}.")
    ratios = quotient(own.cumulative, np.where(base.cumulative > 0, base.cumulative, np.nan))
    before, after = ratios[:, :-1], ratios[:, 1:]
    moves = after - before if options.additive else quotient(after, np.where(before > 0, before, np.nan)) - 1
    used = ~np.isnan(moves) & in_window(~np.isnan(after + before), options.window)
    if not options.additive and (blind := ~used.any(axis=0) & (np.nan_to_num(after - before) != 0).any(axis=0)).any():
        raise NotApplicable(
            f"The ratio starts from zero or less at {calendar.describe_steps(blind)}, so it has no growth to measure. "
            "Give recoveries as positive amounts, or set additive = true."
        )
    mean = quotient(np.where(used, moves, 0.0).sum(axis=0), used.sum(axis=0), 0.0)
    ahead = np.arange(claims.increments.shape[1]) > calendar.latest_development[:, None]
    steps = np.where(ahead, np.pad(mean, (1, ahead.shape[1] - calendar.developments)), 0.0)
    latest = (own.latest / base.latest)[:, None]
    path = latest + steps.cumsum(axis=1) if options.additive else latest * (1 + steps).cumprod(axis=1)
    amounts = path * (base.latest[:, None] + np.where(ahead, claims.increments, 0.0).cumsum(axis=1))
    notes = about("Claims", claims.notes)
    stuck = (latest[:, 0] == 0) & ahead[:, : calendar.developments].any(axis=1) & (own.latest.sum() > 0)
    if not options.additive and stuck.any():
        message = (
            f"The ratio is still zero for {listed(calendar.labels_of(stuck))}, so nothing is projected there. Add its "
            "rises instead of multiplying them."
        )
        notes.append(warning("unreliable_origin", message, {"additive": True}))
    details = {
        "ratio": Detail("cell", ratios),
        "ratio_rise" if options.additive else "ratio_factor": Detail("development", mean + (not options.additive)),
        "ultimate_ratio": Detail("origin", path[:, -1]),
    }
    return from_increments(
        data, options.triangle, np.diff(amounts, axis=1, prepend=amounts[:, :1]), notes, details, None
    )
