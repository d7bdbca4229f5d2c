"""The tables of the movement since the previous closing.

`view` is `best_estimate` (the Solvency II claims provision), `ifrs17` (the present value in the liability for
incurred claims) or `undiscounted` (the booked reserve).
"""

from .table import Table

SINCE = {"previous": "since the previous closing", "year_end": "since the year end"}
"""The values of the column `since`, in words."""

ANALYSIS_OF_CHANGE = Table(
    "analysis_of_change",
    "A step of the Solvency II best estimate of claims, in order from `opening` to `closing`, which the other "
    "steps add up to. `re_estimation` stands for `experience` and `assumptions` where they cannot be told apart. "
    "`exchange` appears if the exchange rate moved, and `scope` if a segment or an old origin entered or left.",
    {"segment": "text", "step": "text", "amount": "amount"},
    keys=("segment", "step"),
)

CHANGE_BY_VIEW = Table(
    "change_by_view",
    "A step of the analysis of change in one view. The steps that are not a `memo` add up to `closing`.",
    {"segment": "text", "view": "text", "step": "text", "amount": "amount", "memo": "flag"},
    keys=("segment", "view", "step"),
)

CHANGE_BY_ORIGIN = Table(
    "change_by_origin",
    "An origin's analysis of change in one view, from `opening` to `closing`; a step that does not apply is empty. "
    "The columns after `closing` are memos. Prior-year development is adverse where positive.",
    {
        "segment": "text",
        "view": "text",
        "origin": "text",
        "opening": "amount",
        "exchange": "amount",
        "unwind": "amount",
        "expected_payments": "amount",
        "experience": "amount",
        "assumptions": "amount",
        "re_estimation": "amount",
        "new_origin": "amount",
        "scope": "amount",
        "curve": "amount",
        "closing": "amount",
        "paid": "amount",
        "restated_paid": "amount",
        "actual_less_expected": "amount",
        "prior_year_development": "amount",
    },
    keys=("segment", "view", "origin"),
)

CHANGE_BY_CAUSE = Table(
    "change_by_cause",
    "A part of the undiscounted step `assumptions`, `re_estimation` or `new_origin`; the parts add up to it. `cause` "
    "is `release` (a default or correction of Closebook's), `refreshed` (the previous settings on today's data) or "
    "`judgement` (one that changed). They are applied one upon another, in the order of the rows.",
    {"segment": "text", "step": "text", "cause": "text", "subject": "text", "amount": "amount", "reason": "text"},
    keys=("segment", "step", "cause", "subject"),
)

CHANGE_SINCE_YEAR_END = Table(
    "change_since_year_end",
    "As `change_by_view`, from the closing of the last financial year end. It has no rows if that is not stored.",
    CHANGE_BY_VIEW.columns,
    keys=CHANGE_BY_VIEW.keys,
)

ACTUAL_VS_EXPECTED = Table(
    "actual_vs_expected",
    "An origin's change in `paid`, `incurred` or `count` since the `previous` closing or the last `year_end`, and what "
    "that closing expected. The two compare only where the origin had `ended` by then: elsewhere `actual` includes "
    "later accidents, for which nothing was reserved.",
    {
        "segment": "text",
        "since": "text",
        "origin": "text",
        "measure": "text",
        "expected": "number",
        "actual": "number",
        "ended": "flag",
    },
    keys=("segment", "since", "origin", "measure"),
)

CHANGE_OF_ULTIMATES = Table(
    "change_of_ultimates",
    "An origin's booked ultimate at the `previous` closing or the last `year_end`, and today, both at today's exchange "
    "rate. Unless the origin had `ended` by then, `change` includes later accidents.",
    {
        "segment": "text",
        "since": "text",
        "origin": "text",
        "previous": "amount",
        "current": "amount",
        "change": "amount",
        "ended": "flag",
    },
    keys=("segment", "since", "origin"),
)

CLAIM_MOVEMENTS = Table(
    "claim_movements",
    "The change since the previous closing in one of an origin's largest movers, whose `cause` is `new`, `revised`, "
    "`settled` or `reopened`. A last row with an empty `claim` holds all others, so the rows add up to the origin's.",
    {"segment": "text", "origin": "text", "claim": "text", "paid": "amount", "incurred": "amount", "cause": "text"},
    keys=("segment", "origin", "claim"),
)

CHANGE_OF_MARGINS = Table(
    "change_of_margins",
    "A step of the `risk_margin` or the `risk_adjustment`: `opening`, `change_of_regime` where there is one, "
    "`change` and `closing`.",
    {"segment": "text", "margin": "text", "step": "text", "amount": "amount"},
    keys=("segment", "margin", "step"),
)
