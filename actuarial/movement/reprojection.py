"""Today's data, reserved with the numbers that an earlier closing selected."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..amounts.booked import AddedLayer, BookedLayer
from ..arrays import Floats
from ..errors import NotApplicable
from ..estimate import Estimate, add_flows, regrid_flows
from ..large_claims.layers import LargeLayer, Layers
from ..large_claims.options import LargeClaimOptions
from ..large_claims.split import split
from ..large_claims.threshold import cost_levels
from ..selection.book import book
from ..selection.options import EnteredUltimate, SelectionOptions
from ..selection.plan import Booking, Plan
from ..selection.runs import MethodRun
from ..selection.weights import MethodChoice
from ..triangles.segment import PRIOR, Layer, SegmentData


@dataclass(frozen=True, eq=False)
class Assumptions:
    """What a closing booked a segment with. Amounts are at that closing's exchange rate."""

    runs: Mapping[tuple[Layer, str], MethodRun]
    """The booked runs by layer and name, with all that they estimated pinned."""
    weights: Mapping[str, Mapping[str, float]]
    """By origin and run, for the total or attritional layer."""
    large_weights: Mapping[str, Mapping[str, float]]
    ultimates: Mapping[str, EnteredUltimate]
    """What the amounts entered came to, whichever way they were given."""
    large_claims: LargeClaimOptions
    threshold: float | None
    """That of the newest origin, if the segment was booked in two layers."""
    newest_origin: str
    timing: Mapping[BookedLayer, Mapping[str, Floats]]
    """By layer and origin: the quarterly flows that the closing expected from today on."""
    own_timing: bool
    """Whether it kept the flows of a method that has its own."""
    exchange_rate: float = 1.0
    added: Mapping[AddedLayer, Floats] = field(default_factory=dict)
    """By today's origins: the reserve that its named claims, events and adjustments hold on today's data."""


def reproject(today: Layers, then: Assumptions) -> Floats:
    """The flows of the reserve by origin, Prior first, and quarter, at today's exchange rate.

    Only the origins that the assumptions know are reserved. Payments keep the timing that was expected of them,
    unless a method has a timing of its own.
    """
    revaluation = today.total.exchange_rate / then.exchange_rate
    layers = _layers(today, then, revaluation)
    plan = _plan(layers.total, then)
    estimates = {(run.layer, name): run(layers.by_name[run.layer]) for name, run in plan.methods.items() if run.layer}
    booking = book(layers, estimates, plan)
    if (then.threshold is None) != ("total" in booking.parts):
        raise NotApplicable("The large layer cannot be reserved as it was.")
    flows = add_flows(*(_timed(booking, layer, then) for layer in booking.parts))
    flows = add_flows(
        flows, *(_as_expected(layers.total, layer, reserve, then) for layer, reserve in then.added.items())
    )
    if booking.prior_reserve is not None:
        expected = then.timing.get("total", {}).get(PRIOR, np.zeros(1))
        prior = _on_timing(layers.total, expected[None], np.array([booking.prior_reserve]))
        flows = add_flows(np.pad(prior, ((0, len(flows)), (0, 0))), np.pad(flows, ((1, 0), (0, 0))))
    return flows * revaluation


def _layers(today: Layers, then: Assumptions, revaluation: float) -> Layers:
    """Pinned amounts are at the old exchange rate, so the data go back to it."""
    data = today.total if revaluation == 1 else _revalued(today.total, 1 / revaluation)
    if then.threshold is None:
        return Layers(data)
    labels = data.calendar.origin_labels
    if data.claims is None or then.newest_origin not in labels:
        raise NotApplicable("The claims cannot be split as they were.")
    levels = cost_levels(data, then.large_claims.index)
    thresholds = then.threshold * levels / levels[labels.index(then.newest_origin)]
    large = today.large
    unchanged = isinstance(large, LargeLayer) and large.rule == then.large_claims and data is today.total
    if unchanged and large and large.threshold is not None and np.array_equal(large.threshold, thresholds):
        return today
    return split(data, then.large_claims, thresholds)


def _revalued(data: SegmentData, factor: float) -> SegmentData:
    def scaled(amounts: Floats | None) -> Floats | None:
        return None if amounts is None else amounts * factor

    claims, prior = data.claims, data.prior
    return replace(
        data,
        triangles={name: each if name.endswith("count") else each * factor for name, each in data.triangles.items()},
        exposures={
            name: replace(each, values=each.values * factor, by_period=scaled(each.by_period))
            if each.kind == "premium"
            else each
            for name, each in data.exposures.items()
        },
        claims=claims and replace(claims, paid=claims.paid * factor, case_reserve=scaled(claims.case_reserve)),
        prior=prior and replace(prior, paid=prior.paid * factor, case_reserve=scaled(prior.case_reserve)),
        exchange_rate=data.exchange_rate * factor,
    )


def _plan(data: SegmentData, then: Assumptions) -> Plan:
    """One run may be pinned differently on two layers, so the large layer's goes under a name of its own."""
    methods = {_on_large(name) if layer == "large" else name: run for (layer, name), run in then.runs.items()}
    weights = {}
    ultimates = {PRIOR: then.ultimates[PRIOR]} if data.prior and PRIOR in then.ultimates else {}
    for label, paid in zip(data.calendar.origin_labels, data.triangle("paid").latest.tolist(), strict=True):
        if label in then.weights:
            weights[label] = MethodChoice(methods=dict(then.weights[label]))
        else:
            ultimates[label] = then.ultimates.get(label) or EnteredUltimate(ultimate=paid, reason="A later origin.")
    selection = SelectionOptions(methods=(), by_origin=weights, ultimates=ultimates)
    large = {
        label: MethodChoice(methods={_on_large(name): weight for name, weight in then.large_weights[label].items()})
        for label in data.calendar.origin_labels
        if label in then.large_weights
    }
    usual = tuple(_on_large(name) for layer, name in then.runs if layer == "large")
    rule = then.large_claims.model_copy(update={"methods": usual, "by_age": {}, "by_origin": large})
    return Plan(methods, selection, rule)


def _on_large(name: str) -> str:
    return f"{name} on the large layer"


def _timed(booking: Booking, layer: Layer, then: Assumptions) -> Floats:
    data, part = booking.layers.total, booking.parts[layer]
    kept = _as_expected(data, layer, part.reserve, then)
    own = (booking.own_timing[layer] & then.own_timing)[:, None]
    return add_flows(np.where(own, 0.0, kept), own * regrid_flows(part.flows, data.calendar.development_months, 3))


def _as_expected(data: SegmentData, layer: BookedLayer, reserve: Floats, then: Assumptions) -> Floats:
    rows = [then.timing.get(layer, {}).get(label, np.zeros(1)) for label in data.calendar.origin_labels]
    horizon = np.zeros(max(map(len, rows)))
    return _on_timing(data, np.array([add_flows(row, horizon) for row in rows]), reserve)


def _on_timing(data: SegmentData, expected: Floats, reserve: Floats) -> Floats:
    return Estimate.from_flows(data.calendar, np.zeros(len(reserve)), expected).with_ultimates(reserve).flows
