"""The tables of the attritional / large split and of the claim-by-claim models."""

from .table import Table

THRESHOLDS = Table(
    "thresholds",
    "A segment that was split. With a cost index the threshold is that of the newest origin. `sample_size` counts "
    "the positive claim amounts behind it. `claims_above` are above it now, and `claims_crossed` have been at some "
    "time. The shares are of the segment's positive claims: `excess_share` is their money above the threshold, and "
    "`amount_share` the whole of the claims above it. `quantile` is empty for a fixed threshold.",
    {
        "segment": "text",
        "threshold": "amount",
        "claims_above": "integer",
        "previous_threshold": "amount",
        "quantile": "ratio",
        "scope": "text",
        "basis": "text",
        "mode": "text",
        "sample_size": "integer",
        "claims_crossed": "integer",
        "claim_share": "ratio",
        "amount_share": "ratio",
        "excess_share": "ratio",
    },
    keys=("segment",),
)
