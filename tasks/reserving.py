"""From triangles to a booked reserve with its range and its cash flows, and the tests of the methods."""

from collections.abc import Sequence

from ..actuarial.amounts.options import SegmentAmounts
from ..actuarial.backtest.rolling import Backtest
from ..actuarial.cash_flows.booked import BookedFlows
from ..actuarial.curves.curve import Curve
from ..actuarial.large_claims.layers import Layers
from ..actuarial.range.distributions import Distribution
from ..actuarial.range.ranges import Ranges
from ..actuarial.selection.plan import Booking, Estimates
from ..schemas.tables import backtest as backtest_tables
from ..schemas.tables import cash_flows as cash_flow_tables
from ..schemas.tables import consolidation as consolidation_tables
from ..schemas.tables import cross_check as cross_check_tables
from ..schemas.tables import development as development_tables
from ..schemas.tables import large_claims as large_claim_tables
from ..schemas.tables import methods as method_tables
from ..schemas.tables import range as range_tables
from ..schemas.tables import search as search_tables
from ..schemas.tables import selection as selection_tables
from ..schemas.tables.amounts import ADJUSTMENTS, NAMED_CLAIMS, RESERVE_BRIDGE
from ..schemas.tables.claims_handling import CLAIMS_HANDLING
from ..stages import (
    amounts,
    cash_flows,
    claims_handling,
    consolidation,
    cross_check,
    curves,
    ibnr,
    large_claims,
    methods,
    search,
    selection,
)
from ..stages.backtest import rolling, segmentations
from ..stages.context import Context, Outcome
from ..stages.quality.gate import Screened
from ..stages.range import booked as ranges
from .graph import task


@task("Curve")
def choose_curve(context: Context, segment: str, screened: Screened) -> Outcome[Curve | None]:
    return Outcome(curves.segment_curve(context, screened.used, segment))


@task("Methods")
def run_methods(context: Context, segment: str, layers: Layers) -> Outcome[Estimates]:
    return methods.run_methods(context, layers)


@task("Workings of the methods", method_tables, development_tables, large_claim_tables, CLAIMS_HANDLING)
def describe_methods(context: Context, segment: str, layers: Layers, estimates: Estimates) -> Outcome[None]:
    rows = [
        *methods.method_rows(context, layers, estimates),
        *large_claims.claim_model_rows(context, layers, estimates),
        *claims_handling.handling_rows(layers.total),
    ]
    return Outcome(None, rows)


@task("Selection", selection_tables, method_tables, NAMED_CLAIMS, ADJUSTMENTS)
def select(
    context: Context, segment: str, layers: Layers, estimates: Estimates, curve: Curve | None, entries: SegmentAmounts
) -> Outcome[Booking]:
    return selection.select(context, layers, estimates, entries, curve=curve)


@task("Cross-check", cross_check_tables)
def cross_check_booking(context: Context, segment: str, booking: Booking) -> Outcome[None]:
    return cross_check.cross_check_booking(context, booking)


@task("Selection of the IBNR", selection_tables, RESERVE_BRIDGE)
def select_ibnr(context: Context, segment: str, layers: Layers, estimates: Estimates) -> Outcome[None]:
    return ibnr.select_ibnr(context, layers.total, estimates)


@task("Range", range_tables)
def find_range(context: Context, segment: str, booking: Booking) -> Outcome[Distribution | None]:
    return ranges.segment_range(context, booking)


@task("Carried reserve", RESERVE_BRIDGE)
def carry_reserve(
    context: Context, segment: str, booking: Booking, distribution: Distribution | None
) -> Outcome[float]:
    return amounts.carry_reserve(context, booking, distribution)


@task("Cash flows", cash_flow_tables)
def project_cash_flows(context: Context, segment: str, booking: Booking, curve: Curve | None) -> Outcome[BookedFlows]:
    return cash_flows.project_cash_flows(context, booking, curve=curve)


@task("Consolidation", consolidation_tables)
def consolidate(context: Context, bookings: Sequence[Booking], curves: Sequence[Curve | None]) -> Outcome[None]:
    return consolidation.consolidate(context, bookings, curves=curves)


@task("Range of the total", range_tables)
def join_ranges(
    context: Context, bookings: Sequence[Booking], distributions: Sequence[Distribution | None]
) -> Outcome[Ranges | None]:
    return ranges.total_range(context, bookings, distributions)


@task("Discounted ranges", range_tables)
def discount_ranges(
    context: Context, bookings: Sequence[Booking], flows: Sequence[BookedFlows], curves: Sequence[Curve | None]
) -> Outcome[None]:
    return ranges.discounted_ranges(context, bookings, flows, curves)


@task("Backtest", backtest_tables)
def run_backtest(context: Context, segment: str, layers: Layers) -> Outcome[Backtest | None]:
    return rolling.backtest_segment(context, layers.total)


@task("Segmentations", backtest_tables)
def compare_segments(context: Context, layers: Sequence[Layers], backtests: Sequence[Backtest | None]) -> Outcome[None]:
    return segmentations.compare_segments(context, [each.total for each in layers], backtests)


@task("Assumption search", search_tables)
def search_assumptions(context: Context, segment: str, layers: Layers) -> Outcome[None]:
    return search.search_segment(context, layers)
