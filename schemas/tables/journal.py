"""The table of the journal, and the roles that its accounts play."""

from .table import Table

BALANCE_ROLES = {
    "local": ("case_reserve", "ibnr", "margin", "ceded_case_reserve", "ceded_ibnr"),
    "ifrs17": ("present_value", "risk_adjustment", "ceded_present_value", "ceded_risk_adjustment"),
}
"""By basis. Each is a column of `allocated`; the ceded ones are assets."""

ROLES = (
    *BALANCE_ROLES["local"],
    *BALANCE_ROLES["ifrs17"],
    "claims_expense",
    *("service", "finance", "oci", "cash"),
    *("ceded_service", "ceded_finance", "ceded_oci", "ceded_cash"),
    *("exchange", "transfer"),
)

ENTRIES = (
    *("opening", "transfer", "movement"),
    *("incurred_claims", "past_service", "non_performance", "accretion", "rate_effect", "cash", "exchange"),
)
"""In the order of the journal."""

JOURNAL = Table(
    "journal",
    "A line of an entry for the period since the previous closing, in whole cents; a first closing gives opening "
    "balances. `basis` is `local` or `ifrs17`. Each entry of a segment and unit balances. Without an allocation the "
    "unit is `all`.",
    {
        "basis": "text",
        "segment": "text",
        "unit": "text",
        "entry": "text",
        "role": "text",
        "account": "text",
        "debit": "amount",
        "credit": "amount",
    },
    keys=("basis", "segment", "unit", "entry", "role"),
)
