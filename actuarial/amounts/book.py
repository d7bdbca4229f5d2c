"""A segment's whole booking: the methods on the claims that remain, then named claims, events and adjustments."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..development.estimates import payment_pattern, spread
from ..errors import InputError, listed
from ..estimate import Estimate
from ..large_claims.layers import Layers
from ..selection.book import book
from ..selection.entered import entered_ultimates
from ..selection.options import EnteredUltimate
from ..selection.plan import Booking, Estimates, Plan
from ..triangles.segment import PRIOR, SegmentData
from .booked import AddedLayer, BookedAmounts, NamedReserve, project_amounts
from .named import reserve_named
from .options import Adjustment, SegmentAmounts


def book_with_amounts(layers: Layers, estimates: Estimates, plan: Plan, amounts: SegmentAmounts) -> Booking:
    if not amounts.named and not amounts.adjustments:
        return book(layers, estimates, plan)
    data = layers.total
    named = reserve_all_named(layers, amounts)
    booking = book(layers, estimates, _net_of_named(plan, layers.whole, named))
    reserve = sum((each.reserve for each in named), booking.total.reserve)
    adjustments = tuple((each, _share_adjustment(each, data, reserve)) for each in amounts.adjustments)
    pattern, _ = payment_pattern(data, plan.ladder_options("paid"))
    months, nil = data.calendar.development_months, np.zeros(data.calendar.origins)
    flows = project_amounts(named, adjustments, lambda amount: spread(pattern, amount)[0], months)
    totals: dict[AddedLayer, tuple[Floats, Floats]] = {
        "named": (sum((each.paid for each in named), nil), sum((each.ultimate for each in named), nil)),
        "adjustments": (nil, sum((amount for _, amount in adjustments), nil)),
    }
    parts = {layer: Estimate(data.calendar, *totals[layer], own) for layer, own in flows.items()}
    return replace(booking, amounts=BookedAmounts(named, adjustments, parts))


def strip_amounts(booking: Booking, plan: Plan) -> tuple[Booking, Plan]:
    """What the methods book, and the plan that gives it on ``booking.layers``."""
    named = booking.amounts.named if booking.amounts else ()
    return booking.by_methods, _net_of_named(plan, booking.layers.whole, named)


def reserve_all_named(layers: Layers, amounts: SegmentAmounts) -> tuple[NamedReserve, ...]:
    apart = layers.apart
    return tuple(
        reserve_named(each, apart.find_history(each.filter) if apart else None, layers.total) for each in amounts.named
    )


def _net_of_named(plan: Plan, whole: SegmentData, named: tuple[NamedReserve, ...]) -> Plan:
    """An amount entered for an origin is that of all its claims, so the others get what the named ones leave."""
    if not named:
        return plan
    ultimates, entered = dict(plan.selection.ultimates), entered_ultimates(whole, plan)
    for label in ultimates.keys() - {PRIOR}:
        origin = whole.calendar.find_origin(label, "selection.ultimates")
        if origin is None or not (own := [each for each in named if origin in each.origins]):
            continue
        reserve, held = entered[origin] - whole.triangle("paid").latest[origin], sum(e.reserve[origin] for e in own)
        if held > max(reserve, 0.0) + 0.005:
            raise InputError(
                f'Segment "{whole.name}": selection.ultimates.{label} leaves a reserve of {reserve:,.2f} for all the '
                f"claims of that origin, and {held:,.2f} is held for {listed(each.entry.title for each in own)} alone. "
                "Raise the origin's amount, so that it includes them."
            )
        rest = entered[origin] - sum(each.ultimate[origin] for each in own)
        ultimates[label] = EnteredUltimate(ultimate=float(rest), reason=ultimates[label].reason)
    return replace(plan, selection=plan.selection.model_copy(update={"ultimates": ultimates}))


def _share_adjustment(entry: Adjustment, data: SegmentData, reserve: Floats) -> Floats:
    place = f'Segment "{data.name}": the {entry.title}'
    if entry.origin == PRIOR:
        raise InputError(f"{place} cannot be booked. Enter the amount of {PRIOR} as selection.ultimates.{PRIOR}.")
    if entry.origin is not None:
        return np.where(np.arange(len(reserve)) == data.calendar.find_origin(entry.origin, place), entry.amount, 0.0)
    # Reserves of both signs that nearly cancel would blow the shares up.
    weights = reserve if np.abs(reserve).sum() <= 3 * abs(reserve.sum()) else np.maximum(reserve, 0.0)
    if abs(weights.sum()) < 0.005:
        raise InputError(f"{place} cannot be shared as the reserve is, since that is nil. Add its origin.")
    return np.asarray(entry.amount * weights / weights.sum())
