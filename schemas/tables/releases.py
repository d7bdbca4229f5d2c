"""The table of what an upgrade of Closebook moved."""

from .table import Table

RELEASE_EFFECTS = Table(
    "release_effects",
    "An origin whose reserve a change in Closebook moves, at the first closing after an upgrade. `amount` is measured "
    "on the data and exchange rates of the previous closing. `change` is `corrections`, for all of them together, or "
    "the name of a changed default; each is applied upon those before.",
    {"segment": "text", "change": "text", "origin": "text", "amount": "amount", "reason": "text"},
    keys=("segment", "change", "origin"),
)
