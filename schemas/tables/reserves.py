"""The tables of the methods and of what is booked."""

from .table import Table

ESTIMATES = Table(
    "estimates",
    "A method's result for an origin. `method` is the name of the run. An open origin holds the claims that "
    "have occurred, and `unexpired` the rest of its projection. `measure` is `claims` for a claims reserve.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "origin": "text",
        "latest": "amount",
        "ultimate": "amount",
        "reserve": "amount",
        "standard_error": "amount",
        "status": "text",
        "unexpired": "amount",
        "measure": "text",
    },
    keys=("segment", "layer", "method", "origin"),
)

BOOKED = Table(
    "booked",
    "An origin's booked figures, all layers together, for the claims that have occurred.",
    {
        "segment": "text",
        "origin": "text",
        "paid": "amount",
        "case_reserve": "amount",
        "ultimate": "amount",
        "ibnr": "amount",
        "reserve": "amount",
    },
    keys=("segment", "origin"),
)

ASSUMPTIONS = Table(
    "assumptions",
    "The numbers that a booked run estimated, as JSON options of its method; the next closing projects "
    "its data with them. Empty where the method cannot be pinned.",
    {"segment": "text", "layer": "text", "method": "text", "options": "text"},
    keys=("segment", "layer", "method"),
)
