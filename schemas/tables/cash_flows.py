"""The tables of future payments."""

from .table import Table

CASH_FLOWS = Table(
    "cash_flows",
    "The undiscounted claims of an origin in a future quarter; period 1 is the next. Only booked layers "
    "have rows, so all rows of a segment add up to its reserve.",
    {"segment": "text", "layer": "text", "origin": "text", "period": "integer", "amount": "amount"},
    keys=("segment", "layer", "origin", "period"),
)
