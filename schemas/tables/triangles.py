"""The tables of the segments and their triangles."""

from .table import Table

SEGMENTS = Table(
    "segments",
    "A segment, with its calendar, the currency of its business and the rate at which it was converted.",
    {
        "segment": "text",
        "currency": "text",
        "exchange_rate": "number",
        "origin_basis": "text",
        "origin_grain": "text",
        "development_grain": "text",
        "first_origin": "text",
        "last_origin": "text",
        "origins": "integer",
        "developments": "integer",
        "first_age": "integer",
        "year_end": "integer",
        "elapsed_share": "ratio",
        "claims": "integer",
    },
    keys=("segment",),
)

TRIANGLES = Table(
    "triangles",
    "An observed cell, cumulative. Development counts from 0 and `period` is its calendar period. "
    "An unknown cell is empty; a future cell has no row.",
    {
        "segment": "text",
        "layer": "text",
        "measure": "text",
        "origin": "text",
        "development": "integer",
        "value": "number",
        "period": "text",
    },
    keys=("segment", "layer", "measure", "origin", "development"),
)

EXPOSURES = Table(
    "exposures",
    "An exposure, such as premium, of a whole origin period.",
    {"segment": "text", "exposure": "text", "kind": "text", "origin": "text", "value": "number"},
    keys=("segment", "exposure", "origin"),
)
