"""The methods and the booked reserve side by side: their flows, present values and cautions."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..curves.curve import Curve, duration, flow_times, present_value
from ..development.estimates import payment_pattern, spread
from ..errors import listed
from ..estimate import Estimate, add_flows, future_flows
from ..notes import Note, in_segment, info, show_amount, warning
from ..options import Timing
from ..triangles.segment import PRIOR, Layer, SegmentData
from .plan import Booking, Plan
from .runs import BOOKED_RUN

_SPLIT_GAP = 0.25
"""A split reserve that is further than this from the unsplit chain ladder is flagged."""

_BASES = {
    "underwriting": "Origins are underwriting periods, so the projection includes cover that has not yet expired.",
    "reporting": "Origins are reporting periods, so the projection holds no unreported claims.",
}

Flows = Literal["cash", "own"]


def compared(booking: Booking, plan: Plan, flows: Flows = "cash") -> dict[tuple[Layer, str], Estimate]:
    """Every claims estimate on this calendar, to date, and the booked reserve as ``("total", "booked")``.

    Under ``own`` a projection of incurred keeps its own increments and is net of incurred, and the booked
    reserve averages its methods' flows.
    """
    found: dict[tuple[Layer, str], Estimate] = {}
    for (layer, name), estimate in booking.estimates.items():
        data = booking.layers.by_name[layer]
        if estimate.applicable and estimate.measure == "claims" and estimate.calendar == data.calendar:
            if getattr(plan.methods[name].options, "triangle", None) == "incurred":
                estimate = _retimed(data, plan, estimate, flows)
            found[layer, name] = estimate.to_date(data.elapsed_share)
    booked = booking.total
    if flows == "own":
        (layer, first), *others = booking.parts.items()
        added = [*(part for _, part in others), *booking.added_parts.values()]
        parts = [weight[:, None] * np.nan_to_num(found[layer, name].flows) for name, weight in booking.weights.items()]
        entered = sum(booking.weights.values(), np.zeros(len(first.latest))) == 0
        mean = add_flows(first.flows * entered[:, None], *parts, *(part.flows for part in added))
        booked = Estimate(booked.calendar, booked.ultimate - mean.sum(axis=1), booked.ultimate, mean)
    return {**found, ("total", BOOKED_RUN): booked}


def discounted(estimate: Estimate, curve: Curve, timing: Timing) -> tuple[Floats, Floats]:
    """Present values and durations in years: by origin, then of all flows together."""
    flows = np.vstack([estimate.flows, estimate.flows.sum(axis=0)])
    times = flow_times(flows.shape[1], estimate.calendar.development_months / 12, timing)
    return present_value(flows, times, curve), duration(flows, times, curve)


def cautions(booking: Booking, plan: Plan) -> list[Note]:
    """What a reader should know about the booked reserve as a whole."""
    data, booked = booking.layers.total, booking.total
    calendar, notes = data.calendar, []
    if calendar.basis in _BASES:
        notes.append(info("origin_basis", _BASES[calendar.basis]))
    if booked.unexpired is not None:
        message = (
            f"Origin {calendar.origin_labels[-1]} is still open: {data.elapsed_share[-1]:.0%} of it is booked, and "
            f"claims yet to occur ({booked.unexpired.sum():,.2f}) are left out."
        )
        notes.append(info("open_origin", message))
    notes += [*_unseen(booking), *_ceased(booking)]
    negative = calendar.labels_of(booked.reserve < -1e-9 * np.abs(booked.latest).sum())
    if negative := [*([PRIOR] if (booking.prior_reserve or 0) < 0 else []), *negative]:
        message = (
            f"The booked ultimate is below the paid for {listed(negative)}, which lowers the reserve by "
            f"{show_amount(-np.minimum(np.r_[booked.reserve, booking.prior_reserve or 0], 0).sum())}. If no recoveries "
            "are due, book another method there or enter the ultimate."
        )
        notes.append(warning("negative_reserve", message))
    ladder = booking.estimates.get(("total", plan.ladder("paid") or ""))
    if "large" in booking.parts and ladder is not None and ladder.applicable:
        unsplit = ladder.to_date(data.elapsed_share).total_reserve
        if abs(booked.total_reserve - unsplit) > _SPLIT_GAP * abs(unsplit):
            message = (
                f"The attritional and large reserves come to {show_amount(booked.total_reserve)}, over "
                f"{_SPLIT_GAP:.0%} away from the unsplit chain ladder's {show_amount(unsplit)}. Find the layer that "
                "makes the gap, and book the segment unsplit if it cannot be explained."
            )
            notes.append(warning("split_gap", message, in_segment(large_claims={"book": False})))
    return notes


def _unseen(booking: Booking) -> Iterator[Note]:
    """Where the booked reserve rests on a latest value that is not that of a whole period ending at the valuation."""
    calendar, reserve = booking.layers.total.calendar, booking.total.reserve
    runs = [each for (_, name), each in booking.estimates.items() if booking.weights.get(name, [0.0])[-1]]
    if calendar.elapsed_share[-1] < 1 and any("grossed_up" in each.details for each in runs):
        message = (
            f"Origin {calendar.origin_labels[-1]} is still open, and is grossed up as if it paid evenly through its "
            "first period. Payments gather pace as claims occur, so its reserve may be far too low. Select a method "
            "with a prior for it, or enter its ultimate."
        )
        yield warning("open_origin_grossed_up", message)
    stale = (calendar.periods[:, -1] < calendar.latest_period) & (np.abs(reserve) > 1e-9 * np.abs(reserve).sum())
    if stale.any():
        message = (
            f"The triangles stop before the valuation for {listed(calendar.labels_of(stale))}. The "
            f"{show_amount(reserve[stale].sum())} reserved there includes whatever has been paid since their last "
            "column. Supply the later developments."
        )
        yield warning("stale_origins", message)


def _ceased(booking: Booking) -> Iterator[Note]:
    """Without an exposure, a method with a prior takes a book in run-off to be writing still."""
    data, reserve = booking.layers.total, booking.total.reserve
    calendar = data.calendar
    seen = np.any([np.abs(each.cumulative) > 0 for each in data.triangles.values()], axis=(0, 2))
    since = ~np.logical_or.accumulate(seen[::-1])[::-1]
    quiet_months = (calendar.elapsed_share * since).sum() * calendar.origin_months
    if not data.exposures and quiet_months >= 12 and (amount := reserve[since].sum()) > 0:
        message = (
            f"No claim is known for {listed(calendar.labels_of(since))}, yet {show_amount(amount)} is reserved there "
            "as if the business went on. If it has ceased, name its last origin."
        )
        yield warning(
            "no_recent_claims",
            message,
            in_segment(calendar={"last_origin": calendar.origin_labels[max(int(since.argmax()) - 1, 0)]}),
        )


def _retimed(data: SegmentData, plan: Plan, estimate: Estimate, flows: Flows) -> Estimate:
    """A method on incurred knows only the plain paid pattern; here the plan's own is at hand."""
    if flows == "own" and "completed" in estimate.details:
        latest, completed = data.triangle("incurred").latest, np.asarray(estimate.details["completed"].values)
        if completed.shape[1] >= data.calendar.developments:
            own = future_flows(data.calendar, np.diff(completed, axis=1, prepend=np.nan))
            own[:, 0] += estimate.ultimate - latest - own.sum(axis=1)
            return Estimate(data.calendar, latest, estimate.ultimate, own)
    paid, _ = payment_pattern(data, plan.ladder_options("paid", data.layer))
    return replace(estimate, flows=spread(paid, estimate.reserve)[0], period_distributions=None)
