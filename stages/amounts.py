"""Named claims, events and adjustments as rows, and the bridge from the methods to the carried reserve."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..actuarial.amounts.apart import SetApart
from ..actuarial.amounts.margin import measure_margin
from ..actuarial.amounts.options import ClaimFilter, LossEvent, NamedClaim
from ..actuarial.range.distributions import Distribution
from ..actuarial.selection.plan import Booking
from ..actuarial.triangles.segment import SegmentData
from ..intake.claims.apart import set_claims_apart
from ..schemas.inputs import Inputs
from ..schemas.tables.amounts import ADJUSTMENTS, NAMED_CLAIMS, RESERVE_BRIDGE
from ..schemas.tables.selection import BOOKED
from ..schemas.tables.table import Rows
from .context import Context, Outcome, note_rows
from .movement.stored import former_names, segment_rows
from .triangles import cell_rows

STAGE = "selection"


def set_apart(context: Context, inputs: Inputs, data: SegmentData, filters: Sequence[ClaimFilter]) -> Outcome[SetApart]:
    """The stored triangles of the layer ``total`` are those that the methods see."""
    apart = set_claims_apart(inputs, data, filters, context.settings, context.valuation)
    return Outcome(apart, [*cell_rows(apart.rest), *(cell_rows(apart.named, "named") if apart.named else ())])


def amount_rows(booking: Booking) -> Iterator[Rows]:
    if (amounts := booking.amounts) is None:
        return
    data = booking.layers.total
    labels = np.array(data.calendar.origin_labels, dtype=object)
    for each in amounts.named:
        entry, at = each.entry, list(each.origins)
        assert isinstance(entry, NamedClaim | LossEvent)
        kind, name = ("claim", entry.claim) if isinstance(entry, NamedClaim) else ("event", entry.name)
        origins = np.zeros(0, np.intp) if each.claims is None else data.calendar.origin_of(each.claims.origin_month)
        yield NAMED_CLAIMS.rows(
            segment=data.name,
            kind=kind,
            name=name,
            origin=labels[at],
            claims=np.bincount(origins, minlength=len(labels))[at],
            paid=each.paid[at],
            case_reserve=each.case_reserve[at] if "case_reserve" in data.triangles else None,
            ultimate=each.ultimate[at],
            reserve=each.reserve[at],
            entered=entry.ultimate is not None,
            reason=entry.reason,
        )
    for adjustment, amount in amounts.adjustments:
        borne = amount != 0
        yield ADJUSTMENTS.rows(
            segment=data.name,
            name=adjustment.name,
            origin=labels[borne],
            amount=amount[borne],
            reason=adjustment.reason,
        )


def carry_reserve(context: Context, booking: Booking, distribution: Distribution | None) -> Outcome[float]:
    """The value is the segment's margin."""
    added = {str(layer): part.total_reserve for layer, part in booking.added_parts.items()}
    return add_margin(context, booking.layers.total.name, booking.reserve, distribution, **added)


def add_margin(
    context: Context,
    segment: str,
    reserve: float,
    distribution: Distribution | None,
    named: float = 0.0,
    adjustments: float = 0.0,
) -> Outcome[float]:
    """``named`` and ``adjustments`` are parts of the ``reserve``."""
    entry = context.settings.segment(segment).margin or context.settings.margin
    margin, notes = measure_margin(entry, segment, reserve, distribution)
    steps = _build_steps(reserve, named, adjustments, margin)
    now, then = np.array(list(steps.values())), _read_previous_steps(context, segment)
    before = np.array([then.get(step, np.nan) for step in steps])
    rows = [
        RESERVE_BRIDGE.rows(segment=segment, step=list(steps), amount=now, previous=before, movement=now - before),
        note_rows(STAGE, segment, notes),
    ]
    return Outcome(margin, rows)


def _build_steps(reserve: float, named: float, adjustments: float, margin: float) -> dict[str, float]:
    parts = {"methods": reserve - named - adjustments, "named": named, "adjustments": adjustments}
    return {**parts, "reserve": reserve, "margin": margin, "carried": reserve + margin}


def _read_previous_steps(context: Context, segment: str) -> dict[str, float]:
    """A new segment opens at nil. A closing stored without a bridge held nothing but its methods' reserve."""
    if (previous := context.previous) is None:
        return {}
    formers = former_names(context, previous, segment)
    steps = segment_rows(previous, RESERVE_BRIDGE, *formers).groupby("step")["amount"].sum()
    reserve = float(segment_rows(previous, BOOKED, *formers)["reserve"].sum())
    return _build_steps(reserve, *(float(steps.get(step, 0.0)) for step in ("named", "adjustments", "margin")))
