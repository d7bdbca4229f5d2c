"""The closing: which task feeds which. Prefect and the draft both run this one graph, whole or in part."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..tasks import data, finance, judgements, reinsurance, releases, reserving, results, scenarios, valuations
from ..tasks.graph import Node, Nodes, TablesOf, in_turn
from ..tasks.programmes import refuse_without_payments, wire_treaties
from ..tasks.runs import ClosingRun, Screened, Verdict

BySegment = dict[str, Node[Any]]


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


def wire(run: ClosingRun, compute: Callable[[Node[Screened]], Screened], *, what_ifs: bool = True) -> Graph:
    """The inputs are read and checked at once, by ``compute``, because they say which segments there are.

    The effects of the judgements, the causes of the movement and the scenarios each run this graph again under other
    settings, and then without ``what_ifs``.
    """
    inputs = data.read(run.extracts)
    screened = data.check_inputs(inputs, run.extracts, run.lineage)
    found = compute(screened)
    segments = found.used.segments if found.buildable else ()

    # The triangles are built before the verdict, so that one run shows the faults of rows and of cells.
    triangles = data.build_triangles.for_each(segments, screened)
    # A segment is handed only its own entries, and its methods only the claims named, so a change goes no further.
    amounts = run.context.settings.group_amounts(segments)
    apart = data.set_apart.for_each(segments, screened, triangles, {name: own.filters for name, own in amounts.items()})
    needs_peers = run.context.settings.needs_peers
    peers = dict.fromkeys(segments, apart if needs_peers else ())
    layers = data.split_claims.for_each(segments, apart, peers)
    comparisons = data.compare_with_previous.for_each(segments, screened, layers)
    gate = data.close_gate(screened, data.check_triangles.for_each(segments, screened, layers, comparisons, amounts))

    wiring = judgements.Wiring(run, wire)
    # What a task needs to book one segment again.
    trial = (wiring, screened, triangles, dict.fromkeys(segments, triangles if needs_peers else ()), layers)

    def finish(stages: dict[str, list[Nodes]], bookings: BySegment, look_back: list[Nodes], *valued: Nodes) -> Graph:
        booked = [triangles, *(each for own in stages.values() for each in own)]
        if what_ifs and run.context.settings.allocation:
            stages["Allocation"] = [finance.allocate(screened, triangles, bookings, TablesOf(*booked))]
        if what_ifs and run.context.settings.journal:
            stages["Journal"] = [finance.write_journal(TablesOf(*booked, *stages.get("Allocation", ())))]
        if what_ifs:
            effects = judgements.measure_effects.for_each(segments, *trial, bookings)
            stages["Effects of the judgements"] = [effects, judgements.close_judgements(effects, run.lapsed)]
        if what_ifs and run.context.settings.scenarios:
            stages["Scenarios"] = [scenarios.run_scenarios(wiring, screened, triangles, layers, estimates)]
        # A table holds its rows in this order.
        computed: list[Nodes] = [
            screened,
            triangles,
            apart,
            layers,
            gate,
            *(each for own in stages.values() for each in own),
        ]
        summary = results.summarise(TablesOf(bookings, *valued))
        controls = results.control(TablesOf(*computed, summary))
        return Graph(
            screened, layers, gate, stages, bookings, look_back, controls, TablesOf(*computed, summary, controls)
        )

    curves = reserving.choose_curve.for_each(segments, screened)
    estimates = reserving.run_methods.for_each(segments, layers)
    workings = reserving.describe_methods.for_each(segments, layers, estimates)
    if segments and found.used.triangles and not any(map(_has_payments, found.used.triangles.values())):
        refuse_without_payments(run.context.settings)
        ibnr = reserving.select_ibnr.for_each(segments, layers, estimates)
        return finish({"Methods": [estimates, workings], "Selection": [ibnr]}, ibnr, [])
    bookings = reserving.select.for_each(segments, layers, estimates, curves, amounts)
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

    treaties = wire_treaties(run.context.settings, segments, layers, bookings, flows, ranges)
    cessions = {name: treaties.cessions.get(name) for name in segments}
    provisions = valuations.build_provision.for_each(segments, screened, flows, ranges, cessions)
    stated = [name for name in segments if run.context.settings.segment(name).solvency.reinsurance != "none"]
    ceded: list[Nodes] = [*treaties.nodes, reinsurance.cede_as_stated.for_each(stated, provisions)]
    if treaties.nodes:
        ceded.append(reinsurance.join_net_ranges(segments, total_range, dict(treaties.cessions)))
        ceded.append(reinsurance.explain_net.for_each(segments, screened, provisions))
    risks = valuations.measure_risk.for_each(segments, screened, provisions, ranges)
    past_risks = valuations.trace_risk.for_each(segments, screened, provisions)
    delays = valuations.describe_claims.for_each(segments, screened, triangles)
    solvency = valuations.value_solvency(screened, provisions, risks)
    liabilities = valuations.measure_liability.for_each(segments, screened, provisions)
    ifrs17 = valuations.value_ifrs17(liabilities, total_range)
    disclosures = valuations.disclose_ifrs17.for_each(segments, screened, ifrs17)
    ifrs17_parts = [ifrs17, *in_turn(liabilities, disclosures), valuations.roll_ifrs17(screened, ifrs17)]

    range_changes = valuations.name_source_changes(TablesOf(ranges), liabilities, total_range)
    release = releases.measure_release(releases.Rebooker(run, wire))
    movements = valuations.explain_movement.for_each(segments, screened, bookings, provisions)
    moved = {name: TablesOf(node) for name, node in movements.items()}
    causes = judgements.explain_causes.for_each(segments if run.context.previous else (), *trial, moved, release)
    experience = valuations.compare_experience.for_each(segments, screened, bookings, provisions)
    year = valuations.explain_year.for_each(segments, screened, bookings, provisions)
    margins = valuations.explain_margins(screened, solvency, ifrs17)

    stages: dict[str, list[Nodes]] = {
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
    return finish(stages, bookings, look_back, carried, *ceded, solvency, ifrs17)


def _has_payments(triangles: Mapping[str, object]) -> bool:
    return "paid" in triangles or {"incurred", "case_reserve"} <= triangles.keys()
