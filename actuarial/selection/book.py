"""The booked reserve of a segment: the selection, split or not, with what is entered by hand."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..development.estimates import payment_pattern
from ..development.judgements import ChosenFactor
from ..entries import find_entries
from ..errors import InputError, NotApplicable, listed
from ..large_claims.layers import Layers
from ..notes import Note, info, strip_lines, warning
from ..registry import describe_run, get_method
from ..triangles.segment import Layer, SegmentData
from .blend import Blend, blend, bookable
from .entered import entered_ultimates, prior_reserve
from .plan import Booking, Estimates, Plan

_LAYERS: tuple[Layer, ...] = ("attritional", "total", "large")

_SETTLED = 0.999
"""An origin that has reached this share of its ultimate is taken for developed."""


def book(layers: Layers, estimates: Estimates, plan: Plan) -> Booking:
    """Book a segment, today or as of a past cut.

    A selected method that has no estimate is an ``InputError`` today, and ``NotApplicable`` on a cut.
    """
    total = layers.total
    if "paid" not in total.triangles:
        raise InputError(
            f'Segment "{total.name}" has no paid triangle, so no reserve can be booked. Supply one, or close its IBNR '
            "in a study without the segments that have payments."
        )
    weights, entered = plan.selection.weights(total.calendar), entered_ultimates(total, plan)
    unsplit = _why_unsplit(layers, estimates, plan, weights, entered)
    if layers.attritional is None or layers.large is None or unsplit or not plan.large_claims.books_layers:
        parts: dict[Layer, Blend] = {"total": blend(total, estimates, plan, weights, entered)}
    else:
        if not total.calendar.is_cut:
            _require_layers(total, plan)
        large = _large_part(layers.large, total, estimates, plan, entered)
        attritional = blend(layers.attritional, estimates, plan, weights, entered - large.occurred.ultimate)
        parts = {"attritional": attritional, "large": large}
    prior, prior_notes = prior_reserve(total, plan.selection)
    notes = [*unsplit, *(note for part in parts.values() for note in part.notes), *prior_notes]
    return Booking(
        layers,
        estimates,
        {layer: part.occurred for layer, part in parts.items()},
        {layer: part.whole for layer, part in parts.items()},
        weights,
        {layer: part.own_timing for layer, part in parts.items()},
        prior,
        tuple(notes),
        plan.large_claims.weigh(total.calendar, "large_claims", np.isnan(entered)) if "large" in parts else {},
    )


def _why_unsplit(
    layers: Layers, estimates: Estimates, plan: Plan, weights: Mapping[str, Floats], entered: Floats
) -> list[Note]:
    """The note that says why a segment that should be booked in two layers is booked whole."""
    meant = {name: _meant_for(plan, name) for name in weights}
    attritional, total, large = ([name for name in meant if meant[name] == each] for each in _LAYERS)
    place = f'Segment "{layers.total.name}"'
    if large:
        raise InputError(f"{place}: {large[0]} is for the large layer. Name it in large_claims.method, not selection.")
    if attritional and total:
        raise InputError(
            f"{place}: {attritional[0]} is for the attritional layer and {total[0]} for the total, so they cannot "
            "be blended. Select runs of one layer."
        )
    if layers.large is None:
        obstacle = "The segment is not split."
    elif not plan.large_claims.books_layers:
        obstacle = "large_claims.book is false."
    elif total:
        message = f"The selection holds {listed(total)}, for the total layer, so the segment is booked unsplit."
        return [info("booked_unsplit", message)]
    elif not (obstacle := _large_obstacle(layers.large, layers.total, estimates, plan, entered)):
        return []
    if attritional:
        raise (NotApplicable if layers.total.calendar.is_cut else InputError)(
            f"{place}: {obstacle} The selected run {attritional[0]} is for the attritional layer and cannot stand "
            'for all claims. Change [large_claims], or restate the run for all claims with layer = "total".'
        )
    if layers.large is None or not plan.large_claims.books_layers:
        return []
    return [warning("booked_unsplit", f"{obstacle} The unsplit projection is booked instead.")]


def _meant_for(plan: Plan, name: str) -> Layer | None:
    run = plan.methods[name]
    return run.layer or ("total" if get_method(run.method).needs_claims else None)


def _large_obstacle(large: SegmentData, total: SegmentData, estimates: Estimates, plan: Plan, entered: Floats) -> str:
    """Why the large layer's runs cannot be booked; empty if they can."""
    calendar, runs = large.calendar, {}
    for name, weight in plan.large_claims.weigh(calendar, "large_claims", np.isnan(entered)).items():
        estimate = bookable(large, estimates, name, np.zeros(calendar.origins, dtype=bool))
        if ((weight > 0) & np.isnan(estimate.ultimate)).any():
            reasons = " ".join(strip_lines(note.message) for note in estimate.notes if note.severity == "warning")
            return f"The large layer cannot be reserved by {describe_run(name)}. {reasons}"
        runs[name] = weight > 0
    empty = np.isnan(entered) & (large.triangle("paid").latest == 0)
    for name, weighed in runs.items():
        counts_claims = get_method(plan.methods[name].method).needs_claims
        empty &= ~weighed if counts_claims else ~weighed | (estimates["large", name].reserve == 0)
    if not empty.any():
        return ""
    reached = [payment_pattern(data, plan.ladder_options("paid", data.layer))[0].reached for data in (large, total)]
    if not (empty := empty & (np.min(reached, axis=0) < _SETTLED)).any():
        return ""
    origins, names = listed(calendar.labels_of(empty)), listed(name for name in runs if runs[name][empty].any())
    return f"The large layer has paid nothing on {origins}, still developing, where {names} would reserve nothing."


def _large_part(large: SegmentData, total: SegmentData, estimates: Estimates, plan: Plan, entered: Floats) -> Blend:
    """Under an entered ultimate the large layer keeps its reserve, as far as the entered reserve goes."""
    calendar = large.calendar
    weights = plan.large_claims.weigh(calendar, "large_claims", np.ones(calendar.origins, dtype=bool))
    own = np.zeros(calendar.origins)
    for name, weight in weights.items():
        estimate = bookable(large, estimates, name, np.zeros(calendar.origins, dtype=bool))
        own += weight * np.where(weight > 0, estimate.to_date(large.elapsed_share).reserve, 0.0)
    room = np.maximum(entered - total.triangle("paid").latest, 0.0)
    replaced = ~np.isnan(entered) & ~(own <= room)
    ultimate = np.where(replaced, large.triangle("paid").latest + np.where(np.isnan(own), 0.0, room), np.nan)
    return blend(large, estimates, plan, {name: weight * ~replaced for name, weight in weights.items()}, ultimate)


def _require_layers(total: SegmentData, plan: Plan) -> None:
    """The attritional and the large claims do not develop alike, so one factor cannot be right for both."""
    for name in plan.booked_names:
        for _, entry in find_entries(plan.methods[name].options):
            if isinstance(entry, ChosenFactor) and entry.factor and entry.layer is None:
                raise InputError(
                    f'Segment "{total.name}" is booked in two layers, so the {entry.describe()} needs one. Add '
                    'layer = "attritional" or layer = "large" to it, or book unsplit with large_claims.book = false.'
                )
