"""The booked reserve of a segment as quarterly payments, with the spreads that were compared."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..actuarial.amounts.booked import BookedLayer
from ..actuarial.arrays import Floats
from ..actuarial.cash_flows.booked import BookedFlows
from ..actuarial.cash_flows.distributions import DISTRIBUTIONS
from ..actuarial.cash_flows.indicators import Indicators
from ..actuarial.cash_flows.pro_rata import cleaned
from ..actuarial.cash_flows.projection import FlowProjection, Spread
from ..actuarial.cash_flows.segment import by_quarter, project_booking
from ..actuarial.curves.curve import Curve
from ..actuarial.estimate import add_flows
from ..actuarial.notes import in_segment, warning
from ..actuarial.selection.plan import Booking
from ..actuarial.triangles.segment import Layer, SegmentData
from ..schemas.tables.cash_flows import CASH_FLOWS, FLOW_PROFILES, PAYMENT_PATTERNS, PRO_RATA_FLOWS, SPREADS
from ..schemas.tables.table import Rows, Table
from .context import Context, Outcome, note_rows

STAGE = "cash_flows"

_SHOWN = ("predicted", "pro_rata", "retained")


def project_cash_flows(context: Context, booking: Booking, *, curve: Curve | None = None) -> Outcome[BookedFlows]:
    """The curve serves the comparison of spreads alone: no flow depends on it."""
    data = booking.layers.total
    settings = context.settings.segment(data.name)
    options = settings.cash_flows
    booked, layouts = project_booking(booking, settings.plan, options)
    rows = [_by_origin(CASH_FLOWS, booked, layer, flows) for layer, flows in booked.by_layer.items()]
    for layer, layout in layouts.items():
        rows += [note_rows(STAGE, data.name, layout.notes, layer), _pattern(data, layer, layout)]
        if options.spread != "pro_rata":
            rows.append(_by_origin(PRO_RATA_FLOWS, booked, layer, by_quarter(layout.pro_rata.flows, data)))
    if options.spread != "pro_rata":
        rows += [_by_origin(PRO_RATA_FLOWS, booked, added, booked.by_layer[added]) for added in booking.added_parts]
    for layer, layout in _with_total(layouts).items():
        rows += [_profile(data, layer, layout), SPREADS.records(_compared(data, layer, layout, curve))]
    if options.law and options.spread != "constrained":
        message = (
            f"A {options.law} curve is chosen for the timing of payments, but only a constrained spread reads it, so "
            "it moves no figure. Remove it, or ask for that spread."
        )
        rows.append(
            note_rows(
                STAGE, data.name, [warning("law_unused", message, in_segment(cash_flows={"spread": "constrained"}))]
            )
        )
    return Outcome(booked, rows)


def _by_origin(table: Table, booked: BookedFlows, layer: BookedLayer, flows: Floats) -> Rows:
    origin, period = np.nonzero(flows.astype(bool) | (np.arange(flows.shape[1]) == 0))
    labels = np.array(booked.origins[-len(flows) :])
    return table.rows(
        segment=booked.data.name, layer=layer, origin=labels[origin], period=period + 1, amount=flows[origin, period]
    )


def _pattern(data: SegmentData, layer: Layer, layout: FlowProjection) -> Rows:
    pattern, trial = layout.pattern, layout.retained.trial
    developed = pattern.development.developed
    return PAYMENT_PATTERNS.rows(
        segment=data.name,
        layer=layer,
        development=np.arange(len(developed)),
        age=pattern.ages.astype(int),
        raw=developed,
        cleaned=cleaned(developed),
        fitted=trial and 1 - DISTRIBUTIONS[trial.fit.law].survival(trial.fit.parameters, pattern.ages / 12),
    )


def _with_total(layouts: Mapping[Layer, FlowProjection]) -> Mapping[Layer, FlowProjection]:
    """In a split, the flows are added up first, since durations and gains do not average."""
    if "total" in layouts:
        return layouts
    predicted, pro_rata, retained = (
        Spread(name, add_flows(*(getattr(layout, name).flows for layout in layouts.values()))) for name in _SHOWN
    )
    total = replace(
        layouts["attritional"], predicted=predicted, pro_rata=pro_rata, others=(retained,), retained=retained
    )
    return {**layouts, "total": total}


def _profile(data: SegmentData, layer: Layer, layout: FlowProjection) -> Rows:
    totals = {name: by_quarter(getattr(layout, name).flows, data).sum(axis=0) for name in _SHOWN}
    quarters = max(map(len, totals.values()))
    padded = {name: add_flows(amounts, np.zeros(quarters)) for name, amounts in totals.items()}
    return FLOW_PROFILES.rows(segment=data.name, layer=layer, period=np.arange(1, quarters + 1), **padded)


def _compared(data: SegmentData, layer: Layer, layout: FlowProjection, curve: Curve | None) -> Iterator[dict[str, Any]]:
    predicted = layout.predicted.flows.sum(axis=0)
    a_year = data.calendar.periods_per_year
    for spread in layout.spreads:
        flows = spread.flows.sum(axis=0)
        shown = Indicators.of(flows, predicted, 1 / a_year, data.conventions.timing, curve)
        yield {
            "segment": data.name,
            "layer": layer,
            "spread": spread.name,
            "retained": spread is layout.retained,
            "reserve": shown.reserve,
            "discounted": shown.discounted,
            "discount_gain": shown.discount_gain,
            "prudence_margin": shown.prudence_margin,
            "duration": shown.duration,
            **{f"year_{year + 1}": flows[year * a_year : (year + 1) * a_year].sum() for year in range(3)},
            **_fit(spread),
        }


def _fit(spread: Spread) -> dict[str, Any]:
    if spread.trial is None:
        return {}
    fit = spread.trial.fit
    named = zip(DISTRIBUTIONS[fit.law].parameters, fit.parameters, strict=True)
    return {
        "law": fit.law,
        "target_effort": fit.target,
        "effort": fit.effort,
        "reached": fit.reached,
        "divergence": fit.divergence,
        "closing_share": spread.trial.closing_share,
        "admissible": not spread.objection,
        "objection": spread.objection or None,
        "parameters": ", ".join(f"{name} = {value:.6g}" for name, value in named),
    }
