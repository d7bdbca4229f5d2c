"""The tables that say why a reserve is what it is, and what it would be otherwise."""

from .table import Table

BOOKING_BASIS = Table(
    "booking_basis",
    "A run that is booked on an origin, or an amount that stands in its place. `rule` is `default`, `selected`, "
    "`by_age`, `by_origin`, `entered` or `case_reserves`. `view` is the middle one of the three views.",
    {
        "segment": "text",
        "layer": "text",
        "origin": "text",
        "method": "text",
        "weight": "ratio",
        "view": "text",
        "rule": "text",
        "reason": "text",
    },
    keys=("segment", "layer", "origin", "method"),
)
