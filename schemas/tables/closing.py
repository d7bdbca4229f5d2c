"""The tables that describe a closing as a whole."""

from .table import Table

SUMMARY = Table(
    "summary",
    "A segment, in the reporting currency and gross of reinsurance. `reserve` is undiscounted, "
    "`best_estimate` is the discounted claims provision with expenses, and `lic` includes the risk adjustment.",
    {
        "segment": "text",
        "paid": "amount",
        "case_reserve": "amount",
        "ultimate": "amount",
        "ibnr": "amount",
        "reserve": "amount",
        "best_estimate": "amount",
        "premium_provision": "amount",
        "recoverables": "amount",
        "risk_margin": "amount",
        "lic": "amount",
        "risk_adjustment": "amount",
    },
    keys=("segment",),
)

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

NOTES = Table(
    "notes",
    "A warning or remark. The segment is empty for the closing as a whole.",
    {
        "stage": "text",
        "segment": "text",
        "layer": "text",
        "method": "text",
        "severity": "text",
        "code": "text",
        "message": "text",
    },
    keys=("stage", "segment", "layer", "method", "code", "message"),
)

NOT_RUN = Table(
    "not_run",
    "A stage, or a part of one, whose inputs were absent, with the reason.",
    {"stage": "text", "segment": "text", "reason": "text"},
    keys=("stage", "segment"),
)

JUDGEMENTS = Table(
    "judgements",
    "A choice of the actuary's that a figure rests on, with the reason given.",
    {"segment": "text", "subject": "text", "origin": "text", "choice": "text", "reason": "text"},
    keys=("segment", "subject", "origin", "choice"),
)
