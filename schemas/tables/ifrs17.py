"""The tables of the IFRS 17 liability for incurred claims.

`basis` is `gross` for the contracts issued, `ceded` for reinsurance held (an asset, shown positive) and `net`
for the difference. A segment without reinsurance has gross rows only.
"""

from .table import Table

IFRS17 = Table(
    "ifrs17",
    "A segment's liability for incurred claims: `lic` = `present_value` + `risk_adjustment`. The risk adjustment "
    "is the segment's share of the diversified total; `stand_alone` is what it would need alone. "
    "`reinsurance_asset` = `ceded_present_value` + `non_performance` (negative) + `ceded_risk_adjustment`. "
    "`accumulated_oci` is a cumulative expense where positive, and empty without the OCI option.",
    {
        "segment": "text",
        "undiscounted": "amount",
        "present_value": "amount",
        "risk_adjustment": "amount",
        "lic": "amount",
        "standard_deviation": "amount",
        "stand_alone": "amount",
        "accumulated_oci": "amount",
        "ceded_present_value": "amount",
        "non_performance": "amount",
        "ceded_risk_adjustment": "amount",
        "reinsurance_asset": "amount",
        "ceded_accumulated_oci": "amount",
    },
    keys=("segment",),
)

IFRS17_ORIGINS = Table(
    "ifrs17_origins",
    "An origin's part of the liability, or of the reinsurance asset before non-performance. `paid` is cumulative. "
    "`claims` (with events not in data) and `expenses` are the undiscounted future flows.",
    {
        "segment": "text",
        "basis": "text",
        "origin": "text",
        "paid": "amount",
        "claims": "amount",
        "expenses": "amount",
        "present_value": "amount",
        "risk_adjustment": "amount",
        "accumulated_oci": "amount",
    },
    keys=("segment", "basis", "origin"),
)

IFRS17_RISK_ADJUSTMENT = Table(
    "ifrs17_risk_adjustment",
    "The risk adjustment of all segments together by one method, with the confidence level that it implies. "
    "`booked` marks the method in the accounts; the others are for comparison.",
    {
        "basis": "text",
        "method": "text",
        "booked": "flag",
        "law": "text",
        "present_value": "amount",
        "standard_deviation": "amount",
        "capital": "amount",
        "stand_alone": "amount",
        "risk_adjustment": "amount",
        "confidence_level": "ratio",
    },
    keys=("basis", "method"),
)

IFRS17_CURVES = Table(
    "ifrs17_curves",
    "A spot rate of the current curve, at a maturity in years: `rate` = `risk_free` + `illiquidity_premium`.",
    {"segment": "text", "maturity": "number", "risk_free": "ratio", "illiquidity_premium": "ratio", "rate": "ratio"},
    keys=("segment", "maturity"),
)

IFRS17_LOCK_IN = Table(
    "ifrs17_lock_in",
    "The curve locked in for an origin, as its number in `ifrs17_locked_curves`, and its age in years. `source` is "
    "the rule that gave it. It is `frozen` once the origin has ended; until then `start_curve` is the curve of "
    "the origin's first day.",
    {
        "segment": "text",
        "origin": "text",
        "source": "text",
        "age": "number",
        "frozen": "flag",
        "curve": "integer",
        "start_curve": "integer",
    },
    keys=("segment", "origin"),
)

IFRS17_LOCKED_CURVES = Table(
    "ifrs17_locked_curves",
    "A spot rate of a curve that `ifrs17_lock_in` refers to. Segments and origins share a curve where they can.",
    {"curve": "integer", "maturity": "number", "rate": "ratio"},
    keys=("curve", "maturity"),
)

ROLL_FORWARD_LINES = (
    "opening",
    "incurred_claims",
    "past_service",
    "non_performance",
    "accretion",
    "rate_effect",
    "cash",
    "exchange",
    "closing",
)
"""In the order in which they are shown."""

IFRS17_ROLL_FORWARD = Table(
    "ifrs17_roll_forward",
    "A line of the roll-forward from the closing `opens_on`, in order from `opening` to `closing`, which the other "
    "lines add up to. `goes_to` is `service`, `finance` or `oci`. The `latest_` columns cover the time since the "
    "previous closing alone.",
    {
        "segment": "text",
        "basis": "text",
        "line": "text",
        "present_value": "amount",
        "risk_adjustment": "amount",
        "total": "amount",
        "latest_present_value": "amount",
        "latest_risk_adjustment": "amount",
        "goes_to": "text",
        "opens_on": "text",
    },
    keys=("segment", "basis", "line"),
)

IFRS17_ROLL_FORWARD_ORIGINS = Table(
    "ifrs17_roll_forward_origins",
    "An origin's roll-forward, for the `component` `present_value` or `risk_adjustment`, before non-performance. "
    "`restated_paid` is a memo: the part of the payments that corrects earlier periods.",
    {
        "segment": "text",
        "basis": "text",
        "component": "text",
        "origin": "text",
        "opening": "amount",
        "incurred_claims": "amount",
        "past_service": "amount",
        "accretion": "amount",
        "rate_effect": "amount",
        "cash": "amount",
        "exchange": "amount",
        "closing": "amount",
        "restated_paid": "amount",
    },
    keys=("segment", "basis", "component", "origin"),
)

IFRS17_DEVELOPMENT = Table(
    "ifrs17_development",
    "The undiscounted cost of a year's claims as estimated at `valuation`, and the cumulative paid by then. "
    "`source` is `stored`, `imported` or `current`. A year end with no estimate has no row.",
    {
        "segment": "text",
        "basis": "text",
        "origin": "text",
        "years_later": "integer",
        "valuation": "text",
        "estimate": "amount",
        "paid": "amount",
        "source": "text",
    },
    keys=("segment", "basis", "origin", "years_later"),
)

IFRS17_RECONCILIATION = Table(
    "ifrs17_reconciliation",
    "A line from the current estimates of the claims development table to `lic`, which the other lines add up to.",
    {"segment": "text", "basis": "text", "line": "text", "amount": "amount"},
    keys=("segment", "basis", "line"),
)

IFRS17_MATURITIES = Table(
    "ifrs17_maturities",
    "The flows due in a future year, 1 to 5; year 6 holds all the later ones.",
    {"segment": "text", "basis": "text", "year": "integer", "undiscounted": "amount", "present_value": "amount"},
    keys=("segment", "basis", "year"),
)
