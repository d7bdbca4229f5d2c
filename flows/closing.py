"""The stored closing, and its replay for an auditor."""

from datetime import date
from pathlib import Path

import pandas as pd
from prefect import flow
from prefect.artifacts import create_table_artifact

from ..tasks import results
from ..tasks.on_prefect import PrefectRunner
from ..tasks.runs import Attempt, Checked, ClosingRun, Replay, attempt, checked, open_run, replaying
from .check import pass_gate
from .wiring import Graph


def calculate(run: ClosingRun, under_way: Attempt) -> tuple[PrefectRunner, Graph, Checked]:
    """Every stage, up to the verdict of the result controls."""
    runner, graph, _ = pass_gate(run, under_way)
    runner.follow_gate(graph.gate)
    for title, nodes in graph.stages.items():
        runner.submit(*nodes, stage=title)
    runner.submit(graph.controls)
    for title, nodes in graph.stages.items():
        runner.finish(title, *nodes)
    controls = checked(run, runner.value(graph.controls), runner.tables(graph.tables))
    under_way.pass_controls(controls)
    return runner, graph, controls


@flow(name="closing", flow_run_name="closing {valuation}", persist_result=False, retries=0)
def closing(settings: Path, valuation: date, reason: str = "", reuse_queries: bool = False) -> str:
    """Close one valuation, store it, and return its ID. A scheduled run has just run its queries, and reuses them."""
    with attempt(settings.parent, valuation, reason) as under_way:
        run = open_run(settings, valuation, reason, reuse_queries=reuse_queries)
        runner, graph, controls = calculate(run, under_way)
        reports = results.write_report(run, graph.tables)
        runner.finish("Report and workbook", reports)
        _publish(run.manifest.id, runner.tables(graph.tables)["summary"])
        # Last, so that nothing can fail the run once its closing exists.
        runner.finish(f"Stored as {run.manifest.id}", results.record(run, graph.tables, reports, graph.gate, controls))
        return run.manifest.id


@flow(name="rerun", flow_run_name="rerun {closing_id}", persist_result=False, retries=0)
def rerun(workspace: Path, closing_id: str, reason: str = "") -> Replay:
    """Compute a stored closing again from its stored inputs, and compare every table."""
    with replaying(workspace, closing_id, reason) as (run, under_way):
        runner, graph, _ = calculate(run, under_way)
        return runner.value(results.compare(run, graph.tables, reason))


def _publish(closing_id: str, summary: pd.DataFrame) -> None:
    rows = summary.round(2).astype(object).where(summary.notna(), None).to_dict("records")
    create_table_artifact(
        [{str(key): value for key, value in row.items()} for row in rows],
        key="closing-summary",
        description=f"Closing {closing_id}",
    )
