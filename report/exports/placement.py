"""The cells that a block of an export template stands for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from openpyxl.utils.cell import coordinate_to_tuple
from openpyxl.worksheet.cell_range import CellRange

from ...actuarial.errors import InputError, listed, nearest
from ...schemas.manifest import Closing
from ...schemas.settings.export import ExportBlock, ExportGrid
from ...schemas.tables.catalogue import declared_table
from ...schemas.tables.triangles import TRIANGLES
from ..workbook.layout import LAST_COLUMN, LAST_ROW, UNKNOWN, cells_of


@dataclass(frozen=True)
class Placed:
    area: CellRange
    """The rectangle that it takes, headers included."""
    values: dict[tuple[int, int], Any]
    """By row and column, from 1. A cell of a grid for which the table has no row is absent."""
    data: CellRange


def place(closing: Closing, block: ExportBlock) -> Placed:
    frame = closing.table(block.table)
    named = [*block.where, *block.columns, *(dict(block.grid).values() if block.grid else ())]
    if unknown := [name for name in named if name not in frame]:
        raise InputError(f'{block.table} has no column "{unknown[0]}". {nearest(unknown[0], frame.columns)}')
    if frame.empty:
        raise InputError(
            f"{closing.manifest.id} has no rows in {block.table}. Its table not_run says what did not run."
        )
    frame = _selected(frame, block)
    values = _grid(frame, block, block.grid) if block.grid else _listing(frame, block)
    top, left = coordinate_to_tuple(block.cell.replace("$", "").upper())
    rows, columns = [top + row for row, _ in values], [left + column for _, column in values]
    if min(rows) < 1 or min(columns) < 1:
        raise InputError(
            f"cell = {block.cell} is that of the first figure, and leaves no room for the headers. Move it."
        )
    if max(rows) > LAST_ROW or max(columns) > LAST_COLUMN:
        raise InputError(f"from {block.cell} it runs off the sheet. Move it, or keep fewer rows with where.")
    return Placed(
        CellRange(min_row=min(rows), min_col=min(columns), max_row=max(rows), max_col=max(columns)),
        dict(zip(zip(rows, columns, strict=True), values.values(), strict=True)),
        CellRange(min_row=top, min_col=left, max_row=max(rows), max_col=max(columns)),
    )


def _selected(frame: pd.DataFrame, block: ExportBlock) -> pd.DataFrame:
    """Single values filter first, so that every value of a list must be among the rows that are kept."""
    lists = {name: wanted for name, wanted in block.where.items() if isinstance(wanted, tuple)}
    singles = {name: (wanted,) for name, wanted in block.where.items() if not isinstance(wanted, tuple)}
    for name, wanted in (*singles.items(), *reversed(lists.items())):
        if not wanted:
            raise InputError(f"where.{name} is an empty list. Give it values, or remove it.")
        frame = pd.concat([_holding(frame, name, each) for each in wanted])
    return frame


def _holding(frame: pd.DataFrame, name: str, wanted: object) -> pd.DataFrame:
    column = frame[name]
    matches = column.isna() if wanted == "" else column == (str(wanted) if column.dtype == "str" else wanted)
    if not matches.any():
        held = map(str, column.dropna().unique())
        raise InputError(f'no row has {name} = "{wanted}" with the other filters. {nearest(str(wanted), held)}')
    return frame[matches.fillna(False)]


def _listing(frame: pd.DataFrame, block: ExportBlock) -> dict[tuple[int, int], Any]:
    free = [name for name in frame.columns if isinstance(block.where.get(name, ()), tuple)]
    names = list(block.columns or free or frame.columns)
    rows = cells_of(frame[names])
    lines = enumerate([names, *rows], -1) if block.headers else enumerate(rows)
    return {(row, column): value for row, line in lines for column, value in enumerate(line)}


def _grid(frame: pd.DataFrame, block: ExportBlock, grid: ExportGrid) -> dict[tuple[int, int], Any]:
    axes = [grid.rows, grid.columns]
    if grid.rows == grid.columns:
        raise InputError(f"grid has {grid.rows} both down and across. Name two different columns.")
    if frame.duplicated(axes).any():
        keys = declared_table(block.table).keys
        mixed = [key for key in keys if key not in axes and frame[key].nunique(dropna=False) > 1]
        raise InputError(f"rows that differ by {listed(mixed)} fall in one cell of the grid. Fix these under where.")
    cells = cells_of(frame[[*axes, grid.value]])
    down, across = (_positions([cell[at] for cell in cells], name in block.where) for at, name in enumerate(axes))
    empty = UNKNOWN.value if block.table == TRIANGLES.name else None
    values = {(down[row], across[column]): empty if value is None else value for row, column, value in cells}
    if block.headers:
        values |= {(at, -1): label for label, at in down.items()} | {(-1, at): label for label, at in across.items()}
    return values


def _positions(labels: Sequence[Any], chosen: bool) -> dict[Any, int]:
    """In the table's order. Whole numbers count on without a gap, so that a period with no row keeps its place."""
    if not chosen and all(type(label) is int for label in labels):
        labels = range(min(labels), max(labels) + 1)
    elif not chosen and all(re.fullmatch(r"[RC]\d{4}", str(label)) for label in labels):
        # The first column of a template lacks the rows that it crosses out, which would otherwise come last.
        labels = sorted(labels)
    return {label: position for position, label in enumerate(dict.fromkeys(labels))}
