"""The tables of future payments."""

from .table import Table

CASH_FLOWS = Table(
    "cash_flows",
    "The undiscounted claims of an origin in a future quarter; period 1 is the next. Only booked layers "
    "have rows, so all rows of a segment add up to its reserve. A later quarter without payment has no row.",
    {"segment": "text", "layer": "text", "origin": "text", "period": "integer", "amount": "amount"},
    keys=("segment", "layer", "origin", "period"),
)

PRO_RATA_FLOWS = Table(
    "pro_rata_flows",
    "As `cash_flows`, had the reserve been spread pro rata; without the Prior row. It has rows only where "
    "the settings ask for another spread.",
    CASH_FLOWS.columns,
    keys=CASH_FLOWS.keys,
)

FLOW_PROFILES = Table(
    "flow_profiles",
    "A future quarter of a layer, all origins but Prior together: the payments that the paid chain ladder "
    "predicts, the reserve spread pro rata, and the flows retained. In a split, `total` adds up the layers.",
    {
        "segment": "text",
        "layer": "text",
        "period": "integer",
        "predicted": "amount",
        "pro_rata": "amount",
        "retained": "amount",
    },
    keys=("segment", "layer", "period"),
)

PAYMENT_PATTERNS = Table(
    "payment_patterns",
    "The share of an origin paid by the end of a development, at `age` months: from the paid factors, cleaned, "
    "and on the distribution retained, if there is one.",
    {
        "segment": "text",
        "layer": "text",
        "development": "integer",
        "age": "integer",
        "raw": "ratio",
        "cleaned": "ratio",
        "fitted": "ratio",
    },
    keys=("segment", "layer", "development"),
)

SPREADS = Table(
    "spreads",
    "A way to lay a layer out in time, without the Prior row: `predicted` (the paid chain ladder's own payments), "
    "`pro_rata`, `own_timing`, `implied_diagonal`, or `constrained` for each distribution and target effort. "
    "In a split, `total` adds up the layers, and calls the sum of their choices `retained`. Flows are valued by "
    "development period, without expenses; `duration` is undiscounted, in years.",
    {
        "segment": "text",
        "layer": "text",
        "spread": "text",
        "law": "text",
        "target_effort": "ratio",
        "retained": "flag",
        "reserve": "amount",
        "discounted": "amount",
        "discount_gain": "ratio",
        "prudence_margin": "amount",
        "duration": "number",
        "year_1": "amount",
        "year_2": "amount",
        "year_3": "amount",
        "effort": "ratio",
        "reached": "flag",
        "divergence": "number",
        "closing_share": "ratio",
        "admissible": "flag",
        "objection": "text",
        "parameters": "text",
    },
    keys=("segment", "layer", "spread", "law", "target_effort"),
)
