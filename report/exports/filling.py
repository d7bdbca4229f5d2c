"""A copy of the user's own workbook, with the figures of a closing written where a template says."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any
from zipfile import BadZipFile, ZipFile

from openpyxl import Workbook, load_workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils.cell import get_column_letter
from openpyxl.worksheet.cell_range import CellRange

from ...actuarial.errors import InputError, nearest
from ...schemas.manifest import Closing
from ...schemas.settings.export import ExportBlock, ExportTemplate
from ..workbook.layout import LONGEST_TEXT
from .placement import Placed, place

_LOST = {
    "xl/slicers/": "slicers",
    "xl/timelines/": "timelines",
    "xl/ctrlProps/": "form controls",
    "xl/activeX/": "ActiveX controls",
    "xl/embeddings/": "embedded objects",
    "xl/threadedComments/": "threaded comments",
    "xl/connections": "data connections and queries",
    "xl/model/": "the data model",
    "xl/metadata": "the spilling of dynamic arrays",
    "xl/media/": "pictures",
    "xl/vbaProject": "macros",
}
"""By the parts of the file that hold them."""


@dataclass(frozen=True)
class Filled:
    content: bytes
    places: list[str]
    """Where each block went."""
    losses: list[str]
    """What the copy does not keep of the original."""


def fill_workbook(closing: Closing, template: ExportTemplate, original: bytes) -> Filled:
    """Every fault of the template is named at once, before a cell is written."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        book = _opened(original, template.workbook)
    placed = _checked(closing, template, book)
    for block, each in placed:
        _write(book[block.sheet], each)
    # openpyxl keeps no result of a formula, and the inputs have changed anyway.
    book.calculation.fullCalcOnLoad = True
    book.save(buffer := io.BytesIO())
    remarks = [f"{each.message}." for each in caught if each.category is UserWarning and "remove" in str(each.message)]
    return Filled(
        buffer.getvalue(),
        [f"{block.table} in {block.sheet}!{each.area.coord}" for block, each in placed],
        [*_losses(original, buffer.getvalue()), *dict.fromkeys(remarks)],
    )


def _opened(content: bytes, name: str) -> Workbook:
    try:
        return load_workbook(io.BytesIO(content), keep_vba=name.lower().endswith(".xlsm"), rich_text=True)
    except (BadZipFile, KeyError, OSError, SyntaxError, TypeError, ValueError):
        raise InputError(f"{name} cannot be read. Save it from Excel as .xlsx, without a password.") from None


def _checked(closing: Closing, template: ExportTemplate, book: Workbook) -> list[tuple[ExportBlock, Placed]]:
    sheets = [sheet.title for sheet in book.worksheets]
    placed, faults = {}, []
    for number, block in enumerate(template.blocks, 1):
        try:
            if block.sheet not in sheets:
                raise InputError(f'{template.workbook} has no sheet "{block.sheet}". {nearest(block.sheet, sheets)}')
            placed[number] = block, place(closing, block)
            _require_room(book[block.sheet], placed[number][1])
        except InputError as error:
            faults.append(f"Block {number}: {error}")
    for (first, (block, one)), (second, (other_block, other)) in combinations(placed.items(), 2):
        if block.sheet == other_block.sheet and not one.area.isdisjoint(other.area):
            faults.append(
                f'Blocks {first} ({one.area.coord}) and {second} ({other.area.coord}) overlap on "{block.sheet}". '
                "Move one."
            )
    if faults:
        raise InputError("\n".join(faults))
    return list(placed.values())


def _require_room(sheet: Any, placed: Placed) -> None:
    """A table that has grown since the template was made must not run over the totals below it."""
    area = placed.area
    for merged in sheet.merged_cells.ranges:
        if not area.isdisjoint(merged) and any(cell in placed.values for cell in list(merged.cells)[1:]):
            raise InputError(f"it takes {area.coord}, where {merged.coord} is merged. Unmerge it, or move the block.")
    arrays = {cell for span in sheet.array_formulae.values() for cell in CellRange(span).cells}
    for row, column in placed.values:
        if sheet.cell(row, column).data_type == "f" or (row, column) in arrays:
            raise InputError(
                f"it takes {area.coord}, and would overwrite the formula in {get_column_letter(column)}{row}. "
                "Make room for the block, or clear that cell."
            )


def _write(sheet: Any, placed: Placed) -> None:
    """Where a grid has no value an old number is cleared, and a formula, such as a projection, stays."""
    for row, column in placed.data.cells:
        if (cell := sheet.cell(row, column)).data_type == "n" and cell.value is not None:
            cell.value = None
    for (row, column), value in placed.values.items():
        cell = sheet.cell(row, column)
        if isinstance(value, str):
            cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)[:LONGEST_TEXT]
            cell.data_type = "s"
        else:
            cell.value = value


def _losses(original: bytes, copy: bytes) -> Iterator[str]:
    with ZipFile(io.BytesIO(original)) as before, ZipFile(io.BytesIO(copy)) as after:

        def count(package: ZipFile, start: str) -> int:
            return sum(name.startswith(start) for name in package.namelist())

        lost = [what for start, what in _LOST.items() if count(after, start) < count(before, start)]
        drawings = (before.read(name) for name in before.namelist() if name.startswith("xl/drawings/drawing"))
        if any(b":sp " in each or b":sp>" in each for each in drawings):
            lost.append("shapes and text boxes")
        if lost:
            yield f"The copy loses {', '.join(lost)}."
        if count(before, "xl/charts/"):
            yield "Charts are redrawn: they may lose their formatting, and those of newer kinds are dropped."
