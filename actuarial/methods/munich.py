"""The Munich chain ladder (Quarg and Mack 2004)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from ..arrays import Floats, quotient
from ..development.estimates import from_increments
from ..errors import NotApplicable
from ..estimate import Detail, Estimate
from ..fitting.lines import step_pairs
from ..notes import warning
from ..range.mack_model import LastSigma, complete_sigma2, estimate_sigma2, weighted_deviations
from ..registry import MethodOptions, method
from ..triangles.segment import SegmentData
from ..triangles.triangle import Triangle


class MunichOptions(MethodOptions):
    basis: Literal["paid", "incurred"] = "paid"
    """Which of the two ultimates gives the reserve."""
    last_sigma: LastSigma | NonNegativeFloat = "mack"
    """The sigma of a step with under two link ratios: by Mack's minimum rule, from a log-linear fit, or a number."""
    tail: PositiveFloat = 1.0
    """The factor beyond the last development, on the ultimate that gives the reserve."""


@dataclass(frozen=True, eq=False)
class _Side:
    """One triangle's factors, corrected by how far the other stands from its usual ratio to this one."""

    factors: Floats
    usual_ratios: Floats
    corrections: Floats
    correlation: float

    @classmethod
    def of(cls, own: Triangle, other: Triangle, last_sigma: LastSigma | float) -> "_Side":
        before, after, paired = step_pairs(own)
        if not (linked := np.asarray(paired.any(axis=0))).all():
            raise NotApplicable(f"No link ratio is known at {own.calendar.describe_steps(~linked)}.")
        factors = after.sum(axis=0) / before.sum(axis=0)
        link_deviations = weighted_deviations(before, quotient(after, before), factors)
        sigma2 = estimate_sigma2(link_deviations)
        sigma = np.sqrt(
            complete_sigma2(sigma2, last_sigma)
            if isinstance(last_sigma, str)
            else np.nan_to_num(sigma2, nan=last_sigma**2)
        )
        both = (own.known & other.known)[:, :-1]
        bases, others = (np.where(both, each.cumulative[:, :-1], 0.0) for each in (own, other))
        usual = quotient(others.sum(axis=0), bases.sum(axis=0), 0.0)
        ratio_deviations = weighted_deviations(bases, quotient(others, bases), usual)
        rho = np.sqrt(estimate_sigma2(ratio_deviations))
        informative = paired & both & (paired.sum(axis=0) >= 2) & (sigma > 0) & (rho > 0)
        links, ratios = quotient(link_deviations, sigma)[informative], quotient(ratio_deviations, rho)[informative]
        correlation = float(quotient(links @ ratios, ratios @ ratios, 0.0))
        return cls(factors, usual, correlation * quotient(sigma, rho, 0.0), correlation)

    def next(self, step: int, own: Floats, other: Floats) -> Floats:
        return np.asarray(self.factors[step] * own + self.corrections[step] * (other - self.usual_ratios[step] * own))


@method(
    "Munich chain ladder",
    MunichOptions,
    needs="paid and incurred, positive in every known cell",
    use="The paid and incurred chain ladders disagree, and each should learn from the other.",
    geometry="equal_grains",
)
def munich(data: SegmentData, options: MunichOptions) -> Estimate:
    calendar = data.calendar
    paid, incurred = data.triangle("paid"), data.triangle("incurred")
    if calendar.origins < 4:
        raise NotApplicable("The method needs at least four origins.")
    if (flat := (paid.cumulative <= 0) | (incurred.cumulative <= 0)).any():
        raise NotApplicable(f"Paid or incurred is not positive at {calendar.describe_cells(flat)}.")
    by_paid, by_incurred = _Side.of(paid, incurred, options.last_sigma), _Side.of(incurred, paid, options.last_sigma)
    payments, charges = paid.cumulative.copy(), incurred.cumulative.copy()
    for step in range(calendar.developments - 1):
        ahead = calendar.latest_development <= step
        payments[ahead, step + 1] = by_paid.next(step, payments[ahead, step], charges[ahead, step])
        charges[ahead, step + 1] = by_incurred.next(step, charges[ahead, step], payments[ahead, step])
    if (flat := (payments <= 0) | (charges <= 0)).any():
        raise NotApplicable(f"The projection is not positive at {calendar.describe_cells(flat)}.")
    notes = [
        warning(
            "munich_correlation",
            f"The correlation on {name}, {side.correlation:.2f}, lies outside 0 to 1: "
            "paid and incurred do not pull together as the method assumes. Prefer the separate chain ladders.",
        )
        for name, side in (("paid", by_paid), ("incurred", by_incurred))
        if not 0 <= side.correlation <= 1
    ]
    details = {
        "paid_correlation": Detail("scalar", by_paid.correlation),
        "incurred_correlation": Detail("scalar", by_incurred.correlation),
        "paid_ultimate": Detail("origin", payments[:, -1]),
        "incurred_ultimate": Detail("origin", charges[:, -1]),
        "paid_to_incurred": Detail("origin", payments[:, -1] / charges[:, -1]),
    }
    path = payments if options.basis == "paid" else np.column_stack([payments, charges[:, -1]])
    if options.tail != 1:
        steps = np.arange(1, calendar.periods_per_year + 1) / calendar.periods_per_year
        path = np.column_stack([path, path[:, -1:] * options.tail**steps])
    # Only the increments after each origin's latest value count, and those are never unknown.
    increments = np.diff(np.nan_to_num(path), axis=1, prepend=0.0)
    return from_increments(data, "paid", increments, notes, details, None)
