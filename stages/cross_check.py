"""A segment's booked reserve beside the other evidence: the other side of the split, and a fitted tail."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress

from ..actuarial.amounts.book import strip_amounts
from ..actuarial.errors import NotApplicable
from ..actuarial.notes import Note, in_segment, show_amount, warning
from ..actuarial.selection.cross_check import book_other_way, cross_check
from ..actuarial.selection.missing_tail import find_missing_tail
from ..actuarial.selection.plan import Booking, Plan
from ..schemas.tables.cross_check import CROSS_CHECKS, LAYER_COMPARISON
from ..schemas.tables.table import Rows
from .context import Context, Outcome, note_rows
from .selection import STAGE


def cross_check_booking(context: Context, booking: Booking) -> Outcome[None]:
    segment = booking.layers.total.name
    booking, plan = strip_amounts(booking, context.settings.segment(segment).plan)
    rows = [*_compare_layers(booking, plan), note_rows(STAGE, segment, _offer_tail(booking, plan))]
    with suppress(NotApplicable):
        rows.append(CROSS_CHECKS.rows(segment=segment, **vars(cross_check(booking, plan))))
    return Outcome(None, rows)


def _compare_layers(booking: Booking, plan: Plan) -> Iterator[Rows]:
    if booking.layers.large is None:
        return
    data, is_split, other = booking.layers.total, "large" in booking.parts, book_other_way(booking, plan)
    layered, unsplit = (booking, other) if is_split else (other, booking)
    yield LAYER_COMPARISON.rows(
        segment=data.name,
        origin=data.calendar.origin_labels,
        **({layer: part.reserve for layer, part in layered.parts.items()} if layered else {}),
        sum_of_layers=layered and layered.total.reserve,
        unsplit=unsplit and unsplit.total.reserve,
        booked_split=is_split,
    )


def _offer_tail(booking: Booking, plan: Plan) -> Iterator[Note]:
    if (missing := find_missing_tail(booking, plan)) is None:
        return
    data = booking.layers.total
    remedy = (
        f"A tail fitted to the factors adds {show_amount(missing.effect or 0.0)}. These lines book it."
        if missing.tail
        else "No tail can be fitted here: select a method that has a tail, and enter one from a longer history."
    )
    message = (
        f"The oldest origin, {data.calendar.origin_labels[0]}, is still paying: paid grew by {missing.growth:.0%} in "
        f"the last year of development, and nothing is reserved beyond it. {remedy}"
    )
    lines = in_segment(methods={missing.run: tomllib.loads(f"tail = {missing.tail}")}) if missing.tail else None
    yield warning("tail_missing", message, lines)
