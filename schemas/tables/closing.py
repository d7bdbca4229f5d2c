"""The tables that describe a closing as a whole."""

from .table import Table

SUMMARY = Table(
    "summary",
    "A segment, in the reporting currency and gross of reinsurance. `reserve` is undiscounted and includes "
    "named claims, events and adjustments; `carried` adds the `margin` to it, and `net_reserve` takes the ceded "
    "reserve off it. "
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
        "margin": "amount",
        "carried": "amount",
        "net_reserve": "amount",
    },
    keys=("segment",),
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
    "A choice of the actuary's. `effect` is the booked reserve less that reserve without this one entry: 0 for a "
    "margin or a choice on the valuation, and empty if nothing can be booked without it. `booked` is false where no "
    "booked figure rests on it. `since` is the first valuation that held it, and `place` leads to it in the settings.",
    {
        "segment": "text",
        "subject": "text",
        "origin": "text",
        "choice": "text",
        "reason": "text",
        "effect": "amount",
        "booked": "flag",
        "by": "text",
        "since": "text",
        "place": "text",
    },
    keys=("segment", "subject", "origin", "choice", "place"),
)

FIRST_NOTES = {
    "tail_missing": "No tail is booked",
    "split_changed": "The booking method has changed",
    "release_changed": "The upgrade moves the reserve",
    "release_unmeasured": "The upgrade may move the reserve",
    "ibnr_only": "Only IBNR is booked",
}
"""The codes of the notes that a reader sees before any figure, in the report and the terminal, with their titles."""
