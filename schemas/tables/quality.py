"""The tables of the quality gate and of the controls on results.

Amounts are in the reporting currency unless a table says otherwise. An empty segment is the whole closing.
"""

from .table import Kind, Table

QUALITY = Table(
    "quality",
    "A check on a segment. `severity` is `block` or `warn`; `status` is `passed`, `failed`, `waived` or `not_run`, "
    "which never counts as passed. `rows_tested` and `rows_failed` count rows, cells or figures. `amount` adds up "
    "the amounts affected, whatever their signs.",
    {
        "check": "text",
        "segment": "text",
        "severity": "text",
        "status": "text",
        "rows_failed": "integer",
        "rows_tested": "integer",
        "amount": "amount",
        "observed": "number",
        "threshold": "number",
        "criterion": "text",
        "dataset": "text",
        "waivable": "flag",
        "rule": "text",
        "message": "text",
        "mend": "text",
    },
    keys=("check", "segment"),
)

_FAILURE: dict[str, Kind] = {
    "check": "text",
    "segment": "text",
    "number": "integer",
    "source": "text",
    "row": "integer",
    "key": "text",
    "fault": "text",
    "value": "text",
    "amount": "amount",
    "claims": "text",
}

QUALITY_FAILURES = Table(
    "quality_failures",
    "A row, cell or figure that fails a check. `row` is its number in the file `source`, and `key` its claim or cell. "
    "`claims` names the largest claims behind a cell, each with its amount there, for the 20 largest failures.",
    _FAILURE,
    keys=("check", "segment", "number"),
)

QUALITY_EXAMPLES = Table(
    "quality_examples",
    "One of the 20 largest rows of `quality_failures` for a check and segment.",
    _FAILURE,
    keys=("check", "segment", "number"),
)

DATA_DIRECTORY = Table(
    "data_directory",
    "A file or sheet that was read. `total` is as in the file, and `modified` the day on which it was last saved.",
    {
        "number": "integer",
        "dataset": "text",
        "source": "text",
        "use": "text",
        "rows": "integer",
        "total": "number",
        "detected": "text",
        "modified": "text",
        "size": "integer",
        "sha256": "text",
    },
    keys=("number",),
)

ROW_ACCOUNTS = Table(
    "row_accounts",
    "The transactions of a segment at a step: `read`, each cause for which some were left out, and `used`. The "
    "other steps add up to `read`. `case_reserve` is the balance that each step accounts for.",
    {"segment": "text", "step": "text", "rows": "integer", "paid": "amount", "case_reserve": "amount"},
    keys=("segment", "step"),
)

EXCLUDED_ROWS = Table(
    "excluded_rows",
    "A transaction that was left out at a step of `row_accounts`. Those after the valuation are failures of C10.",
    {"segment": "text", "step": "text", "source": "text", "row": "integer", "key": "text", "amount": "amount"},
    keys=("segment", "source", "row"),
)

RECONCILIATION = Table(
    "reconciliation",
    "A ledger figure for the year to date, or a balance: `unexplained` = `ledger` - `data` - `reconciling_items`. "
    "The data are taken before exclusions, and are empty where they do not hold the measure.",
    {
        "segment": "text",
        "measure": "text",
        "check": "text",
        "period": "text",
        "ledger": "amount",
        "data": "amount",
        "reconciling_items": "amount",
        "unexplained": "amount",
    },
    keys=("segment", "measure"),
)

RESTATEMENTS = Table(
    "restatements",
    "A cell of the previous closing whose increment has changed, at today's exchange rate, with the claims behind it.",
    {
        "segment": "text",
        "measure": "text",
        "origin": "text",
        "development": "integer",
        "period": "text",
        "old": "amount",
        "new": "amount",
        "change": "amount",
        "claims": "text",
    },
    keys=("segment", "measure", "origin", "development"),
)

LIMITATIONS = Table(
    "limitations",
    "An entry of the log of data limitations (Delegated Regulation (EU) 2015/35, Article 20). `kind` is `exclusion`, "
    "`waiver`, `reconciling item`, `threshold`, `severity` or `finding`. It is `repeated` if the previous closing's "
    "log has the same kind and subject for the segment.",
    {
        "kind": "text",
        "subject": "text",
        "segment": "text",
        "description": "text",
        "rows": "integer",
        "amount": "amount",
        "reason": "text",
        "remedy": "text",
        "owner": "text",
        "repeated": "flag",
    },
    keys=("kind", "subject", "segment", "description"),
)
