"""From the input files to checked triangles."""

from collections.abc import Sequence
from typing import Any

from prefect.artifacts import create_markdown_artifact

from ..actuarial.large_claims.layers import Layers
from ..actuarial.triangles.segment import SegmentData
from ..runs import attempt, opening
from ..runs.opening import ClosingRun
from ..schemas.inputs import Inputs
from ..stages import large_claims as split
from ..stages import triangles
from ..stages.context import Outcome
from ..stages.quality import gate
from ..stages.quality.gate import Screened, SegmentFindings
from .base import stage


@stage("Read", reads_files=True)
def read(run: ClosingRun) -> Outcome[Inputs]:
    return opening.read_run(run)


@stage("Check the inputs", reads_files=True)
def check_inputs(run: ClosingRun, inputs: Outcome[Inputs]) -> Outcome[Screened]:
    previous = opening.read_previous(run)
    faults, files = run.previous_faults, run.manifest.inputs
    return gate.check_inputs(run.context, inputs.value, previous, previous_faults=faults, files=files)


@stage("Triangles", by_segment=True)
def build_triangles(run: ClosingRun, segment: str, screened: Outcome[Screened]) -> Outcome[SegmentData]:
    return triangles.build_triangles(run.context, screened.value.used, segment)


@stage("Split", by_segment=True)
def split_claims(
    run: ClosingRun, segment: str, data: Outcome[SegmentData], peers: Sequence[Outcome[SegmentData]]
) -> Outcome[Layers]:
    layers = split.split_segment(run.context, data.value.with_peers(peer.value for peer in peers))
    return Outcome(layers.value, [*layers.rows, *triangles.layer_cells(layers.value)])


@stage("Check the triangles", by_segment=True)
def check_triangles(
    run: ClosingRun, segment: str, screened: Outcome[Screened], layers: Outcome[Layers]
) -> Outcome[SegmentFindings]:
    return gate.check_segment(run.context, screened.value, layers.value)


@stage("Quality gate")
def close_gate(
    run: ClosingRun, screened: Outcome[Screened], segments: Sequence[Outcome[Any]]
) -> Outcome[attempt.Checked]:
    verdict = gate.close_gate(run.context, screened.value, [each.value for each in segments])
    checked = attempt.checked(run, verdict)
    create_markdown_artifact(checked.headline, key="quality-verdict", description="The quality gate's verdict")
    return Outcome(checked, verdict.rows)
