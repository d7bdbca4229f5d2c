"""The closing's segments against other ways to group them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...actuarial.arrays import quotient
from ...actuarial.backtest.entrants import entrants
from ...actuarial.backtest.options import AS_GIVEN
from ...actuarial.backtest.pooling import mean_delay, pooled
from ...actuarial.backtest.rolling import Backtest, backtest
from ...actuarial.backtest.scores import ranks, wape
from ...actuarial.backtest.segmentations import (
    UNSTEADY,
    Members,
    SegmentationComparison,
    SegmentGroup,
    for_any_group,
    groupings,
    method_spread,
    recommended,
)
from ...actuarial.errors import InputError, NotApplicable, nearest
from ...actuarial.notes import info
from ...actuarial.selection.plan import Plan
from ...actuarial.triangles.segment import SegmentData
from ...schemas.settings.closing import Settings
from ...schemas.tables.backtest import SEGMENTATION_GROUPS, SEGMENTATION_METHODS, SEGMENTATIONS
from ...schemas.tables.table import Rows
from ..context import Context, Outcome, not_run, note_rows

STAGE = "segmentations"

_CAUTION = info(
    "ranked_after_the_event",
    "The recommendation rests on the payments of a few past periods, and was picked after the event. It does not "
    "say whether the risks of a group are homogeneous.",
)


def compare_segments(
    context: Context, segments: Sequence[SegmentData], backtests: Sequence[Backtest | None]
) -> Outcome[None]:
    """Every group is run unsplit, on the closing's shared settings. A segment's backtest is reused if it was too."""
    settings = context.settings
    options = settings.backtest
    if not options.enabled or options.segmentations == {} or (len(segments) < 2 and options.segmentations is None):
        return Outcome(None)
    by_name = {each.name: replace(each, claims=None, peers=()) for each in segments if "paid" in each.triangles}
    if not (candidates := groupings(list(by_name.values()), options)):
        reason = "No two segments share a calendar. Give them the same grains and first_origin to compare them pooled."
        return Outcome(None, [not_run(STAGE, None, reason)])
    plan = for_any_group(entrants(settings.plan, options)[0])
    if (judge := options.segmentation_method) not in plan.methods:
        raise InputError(
            f'backtest.segmentation_method = "{judge}" is not a run of the whole closing that a pool of segments '
            f"can take. {nearest(judge, plan.methods)}"
        )
    done: dict[Members, Backtest] = {
        (each.segment,): each for each in backtests if each and _on_shared_settings(each.segment, settings, plan)
    }
    groups: dict[Members, SegmentGroup] = {}
    for members in dict.fromkeys(members for grouping in candidates.values() for members in grouping):
        data = by_name[members[0]] if len(members) == 1 else pooled([by_name[name] for name in members])
        groups[members] = SegmentGroup(data, plan, done.get(members) or backtest(data, plan, options, booked=False))
    comparison = SegmentationComparison(candidates, groups)
    try:
        comparison.reconcile()
        return Outcome(None, [*_results(comparison, plan, judge), note_rows(STAGE, None, [_CAUTION])])
    except NotApplicable as refusal:
        return Outcome(None, [not_run(STAGE, None, str(refusal))])


def _on_shared_settings(segment: str, settings: Settings, plan: Plan) -> bool:
    own = settings.segment(segment)
    same_runs = all(own.plan.methods.get(name) == settings.plan.methods.get(name) for name in plan.methods)
    return same_runs and own.backtest == settings.backtest


def _results(comparison: SegmentationComparison, plan: Plan, judge: str) -> Iterator[Rows]:
    titles = comparison.groupings
    errors = {title: {name: comparison.errors(title, name) for name in plan.methods} for title in titles}
    reserves = {title: {name: comparison.reserve(title, name) for name in plan.methods} for title in titles}
    sizes = {title: len(grouping) for title, grouping in titles.items()}
    if (best := recommended({title: errors[title][judge][0] for title in titles}, sizes)) is None:
        raise NotApplicable(f"{judge} has no backtest at every cut on all the segments. It takes a longer history.")
    # The same methods for every candidate; an expected loss is the user's own number, and no view of the data.
    everywhere = [name for name in plan.methods if not any(math.isnan(each[name]) for each in reserves.values())]
    viewing = [name for name in everywhere if plan.methods[name].method != "expected_loss"]
    for title, grouping in titles.items():
        yield SEGMENTATIONS.rows(
            segmentation=title,
            groups=sizes[title],
            method=judge,
            wape=errors[title][judge][0],
            method_spread=method_spread([reserves[title][name] for name in viewing]),
            recommended=title == best,
        )
        yield SEGMENTATION_METHODS.records(
            {"segmentation": title, "method": name, "wape": error, "bias": bias}
            | {"reserve": reserves[title][name], "reserve_gap": reserves[title][name] - reserves[AS_GIVEN][name]}
            for name, (error, bias) in errors[title].items()
            if not (math.isnan(error) and math.isnan(reserves[title][name]))
        )
        yield SEGMENTATION_GROUPS.records(_described(title, [comparison.groups[members] for members in grouping]))


def _described(title: str, groups: Sequence[SegmentGroup]) -> Iterator[Mapping[str, Any]]:
    def latest(group: SegmentGroup, measure: str) -> float:
        return float(group.data.triangles[measure].latest.sum()) if measure in group.data.triangles else math.nan

    all_claims, all_paid = (sum(latest(group, measure) for group in groups) for measure in ("count", "paid"))
    for group in groups:
        totals = {name: group.totals(name) for name in group.plan.methods}
        error = group.relative_standard_error
        yield {
            "segmentation": title,
            "group": group.data.name,
            "claims": latest(group, "count"),
            "claim_share": quotient(latest(group, "count"), all_claims),
            "paid": latest(group, "paid"),
            "paid_share": quotient(latest(group, "paid"), all_paid),
            "mean_delay": mean_delay(group.data),
            "relative_standard_error": error,
            "unsteady": None if math.isnan(error) else error > UNSTEADY,
            "validation_flags": group.validation_flags,
            "best_in_sample": next(
                iter(ranks({n: wape(*each) for n, each in totals.items() if each is not None})), None
            ),
        }
