"""The columns of claims that do not come as one table of transactions."""

from dataclasses import replace

from .columns import CLAIMS, Layout

_OF_A_CLAIM = (
    *("claim_id", "segment", "accident_date", "report_date", "closing_date", "status"),
    *("policy_start", "policy_end", "limit", "sum_insured", "currency", "event"),
)

CLAIM_DETAILS = Layout(
    "claims", {name: CLAIMS.columns[name] for name in _OF_A_CLAIM}, required=(("claim_id",), ("accident_date",))
)

LOSS_RUNS = Layout(
    "claims",
    {
        **CLAIM_DETAILS.columns,
        "claim_id": f"{CLAIMS.columns['claim_id']}, occurrence number",
        "claimant": "claimant id, claimant number, claimant no, victime, numéro de victime",
        "evaluation_date": "eval date, valuation date, as of, as of date, as at, as at date, valued as of, "
        "date d'arrêté, arrêté, date d'inventaire, date de situation",
        "paid": f"{CLAIMS.columns['paid']}, total paid, paid total, cumulative paid, "
        f"{CLAIMS.columns['cumulative_paid']}",
        "incurred": "total incurred, incurred total, incurred to date, incurred loss, incurred claims, charge, "
        "charge totale",
        "case_reserve": f"{CLAIMS.columns['case_reserve']}, total reserve, total outstanding",
        **{name: CLAIMS.columns[name] for name in ("ceded_paid", "ceded_case_reserve")},
    },
    required=(("claim_id",), ("accident_date",), ("paid",)),
)

WITH_DETAILS = {
    CLAIMS: replace(CLAIMS, required=(("claim_id",), *CLAIMS.required[1:])),
    LOSS_RUNS: replace(LOSS_RUNS, required=(("claim_id",), ("paid",))),
}
"""Each layout as it is when a second table gives the accident dates."""
