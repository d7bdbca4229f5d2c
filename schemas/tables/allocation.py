"""The table of the reserves by unit."""

from .table import Table

WHOLE_SEGMENT = "all"
"""The unit of a segment that is not shared out."""

ALLOCATED = Table(
    "allocated",
    "A unit's part of an origin, in whole cents that add up to the segment's figure. `lic` = `present_value` + "
    "`risk_adjustment`, and `ceded_present_value` is after non-performance. `driver_share` is the unit's share of the "
    "IBNR that belongs to no named claim, and `period_paid` what its claims paid since the previous closing.",
    {
        "segment": "text",
        "origin": "text",
        "unit": "text",
        "case_reserve": "amount",
        "ibnr": "amount",
        "reserve": "amount",
        "margin": "amount",
        "best_estimate": "amount",
        "risk_adjustment": "amount",
        "lic": "amount",
        "present_value": "amount",
        "ceded_case_reserve": "amount",
        "ceded_ibnr": "amount",
        "ceded_reserve": "amount",
        "ceded_present_value": "amount",
        "ceded_risk_adjustment": "amount",
        "driver": "text",
        "driver_share": "ratio",
        "period_paid": "amount",
    },
    keys=("segment", "origin", "unit"),
)
