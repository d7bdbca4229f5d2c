"""The tables of named claims, events, adjustments and the margin."""

from .table import Table

NAMED_CLAIMS = Table(
    "named_claims",
    "A named claim, or an event's part on one origin. `kind` is `claim` or `event`, `claims` counts those found in "
    "the extract, and `entered` is false where the ultimate is the incurred.",
    {
        "segment": "text",
        "kind": "text",
        "name": "text",
        "origin": "text",
        "claims": "integer",
        "paid": "amount",
        "case_reserve": "amount",
        "ultimate": "amount",
        "reserve": "amount",
        "entered": "flag",
        "reason": "text",
    },
    keys=("segment", "kind", "name", "origin"),
)

ADJUSTMENTS = Table(
    "adjustments",
    "An adjustment's part on one origin.",
    {"segment": "text", "name": "text", "origin": "text", "amount": "amount", "reason": "text"},
    keys=("segment", "name", "origin"),
)

RESERVE_BRIDGE = Table(
    "reserve_bridge",
    "A step from the methods to the carried reserve: `methods`, `named` and `adjustments` add up to `reserve`, and "
    "that and `margin` to `carried`. `previous` is the same step of the closing that this one opens on, as stored.",
    {"segment": "text", "step": "text", "amount": "amount", "previous": "amount", "movement": "amount"},
    keys=("segment", "step"),
)
