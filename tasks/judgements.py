"""What the actuary's judgements do to the reserve."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..actuarial.entries import LapsedEntry
from ..actuarial.large_claims.layers import Layers
from ..actuarial.selection.plan import Booking
from ..actuarial.triangles.segment import SegmentData
from ..schemas.settings.closing import Settings
from ..schemas.tables.closing import JUDGEMENTS
from ..schemas.tables.judgements import BOOKING_BASIS
from ..schemas.tables.movement import CHANGE_BY_CAUSE, CHANGE_BY_ORIGIN
from ..stages.context import Context, Outcome
from ..stages.judgements import basis, effects, lapses
from ..stages.movement import causes
from ..stages.quality.gate import Screened
from ..stages.releases import ReleaseEffect
from . import data
from .graph import task
from .what_if import WhatIf, Wiring

__all__ = ["Wiring"]


def splits_alike(one: Settings, other: Settings, segment: str) -> bool:
    """Whether two settings give a segment the same layers, which also remember the methods run on them."""
    ours, theirs = ([each.filter for each in (*own.named_claims, *own.events)] for own in (one, other))
    return ours == theirs and one.segment(segment).large_claims == other.segment(segment).large_claims


def open_trials(
    context: Context, wiring: Wiring, screened: Screened, built: Sequence[SegmentData], layers: Layers
) -> tuple[Settings, effects.Rebook]:
    """The closing's settings, and a way to book one segment under others."""
    segment = layers.total.name
    what_if = WhatIf(wiring, context, segment)
    known: dict[str, object] = {data.check_inputs.title: screened}
    known |= {data.build_triangles.title_for(each.name): each for each in built}

    def rebook(settings: Settings) -> Mapping[str, pd.DataFrame]:
        split = (
            {data.split_claims.title_for(segment): layers} if splits_alike(settings, what_if.settings, segment) else {}
        )
        return what_if.compute(settings, known | split)

    return what_if.settings, rebook


@task("Effects of the judgements", JUDGEMENTS)
def measure_effects(
    context: Context,
    segment: str,
    wiring: Wiring,
    screened: Screened,
    own: SegmentData,
    peers: Sequence[SegmentData],
    layers: Layers,
    _booked: object,
) -> Outcome[effects.Reach]:
    """It waits for the booking, so that the layers remember the methods' estimates."""
    settings, rebook = open_trials(context, wiring, screened, [own, *peers], layers)
    return effects.measure_effects(context, settings, own, rebook)


@task("Judgements", JUDGEMENTS)
def close_judgements(
    context: Context, reaches: Sequence[effects.Reach], lapsed: Sequence[LapsedEntry]
) -> Outcome[None]:
    return Outcome(None, [*effects.close_judgements(context, reaches), *lapses.lapse_rows(lapsed)])


@task("Basis of the booking", BOOKING_BASIS)
def describe_basis(context: Context, bookings: Sequence[Booking]) -> Outcome[None]:
    own = ((context.settings.segment(each.layers.total.name), each) for each in bookings)
    return Outcome(None, [rows for settings, booking in own for rows in basis.describe_basis(settings, booking)])


@task("Causes of the movement", CHANGE_BY_CAUSE)
def explain_causes(
    context: Context,
    segment: str,
    wiring: Wiring,
    screened: Screened,
    own: SegmentData,
    peers: Sequence[SegmentData],
    layers: Layers,
    movement: Mapping[str, pd.DataFrame],
    released: Sequence[ReleaseEffect],
) -> Outcome[None]:
    settings, rebook = open_trials(context, wiring, screened, [own, *peers], layers)
    changes = movement[CHANGE_BY_ORIGIN.name]
    return causes.explain_causes(context, settings, segment, own.calendar, changes, released, rebook)
