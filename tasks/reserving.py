"""From triangles to a booked reserve with its range and its cash flows, and the tests of the methods."""

from collections.abc import Sequence
from typing import Any

from ..actuarial.cash_flows.booked import BookedFlows
from ..actuarial.curves.curve import Curve
from ..actuarial.large_claims.layers import Layers
from ..actuarial.range.distributions import Distribution
from ..actuarial.range.ranges import Ranges
from ..actuarial.selection.plan import Booking, Estimates
from ..runs.opening import ClosingRun
from ..stages import cash_flows, consolidation, curves, methods, search, selection
from ..stages import large_claims as split
from ..stages.backtest import rolling as backtest
from ..stages.backtest import segmentations
from ..stages.context import Outcome, values_of
from ..stages.quality.gate import Screened
from ..stages.range import booked as ranges
from .base import stage


@stage("Curve", by_segment=True)
def choose_curve(run: ClosingRun, segment: str, screened: Outcome[Screened]) -> Outcome[Curve | None]:
    return Outcome(curves.segment_curve(run.context, screened.value.used, segment))


@stage("Methods", by_segment=True)
def run_methods(run: ClosingRun, segment: str, layers: Outcome[Layers]) -> Outcome[Estimates]:
    estimates = methods.run_methods(run.context, layers.value)
    large = split.describe_large_claims(run.context, layers.value, estimates.value)
    return Outcome(estimates.value, [*estimates.rows, *large.rows])


@stage("Selection", by_segment=True)
def select(
    run: ClosingRun, segment: str, layers: Outcome[Layers], estimates: Outcome[Estimates], curve: Outcome[Curve | None]
) -> Outcome[Booking]:
    return selection.select(run.context, layers.value, estimates.value, curve=curve.value)


@stage("Range", by_segment=True)
def find_range(run: ClosingRun, segment: str, booking: Outcome[Booking]) -> Outcome[Distribution | None]:
    return ranges.segment_range(run.context, booking.value)


@stage("Cash flows", by_segment=True)
def project_cash_flows(
    run: ClosingRun, segment: str, booking: Outcome[Booking], curve: Outcome[Curve | None]
) -> Outcome[BookedFlows]:
    return cash_flows.project_cash_flows(run.context, booking.value, curve=curve.value)


@stage("Consolidation")
def consolidate(
    run: ClosingRun,
    bookings: Sequence[Outcome[Booking]],
    laws: Sequence[Outcome[Distribution | None]],
    flows: Sequence[Outcome[BookedFlows]],
    segment_curves: Sequence[Outcome[Curve | None]],
) -> Outcome[Ranges | None]:
    booked, discounting = values_of(bookings), values_of(segment_curves)
    sums = consolidation.consolidate(run.context, booked, curves=discounting)
    total = ranges.total_range(run.context, booked, values_of(laws))
    discounted = ranges.discounted_ranges(run.context, booked, values_of(flows), discounting)
    return Outcome(total.value, [*sums.rows, *total.rows, *discounted.rows])


@stage("Backtest", by_segment=True)
def run_backtest(run: ClosingRun, segment: str, layers: Outcome[Layers]) -> Outcome[Any]:
    return backtest.backtest_segment(run.context, layers.value.total)


@stage("Segmentations")
def compare_segments(
    run: ClosingRun, layers: Sequence[Outcome[Layers]], backtests: Sequence[Outcome[Any]]
) -> Outcome[None]:
    return segmentations.compare_segments(run.context, [each.total for each in values_of(layers)], values_of(backtests))


@stage("Assumption search", by_segment=True)
def search_assumptions(run: ClosingRun, segment: str, layers: Outcome[Layers]) -> Outcome[None]:
    return search.search_segment(run.context, layers.value)
