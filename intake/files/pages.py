"""A small file as a person sees it: rows of cells, before any is taken for a header."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from ...actuarial.errors import InputError
from ...schemas.inputs import Source
from ...schemas.settings.inputs import ReadingOptions
from .broken_cells import BrokenCell
from .encodings import to_utf8
from .opening import Files, Table
from .sheet import Column, Sheet, header_of
from .workbook import cell_text, spreadsheet_column

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_MOST_CELLS = 20_000_000
_FIGURE = re.compile(r"\s*[-+($€£]*\s*\d[\d\s.,'\u2019]*[)€$£]?\s*")


@dataclass(frozen=True, eq=False)
class InputPage:
    file: str
    cells: Sequence[Sequence[Any]]
    """By row. Those of a text file differ in length."""
    tab: str = ""
    detected: Mapping[str, str] = field(default_factory=dict)
    first_row: int = 1
    """The number that the user sees beside the first row."""
    broken: Sequence[BrokenCell] = ()

    @property
    def name(self) -> str:
        return f"{self.file} [{self.tab}]" if self.tab else self.file

    @cached_property
    def texts(self) -> list[tuple[str, ...]]:
        """Every cell as trimmed text, in rows of one length."""
        rows = [header_of(list(map(cell_text, row))) for row in self.cells]
        width = max(map(len, rows), default=0)
        return [row + ("",) * (width - len(row)) for row in rows]

    def column(self, position: int, rows: Sequence[int]) -> list[Any]:
        return [self.cells[row][position] if position < len(self.cells[row]) else "" for row in rows]

    def typed(self, cells: Sequence[Any]) -> Column:
        return pa.chunked_array([cells], pa.string()) if "separator" in self.detected else spreadsheet_column(cells)

    def numbers(self, rows: Sequence[int]) -> np.typing.NDArray[np.int32]:
        return np.array(rows, np.int32) + np.int32(self.first_row)


def read_pages(files: Files, table: Table, options: ReadingOptions, opened: Sheet) -> list[InputPage]:
    """One for each sheet that the options allow. ``opened`` is the table as ``files`` read it."""
    if isinstance(table, Source) and (workbook := files.workbook(table)):
        tabs = workbook.visible if options.sheet is None else workbook.named(options.sheet)
        return [InputPage(table.name, workbook.grid(tab), tab, broken=workbook.broken(tab)) for tab in tabs]
    if isinstance(table, Source) and "separator" in opened.detected:
        return [_of_text(table, options)] if table.path.stat().st_size <= 5 * _MOST_CELLS else []
    if len(opened) * len(opened.header) > _MOST_CELLS:
        return []
    rows = zip(*(map(_stored_value, column.to_pylist()) for column in opened.columns), strict=True)
    return [InputPage(opened.file, [opened.header, *rows], first_row=0)]


def is_figure(text: str) -> bool:
    return bool(_FIGURE.fullmatch(text))


def _stored_value(cell: Any) -> Any:
    return (cell["text"] if cell["number"] is None else cell["number"]) if isinstance(cell, dict) else cell


def _of_text(source: Source, options: ReadingOptions) -> InputPage:
    content, encoding = to_utf8(source.path.read_bytes(), options.encoding)
    text = content.replace(b"\r\r\n", b"\r\n").replace(b"\0", b"").removesuffix(b"\x1a").decode()
    named = re.match(r'"?sep=(.)"?[,;]*[\r\n]', text, re.IGNORECASE)
    separator = options.separator or (named[1] if named else _likeliest_separator(text[:100_000]))
    detected = {
        "encoding": encoding,
        "separator": _SEPARATORS.get(separator, "space" if separator == " " else separator),
    }
    return InputPage(source.name, _split(text, separator), detected=detected)


def _likeliest_separator(text: str) -> str:
    """The first that sets figures apart on several lines. Commas and spaces come last: they also occur in numbers."""
    for separator in (*_SEPARATORS, " "):
        lines = (line.split(separator) for line in text.splitlines() if separator in line)
        if sum(any(is_figure(cell.strip(' "')) for cell in cells[1:]) for cells in lines) >= 2:
            return separator
    return ","


def _split(text: str, separator: str) -> list[list[str]]:
    stream = (line.strip() for line in text.splitlines()) if separator == " " else io.StringIO(text, newline="")
    try:
        return list(csv.reader(stream, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise InputError("a quote is opened and never closed. Close or remove it.") from None
