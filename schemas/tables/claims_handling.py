"""The table of the diagnostics on claims handling."""

from .table import Table

CLAIMS_HANDLING = Table(
    "claims_handling",
    "A `ratio` (`average_case_reserve`, `closure_rate` or `paid_to_incurred`) on the latest diagonal or on one that is "
    "whole years before it. `year_before` is that of the same ages a year earlier, on the same weights. The last two "
    "ratios leave out the ages at which 90% is closed or paid.",
    {
        "segment": "text",
        "ratio": "text",
        "period": "text",
        "value": "number",
        "year_before": "number",
        "change": "ratio",
    },
    keys=("segment", "ratio", "period"),
)
