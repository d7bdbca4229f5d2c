"""A segment's booking laid out in time, layer by layer, and gathered on the quarterly grid."""

from dataclasses import replace

import numpy as np

from ..amounts.booked import BookedLayer, project_amounts
from ..arrays import Floats, quotient
from ..errors import listed
from ..estimate import add_flows, regrid_flows
from ..notes import Note, in_segment, warning
from ..selection.estimates import layers_of
from ..selection.plan import Booking, Plan
from ..triangles.segment import PRIOR, Layer, SegmentData
from .booked import BookedFlows
from .options import CashFlowOptions
from .paid_pattern import PaidPattern, paid_pattern
from .pro_rata import cleaned, pro_rata
from .projection import FlowProjection, project_part

_QUARTER = 3
_MATERIAL = 0.10


def project_booking(
    booking: Booking, plan: Plan, options: CashFlowOptions
) -> tuple[BookedFlows, dict[Layer, FlowProjection]]:
    data = booking.layers.total
    named = {layer: name for name in options.names for layer in layers_of(name, booking.layers, plan)}
    total = paid_pattern(data, plan, named.get("total"))
    layouts = {}
    for layer, part in booking.parts.items():
        pattern = _own_pattern(booking.layers.by_name[layer], total, plan, named.get(layer))
        own_timing = booking.own_timing[layer] & (options.own_timing and layer not in named)
        layout = project_part(part, booking.whole_parts[layer], own_timing, pattern, options)
        layouts[layer] = replace(layout, notes=(*layout.notes, *_paid_at_once(layout, part.reserve, data)))
    by_layer: dict[BookedLayer, Floats] = {
        layer: by_quarter(layout.retained.flows, data) for layer, layout in layouts.items()
    }
    if amounts := booking.amounts:

        def spread(reserve: Floats) -> Floats:
            return by_quarter(total.pro_rata(reserve, options.pattern_rule)[0], data)

        by_layer.update(project_amounts(amounts.named, amounts.adjustments, spread, _QUARTER).items())
    case, apart = booking.layers.whole.triangles.get("case_reserve"), booking.added_parts.get("named")
    booked = BookedFlows(
        booking.layers.whole,
        data.calendar.origin_labels,
        booking.total.latest,
        None if case is None else case.latest,
        booking.total.ultimate,
        by_layer,
        total.cleaned_on(data.calendar),
        0.0 if apart is None else np.pad(apart.ultimate, (int(booking.prior_reserve is not None), 0)),
    )
    return booked if booking.prior_reserve is None else _with_prior(booked, booking.prior_reserve), layouts


def by_quarter(flows: Floats, data: SegmentData) -> Floats:
    return regrid_flows(flows, data.calendar.development_months, _QUARTER)


def _own_pattern(data: SegmentData, total: PaidPattern, plan: Plan, name: str | None) -> PaidPattern:
    if data.layer == "total":
        return total
    if data.triangle("paid").latest.any():
        return paid_pattern(data, plan, name)
    message = (
        f"Nothing has been paid on {data.layer} claims, so their payments are timed as those of all claims. If they "
        "pay later, their present value is too high: enter a pattern for them."
    )
    note = warning("no_paid_pattern", message)
    return replace(total, notes=(*total.notes, note), borrowed=True)


def _paid_at_once(layout: FlowProjection, reserve: Floats, data: SegmentData) -> list[Note]:
    """Origins that the pattern takes for settled, where their reserves are too large to pass in silence."""
    paid = layout.pattern.development
    settled = (cleaned(paid.developed)[paid.calendar.latest_development] >= 1 - 1e-6) & (reserve != 0)
    share = float(quotient(np.abs(reserve[settled]).sum(), np.abs(reserve).sum(), 0.0))
    if layout.retained is not layout.pro_rata or share <= _MATERIAL:
        return []
    message = (
        f"The paid pattern leaves nothing to pay on {listed(data.calendar.labels_of(settled))}, so {share:.0%} of the "
        "reserve falls in the next period and is hardly discounted, which overstates its present value. A tail on the "
        "paid chain ladder would spread it."
    )
    return [warning("paid_at_once", message, in_segment(methods={"chain_ladder": {"tail": {"curve": "exponential"}}}))]


def _with_prior(booked: BookedFlows, reserve: float) -> BookedFlows:
    """The origins before the first come first, and run off as the oldest origin would on the paid pattern."""
    data = booked.data
    prior = data.prior
    paid = 0.0 if prior is None else prior.paid[-1]
    case = 0.0 if prior is None or prior.case_reserve is None else prior.case_reserve[-1]
    timed, _ = pro_rata(data.calendar, np.full(data.calendar.origins, reserve), booked.paid_pattern)
    flows = np.pad(by_quarter(timed[:1], data), ((0, data.calendar.origins), (0, 0)))
    by_layer = {layer: np.pad(each, ((1, 0), (0, 0))) for layer, each in booked.by_layer.items()}
    by_layer["total"] = add_flows(flows, by_layer.get("total", flows * 0))
    return replace(
        booked,
        origins=(PRIOR, *booked.origins),
        paid=np.r_[paid, booked.paid],
        case_reserve=None if booked.case_reserve is None else np.r_[case, booked.case_reserve],
        ultimate=np.r_[paid + reserve, booked.ultimate],
        by_layer=by_layer,
    )
