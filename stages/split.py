"""The attritional / large split of a segment."""

from ..actuarial.large_claims.layers import Layers
from ..actuarial.large_claims.split import split
from ..actuarial.large_claims.threshold import claim_amounts, exceeds
from ..actuarial.triangles.segment import SegmentData
from ..schemas.tables.large_claims import THRESHOLDS
from .context import Context, Outcome, not_run, noted

STAGE = "split"


def split_segment(context: Context, data: SegmentData) -> Outcome[Layers]:
    options = context.settings.segment(data.name).large_claims
    layers = split(data, options)
    if layers.threshold is None:
        return Outcome(layers, [not_run(STAGE, data.name, "The split is off, or there are no claims to split.")])
    above = exceeds(claim_amounts(data, options), layers.threshold).sum()
    row = THRESHOLDS.rows(segment=data.name, threshold=layers.threshold, claims_above=above)
    return Outcome(layers, [row, noted(STAGE, data.name, layers.notes)])
