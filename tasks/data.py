"""From the input files to checked triangles."""

from collections.abc import Sequence
from dataclasses import replace

from ..actuarial.amounts.apart import SetApart
from ..actuarial.amounts.options import ClaimFilter, SegmentAmounts
from ..actuarial.large_claims.layers import Layers
from ..actuarial.triangles.segment import SegmentData
from ..intake.read import read_inputs
from ..runs.opening import Extracts, Lineage
from ..schemas.inputs import Inputs
from ..schemas.tables import quality as quality_tables
from ..schemas.tables.large_claims import LARGE_CLAIMS, THRESHOLD_DIAGNOSTICS, THRESHOLDS
from ..schemas.tables.triangles import EXPOSURES, SEGMENTS, TRIANGLES
from ..stages import amounts, large_claims, triangles
from ..stages.context import Context, Outcome, note_rows
from ..stages.quality import gate
from ..stages.quality.gate import Comparison, Screened, SegmentFindings, Verdict
from .graph import task


@task("Read", reads_files=True)
def read(context: Context, extracts: Extracts) -> Outcome[Inputs]:
    return Outcome(read_inputs(context.settings, extracts.sources, context.valuation))


@task("Check the inputs", reads_files=True)
def check_inputs(context: Context, inputs: Inputs, extracts: Extracts, lineage: Lineage) -> Outcome[Screened]:
    previous = context.previous
    earlier = read_inputs(previous.settings, lineage.sources, previous.manifest.valuation) if previous else None
    screened = gate.check_inputs(context, inputs, earlier, previous_faults=lineage.faults, files=extracts.files)
    return Outcome(screened.value, [note_rows("opening", None, lineage.notes)])


@task("Triangles", SEGMENTS, EXPOSURES)
def build_triangles(context: Context, segment: str, screened: Screened) -> Outcome[SegmentData]:
    return triangles.build_triangles(context, screened.used, segment)


@task("Named claims", TRIANGLES)
def set_apart(
    context: Context, segment: str, screened: Screened, data: SegmentData, filters: Sequence[ClaimFilter]
) -> Outcome[SetApart]:
    return amounts.set_apart(context, screened.used, data, filters)


@task("Split", THRESHOLDS, THRESHOLD_DIAGNOSTICS, LARGE_CLAIMS, TRIANGLES)
def split_claims(context: Context, segment: str, apart: SetApart, peers: Sequence[SetApart]) -> Outcome[Layers]:
    layers = large_claims.split_segment(context, apart.rest.with_peers(each.rest for each in peers))
    return Outcome(
        replace(layers.value, apart=apart if apart.named else None),
        [*layers.rows, *triangles.layer_cells(layers.value)],
    )


@task("Compare with the previous closing")
def compare_with_previous(context: Context, segment: str, screened: Screened, layers: Layers) -> Outcome[Comparison]:
    return gate.compare_segment(context, screened, layers)


@task("Check the triangles")
def check_triangles(
    context: Context, segment: str, screened: Screened, layers: Layers, comparison: Comparison, entries: SegmentAmounts
) -> Outcome[SegmentFindings]:
    return gate.check_segment(context, screened, layers, comparison, entries)


@task("Quality gate", quality_tables)
def close_gate(context: Context, screened: Screened, segments: Sequence[SegmentFindings]) -> Outcome[Verdict]:
    return gate.close_gate(context, screened, segments)
