"""The tables of the claims provision's flows."""

from .table import Table

PROVISION_FLOWS = Table(
    "provision_flows",
    "A component of the claims provision in a future quarter, undiscounted; period 1 is the next. All but `ceded` "
    "add up to the gross flow. A flow of zero has no row.",
    {"segment": "text", "origin": "text", "component": "text", "period": "integer", "amount": "amount"},
    keys=("segment", "origin", "component", "period"),
)

PROVISION_LOADS = Table(
    "provision_loads",
    "The assumptions of a segment's claims provision, as numbers. `default_loss` is the yearly loss expected from "
    "the default of reinsurers, and `recovery_lag` counts periods of the `grid`.",
    {
        "segment": "text",
        "excess_inflation": "ratio",
        "enid_load": "ratio",
        "ulae_ratio": "ratio",
        "ulae_method": "text",
        "investment_expense_rate": "ratio",
        "reinsurance": "text",
        "recovery_lag": "integer",
        "default_loss": "ratio",
        "grid": "text",
        "timing": "text",
    },
    keys=("segment",),
)

PROVISION_ORIGINS = Table(
    "provision_origins",
    "An origin of the claims provision. `paid` is cumulative, with any separate allocated expenses and salvage. "
    "`cession` is empty without a share ceded, and `earned_share` for all but underwriting origins.",
    {
        "segment": "text",
        "origin": "text",
        "paid": "amount",
        "ceded_paid": "amount",
        "cession": "ratio",
        "earned_share": "ratio",
    },
    keys=("segment", "origin"),
)
