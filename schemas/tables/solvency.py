"""The tables of the curves, the provisions' flows and Solvency II.

A `component` of the claims provision is `reserve` (the booked flows), `alae` and `salvage` (where they have their
own triangles), `unexpired` (the cover yet to run on underwriting origins), `inflation`, `enid`, `ulae` or
`investment_expenses`. These add up to the gross figure, and `ceded` is the reinsurers' part of it.
"""

from .table import Table

SOLVENCY = Table(
    "solvency",
    "A segment's technical provisions. `best_estimate` is the gross discounted claims provision with expenses, and "
    "the durations, in years, are its own. Recoverables are after the default adjustment, and `recoverables` is "
    "those of both provisions. `change_of_regime` is what the new rules do to the previous closing's risk margin.",
    {
        "segment": "text",
        "line": "integer",
        "line_name": "text",
        "regime": "text",
        "undiscounted": "amount",
        "best_estimate": "amount",
        "premium_provision": "amount",
        "claims_recoverables": "amount",
        "premium_recoverables": "amount",
        "recoverables": "amount",
        "net_best_estimate": "amount",
        "risk_margin": "amount",
        "technical_provisions": "amount",
        "stand_alone_margin": "amount",
        "change_of_regime": "amount",
        "duration": "number",
        "modified_duration": "number",
        "duration_undiscounted": "number",
    },
    keys=("segment",),
)

CLAIMS_PROVISION = Table(
    "claims_provision",
    "A component of an origin's claims provision. All but `ceded` and its `default_adjustment` add up to the best "
    "estimate. A component that the segment does not have has no rows.",
    {"segment": "text", "origin": "text", "component": "text", "undiscounted": "amount", "discounted": "amount"},
    keys=("segment", "origin", "component"),
)

PREMIUM_PROVISION = Table(
    "premium_provision",
    "A component of a segment's premium provision; premiums are negative. All but `ceded` and its "
    "`default_adjustment` add up to the gross provision. The shortcut has the one component `combined_ratio`.",
    {"segment": "text", "component": "text", "undiscounted": "amount", "discounted": "amount"},
    keys=("segment", "component"),
)

PREMIUM_FLOWS = Table(
    "premium_flows",
    "A component of the premium provision in a future quarter, undiscounted. A flow of zero has no row.",
    {"segment": "text", "component": "text", "period": "integer", "amount": "amount"},
    keys=("segment", "component", "period"),
)

PREMIUM_BASIS = Table(
    "premium_basis",
    "What a segment's premium provision rests on. `unearned_premium` includes the contracts bound.",
    {
        "segment": "text",
        "method": "text",
        "unearned_premium": "amount",
        "future_premium": "amount",
        "loss_ratio": "ratio",
        "combined_ratio": "ratio",
        "cession": "ratio",
    },
    keys=("segment",),
)

RECOVERABLES = Table(
    "recoverables",
    "What a reinsurer owes on the `claims` or the `premium` provision, and the adjustment for its default.",
    {
        "segment": "text",
        "provision": "text",
        "reinsurer": "text",
        "kind": "text",
        "default_probability": "ratio",
        "before_adjustment": "amount",
        "default_adjustment": "amount",
        "recoverable": "amount",
    },
    keys=("segment", "provision", "reinsurer"),
)

PREMIUM_RESERVE_RISK = Table(
    "premium_reserve_risk",
    "A segment of the standard formula, on the basic curve. `sigmas` is `standard`; `usp`, with every "
    "undertaking-specific sigma known; or `approved`, where the risk margin takes only some of them. "
    "`stand_alone` is the segment's premium and reserve risk before diversification.",
    {
        "sigmas": "text",
        "risk_segment": "text",
        "name": "text",
        "premium_volume": "amount",
        "reserve_volume": "amount",
        "premium_sigma": "ratio",
        "reserve_sigma": "ratio",
        "geographical_factor": "ratio",
        "combined_sigma": "ratio",
        "stand_alone": "amount",
    },
    keys=("sigmas", "risk_segment"),
)

CAPITAL = Table(
    "capital",
    "The capital today of the reference undertaking of the risk margin, which is not the undertaking's own SCR. "
    "`booked` marks the sigmas that the margin uses. The `_reserve_risk` columns leave premium risk out.",
    {
        "sigmas": "text",
        "booked": "flag",
        "non_life_reserve_risk": "amount",
        "health_reserve_risk": "amount",
        "non_life_premium_reserve": "amount",
        "health_premium_reserve": "amount",
        "non_life": "amount",
        "health": "amount",
        "counterparty_default": "amount",
        "basic": "amount",
        "operational": "amount",
        "scr": "amount",
    },
    keys=("sigmas",),
)

RISK_MARGINS = Table(
    "risk_margins",
    "The risk margin of all segments together by one method. `booked` marks the one in the provisions.",
    {
        "method": "text",
        "booked": "flag",
        "regime": "text",
        "reference": "text",
        "cost_of_capital": "ratio",
        "scr0": "amount",
        "risk_margin": "amount",
    },
    keys=("method",),
)

RISK_MARGIN_RUN_OFF = Table(
    "risk_margin_run_off",
    "A future year of a method: `cost` = cost of capital x `weight` x `capital` x `discount`, and adds up to the "
    "margin. `outgo` is the value then of the net outgo left. The duration method's capital is already discounted.",
    {
        "method": "text",
        "year": "integer",
        "outgo": "amount",
        "capital": "amount",
        "weight": "number",
        "discount": "number",
        "cost": "amount",
    },
    keys=("method", "year"),
)

SENSITIVITIES = Table(
    "sensitivities",
    "A segment's `figure` (`best_estimate` or `lic`) under a `shock`: `rates_up_100bp`, `rates_down_100bp` or "
    "`inflation_up_1_point`. `change` is `value` less the figure booked.",
    {"segment": "text", "figure": "text", "shock": "text", "value": "amount", "change": "amount"},
    keys=("segment", "figure", "shock"),
)

TEMPLATES = Table(
    "templates",
    "A cell of S.17.01, S.19.01 or S.19.01.21 by its official codes; it is empty if it has no source. `line` is "
    "empty for all lines together. `currency` is empty for the whole of a line in the reporting currency, and else "
    "marks the part written in that currency, unconverted. `quarterly` marks the rows of S.17.01.02.",
    {
        "template": "text",
        "line": "integer",
        "basis": "text",
        "currency": "text",
        "row": "text",
        "column": "text",
        "value": "number",
        "block": "text",
        "row_label": "text",
        "column_label": "text",
        "quarterly": "flag",
    },
    keys=("template", "line", "basis", "currency", "row", "column"),
)
