"""The journal as a file that a ledger can import: one header row, then one row for each line."""

import io

import pandas as pd
import xlsxwriter

from ...actuarial.errors import InputError
from ...schemas.manifest import Closing
from ..workbook.layout import LAST_ROW

_AMOUNTS = ("debit", "credit")


def list_journal_lines(closing: Closing) -> pd.DataFrame:
    """The stored journal, with the date, the currency and the closing on each line."""
    manifest = closing.manifest
    if closing.settings.journal is None:
        raise InputError(f"{manifest.id} has no journal. Add [journal] to the settings, and run the closing again.")
    stamps = {"date": str(manifest.valuation), "currency": closing.settings.currency, "closing": manifest.id}
    return closing.table("journal").assign(**stamps)


def format_amounts(lines: pd.DataFrame, decimal: str) -> pd.DataFrame:
    """As text with two decimals."""
    return lines.assign(**{name: [f"{each:.2f}".replace(".", decimal) for each in lines[name]] for name in _AMOUNTS})


def write_journal_workbook(closing: Closing, lines: pd.DataFrame) -> bytes:
    """Accounts stay text, so that they keep their leading zeros."""
    if len(lines) >= LAST_ROW:
        raise InputError(f"The journal has {len(lines):,} lines, and a sheet {LAST_ROW:,} rows. Export it as .csv.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": closing.manifest.prepared_at.replace(tzinfo=None)})
        sheet = workbook.add_worksheet("Journal")
        bold, money, day = map(
            workbook.add_format, ({"bold": True}, {"num_format": "#,##0.00"}, {"num_format": "yyyy-mm-dd"})
        )
        for column, (name, values) in enumerate(lines.items()):
            sheet.write_string(0, column, name, bold)
            sheet.set_column(
                column, column, 18 if name in _AMOUNTS else min(max(map(len, [str(name), *values])) + 4, 50)
            )
            for row, value in enumerate(values, start=1):
                if name in _AMOUNTS:
                    sheet.write_number(row, column, value, money)
                elif name == "date":
                    sheet.write_datetime(row, column, closing.manifest.valuation, day)
                else:
                    sheet.write_string(row, column, value)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(lines), len(lines.columns) - 1)
    return content.getvalue()
