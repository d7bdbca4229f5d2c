"""The journal, summed by account and by entry."""

from collections.abc import Iterator

import numpy as np

from ...schemas.tables.journal import ENTRIES, ROLES
from ..blocks import Block, TableBlock, Text
from ..section import Page
from ..source import ClosingView
from .allocation import sum_amounts

_BASES = {"local": "Local accounts", "ifrs17": "IFRS 17"}


def describe_period(source: ClosingView) -> str:
    previous = source.closing.manifest.previous
    return f"The entries since the closing {previous}." if previous else "A first closing gives opening balances."


def tabulate_accounts(source: ClosingView) -> Iterator[TableBlock]:
    """For each basis: the lines of all segments and units together."""
    for basis, rows in sum_amounts(source, "journal", "basis entry role account").by("basis").items():
        places = [(ENTRIES.index(row["entry"]), ROLES.index(row["role"])) for row in rows]
        ordered = rows.take(np.array(sorted(range(len(rows)), key=places.__getitem__)))
        yield source.table(_BASES[basis], ordered, "entry role account debit credit", total=True)


def _show_closing(source: ClosingView) -> Iterator[Block]:
    if source.rows("journal"):
        yield Text(f"{describe_period(source)} They are added up here over all segments and units. For every line:")
        yield Text(f"closebook export {source.closing.manifest.id} --journal journal.csv", code=True)
        yield from tabulate_accounts(source)


PAGE = Page("journal", "Journal", 64, _show_closing)
