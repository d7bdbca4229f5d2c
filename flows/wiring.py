"""The closing: which task feeds which. Prefect and the draft both run this one graph, whole or in part."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..tasks import data, finance, judgements, reinsurance, releases, reserving, results, scenarios, valuations
from ..tasks.graph import Node, Nodes, TablesOf, in_turn
from ..tasks.programmes import refuse_without_payments, wire_treaties
from ..tasks.runs import ClosingRun, Screened, Verdict

BySegment = dict[str, Node[Any]]
Stages = dict[str, list[Nodes]]


@dataclass(frozen=True, eq=False)
class Graph:
    """No stage after the gate may start until the gate has passed; the runner's caller sees to that."""

    screened: Node[Screened]
    layers: BySegment
    gate: Node[Verdict]
    stages: Mapping[str, list[Nodes]]
    """What follows the gate, under the titles by which a run reports its progress."""
    bookings: BySegment
    look_back: list[Nodes]
    controls: Node[Verdict]
    tables: TablesOf


@dataclass(frozen=True, eq=False)
class _Checked:
    """The nodes up to the gate."""

    screened: Node[Screened]
    segments: tuple[str, ...]
    amounts: Mapping[str, object]
    triangles: BySegment
    apart: BySegment
    layers: BySegment
    gate: Node[Verdict]
    trial: tuple[object, ...]
    """What a task needs to book one segment again."""


@dataclass(frozen=True, eq=False)
class _Booked:
    """The nodes from the methods to the movement."""

    stages: Stages
    bookings: BySegment
    summarised: list[Nodes]
    """Those whose tables the summary reads, beside the bookings."""
    look_back: list[Nodes]


def wire(run: ClosingRun, compute: Callable[[Node[Screened]], Screened], *, what_ifs: bool = True) -> Graph:
    """The inputs are read and checked at once, by ``compute``, because they say which segments there are.

    The effects of the judgements, the causes of the movement and the scenarios each run this graph again under other
    settings, and then without ``what_ifs``.
    """
    screened = data.check_inputs(data.read(run.extracts), run.extracts, run.lineage)
    found, wiring = compute(screened), judgements.Wiring(run, wire)
    checked = _wire_gate(run, wiring, screened, found.used.segments if found.buildable else ())
    estimates = reserving.run_methods.for_each(checked.segments, checked.layers)
    supplied = found.used.triangles.values()
    incurred_only = checked.segments and supplied and not any(map(_has_payments, supplied))
    booked = (_wire_ibnr if incurred_only else _wire_reserves)(run, checked, estimates)
    stages = booked.stages | (_wire_reporting(run, wiring, checked, estimates, booked) if what_ifs else {})

    # A table holds its rows in this order.
    computed: list[Nodes] = [screened, checked.triangles, checked.apart, checked.layers, checked.gate, *_nodes(stages)]
    summary = results.summarise(TablesOf(booked.bookings, *booked.summarised))
    controls = results.control(TablesOf(*computed, summary))
    tables = TablesOf(*computed, summary, controls)
    return Graph(screened, checked.layers, checked.gate, stages, booked.bookings, booked.look_back, controls, tables)


def _wire_gate(
    run: ClosingRun, wiring: judgements.Wiring, screened: Node[Screened], segments: tuple[str, ...]
) -> _Checked:
    """The triangles are built before the verdict, so that one run shows the faults of rows and of cells."""
    settings = run.context.settings
    triangles = data.build_triangles.for_each(segments, screened)
    # A segment is handed only its own entries, and its methods only the claims named, so a change goes no further.
    amounts = settings.group_amounts(segments)
    apart = data.set_apart.for_each(segments, screened, triangles, {name: own.filters for name, own in amounts.items()})
    needs_peers = settings.needs_peers
    layers = data.split_claims.for_each(segments, apart, dict.fromkeys(segments, apart if needs_peers else ()))
    comparisons = data.compare_with_previous.for_each(segments, screened, layers)
    gate = data.close_gate(screened, data.check_triangles.for_each(segments, screened, layers, comparisons, amounts))
    trial = (wiring, screened, triangles, dict.fromkeys(segments, triangles if needs_peers else ()), layers)
    return _Checked(screened, segments, amounts, triangles, apart, layers, gate, trial)


def _wire_reserves(run: ClosingRun, checked: _Checked, estimates: BySegment) -> _Booked:
    settings, segments, screened, layers = run.context.settings, checked.segments, checked.screened, checked.layers
    curves = reserving.choose_curve.for_each(segments, screened)
    workings = reserving.describe_methods.for_each(segments, layers, estimates)
    bookings = reserving.select.for_each(segments, layers, estimates, curves, checked.amounts)
    cross_checks = reserving.cross_check_booking.for_each(segments, bookings)

    ranges = reserving.find_range.for_each(segments, bookings)
    carried = reserving.carry_reserve.for_each(segments, bookings, ranges)
    flows = reserving.project_cash_flows.for_each(segments, bookings, curves)
    sums = reserving.consolidate(bookings, curves)
    total_range = reserving.join_ranges(bookings, ranges)
    discounted_ranges = reserving.discount_ranges(bookings, flows, curves)

    backtests = reserving.run_backtest.for_each(segments, layers)
    searches = reserving.search_assumptions.for_each(segments, layers)
    look_back: list[Nodes] = [backtests, searches, reserving.compare_segments(layers, backtests)]

    treaties = wire_treaties(settings, segments, layers, bookings, flows, ranges)
    cessions = {name: treaties.cessions.get(name) for name in segments}
    provisions = valuations.build_provision.for_each(segments, screened, flows, ranges, cessions)
    stated = [name for name in segments if settings.segment(name).solvency.reinsurance != "none"]
    ceded: list[Nodes] = [*treaties.nodes, reinsurance.cede_as_stated.for_each(stated, provisions)]
    if treaties.nodes:
        ceded.append(reinsurance.join_net_ranges(segments, total_range, dict(treaties.cessions)))
        ceded.append(reinsurance.explain_net.for_each(segments, screened, provisions))
    risks = valuations.measure_risk.for_each(segments, screened, provisions, ranges)
    past_risks = valuations.trace_risk.for_each(segments, screened, provisions)
    delays = valuations.describe_claims.for_each(segments, screened, checked.triangles)
    solvency = valuations.value_solvency(screened, provisions, risks)
    liabilities = valuations.measure_liability.for_each(segments, screened, provisions)
    ifrs17 = valuations.value_ifrs17(liabilities, total_range)
    disclosures = valuations.disclose_ifrs17.for_each(segments, screened, ifrs17)
    ifrs17_parts = [ifrs17, *in_turn(liabilities, disclosures), valuations.roll_ifrs17(screened, ifrs17)]

    range_changes = valuations.name_source_changes(TablesOf(ranges), liabilities, total_range)
    release = releases.measure_release(releases.Rebooker(run, wire))
    movements = valuations.explain_movement.for_each(segments, screened, bookings, provisions)
    moved = {name: TablesOf(node) for name, node in movements.items()}
    causes = judgements.explain_causes.for_each(
        segments if run.context.previous else (), *checked.trial, moved, release
    )
    experience = valuations.compare_experience.for_each(segments, screened, bookings, provisions)
    year = valuations.explain_year.for_each(segments, screened, bookings, provisions)
    margins = valuations.explain_margins(screened, solvency, ifrs17)

    stages: Stages = {
        "Methods": [curves, estimates, workings],
        "Selection": [bookings, cross_checks, judgements.describe_basis(bookings)],
        "Ranges and cash flows": [carried, ranges, flows, sums, total_range, discounted_ranges],
        "Backtests and assumption search": look_back,
        "Solvency II, IFRS 17 and reserve risk": [
            provisions,
            *in_turn(risks, past_risks, delays),
            solvency,
            *ifrs17_parts,
        ],
        **({"Reinsurance": ceded} if treaties.nodes or stated else {}),
        "Movement since the last closing": [release, range_changes, movements, causes, experience, year, margins],
    }
    return _Booked(stages, bookings, [carried, *ceded, solvency, ifrs17], look_back)


def _wire_ibnr(run: ClosingRun, checked: _Checked, estimates: BySegment) -> _Booked:
    """Without payments there are no cash flows, and so nothing to value."""
    refuse_without_payments(run.context.settings)
    workings = reserving.describe_methods.for_each(checked.segments, checked.layers, estimates)
    ibnr = reserving.select_ibnr.for_each(checked.segments, checked.layers, estimates)
    return _Booked({"Methods": [estimates, workings], "Selection": [ibnr]}, ibnr, [], [])


def _wire_reporting(
    run: ClosingRun, wiring: judgements.Wiring, checked: _Checked, estimates: BySegment, booked: _Booked
) -> Stages:
    """What follows from the booked figures, and changes none of them."""
    settings, screened, triangles = run.context.settings, checked.screened, checked.triangles
    figures = [triangles, *_nodes(booked.stages)]
    stages: Stages = {}
    if settings.allocation:
        stages["Allocation"] = [finance.allocate(screened, triangles, booked.bookings, TablesOf(*figures))]
    if settings.journal:
        stages["Journal"] = [finance.write_journal(TablesOf(*figures, *_nodes(stages)))]
    effects = judgements.measure_effects.for_each(checked.segments, *checked.trial, booked.bookings)
    stages["Effects of the judgements"] = [effects, judgements.close_judgements(effects, run.lapsed)]
    if settings.scenarios:
        stages["Scenarios"] = [scenarios.run_scenarios(wiring, screened, triangles, checked.layers, estimates)]
    return stages


def _nodes(stages: Stages) -> list[Nodes]:
    return [each for own in stages.values() for each in own]


def _has_payments(triangles: Mapping[str, object]) -> bool:
    return "paid" in triangles or {"incurred", "case_reserve"} <= triangles.keys()
