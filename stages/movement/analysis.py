"""The movement of the provisions since the previous closing."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from ...actuarial.amounts.book import strip_amounts
from ...actuarial.arrays import Floats
from ...actuarial.errors import ClosebookError, NotApplicable, listed
from ...actuarial.movement.change import Change, analyse_change
from ...actuarial.movement.position import run_off
from ...actuarial.movement.reprojection import Assumptions, reproject
from ...actuarial.notes import Note, in_segment, warning
from ...actuarial.provisions.flows import ProvisionFlows, apply_loadings
from ...actuarial.selection.cross_check import book_other_way
from ...actuarial.selection.options import EnteredUltimate
from ...actuarial.selection.plan import Booking, Plan
from ...actuarial.selection.runs import MethodRun
from ...actuarial.triangles.periods import month_of
from ...actuarial.triangles.segment import PRIOR, Layer
from ...schemas.inputs import Inputs
from ...schemas.manifest import Closing
from ...schemas.releases.stored import read_stored
from ...schemas.tables.cash_flows import CASH_FLOWS
from ...schemas.tables.closing import NOT_RUN
from ...schemas.tables.ifrs17 import IFRS17
from ...schemas.tables.large_claims import THRESHOLDS
from ...schemas.tables.movement import (
    ANALYSIS_OF_CHANGE,
    CHANGE_BY_ORIGIN,
    CHANGE_BY_VIEW,
    CHANGE_OF_MARGINS,
    CHANGE_SINCE_YEAR_END,
)
from ...schemas.tables.selection import ASSUMPTIONS, BOOKED, BOOKED_LAYERS, WEIGHTS
from ...schemas.tables.solvency import SOLVENCY
from ...schemas.tables.table import Rows
from ..context import Context, Outcome, not_run, note_rows
from ..curves import closing_rules
from ..ifrs17.valuation import Ifrs17
from ..releases import adopt_defaults
from ..solvency.risk_margin import change_of_regime
from ..solvency.valuation import Solvency
from .amounts import restore_amounts
from .bridge import Bridge
from .snapshots import Snapshot, View
from .stored import find_year_end, former_names, segment_rows, vanished

STAGE = "movement"

_VIEWS: tuple[View, ...] = ("undiscounted", "best_estimate", "ifrs17")
_MARGINS = {"risk_margin": SOLVENCY, "risk_adjustment": IFRS17}


def explain_movement(context: Context, inputs: Inputs, booking: Booking, provision: ProvisionFlows) -> Outcome[None]:
    """One segment's analysis of change. A first closing has none, which ``explain_closing`` reports."""
    if context.previous is None:
        return Outcome(None)
    bridge, frozen, notes = _open_bridge(context, inputs, context.previous, booking, provision)
    notes += _split_changed(bridge, *strip_amounts(booking, context.settings.segment(provision.segment).plan))
    return Outcome(None, _explained(bridge, frozen, notes))


def explain_year(context: Context, inputs: Inputs, booking: Booking, provision: ProvisionFlows) -> Outcome[None]:
    """The same from the last year end, in one step: the assumptions held are those of the year end."""
    if (year_end := find_year_end(context, provision.booked.data.calendar.year_end)) is None:
        return Outcome(None)
    bridge, frozen, _ = _open_bridge(context, inputs, year_end, booking, provision)
    return Outcome(None, _explain_year(bridge, frozen))


def _open_bridge(
    context: Context, inputs: Inputs, earlier: Closing, booking: Booking, provision: ProvisionFlows
) -> tuple[Bridge, Snapshot | None, list[Note]]:
    """With today's data on the earlier assumptions, or the reason why they cannot be had."""
    today = Snapshot.today(context, inputs, provision)
    bridge = Bridge(context, inputs, earlier, provision.segment, today, inputs.segments or (provision.segment,))
    try:
        return bridge, _on_old_assumptions(bridge, inputs, booking, provision, today), []
    except ClosebookError as reason:
        return bridge, None, [warning("re_estimation", f"Experience and assumptions are shown as one step. {reason}")]


def _explain_year(bridge: Bridge, frozen: Snapshot | None) -> Iterator[Rows]:
    previous = bridge.context.previous
    is_said = previous is not None and previous.manifest.id == bridge.earlier.manifest.id
    for rows in _explained(bridge, frozen, []):
        if rows.table == CHANGE_BY_VIEW.name:
            yield Rows(CHANGE_SINCE_YEAR_END.name, rows.values)
        elif rows.table == NOT_RUN.name and not is_said:
            for each in rows.values.to_pylist():
                yield not_run(f"{each['stage']}_since_year_end", bridge.segment, each["reason"])


def explain_closing(
    context: Context, inputs: Inputs, segments: Sequence[str], solvency: Solvency, ifrs17: Ifrs17
) -> Outcome[None]:
    """The segments that have vanished, and the margins."""
    if (previous := context.previous) is None:
        return Outcome(None, [not_run(STAGE, None, "This is the first closing, so there is none to compare with.")])
    gone = vanished(context, previous, segments)
    rows = [
        row for name in gone for row in _explained(Bridge(context, inputs, previous, name, None, segments), None, [])
    ]
    if year_end := find_year_end(context, context.settings.calendar.year_end):
        for name in vanished(context, year_end, segments):
            rows += _explain_year(Bridge(context, inputs, year_end, name, None, segments), None)
    for margin, amounts in {"risk_margin": solvency.risk_margin, "risk_adjustment": ifrs17.risk_adjustment}.items():
        now = {name: amounts.get(name, np.nan) for name in segments}
        rows += _margin_rows(context, previous, margin, {**now, **dict.fromkeys(gone, 0.0)})
    return Outcome(None, rows)


def _explained(bridge: Bridge, frozen: Snapshot | None, notes: list[Note]) -> list[Rows]:
    rows: list[Rows] = []
    for view in _VIEWS:
        try:
            period = bridge.period(view)
            expenses, assumed = bridge.expenses_paid(period, view)
            change = analyse_change(period, frozen.total(view) if frozen else None, expenses)
        except NotApplicable as reason:
            if view == "undiscounted":
                return [not_run(STAGE, bridge.segment, str(reason))]
            rows.append(not_run(f"{view}_movement", bridge.segment, str(reason)))
            continue
        notes = [*notes, *assumed, *bridge.remarks(period)]
        rows += _change_rows(bridge.segment, view, period.cohorts.labels, change)
    return [*rows, note_rows(STAGE, bridge.segment, notes)]


def _split_changed(bridge: Bridge, booking: Booking, plan: Plan) -> list[Note]:
    """One more large claim, or one fewer, can change the method of a segment although no setting changed."""
    layers = segment_rows(bridge.earlier, BOOKED_LAYERS, *bridge.formers)["layer"]
    if layers.empty or (is_split := "large" in booking.parts) == (layers == "large").any():
        return []
    adopted = adopt_defaults(bridge.context, bridge.earlier)
    scopes = (each.segment(bridge.formers[0]) for each in (bridge.earlier.settings, adopted))
    if len({scope.large_claims.books_layers for scope in scopes}) > 1:
        # The upgrade made the change, and the note release_changed gives its amount.
        return []
    now, then = ("in two layers", "unsplit") if is_split else ("unsplit", "in two layers")
    other = book_other_way(booking, plan)
    effect = f"moves the reserve by {booking.reserve - other.reserve:+,.0f}, and " if other else ""
    message = (
        f"The segment is booked {now}, and was booked {then} at {bridge.earlier.manifest.valuation}. That change of "
        f"method {effect}is part of the revision shown. If it is not meant, ask for the former booking."
    )
    return [warning("split_changed", message, in_segment(large_claims={"book": not is_split}))]


def _change_rows(segment: str, view: View, origins: list[str], change: Change) -> Iterator[Rows]:
    idle = ("unwind", "curve") if view == "undiscounted" else ()
    lines = {line: amounts for line, amounts in (change.steps | change.memos).items() if line not in idle}
    yield CHANGE_BY_ORIGIN.rows(segment=segment, view=view, origin=origins, **lines)
    totals = [amounts.sum() for amounts in lines.values()]
    memo = [line in change.memos for line in lines]
    yield CHANGE_BY_VIEW.rows(segment=segment, view=view, step=list(lines), amount=totals, memo=memo)
    if view == "best_estimate":
        yield ANALYSIS_OF_CHANGE.rows(segment=segment, step=list(change.steps), amount=totals[: len(change.steps)])


def _on_old_assumptions(
    bridge: Bridge, inputs: Inputs, booking: Booking, provision: ProvisionFlows, today: Snapshot
) -> Snapshot | None:
    """Today's data under the previous methods, weights, threshold and loads. A new segment has none."""
    if not bridge.before:
        return None
    if len(bridge.before) > 1:
        raise NotApplicable(f"The segments {listed(bridge.formers)} were reserved apart.")
    (before,) = bridge.before
    was, now = before.origins[-1], today.origins[-1]
    if was.last - was.first != now.last - now.first:
        raise NotApplicable("The length of the origins has changed.")
    base, then = provision.base, _stored_assumptions(bridge, before)
    if PRIOR in then.ultimates and before.origins[0] != today.origins[0]:
        raise NotApplicable(f"The ultimate entered for {PRIOR} covered other origins.")
    options = bridge.earlier.settings.segment(bridge.formers[0]).solvency
    if (options.alae == "separate", options.recoveries == "separate") != (
        base.alae is not None,
        base.salvage is not None,
    ):
        raise NotApplicable("Allocated expenses or recoveries have gained or lost a triangle of their own.")
    loads = replace(before.flows.loads, grid=provision.loads.grid, timing=provision.loads.timing)
    restored = restore_amounts(bridge.context, inputs, booking, bridge.earlier, bridge.formers[0], then)
    flows = apply_loadings(replace(base, reserve=reproject(*restored), ceded=None), loads)
    return replace(today.with_flows(flows), attributable_share=before.attributable_share)


def _stored_assumptions(bridge: Bridge, before: Snapshot) -> Assumptions:
    closing, (name,) = bridge.earlier, bridge.formers
    settings = closing.settings.segment(name)
    weights, flows = segment_rows(closing, WEIGHTS, name), segment_rows(closing, CASH_FLOWS, name)
    pinned = segment_rows(closing, ASSUMPTIONS, name).set_index(["layer", "method"])["options"]
    runs = {}
    for layer, run in dict.fromkeys(zip(weights["layer"], weights["method"], strict=True)):
        if not isinstance(options := pinned.get((layer, run)), str):
            raise NotApplicable(f"What {run} estimated cannot be applied to later data.")
        given = {**json.loads(options), "method": settings.methods[run].method, "layer": layer}
        runs[layer, run] = read_stored(MethodRun, given)
    by_origin: dict[str, dict[str, float]] = {}
    on_large: dict[str, dict[str, float]] = {}
    for row in weights.to_dict("records"):
        (on_large if row["layer"] == "large" else by_origin).setdefault(row["origin"], {})[row["method"]] = row[
            "weight"
        ]
    entered = {
        row["origin"]: EnteredUltimate(ultimate=row["ultimate"], reason="As it was booked.")
        for row in segment_rows(closing, BOOKED, name).to_dict("records")
        if row["entered"]
    }
    entered |= {label: each for label, each in settings.selection.ultimates.items() if each.ultimate is not None}
    split = (weights["layer"] == "large").any()
    spread, months = settings.cash_flows, month_of(bridge.context.valuation) - bridge.opened
    return Assumptions(
        runs,
        by_origin,
        on_large,
        entered,
        settings.large_claims,
        float(segment_rows(closing, THRESHOLDS, name)["threshold"].iloc[0]) if split else None,
        before.origins[-1].label,
        {cast(Layer, layer): _still_expected(rows, months) for layer, rows in flows.groupby("layer")},
        spread.own_timing and spread.spread == "pro_rata" and spread.pattern is None,
        before.exchange_rate,
    )


def _still_expected(rows: pd.DataFrame, months: int) -> dict[str, Floats]:
    origin, labels = pd.factorize(rows["origin"])
    period = rows["period"].to_numpy(np.int64)
    flows = np.zeros((len(labels), period.max()))
    flows[origin, period - 1] = rows["amount"].to_numpy()
    return dict(zip(labels, run_off(flows, months)[1], strict=True))


def _margin_rows(context: Context, previous: Closing, margin: str, closing: Mapping[str, float]) -> Iterator[Rows]:
    """A margin has no flows of its own, so its change is one step, after any change of regime."""
    stored = previous.tables[_MARGINS[margin].name].set_index("segment")[margin]
    regime = change_of_regime(previous, closing_rules(context)) if margin == "risk_margin" else {}
    missing = []
    for name, amount in closing.items():
        formers = former_names(context, previous, name)
        steps = {"opening": float(stored.reindex(formers).sum(skipna=False))}
        if regime:
            steps["change_of_regime"] = sum(regime.get(former, 0.0) for former in formers)
        steps |= {"change": amount - sum(steps.values()), "closing": amount}
        if np.isnan(steps["change"]):
            missing.append(name)
        else:
            yield CHANGE_OF_MARGINS.rows(segment=name, margin=margin, step=list(steps), amount=list(steps.values()))
    if missing:
        reason = f"This closing or {previous.manifest.id} has no {margin.replace('_', ' ')} for {listed(missing)}."
        yield not_run(f"{margin}_movement", None, reason)
