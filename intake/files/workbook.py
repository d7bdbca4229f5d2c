"""Spreadsheets: stored values only, never a formula or a macro."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from fnmatch import fnmatchcase
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from ...actuarial.errors import InputError, listed, nearest
from ...schemas.settings.inputs import ReadingOptions
from . import limits
from .broken_cells import BrokenCell, find_broken_cells, position_of
from .continuation import FULL_SHEETS, describe_unread, find_continuation
from .sheet import SPREADSHEET_CELL, Column, HeaderFit, Sheet, find_header, header_of, no_header

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNREADABLE = "it cannot be opened as a workbook ({}). Remove any password, and save it again as .xlsx or CSV."


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


class Workbook:
    def __init__(self, name: str, content: bytes) -> None:
        from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.name = name
        self._content = content
        try:
            if content.startswith(_ZIP):
                _refuse_oversized(zipfile.ZipFile(io.BytesIO(content)))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        except (CalamineError, zipfile.BadZipFile) as error:
            raise InputError(_UNREADABLE.format(error)) from None
        sheets = [each for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        self.tabs = [each.name for each in sheets]
        self.visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        self._grids: dict[str, list[list[Any]]] = {}
        self._broken: dict[str, list[BrokenCell]] = {}

    def grid(self, tab: str) -> list[list[Any]]:
        """The cells of a sheet by row, from A1."""
        from python_calamine import CalamineError

        if tab not in self._grids:
            if tab not in self.tabs:
                raise InputError(f'there is no sheet "{tab}". {nearest(tab, self.tabs)}')
            try:
                self._grids[tab] = self._book.get_sheet_by_name(tab).to_python(skip_empty_area=False)
            except CalamineError as error:
                raise InputError(_UNREADABLE.format(error)) from None
        return self._grids[tab]

    def broken(self, tab: str) -> list[BrokenCell]:
        """The cells of a sheet that are empty in its grid, but hold an error or a formula with no stored value."""
        if tab not in self._broken:
            self._broken[tab] = find_broken_cells(self._content, tab)
        return self._broken[tab]

    def block(self, tab: str, row: int, column: int, height: int = 1, width: int = 1) -> list[list[Any]]:
        """A rectangle of cells, counted from 0; those beyond the sheet's last are empty."""
        rows = [cells[column : column + width] for cells in self.grid(tab)[row : row + height]]
        return [cells + [""] * (width - len(cells)) for cells in rows + [[]] * (height - len(rows))]

    def sheets(self, options: ReadingOptions, fit: HeaderFit) -> list[Sheet]:
        """The sheets that the options name; else all that have a header, or the one that comes nearest."""
        tabs = self.visible if options.sheet is None else self.named(options.sheet)
        depth = options.header_row or limits.TITLE_ROWS
        found = {
            tab: find_header((list(map(cell_text, row)) for row in self.grid(tab)[:depth]), fit, options.header_row)
            for tab in tabs
        }
        if options.sheet is None and found:
            tabs = [tab for tab in tabs if found[tab][0] == 1] or [max(tabs, key=lambda tab: found[tab][:2])]
        if not tabs or any(found[tab][0] < 0 for tab in tabs):
            raise no_header(options.header_row)
        sheets: list[Sheet] = []
        for tab in tabs:
            start = find_continuation(self._body(sheets[0]), self.grid(tab)) if sheets and found[tab][0] < 1 else None
            if start is None:
                sheets.append(self._sheet(tab, found[tab][2]))
            else:
                sheets.append(self._continue(sheets[0], tab, start))
        return sheets

    def find_unread(self, sheets: Sequence[Sheet], fit: HeaderFit, *, named: bool) -> Iterator[tuple[str, str]]:
        """Where rows of these sheets' table seem to be lost, and why. Of ``named`` ones, only the next is opened."""
        read = [each.tab for each in sheets]
        for sheet in (each for each in sheets if len(each) and each.rows[-1] in FULL_SHEETS and each.tab == read[-1]):
            yield sheet.name, "it fills the sheet to its last row, so later rows may be lost. Export it as CSV."
        following = [after for before, after in pairwise(self.visible) if before in read]
        for tab in (tab for tab in (following if named else self.visible) if tab not in read and len(sheets[-1])):
            titles = (list(map(cell_text, row)) for row in self.grid(tab)[: limits.TITLE_ROWS])
            if find_header(titles, fit, None)[0] < 1:
                message = describe_unread(sheets[-1].header, self._body(sheets[-1]), read, tab, self.grid(tab))
                yield from [(sheets[-1].name, message)] if message else []

    def _body(self, sheet: Sheet) -> list[list[Any]]:
        return self.grid(sheet.tab)[sheet.rows[0] - 1 :] if len(sheet) else []

    def _continue(self, first: Sheet, tab: str, start: int) -> Sheet:
        """A sheet without a header, under that of the table's first sheet."""
        body = self.block(tab, start, 0, len(self.grid(tab)) - start, len(first.header))
        columns = tuple(map(spreadsheet_column, zip(*body, strict=True)))
        rows = np.arange(start + 1, start + 1 + len(body), dtype=np.int32)
        broken = tuple(self.broken(tab))
        return Sheet(self.name, first.header, columns, rows, {"header_row": f"that of {first.tab}"}, tab, broken)

    def named(self, given: str | tuple[str, ...]) -> list[str]:
        tabs = []
        for name in (given,) if isinstance(given, str) else given:
            among = self.visible if "*" in name else self.tabs
            matched = [tab for tab in among if fnmatchcase(tab.strip().casefold(), name.strip().casefold())]
            if not matched:
                raise InputError(f'there is no sheet "{name}". {nearest(name, self.tabs)}')
            tabs += [tab for tab in matched if "*" not in name or self.grid(tab)]
        return list(dict.fromkeys(tabs))

    def _sheet(self, tab: str, index: int) -> Sheet:
        header, *body = self.grid(tab)[index:]
        columns = tuple(spreadsheet_column([row[position] for row in body]) for position in range(len(header)))
        rows = np.arange(index + 2, index + 2 + len(body), dtype=np.int32)
        names, broken = header_of(list(map(cell_text, header))), tuple(c for c in self.broken(tab) if c.row > index)
        return Sheet(self.name, names, columns, rows, {"header_row": str(index + 1)}, tab, broken)


def cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else repr(float(cell))
    return cell.isoformat() if isinstance(cell, date) else "" if cell is None else str(cell)


def spreadsheet_column(cells: Sequence[Any]) -> Column:
    texts = pa.array([cell if type(cell) is str else cell_text(cell) for cell in cells], pa.string())
    numbers = [float(cell) if isinstance(cell, float) or type(cell) is int else None for cell in cells]
    parts = [texts, pa.array(numbers, pa.float64(), from_pandas=True)]
    return pa.chunked_array([pa.StructArray.from_arrays(parts, fields=list(SPREADSHEET_CELL))])


def _refuse_oversized(archive: zipfile.ZipFile) -> None:
    if (size := sum(member.file_size for member in archive.infolist())) > limits.WORKBOOK_BYTES:
        raise InputError(
            f"it unpacks to {size:,} bytes; the limit is {limits.WORKBOOK_BYTES:,}. Save the table as CSV."
        )
    if not any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist()):
        raise InputError(f"it is an archive of {listed(archive.namelist(), 3)}, not a workbook. Unpack it first.")
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            with archive.open(name) as member:
                stated = re.search(rb'<dimension ref="(?:\w+:)?([A-Z]+\d+)"', member.read(4096))
            # Formatting alone can stretch the stated range, so only cells with a value settle it.
            if stated and _area([stated[1]]) > limits.SHEET_CELLS:
                filled = re.findall(rb'<c r="([A-Z]+\d+)"[^>/]*>', archive.read(name))
                if (area := _area(filled)) > limits.SHEET_CELLS:
                    raise InputError(
                        f"a sheet spans {area:,} cells, down to {filled[-1].decode()}; the limit is "
                        f"{limits.SHEET_CELLS:,}. Delete the stray cells far from the table."
                    )


def _area(cells: Iterable[bytes]) -> int:
    rows, columns = zip((0, 0), *(position_of(cell.decode()) for cell in cells), strict=True)
    return int((max(rows) + 1) * (max(columns) + 1))
