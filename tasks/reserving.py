"""From triangles to a booked reserve with its range and its cash flows, and the tests of the methods."""

from collections.abc import Sequence
from typing import Any

from ..actuarial.booking.plan import Booking, Estimates
from ..actuarial.cash_flows.booked import BookedFlows
from ..actuarial.large_claims.layers import Layers
from ..actuarial.uncertainty.laws import Law
from ..actuarial.uncertainty.ranges import Ranges
from ..actuarial.valuation.curve import Curve
from ..stages.context import Outcome, values_of
from ..stages.data import split
from ..stages.data.gate import Screened
from ..stages.reserving import backtest, cash_flows, consolidation, methods, search, segmentations, selection
from ..stages.reserving import range as ranges
from ..stages.runs.opening import Run
from ..stages.valuations import curves
from .base import stage


@stage("Curve", by_segment=True)
def choose_curve(run: Run, segment: str, screened: Outcome[Screened]) -> Outcome[Curve | None]:
    return Outcome(curves.segment_curve(run.context, screened.value.used, segment))


@stage("Methods", by_segment=True)
def run_methods(run: Run, segment: str, layers: Outcome[Layers]) -> Outcome[Estimates]:
    estimates = methods.run_methods(run.context, layers.value)
    large = split.describe_large_claims(run.context, layers.value, estimates.value)
    return Outcome(estimates.value, [*estimates.rows, *large.rows])


@stage("Selection", by_segment=True)
def select(
    run: Run, segment: str, layers: Outcome[Layers], estimates: Outcome[Estimates], curve: Outcome[Curve | None]
) -> Outcome[Booking]:
    return selection.select(run.context, layers.value, estimates.value, curve=curve.value)


@stage("Range", by_segment=True)
def find_range(run: Run, segment: str, booking: Outcome[Booking]) -> Outcome[Law | None]:
    return ranges.segment_range(run.context, booking.value)


@stage("Cash flows", by_segment=True)
def lay_out(run: Run, segment: str, booking: Outcome[Booking], curve: Outcome[Curve | None]) -> Outcome[BookedFlows]:
    return cash_flows.lay_out(run.context, booking.value, curve=curve.value)


@stage("Consolidation")
def consolidate(
    run: Run,
    bookings: Sequence[Outcome[Booking]],
    laws: Sequence[Outcome[Law | None]],
    flows: Sequence[Outcome[BookedFlows]],
    segment_curves: Sequence[Outcome[Curve | None]],
) -> Outcome[Ranges | None]:
    booked, discounting = values_of(bookings), values_of(segment_curves)
    sums = consolidation.consolidate(run.context, booked, curves=discounting)
    total = ranges.total_range(run.context, booked, values_of(laws))
    discounted = ranges.discounted_ranges(run.context, booked, values_of(flows), discounting)
    return Outcome(total.value, [*sums.rows, *total.rows, *discounted.rows])


@stage("Backtest", by_segment=True)
def run_backtest(run: Run, segment: str, layers: Outcome[Layers]) -> Outcome[Any]:
    return backtest.backtest_segment(run.context, layers.value.total)


@stage("Segmentations")
def compare_segments(run: Run, layers: Sequence[Outcome[Layers]], backtests: Sequence[Outcome[Any]]) -> Outcome[None]:
    return segmentations.compare_segments(run.context, [each.total for each in values_of(layers)], values_of(backtests))


@stage("Assumption search", by_segment=True)
def search_assumptions(run: Run, segment: str, layers: Outcome[Layers]) -> Outcome[None]:
    return search.search_segment(run.context, layers.value)
