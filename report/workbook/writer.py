"""Sheets written as an Excel file. Text is only ever written as text."""

import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import zip_longest
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname

from ..display import Form
from .layout import LAST_ROW, LONGEST_TEXT, Marked, OutputSheet, SheetBlock

_INK, _GREY = "#1F3A5F", "#5F6B7A"
_LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "unknown": {"bg_color": "#FFE8A3", "align": "right"},
    "excluded": {"font_strikeout": True, "bg_color": "#F9D9C4"},
    "unused": {"font_color": "#8A93A0", "italic": True},
    "judged": {"bg_color": "#D6E8F7", "italic": True},
    "crossed_out": {"bg_color": "#D9DDE3"},
    "link": {"font_color": "#0B5CAD", "underline": 1},
    "strong": {"bold": True},
    "band": {"bold": True, "font_color": _INK, "bg_color": "#E8EDF4"},
    "header": {"bold": True, "font_color": "white", "bg_color": _INK, "text_wrap": True, "valign": "bottom"},
    "title": {"bold": True, "font_size": 14, "font_color": _INK, "text_wrap": False},
    "heading": {"bold": True, "font_size": 12, "font_color": _INK, "text_wrap": False},
    "note": {"font_color": _GREY, "text_wrap": False},
}
_NUMBER_FORMATS = {
    "code": "0",
    "integer": "#,##0",
    "ratio": "0.0%",
    "rate": "0.00%",
    "factor": "0.0000",
    "decimal": "0.00",
    "number": "#,##0.00##",
}
_FIRST_ROW = 3
_NARROWEST, _WIDEST, _PAGE_WIDTH = 10, 70, 280
"""In characters."""
_LINE_HEIGHT, _TALLEST = 15, 409
"""In points."""
_NAME_LENGTH = 31


@dataclass(frozen=True)
class Style:
    """What all the sheets of a workbook share."""

    subtitle: str
    created: datetime
    decimals: int = 2
    """Of amounts, as shown. A cell always holds every digit."""
    home: str = ""
    """The sheet that every other links back to."""


def sheet_name(number: int, text: str, ending: str = "") -> str:
    """A name that Excel accepts for any text. The number keeps it apart from every other, and from "History".

    >>> sheet_name(2, "Motor [own damage] of the northern fleets", " triangles")
    '2 Motor _own damage_ triangles'
    """
    name = f"{number} " + re.sub(r"[\[\]:*?/\\'\x00-\x1f\ufffe\uffff]", "_", text)
    # Excel counts in UTF-16, where some characters take two places.
    cut = name.encode("utf-16-le")[: 2 * (_NAME_LENGTH - len(ending))].decode("utf-16-le", "ignore")
    return cut.rstrip() + ending


def write_workbook(sheets: Sequence[OutputSheet], style: Style) -> bytes:
    """The same sheets give the same bytes."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "use_zip64": True}) as book:
        book.set_properties({"created": style.created, "author": "Closebook"})
        formats = _Formats(book, style)
        for sheet in sheets:
            _Page(book.add_worksheet(sheet.name), formats, _widths(sheet.blocks, style.decimals)).write(sheet, style)
    return buffer.getvalue()


class _Formats(dict[tuple[Form, str], Any]):
    """One format for each kind of figure and look, made when first used."""

    def __init__(self, book: Any, style: Style) -> None:
        self._book = book
        amount = f"#,##0.{'0' * style.decimals}".rstrip(".")
        self._numbers = {**_NUMBER_FORMATS, "amount": amount, "money": amount}

    def __missing__(self, key: tuple[Form, str]) -> Any:
        kind, look = key
        own: dict[str, Any] = {"num_format": self._numbers[kind], "align": "right"} if kind in self._numbers else {}
        # The indent parts a text from the figure on its left.
        own = own or {"text_wrap": True, "align": "left", "indent": 1}
        self[key] = self._book.add_format({"valign": "top", **own, **_LOOKS[look]})
        return self[key]


class _Page:
    def __init__(self, worksheet: Any, formats: _Formats, widths: Sequence[float]) -> None:
        self._sheet, self._formats, self._widths = worksheet, formats, widths

    def write(self, sheet: OutputSheet, style: Style) -> None:
        self._line(0, sheet.title, "title")
        self._line(1, style.subtitle, "note")
        if style.home and sheet.name != style.home:
            self._cell(2, 0, Marked(style.home, "link"), "text")
        row = _FIRST_ROW
        for block in sheet.blocks:
            if row + block.height >= LAST_ROW:
                self._line(row, "The rest does not fit on a sheet: use `closebook export --csv`.", "heading")
                break
            self._block(row, block, sheet.filtered)
            row += block.height + 1
        self._set_up(sheet)

    def _set_up(self, sheet: OutputSheet) -> None:
        page, widths = self._sheet, self._widths
        for column, width in enumerate(widths):
            page.set_column(column, column, width)
        first = sheet.blocks[0]
        frozen = _FIRST_ROW + (0 if first.title else bool(first.note) + len(first.header))
        page.freeze_panes(frozen, sheet.labels)
        page.repeat_rows(0, frozen - 1)
        if (pages := math.ceil(sum(widths) / _PAGE_WIDTH)) > 1 and sheet.labels:
            page.repeat_columns(0, sheet.labels - 1)
        page.fit_to_pages(pages, 0)
        page.set_landscape()
        page.set_paper(9)
        page.set_margins(0.4, 0.4, 0.5, 0.7)
        page.set_footer("&L&A&R&P / &N")
        page.hide_gridlines(2)
        page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})

    def _block(self, row: int, block: SheetBlock, filtered: bool) -> None:
        for text, look in ((block.title, "heading"), (block.note, "note")):
            if text:
                self._line(row, text, look)
                row += 1
        for titles in block.header:
            for column, (title, kind) in enumerate(zip(titles, block.kinds, strict=True)):
                self._cell(row, column, title, "text" if kind in ("text", "flag", "verdict") else "code", "header")
            self._fit(row, enumerate(titles))
            row += 1
        texts = [column for column, kind in enumerate(block.kinds) if kind == "text"]
        plain, write_number = [self._formats[kind, "plain"] for kind in block.kinds], self._sheet.write_number
        for number, values in enumerate(block.rows):
            look = "strong" if number in block.strong else "plain"
            for column, value in enumerate(values):
                # Nearly every cell is an ordinary figure, so that case goes first.
                if type(value) is float and look == "plain" and math.isfinite(value):
                    write_number(row + number, column, value, plain[column])
                elif value is not None:
                    self._cell(row + number, column, value, block.kinds[column], look)
            self._fit(row + number, ((column, values[column]) for column in texts if column < len(values)))
        if filtered:
            self._sheet.autofilter(row - 1, 0, row + len(block.rows) - 1, len(block.kinds) - 1)

    def _fit(self, row: int, cells: Iterable[tuple[int, Any]]) -> None:
        """Not every reader makes a row taller by itself where its text wraps."""
        lines = 1
        for column, text in cells:
            if type(text) is str and (len(text) > (room := int(self._widths[column]) - 2) or "\n" in text):
                lines = max(lines, len(textwrap.wrap(text[:2_000], room)) + text.count("\n"))
        if lines > 1:
            self._sheet.set_row(row, min(lines * _LINE_HEIGHT, _TALLEST))

    def _line(self, row: int, text: str, look: str) -> None:
        self._cell(row, 0, text, "text", look)

    def _cell(self, row: int, column: int, value: Any, kind: Form, look: str = "plain") -> None:
        if isinstance(value, Marked):
            value, kind, look = value.value, value.kind or kind, look if value.mark == "plain" else value.mark
        form = self._formats[kind, look]
        if isinstance(value, bool):
            value = "Yes" if value else "No"
        if value is None or value == "" or value != value:
            self._sheet.write_blank(row, column, None, form)
        elif look == "link":
            self._sheet.write_url(row, column, f"internal:{quote_sheetname(value)}!A1", form, value)
        elif not isinstance(value, str) and math.isfinite(value):
            self._sheet.write_number(row, column, value, form)
        elif (text := _shortened(str(value))).startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this text for markup of its own, unless it comes in pieces.
            self._sheet.write_rich_string(row, column, text[0], text[1], text[2:], form)
        else:
            self._sheet.write_string(row, column, text, form)


def _shortened(text: str) -> str:
    """To a length that fits even if every character takes two places."""
    most = LONGEST_TEXT // 2
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _widths(blocks: Sequence[SheetBlock], decimals: int) -> list[float]:
    """Wide enough for every figure, since Excel hides one that does not fit. Long text wraps."""
    widths: dict[int, float] = {}
    for block in blocks:
        for titles in block.header:
            for column, title in enumerate(titles):
                words = str(title or "").split()
                needed = max(max(map(len, words), default=0) + 3, len(" ".join(words)) / 3 + 3)
                widths[column] = max(widths.get(column, 0), needed)
        for column, values in enumerate(zip_longest(*block.rows)):
            bare = [each for value in values if (each := value.value if type(value) is Marked else value) is not None]
            largest = max((abs(value) for value in bare if type(value) is not str and value == value), default=0)
            texts = (len(value) + 3 for value in bare if type(value) is str)
            shown = decimals if block.kinds[column] in ("amount", "money", "integer", "code") else 4
            widths[column] = max(widths.get(column, 0), len(f"{largest:,.{shown}f}") + 3, *texts)
    return [min(max(widths.get(column, 0), _NARROWEST), _WIDEST) for column in range(max(widths, default=0) + 1)]
