"""A segment's booking laid out in time, layer by layer, and gathered on the quarterly grid."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..booking.plan import Booking
from ..booking.runs import MethodRun
from ..errors import InputError, NotApplicable
from ..estimate import add_flows, regrid_flows
from ..notes import warning
from ..triangles.segment import PRIOR, Layer, SegmentData
from .booked import BookedFlows
from .implied_diagonal import implied_pattern
from .layout import Layout, Spread, lay_out_part, needs_pattern
from .options import CashFlowOptions
from .paid_pattern import PaidPattern, paid_pattern
from .pro_rata import cleaned, pro_rata

QUARTER = 3


def lay_out_booking(
    booking: Booking, runs: Mapping[str, MethodRun], options: CashFlowOptions
) -> tuple[BookedFlows, dict[Layer, Layout]]:
    """Each booked layer is spread on its own paid pattern, or on the total's if it has none."""
    data = booking.layers.total
    patterns = {layer: _pattern(booking.layers.by_name[layer], runs, options) for layer in {"total", *booking.parts}}
    layouts = {layer: _layout(booking, layer, patterns, options) for layer in booking.parts}
    if isinstance(total := patterns["total"], PaidPattern):
        developed = total.cleaned_on(data.calendar)
    else:
        whole = np.sum([part.ultimate for part in booking.whole_parts.values()], axis=0)
        developed = cleaned(implied_pattern(data.calendar, booking.total.latest, whole))
    case = data.triangles.get("case_reserve")
    booked = BookedFlows(
        data,
        data.calendar.origin_labels,
        booking.total.latest,
        None if case is None else case.latest,
        booking.total.ultimate,
        {layer: by_quarter(layout.retained.flows, data) for layer, layout in layouts.items()},
        developed,
    )
    return booked if booking.prior_reserve is None else _with_prior(booked, booking.prior_reserve), layouts


def by_quarter(flows: Floats, data: SegmentData) -> Floats:
    return regrid_flows(flows, data.calendar.development_months, QUARTER)


def _pattern(data: SegmentData, runs: Mapping[str, MethodRun], options: CashFlowOptions) -> PaidPattern | str:
    """The pattern, or why there is none."""
    try:
        return paid_pattern(data, runs, options.pattern)
    except NotApplicable as reason:
        return str(reason)


def _layout(
    booking: Booking, layer: Layer, patterns: Mapping[Layer, PaidPattern | str], options: CashFlowOptions
) -> Layout:
    part, own, found, total = booking.parts[layer], booking.own_timing[layer], patterns[layer], patterns["total"]
    data = booking.layers.total

    def laid_out(pattern: PaidPattern | None, chosen: CashFlowOptions = options) -> Layout:
        return lay_out_part(part, booking.whole_parts[layer], own, pattern, chosen, data.conventions.timing)

    if isinstance(found, PaidPattern):
        return laid_out(found)
    lacking = f"The {layer} layer has no paid pattern. {found}"
    if not needs_pattern(own, options):
        layout, instead = laid_out(None), "Its flows need none."
    elif not part.reserve.any():
        nothing = Spread("own_timing", part.flows)
        layout, instead = Layout(None, (nothing,), nothing), "It has no reserve to spread."
    elif isinstance(total, PaidPattern):
        # The total's predicted payments are no yardstick for one layer: no fit, and no comparison.
        borrowed = laid_out(total, options.with_changes(spread="pro_rata"))
        layout, instead = Layout(None, (borrowed.retained,), borrowed.retained), "It is spread pro rata on the total's."
    else:
        raise InputError(
            f'Segment "{data.name}": {lacking} Enter that factor with select under [methods.chain_ladder], '
            'or set spread = "implied_diagonal" under [cash_flows].'
        )
    return replace(layout, notes=(*layout.notes, warning("no_paid_pattern", f"{lacking} {instead}")))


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
