"""The closing, and its replay for an auditor."""

from datetime import date
from pathlib import Path

from prefect import flow, unmapped

from ..tasks import reserving, results, valuations
from ..tasks.base import Future, finish
from ..tasks.runs import Attempt, ClosingRun, Replay, attempt, open_run, replaying
from .backtest import look_back
from .check import through_gate


def calculate(run: ClosingRun, under_way: Attempt) -> Future:
    """Every stage up to the controlled result tables."""
    gated = through_gate(run, under_way)
    segments, layers, inputs = gated.segments, gated.layers, unmapped(gated.screened)

    curves = list(reserving.choose_curve.map(run, segments, inputs, wait_for=[gated.gate]))
    estimates = list(reserving.run_methods.map(run, segments, layers, wait_for=[gated.gate]))
    bookings = list(reserving.select.map(run, segments, layers, estimates, curves))
    laws = list(reserving.find_range.map(run, segments, bookings))
    flows = list(reserving.project_cash_flows.map(run, segments, bookings, curves))
    ranges = reserving.consolidate.submit(run, bookings, laws, flows, curves)
    backtests = look_back(run, gated)

    provisions = list(valuations.apply_loadings.map(run, segments, inputs, flows, laws))
    risks = list(valuations.measure_risk.map(run, segments, inputs, provisions, laws))
    solvency = valuations.value_solvency.submit(run, gated.screened, provisions, risks)
    ifrs17 = valuations.value_ifrs17.submit(run, gated.screened, provisions, ranges)
    movements = list(valuations.explain_movement.map(run, segments, inputs, bookings, provisions))
    margins = valuations.explain_margins.submit(run, gated.screened, [*gated.triangles, solvency, ifrs17])

    stages: dict[str, list[Future]] = {
        "Methods": [*curves, *estimates],
        "Selection": bookings,
        "Ranges and cash flows": [*laws, *flows, ranges],
        "Backtests and assumption search": backtests,
        "Solvency II, IFRS 17 and reserve risk": [*provisions, *risks, solvency, ifrs17],
        "Movement since the last closing": [*movements, margins],
    }
    for title, futures in stages.items():
        finish(title, futures)
    controlled = results.control.submit(run, [*gated.all, *(each for futures in stages.values() for each in futures)])
    under_way.pass_controls(controlled.result().value.checked)
    return controlled


@flow(name="closing", flow_run_name="closing {valuation}", persist_result=False)
def closing(settings: Path, valuation: date, reason: str = "") -> str:
    """Close one valuation, store it, and return its ID."""
    with attempt(settings.parent, valuation, reason) as under_way:
        run = open_run(settings, valuation, reason)
        controlled = calculate(run, under_way)
        report = results.write_report.submit(run, controlled)
        finish("Report and workbook", report)
        finish(f"Stored as {run.manifest.id}", results.record.submit(run, controlled, report))
        return run.manifest.id


@flow(name="rerun", flow_run_name="rerun {closing_id}", persist_result=False)
def rerun(workspace: Path, closing_id: str, reason: str = "") -> Replay:
    """Compute a stored closing again from its stored inputs, and compare every table."""
    with replaying(workspace, closing_id, reason) as (run, under_way):
        replay: Replay = results.compare.submit(run, calculate(run, under_way), reason).result().value
        return replay
