"""The report's tables as blocks of a sheet, so that both use the same words and the same sums."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..blocks import TableBlock
from ..display import Form
from ..rows import Records
from ..source import ClosingView
from .layout import OutputSheet, SheetBlock


def block_of(table: TableBlock) -> SheetBlock:
    columns = [[_cell(value, column.form) for value in column.values] for column in table.columns]
    header, kinds = [column.heading for column in table.columns], [column.form for column in table.columns]
    return SheetBlock(table.title, [header], list(zip(*columns, strict=True)), kinds, table.note, set(table.strong))


def listing(source: ClosingView, title: str, rows: Records, columns: str, **how: Any) -> SheetBlock:
    """See ``Source.table``."""
    return block_of(source.table(title, rows, columns, **how))


def by_segment(
    source: ClosingView,
    title: str,
    rows: Records,
    across: str,
    value: str,
    *,
    note: str = "",
    heading: Callable[[Any], str] | None = None,
    total: bool = True,
) -> SheetBlock:
    """A row for each segment, with a column for each value of ``across``."""
    return block_of(source.crossed(title, rows, "segment", across, value, note=note, heading=heading, total=total))


def sheet_of(name: str, title: str, *blocks: SheetBlock, labels: int = 1, filtered: bool = False) -> OutputSheet:
    """Without the blocks that have no rows."""
    return OutputSheet(name, title, [block for block in blocks if block.rows], labels, filtered)


def _cell(value: Any, form: Form) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if value != value or value == "":
        return None
    return bool(value) if form in ("flag", "verdict") else value
