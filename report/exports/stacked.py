"""Chosen tables as they are stored, one under the other on one sheet."""

from collections.abc import Mapping

import pandas as pd

from ...actuarial.errors import InputError
from ...schemas.manifest import Closing
from ...schemas.tables.catalogue import declared_table
from ..display import Form
from ..workbook.layout import LAST_ROW, OutputSheet, SheetBlock, cells_of
from ..workbook.writer import Style, write_workbook

_ABOVE_THE_TABLES = 4


def stacked_workbook(closing: Closing, frames: Mapping[str, pd.DataFrame]) -> bytes:
    if (rows := sum(len(frame) + 3 for frame in frames.values()) + _ABOVE_THE_TABLES) > LAST_ROW:
        raise InputError(f"These tables take {rows:,} rows, and a sheet has {LAST_ROW:,}. Choose fewer, or use --csv.")
    blocks = [
        SheetBlock(
            name,
            [list(frame)],
            cells_of(frame),
            [_form(name, str(each)) for each in frame],
        )
        for name, frame in frames.items()
    ]
    manifest, settings = closing.manifest, closing.settings
    subtitle = f"Closing {manifest.id}" + (f". Amounts in {settings.currency}." if settings.currency else "")
    return write_workbook(
        [OutputSheet("Tables", settings.name, blocks, labels=0)], Style(subtitle, manifest.prepared_at)
    )


def _form(table: str, column: str) -> Form:
    """A whole number may be a year, so it goes without a separator."""
    kind = declared_table(table).columns.get(column, "text")
    return "code" if kind == "integer" else kind
