"""Intake and the quality gate: a flow of their own, and the start of every other."""

from datetime import date
from pathlib import Path

from prefect import flow
from prefect.artifacts import create_markdown_artifact

from ..tasks.graph import Node, TablesOf
from ..tasks.on_prefect import PrefectRunner
from ..tasks.runs import Attempt, Checked, CheckResult, ClosingRun, Screened, attempt, checked, open_run
from .wiring import Graph, wire


def pass_gate(run: ClosingRun, under_way: Attempt) -> tuple[PrefectRunner, Graph, Checked]:
    """Run the closing as far as the gate, and stop there if it blocks."""
    runner = PrefectRunner(run.context)

    def read(screened: Node[Screened]) -> Screened:
        runner.finish("Read the inputs", screened)
        return runner.value(screened)

    graph = wire(run, read)
    runner.submit(graph.gate, stage="Triangles and their checks")
    if count := len(graph.layers):
        runner.finish(f"Triangles and large-claim split of {count} segment{'s' * (count > 1)}", graph.layers)
    gate = checked(run, runner.value(graph.gate), runner.tables(TablesOf(graph.gate)))
    create_markdown_artifact(gate.headline, key="quality-verdict", description="The quality gate's verdict")
    under_way.pass_gate(run, gate, has_triangles=bool(graph.layers))
    return runner, graph, gate


@flow(name="check", flow_run_name="check {valuation}", persist_result=False, retries=0)
def check(settings: Path, valuation: date) -> CheckResult:
    """Read the inputs and run the quality gate. No reserve is computed."""
    with attempt(settings.parent, valuation) as under_way:
        runner, graph, gate = pass_gate(open_run(settings, valuation, None), under_way)
        quality = runner.tables(TablesOf(graph.gate))["quality"]
        return CheckResult(gate, quality, under_way.record("check", gate.headline))
