"""The sheets of the allocation and of the journal."""

from collections.abc import Iterator

from ..sections.allocation import BALANCES, tabulate_units
from ..sections.journal import tabulate_accounts
from ..source import ClosingView
from .layout import OutputSheet
from .listings import block_of, listing, sheet_of


def list_finance_sheets(source: ClosingView) -> Iterator[OutputSheet]:
    if rows := source.rows("allocated"):
        yield sheet_of("Allocation", "Reserves by unit", *map(block_of, tabulate_units(source)), labels=0)
        lines = listing(source, "", rows, f"segment origin unit driver_share {BALANCES} ceded_case_reserve ceded_ibnr")
        yield sheet_of("Allocation by origin", "Reserves by origin and unit", lines, labels=3, filtered=True)
    if rows := source.rows("journal"):
        yield sheet_of("Journal", "The journal by account", *map(block_of, tabulate_accounts(source)), labels=0)
        columns, in_cents = (
            "basis segment unit entry role account debit credit",
            dict.fromkeys(("debit", "credit"), "decimal"),
        )
        lines = listing(source, "", rows, columns, forms=in_cents)
        yield sheet_of("Journal lines", "Every line of the journal", lines, labels=0, filtered=True)
