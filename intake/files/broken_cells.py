"""Finds the cells of a workbook that hold an error, or a formula without its result. Both read as empty."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from html import unescape
from posixpath import basename
from xml.etree.ElementTree import ParseError, fromstring

from ...actuarial.errors import InputError, listed

UNCALCULATED = "a formula with no stored value"

_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|t)\b[^>/]*>([^<]+)<")
_OPEN_DOCUMENT = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}%s"


@dataclass(frozen=True)
class BrokenCell:
    row: int
    column: int
    """Both counted from 0."""
    holds: str
    """The error, such as #N/A, or ``UNCALCULATED``."""

    def __str__(self) -> str:
        return f"{address(self.row, self.column)} ({self.holds})"


def address(row: int, column: int) -> str:
    """The name of a cell, counted from 0."""
    letters = ""
    while column >= 0:
        column, letter = column // 26 - 1, column % 26
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def position_of(cell: str) -> tuple[int, int]:
    """The row and column of an address such as ``C5``, counted from 0."""
    letters = cell.replace("$", "").upper().rstrip("0123456789")
    column = sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))
    return int(cell.replace("$", "")[len(letters) :]) - 1, column - 1


def describe_broken(cells: list[BrokenCell]) -> str:
    """The message that names them, with the remedy."""
    remedy = "Correct the errors." if any(each.holds != UNCALCULATED for each in cells) else ""
    if any(each.holds == UNCALCULATED for each in cells):
        remedy += " Recalculate the workbook in a spreadsheet program, and save it."
    return f"no value can be read from {listed(map(str, cells), 10)}. {remedy.strip()}"


def find_broken_cells(content: bytes, tab: str) -> list[BrokenCell]:
    """Those of one sheet, in a workbook that is known to open."""
    if not content.startswith(b"PK"):
        return list(_in_old_excel(content, tab))
    archive = zipfile.ZipFile(io.BytesIO(content))
    try:
        if "content.xml" in archive.namelist():
            return list(_in_open_document(archive.read("content.xml"), tab))
        return _in_excel(archive, tab) if "xl/workbook.xml" in archive.namelist() else []
    except (ParseError, KeyError, zipfile.BadZipFile) as error:
        raise InputError(f"the workbook is damaged ({error}). Save it again as .xlsx or CSV.") from None


def _in_excel(archive: zipfile.ZipFile, tab: str) -> list[BrokenCell]:
    book = archive.read("xl/workbook.xml")
    targets = {
        each.get("Id"): each.get("Target", "") for each in fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    sheet = next((each for each in fromstring(book).iterfind(".//{*}sheet") if each.get("name") == tab), None)
    if sheet is None:
        return []
    target = next(targets[value] for key, value in sheet.attrib.items() if key.endswith("}id"))
    text = archive.read(next(name for name in archive.namelist() if name.endswith(f"/{basename(target)}")))
    if b't="e"' not in text and not _FORMULA.search(text):
        return []
    broken, zeros, calculated = [], [], False
    for cell in _CELL.finditer(text):
        is_error = b't="e"' in cell[1]
        if not (is_error or _FORMULA.search(cell[2])) or not (name := re.search(rb'\br="(\w+)"', cell[1])):
            continue
        place, value = position_of(name[1].decode()), _VALUE.search(cell[2])
        if is_error:
            broken.append(BrokenCell(*place, unescape(value[1].decode()) if value else "an error"))
        elif not value and b't="str"' not in cell[1]:
            broken.append(BrokenCell(*place, UNCALCULATED))
        elif value and value[1] == b"0":
            zeros.append(BrokenCell(*place, UNCALCULATED))
        else:
            calculated = True
    # Libraries that cannot calculate store 0 for every formula, and ask the spreadsheet to calculate on opening.
    if not calculated and re.search(rb'fullCalcOnLoad="(1|true)"', book):
        broken += zeros
    return sorted(broken, key=lambda each: (each.row, each.column))


def _in_open_document(text: bytes, tab: str) -> Iterator[BrokenCell]:
    if b":formula=" not in text:
        return

    def table(name: str) -> str:
        return _OPEN_DOCUMENT % ("table", name)

    sheets = (each for each in fromstring(text).iter(table("table")) if each.get(table("name")) == tab)
    top = 0
    for row in (row for sheet in sheets for row in sheet.iter(table("table-row"))):
        left = 0
        for cell in row:
            if cell.get(table("formula")):
                shown = "".join(cell.itertext()).strip()
                if re.fullmatch(r"#[A-Z/0]+[!?]?|Err ?:\d+", shown):
                    yield BrokenCell(top, left, shown)
                elif not len(cell) and not cell.get(_OPEN_DOCUMENT % ("office", "value-type")):
                    yield BrokenCell(top, left, UNCALCULATED)
            left += int(cell.get(table("number-columns-repeated"), 1))
        top += int(row.get(table("number-rows-repeated"), 1))


def _in_old_excel(content: bytes, tab: str) -> Iterator[BrokenCell]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, on_demand=True, logfile=io.StringIO())
        sheet = book.sheet_by_name(tab)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as error:
        raise InputError(f"the workbook is damaged ({error}). Save it again as .xlsx or CSV.") from None
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                yield BrokenCell(row, column, xlrd.error_text_from_code.get(sheet.cell_value(row, column), "an error"))
