"""The triangles and reserves of all segments together."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..actuarial.arrays import Floats, quotient, with_total
from ..actuarial.consolidation import consolidated_estimates, consolidated_triangles
from ..actuarial.curves.curve import Curve
from ..actuarial.errors import NotApplicable
from ..actuarial.estimate import Estimate
from ..actuarial.options import Timing
from ..actuarial.selection.comparison import compared, discounted
from ..actuarial.selection.plan import Booking
from ..actuarial.selection.results import latest_of, ratio_with_total, ultimate_premium
from ..actuarial.selection.runs import BOOKED_RUN
from ..actuarial.triangles.triangle import Triangle
from ..schemas.tables.consolidation import (
    CONSOLIDATED_FLOWS,
    CONSOLIDATED_RESULTS,
    CONSOLIDATED_TRIANGLES,
    SEGMENT_SHARES,
)
from ..schemas.tables.table import Rows
from .context import Context, Outcome, not_run, note_rows

STAGE = "consolidation"


def consolidate(
    context: Context, bookings: Sequence[Booking], *, curves: Sequence[Curve | None] | None = None
) -> Outcome[None]:
    """``curves`` holds one for each booking. A single segment is its own consolidation, and has only its share."""
    rows = [_shares(bookings)]
    if len(bookings) > 1:
        try:
            triangles, notes = consolidated_triangles([booking.layers.whole for booking in bookings])
        except NotApplicable as reason:
            return Outcome(None, [*rows, not_run(STAGE, None, str(reason))])
        rows += [*_cells(triangles), *_results(context, bookings, curves or [None] * len(bookings))]
        rows.append(note_rows(STAGE, None, notes))
    return Outcome(None, rows)


def _shares(bookings: Sequence[Booking]) -> Rows:
    segments = [booking.layers.whole for booking in bookings]
    reserve = np.array([booking.reserve for booking in bookings])
    paid = [latest_of(data, "paid").sum() + (data.prior.paid[-1] if data.prior else 0.0) for data in segments]
    ultimate = reserve + paid
    return SEGMENT_SHARES.rows(
        segment=[data.name for data in segments],
        ultimate=ultimate,
        reserve=reserve,
        share_of_ultimate=quotient(ultimate, ultimate.sum()),
        share_of_reserve=quotient(reserve, reserve.sum()),
    )


def _cells(triangles: Mapping[str, Triangle]) -> Iterator[Rows]:
    for measure, triangle in triangles.items():
        origin, development = np.nonzero(triangle.calendar.observed)
        labels = np.array(triangle.calendar.origin_labels, dtype=object)[origin]
        value = triangle.cumulative[origin, development]
        yield CONSOLIDATED_TRIANGLES.rows(measure=measure, origin=labels, development=development, value=value)


def _results(context: Context, bookings: Sequence[Booking], curves: Sequence[Curve | None]) -> Iterator[Rows]:
    runs: list[dict[str, Estimate]] = []
    premium, incurred, seen = np.zeros((3, bookings[0].total.calendar.origins))
    for booking in bookings:
        data = booking.layers.total
        plan = context.settings.segment(data.name).plan
        runs.append({name: each for (layer, name), each in compared(booking, plan).items() if layer == "total"})
        premium, incurred = (
            premium + ultimate_premium(data, plan),
            incurred + latest_of(booking.layers.whole, "incurred"),
        )
        seen = seen + latest_of(data, "incurred")
    for name, total in consolidated_estimates(runs).items():
        parts = [each[name] for each in runs]
        whole = total.ultimate + sum(part.unexpired for part in parts if part.unexpired is not None)
        yield CONSOLIDATED_RESULTS.rows(
            method=name,
            origin=(*total.calendar.origin_labels, "total"),
            paid=with_total(total.latest),
            ultimate=with_total(total.ultimate),
            reserve=with_total(total.reserve),
            ibnr=with_total(total.ultimate - (incurred if name == BOOKED_RUN else seen)),
            loss_ratio=ratio_with_total(whole, premium),
            **_values(parts, curves, context.settings.timing),
        )
        amount = total.flows.sum(axis=0)
        yield CONSOLIDATED_FLOWS.rows(method=name, period=np.arange(1, len(amount) + 1), amount=amount)


def _values(parts: Sequence[Estimate], curves: Sequence[Curve | None], timing: Timing) -> dict[str, Floats]:
    """Each segment on its own curve; nothing unless all have one."""
    valued = [discounted(part, curve, timing) for part, curve in zip(parts, curves, strict=True) if curve]
    if len(valued) < len(parts):
        return {}
    total = np.sum([value for value, _ in valued], axis=0)
    weighted = np.nansum([value * duration for value, duration in valued], axis=0)
    return {"present_value": total, "duration": quotient(weighted, total)}
