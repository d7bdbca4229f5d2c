"""The range and the movement of the reserve, net of the treaties."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...actuarial.arrays import Floats
from ...actuarial.errors import NotApplicable
from ...actuarial.movement.position import Period, Position
from ...actuarial.options import Conventions
from ...actuarial.provisions.flows import ProvisionFlows
from ...actuarial.range.aggregation import joint_scores
from ...actuarial.range.dependence import in_order_of, outcomes_of
from ...actuarial.range.distributions import Distribution, Empirical
from ...actuarial.range.ranges import Ranges
from ...schemas.inputs import Inputs
from ...schemas.tables.reinsurance import CEDED, NET_CHANGE, NET_RANGES
from ...schemas.tables.table import Rows
from ..context import Context, Outcome, not_run
from ..movement.bridge import Bridge, read_opening
from ..movement.snapshots import Snapshot
from ..movement.stored import segment_rows
from .ceded import Cessions


def join_net_ranges(
    context: Context, segments: Sequence[str], ranges: Ranges | None, programmes: Sequence[Cessions]
) -> Outcome[None]:
    """The net ranges are joined as the gross ones are. A segment without a treaty keeps its gross range."""
    conventions, booked = context.settings.conventions, ranges.by_segment if ranges else {}
    found = {name: cession.net_range for each in programmes for name, cession in each.items()}
    rows = [not_run("net_range", name, "There is no gross range.") for name, net in found.items() if net is None]
    rows += [_range_rows(name, booked[name], net, conventions) for name, net in found.items() if net and name in booked]
    if ranges is None or len(booked) < len(segments):
        return Outcome(None, rows)
    if stated := [name for name in booked if context.settings.segment(name).solvency.reinsurance != "none"]:
        reason = f'The reinsurance of "{stated[0]}" is not entered as a treaty, so the total has no net range.'
        return Outcome(None, [*rows, not_run("net_range", None, reason)])
    members = [found.get(name) or gross for name, gross in booked.items()]
    total = members[0]
    if len(members) > 1:
        scores = joint_scores(list(booked), ranges.correlation, context.settings.range, conventions)
        outcomes = in_order_of(np.array([outcomes_of(each, conventions.simulations) for each in members]), scores)
        total = Empirical(outcomes.sum(axis=0), conventions.quantile_method)
    return Outcome(None, [*rows, _range_rows(None, ranges.total, total, conventions)])


def _range_rows(segment: str | None, gross: Distribution, net: Distribution, conventions: Conventions) -> Rows:
    levels = conventions.levels
    return NET_RANGES.rows(
        segment=segment,
        statistic=["mean", "standard_deviation", *["quantile"] * len(levels)],
        level=[None, None, *levels],
        gross=[gross.mean, gross.standard_deviation, *gross.quantile(levels)],
        net=[net.mean, net.standard_deviation, *net.quantile(levels)],
    )


def explain_net(context: Context, inputs: Inputs, provision: ProvisionFlows) -> Outcome[None]:
    """One segment's undiscounted reserve from the previous closing to this one."""
    segment = provision.segment
    if context.previous is None:
        return Outcome(None)
    today = Snapshot.today(context, inputs, provision)
    bridge = Bridge(context, inputs, context.previous, segment, today, inputs.segments or (segment,))
    try:
        period = bridge.period("undiscounted")
        gross, ceded = _walk(period), _walk(_cede_period(period, bridge, provision))
    except NotApplicable as reason:
        return Outcome(None, [not_run("net_movement", segment, str(reason))])
    steps = [step for step in gross if step not in ("exchange", "scope") or gross[step] or ceded[step]]
    before, taken = (np.array([side[step] for step in steps]) for side in (gross, ceded))
    return Outcome(None, [NET_CHANGE.rows(segment=segment, step=steps, gross=before, ceded=taken, net=before - taken)])


def _cede_period(period: Period, bridge: Bridge, provision: ProvisionFlows) -> Period:
    """The same period for the reinsurers' part. Under other treaties than before, today's give what was paid then."""
    cession, openings = provision.cession, []
    if cession is None and provision.loads.reinsurance != "none":
        raise NotApplicable("The reinsurance of this segment is not entered as a treaty.")
    for name, before in zip(bridge.formers, bridge.before, strict=True):
        stored = segment_rows(bridge.earlier, CEDED, name).groupby("origin")[["ceded_reserve", "ceded_paid"]].sum()
        if before.cedes and stored.empty:
            raise NotApplicable(f"The closing {bridge.earlier.manifest.id} holds no ceded reserve to open on.")
        reserve, paid = stored.reindex(before.flows.origins, fill_value=0.0).to_numpy(np.float64).T
        gross = before.position("undiscounted")
        assert gross is not None
        openings.append(replace(gross, flows=reserve[:, None], paid=paid, stored=None))
    opening = Position.merged(openings) if openings else period.stored
    nil = np.zeros((len(provision.origins), 1))
    reserve, history = (nil, nil) if cession is None else (cession.flows.sum(axis=0), cession.paid.sum(axis=0))
    then: Floats = nil[:, 0] if cession is None else read_opening(history, provision.booked.data, bridge.opened)
    closing = replace(period.closing, flows=reserve, paid=history[:, -1], stored=None)
    is_changed = bridge.former_treaties != (cession.treaties if cession else ())
    return replace(period, stored=opening, closing=closing, paid_before=then, regrouped=period.regrouped or is_changed)


def _walk(period: Period) -> dict[str, float]:
    cohorts = period.cohorts
    stored, opening = (cohorts.of_opening(each.flows.sum(axis=1)) for each in (period.stored, period.opening))
    closing = cohorts.of_closing(period.closing.flows.sum(axis=1))
    incurred, is_current = closing + period.paid - opening, period.is_new | (cohorts.in_both & period.was_open)
    steps = {
        "opening": stored,
        "exchange": opening - stored,
        "paid": 0.0 - period.paid,
        "new_origin": incurred[is_current],
        "prior_year_development": incurred[cohorts.in_both & ~is_current],
        "scope": incurred[~cohorts.in_both & ~is_current],
        "closing": closing,
    }
    return {step: float(amounts.sum()) for step, amounts in steps.items()}
