"""Intake and the quality gate: a flow of their own, and the start of every other."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from prefect import flow, unmapped

from ..tasks import data
from ..tasks.base import Future, finish
from ..tasks.runs import Attempt, CheckResult, ClosingRun, attempt, check_result, open_run


@dataclass(frozen=True, eq=False)
class Gated:
    """The tasks up to the gate. A list holds one for each segment."""

    segments: list[str]
    screened: Future
    triangles: list[Future]
    layers: list[Future]
    gate: Future
    all: list[Future]


def through_gate(run: ClosingRun, under_way: Attempt) -> Gated:
    """The triangles are built before the verdict, so that one run shows the faults of rows and of cells."""
    inputs = data.read.submit(run)
    screened = data.check_inputs.submit(run, inputs)
    finish("Read the inputs", inputs)
    rows = screened.result().value
    segments = list(rows.used.segments) if rows.buildable else []
    triangles = list(data.build_triangles.map(run, segments, unmapped(screened)))
    layers = list(data.split_claims.map(run, segments, triangles, unmapped(triangles if run.needs_peers else [])))
    findings = list(data.check_triangles.map(run, segments, unmapped(screened), layers))
    gate = data.close_gate.submit(run, screened, findings)
    if segments:
        finish(
            f"Triangles and large-claim split of {len(segments)} segment{'s' * (len(segments) > 1)}", triangles, layers
        )
    for each in findings:
        each.result()
    under_way.pass_gate(run, gate.result().value)
    return Gated(segments, screened, triangles, layers, gate, [inputs, screened, *triangles, *layers, gate])


@flow(name="check", flow_run_name="check {valuation}", persist_result=False)
def check(settings: Path, valuation: date) -> CheckResult:
    """Read the inputs and run the quality gate. No reserve is computed."""
    with attempt(settings.parent, valuation) as under_way:
        gated = through_gate(open_run(settings, valuation, None), under_way)
        return check_result(under_way, gated.gate.result())
