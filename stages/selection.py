"""The reserve that a segment books, and the results that follow from it."""

from collections.abc import Iterator

import numpy as np

from ..actuarial.amounts.book import book_with_amounts
from ..actuarial.amounts.entered_claims import require_entered_claims_booked
from ..actuarial.amounts.options import SegmentAmounts
from ..actuarial.arrays import with_total
from ..actuarial.curves.curve import Curve
from ..actuarial.errors import listed
from ..actuarial.large_claims.layers import Layers
from ..actuarial.notes import Note, warning
from ..actuarial.selection import results
from ..actuarial.selection.comparison import cautions, compared, discounted
from ..actuarial.selection.plan import Booking, Estimates, Plan
from ..actuarial.triangles.periods import month_of
from ..actuarial.triangles.segment import PRIOR
from ..schemas.tables.methods import METHOD_FLOWS, METHOD_VALUES
from ..schemas.tables.selection import (
    ASSUMPTIONS,
    BOOKED,
    BOOKED_LAYERS,
    DETAILED_RESULTS,
    EXPOSURE_RESULTS,
    PROJECTED_PREMIUM,
    WEIGHTS,
)
from ..schemas.tables.table import Rows
from .amounts import amount_rows
from .context import Context, Outcome, not_run, note_rows

STAGE = "selection"

_NO_AMOUNTS = SegmentAmounts()


def select(
    context: Context,
    layers: Layers,
    estimates: Estimates,
    amounts: SegmentAmounts = _NO_AMOUNTS,
    *,
    curve: Curve | None = None,
) -> Outcome[Booking]:
    """With a ``curve``, the methods' present values and durations are compared too."""
    segment = layers.total.name
    plan = context.settings.segment(segment).plan
    booking = book_with_amounts(layers, estimates, plan, amounts)
    if not context.replays_other_release:
        require_entered_claims_booked(booking, plan)
    rows = [
        *_booked(booking, plan),
        *amount_rows(booking),
        *_runs(booking, plan),
        *_detailed(booking, plan),
        *_compared(context, booking, plan, curve),
        note_rows(
            STAGE, segment, [*booking.notes, *cautions(booking.by_methods, plan), *_carried_over(context, booking)]
        ),
    ]
    return Outcome(booking, rows)


def _carried_over(context: Context, booking: Booking) -> Iterator[Note]:
    """The same settings serve every quarter, but what they say of an open origin holds for one date alone."""
    if (previous := context.previous) is None:
        return
    data, then = booking.layers.total, previous.manifest.valuation
    now, before = (each.segment(data.name) for each in (context.settings, previous.settings))
    calendar, entered = data.calendar, now.selection.ultimates
    was_open = np.arange(calendar.origins) == calendar.origin_of(np.array(month_of(then) + 1))
    same = [
        f"the ultimate entered for {label}"
        for label in calendar.labels_of(was_open)
        if label in entered and label in before.selection.ultimates
        if entered[label].ultimate is not None and entered[label].ultimate == before.selection.ultimates[label].ultimate
    ]
    if data.earned_share is not None and data.earned_share == before.calendar.elapsed_share and was_open[-1]:
        same.append("the share of the origin that has elapsed")
    if same:
        message = (
            f"Unchanged since {then}, when the origin was still open: {listed(same)}. Nothing is then reserved for "
            "the claims that have occurred since. Bring it up to date."
        )
        yield warning("open_origin_unchanged", message)


def _booked(booking: Booking, plan: Plan) -> Iterator[Rows]:
    data, booked = booking.layers.whole, booking.total
    labels = data.calendar.origin_labels
    if data.prior is not None and (reserve := booking.prior_reserve) is not None:
        paid = data.prior.paid[-1]
        case = np.nan if data.prior.case_reserve is None else data.prior.case_reserve[-1]
        prior = {"segment": data.name, "origin": PRIOR, "paid": paid, "ultimate": paid + reserve, "reserve": reserve}
        yield BOOKED.rows(**prior, case_reserve=case, ibnr=reserve - case, entered=PRIOR in plan.selection.ultimates)
        yield BOOKED_LAYERS.rows(**prior, layer="total")
    case = results.latest_of(data, "case_reserve")
    yield BOOKED.rows(
        segment=data.name,
        origin=labels,
        paid=booked.latest,
        case_reserve=case,
        ultimate=booked.ultimate,
        ibnr=booked.reserve - case,
        reserve=booked.reserve,
        unexpired=booked.unexpired,
        entered=plan.selection.is_entered(data.calendar),
    )
    for layer, part in (*booking.parts.items(), *booking.added_parts.items()):
        yield BOOKED_LAYERS.rows(
            segment=data.name,
            layer=layer,
            origin=labels,
            paid=part.latest,
            ultimate=part.ultimate,
            reserve=part.reserve,
        )


def _runs(booking: Booking, plan: Plan) -> Iterator[Rows]:
    """The weight of each booked run, and what it and the paid pattern estimated."""
    data = booking.layers.total
    labels = np.array(data.calendar.origin_labels, dtype=object)
    for layer in booking.parts:
        weights = booking.large_weights if layer == "large" else booking.weights
        place = {"segment": data.name, "layer": layer}
        for name, weight in weights.items():
            yield WEIGHTS.rows(**place, method=name, origin=labels[weight > 0], weight=weight[weight > 0])
        for name in dict.fromkeys([*weights, plan.ladder("paid", layer) or ""]):
            if estimate := booking.estimates.get((layer, name)):
                pinned = estimate.assumptions and estimate.assumptions.model_dump_json()
                yield ASSUMPTIONS.rows(**place, method=name, options=pinned)


def _detailed(booking: Booking, plan: Plan) -> Iterator[Rows]:
    data = booking.layers.total
    place = {"segment": data.name, "origin": (*data.calendar.origin_labels, "total")}
    yield DETAILED_RESULTS.rows(**place, **results.detailed_results(booking, plan))
    for name, exposure in data.exposures.items():
        yield EXPOSURE_RESULTS.rows(**place, exposure=name, **results.exposure_results(booking, plan, exposure))
    if premium := results.ladder_on(data, plan, "premium"):
        origin, period = np.nonzero(premium.flows)
        labels = np.array(data.calendar.origin_labels, dtype=object)[origin]
        amount = premium.flows[origin, period]
        yield PROJECTED_PREMIUM.rows(segment=data.name, origin=labels, period=period + 1, amount=amount)


def _compared(context: Context, booking: Booking, plan: Plan, curve: Curve | None) -> Iterator[Rows]:
    data, kind = booking.layers.total, plan.selection.flows
    cash = compared(booking, plan)
    for (layer, name), estimate in cash.items():
        amount = estimate.flows.sum(axis=0)
        period = np.arange(1, len(amount) + 1)
        yield METHOD_FLOWS.rows(segment=data.name, layer=layer, method=name, period=period, amount=amount)
    if curve is None:
        yield not_run("present values by method", data.name, "There is no curve. Add [curve].")
        return
    for (layer, name), estimate in (cash if kind == "cash" else compared(booking, plan, kind)).items():
        value, duration = discounted(estimate, curve, context.settings.timing)
        yield METHOD_VALUES.rows(
            segment=data.name,
            layer=layer,
            method=name,
            origin=(*data.calendar.origin_labels, "total"),
            flows=kind,
            undiscounted=with_total(estimate.reserve),
            present_value=value,
            duration=duration,
        )
