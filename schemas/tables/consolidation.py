"""The tables of all segments together."""

from .table import Table

CONSOLIDATED_TRIANGLES = Table(
    "consolidated_triangles",
    "A cumulative cell of all segments together.",
    {"measure": "text", "origin": "text", "development": "integer", "value": "number"},
    keys=("measure", "origin", "development"),
)

CONSOLIDATED_RESULTS = Table(
    "consolidated_results",
    "The sum of the segments' own results, for a run that all have on the total layer or the method `booked`, and "
    "for an origin or the origin `total`. It leaves out Prior. Each segment is discounted on its own curve.",
    {
        "method": "text",
        "origin": "text",
        "paid": "amount",
        "ultimate": "amount",
        "reserve": "amount",
        "ibnr": "amount",
        "loss_ratio": "ratio",
        "present_value": "amount",
        "duration": "number",
    },
    keys=("method", "origin"),
)

CONSOLIDATED_FLOWS = Table(
    "consolidated_flows",
    "The payments behind those results in a future development period; 1 is the next.",
    {"method": "text", "period": "integer", "amount": "amount"},
    keys=("method", "period"),
)

SEGMENT_SHARES = Table(
    "segment_shares",
    "A segment's booked figures, Prior included, and their shares of the closing's.",
    {
        "segment": "text",
        "ultimate": "amount",
        "reserve": "amount",
        "share_of_ultimate": "ratio",
        "share_of_reserve": "ratio",
    },
    keys=("segment",),
)
