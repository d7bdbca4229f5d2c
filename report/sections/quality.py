"""The outcome of the data checks and result controls. The quality report has their detail."""

from collections.abc import Iterator

from ..blocks import Block, Column, FileLink, Fold, TableBlock, Text
from ..section import Page
from ..source import ClosingView
from ..words import label, listed

_STATUSES = {"passed": "Passed", "failed": "With findings", "waived": "Waived", "not_run": "Not run"}


def _blocks(source: ClosingView) -> Iterator[Block]:
    checks = source.rows("quality")
    yield Text(
        "A blocking check that fails stops the closing unless it is waived; a finding on any other is left to the "
        "actuary. A check counts once for each segment."
    )
    yield FileLink("Open quality.html: every check, with the rows that fail", "quality.html#quality")
    datasets = checks.by("dataset")
    counts = [
        Column(heading, [len(rows.where(status=status)) for rows in datasets.values()], "integer")
        for status, heading in _STATUSES.items()
    ]
    yield TableBlock("Checks by subject", [Column("Subject", [*map(label, datasets)], "text"), *counts])
    yield tabulate_findings(source)
    limitations = source.rows("limitations").unless(kind="finding")
    yield source.table(
        "Exclusions, waivers and other limitations", limitations, "kind subject segment description rows amount reason"
    )
    ledger = source.table(
        "The ledger against the data",
        source.rows("reconciliation"),
        "segment measure period ledger data reconciling_items unexplained",
        forms=dict.fromkeys(("ledger", "data", "reconciling_items", "unexplained"), "money"),
    )
    yield Fold("Reconciliation with the ledger", ledger)


def tabulate_findings(source: ClosingView, with_remedies: bool = True) -> TableBlock:
    found = source.rows("quality").unless(status="passed").unless(status="not_run").by("check")
    waived = [bool(rows.where(status="waived")) for rows in found.values()]
    return TableBlock(
        "Checks with findings",
        [
            Column("Check", list(found), "text"),
            Column("What should hold", [rows.first("rule") for rows in found.values()], "text"),
            Column(
                "Where",
                [listed(source.spelled("segment", rows.distinct("segment"))) for rows in found.values()],
                "text",
            ),
            Column("Cases", [rows.total("rows_failed") for rows in found.values()], "integer"),
            *([Column("Waived", waived, "flag")] if any(waived) else []),
            *[Column("What to do", [rows.first("mend") for rows in found.values()], "text")] * with_remedies,
        ],
    )


SECTION = Page("quality", "Data quality", 25, _blocks)
