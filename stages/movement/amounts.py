"""Today's claims under the named claims, events and adjustments of the previous closing."""

from dataclasses import replace

import numpy as np

from ...actuarial.amounts.book import reserve_all_named
from ...actuarial.amounts.booked import AddedLayer
from ...actuarial.amounts.options import SegmentAmounts
from ...actuarial.arrays import Floats
from ...actuarial.large_claims.layers import Layers
from ...actuarial.movement.reprojection import Assumptions
from ...actuarial.selection.options import EnteredUltimate
from ...actuarial.selection.plan import Booking
from ...intake.claims.apart import set_claims_apart
from ...schemas.inputs import Inputs
from ...schemas.manifest import Closing
from ...schemas.tables.amounts import ADJUSTMENTS
from ..context import Context
from .stored import segment_rows


def restore_amounts(
    context: Context, inputs: Inputs, booking: Booking, earlier: Closing, former: str, then: Assumptions
) -> tuple[Layers, Assumptions]:
    """Today's layers without the claims that were set apart then, and ``then`` with what those entries hold today.

    A claim that is named or released since is thus a change of assumption, and a payment on a named one is experience.
    """
    held = SegmentAmounts.of([each for each in earlier.settings.amounts if each.segment in (None, former)])
    layers, whole = booking.layers, booking.layers.whole
    if held.filters != tuple(each.entry.filter for each in (booking.amounts.named if booking.amounts else ())):
        apart = set_claims_apart(inputs, whole, held.filters, context.settings, context.valuation)
        layers = Layers(replace(apart.rest, peers=layers.total.peers), apart=apart)
    if not held.named and not held.adjustments:
        return layers, then
    revaluation, labels = whole.exchange_rate / then.exchange_rate, whole.calendar.origin_labels
    entries = tuple(
        each.model_copy(update={"payments": {}, "ultimate": each.ultimate and each.ultimate * revaluation})
        for each in held.named
    )
    named, nil = reserve_all_named(layers, SegmentAmounts(entries)), np.zeros(len(labels))
    stored = segment_rows(earlier, ADJUSTMENTS, former).groupby("origin")["amount"].sum()
    adjusted = stored.reindex(labels, fill_value=0.0).to_numpy(np.float64)
    added: dict[AddedLayer, Floats] = {
        "named": sum((each.reserve for each in named), nil) / revaluation,
        "adjustments": adjusted,
    }
    taken = sum((each.ultimate for each in named), nil) / revaluation
    ultimates, given = dict(then.ultimates), earlier.settings.segment(former).selection.ultimates
    for origin, label in enumerate(labels):
        if (entry := ultimates.get(label)) and entry.ultimate is not None:
            # An amount that was not given as an ultimate is read from the booked one, which holds the adjustments.
            booked_with = 0.0 if label in given and given[label].ultimate is not None else adjusted[origin]
            ultimates[label] = EnteredUltimate(
                ultimate=entry.ultimate - taken[origin] - booked_with, reason=entry.reason
            )
    return layers, replace(then, ultimates=ultimates, added=added)
