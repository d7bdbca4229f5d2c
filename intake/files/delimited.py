"""Delimited text, read by Arrow with every column as text, so that nothing is misread on the way."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from ...actuarial.errors import InputError
from ...schemas.settings.inputs import ReadingOptions
from . import limits
from .encodings import to_utf8
from .sheet import HeaderFit, Sheet, find_header, header_of, no_header

_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_HEAD_BYTES = 128 * 1024
_NO_TABLE = re.compile(rb'\s*(<(html|table|\?xml|!doctype)|\[?\s*\{\s*"|%PDF)|[^\n]*[\x01-\x08]', re.IGNORECASE)


def read_delimited(name: str, content: bytes, options: ReadingOptions, fit: HeaderFit) -> Sheet:
    content, encoding = to_utf8(content, options.encoding)
    if b"\r\r\n" in content[:_HEAD_BYTES]:
        content = content.replace(b"\r\r\n", b"\r\n")
    content = content.removesuffix(b"\x1a")
    if _NO_TABLE.match(content[:_HEAD_BYTES]):
        raise InputError("it is not a table of text. Save it as CSV, as an Excel workbook or as Parquet.")
    # Fixed-width exports pad their text with zero bytes.
    content = content.replace(b"\0", b"") if b"\0" in content else content
    head = content[:_HEAD_BYTES].decode(errors="ignore")
    named = re.match(r'"?sep=(.)"?[,;]*\r?(\n|\r)', head, re.IGNORECASE)
    separators = options.separator or (named[1] if named else _SEPARATORS)
    openings = {separator: _opening(head, separator, options.header_row) for separator in separators}
    found = {separator: find_header(rows, fit, options.header_row) for separator, (rows, _) in openings.items()}
    separator = max(found, key=lambda each: found[each][:2])
    quality, _, index = found[separator]
    if quality < 0:
        raise no_header(options.header_row)
    rows, ends = openings[separator]
    header = header_of(rows[index])
    if len(header) > limits.COLUMNS:
        raise InputError(f"it has {len(header):,} columns; the limit is {limits.COLUMNS:,}. Check its line ends.")
    detected = {
        "encoding": encoding,
        "separator": _SEPARATORS.get(separator, separator),
        "header_row": str(index + 1),
    }
    start = len(head[: ends[index]].encode())
    if quality < 1 or not content[start : start + _HEAD_BYTES].strip():
        # The caller will say what the header lacks, which helps more than a fault in the rows.
        columns = [pa.chunked_array([], pa.string())] * len(header)
    else:
        columns = _body(content, start, separator, len(header), index + 2)
    numbers = np.arange(index + 2, index + 2 + len(columns[0]), dtype=np.int32)
    return Sheet(name, header, tuple(columns), numbers, detected)


def _opening(head: str, separator: str, header_row: int | None) -> tuple[list[list[str]], list[int]]:
    """The first rows, and where in the text each ends."""
    stream = io.StringIO(head, newline="")
    reader = csv.reader(iter(stream.readline, ""), delimiter=separator, skipinitialspace=separator != " ")
    rows, ends = [], []
    for row, _ in zip(reader, range(header_row or limits.TITLE_ROWS), strict=False):
        rows.append(row)
        ends.append(stream.tell())
    return rows, ends


def _body(content: bytes, start: int, separator: str, width: int, first_row: int) -> list[Any]:
    quoted = content.find(b'"', start) >= 0
    if quoted and f'{separator} "'.encode() in content[start : start + _HEAD_BYTES]:
        return _by_python(content[start:].decode(), separator, width, first_row)
    body = pa.py_buffer(content)[start:]
    uneven: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        uneven[row.number - 1] = row.text
        return "skip"

    try:
        columns = _by_arrow(body, separator, width, quoted, None)
    except pa.ArrowInvalid:
        try:
            columns = _by_arrow(body, separator, width, quoted, set_aside)
        except pa.ArrowInvalid:
            raise InputError("a quote is opened and never closed, or a line has no end. Export it again.") from None
    if uneven:
        rows = [
            _evened(_records(text, separator)[0], width, first_row + index, separator) for index, text in uneven.items()
        ]
        added = np.zeros(len(columns[0]) + len(rows), bool)
        added[list(uneven)] = True
        order = np.argsort(np.argsort(added, kind="stable"))
        columns = [
            pa.chunked_array([*column.chunks, pa.array(cells, pa.string())], pa.string()).take(order)
            for column, cells in zip(columns, zip(*rows, strict=True), strict=True)
        ]
    if quoted:
        _refuse_swallowed_rows(columns, separator, first_row)
    return columns


def _by_arrow(body: Any, separator: str, width: int, quoted: bool, on_uneven: Any) -> list[Any]:
    names = [str(position) for position in range(width)]
    table = arrow_csv.read_csv(
        pa.BufferReader(body),
        # Arrow numbers an uneven row only when it reads on one thread.
        arrow_csv.ReadOptions(column_names=names, use_threads=on_uneven is None, block_size=4 * 1024**2),
        arrow_csv.ParseOptions(
            delimiter=separator, newlines_in_values=quoted, ignore_empty_lines=False, invalid_row_handler=on_uneven
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    return list(table.columns)


def _by_python(text: str, separator: str, width: int, first_row: int) -> list[Any]:
    """Arrow takes a quote that follows a space for part of the value."""
    rows = [_evened(row, width, number, separator) for number, row in enumerate(_records(text, separator), first_row)]
    columns = [pa.chunked_array([cells], pa.string()) for cells in zip(*rows, strict=True)]
    _refuse_swallowed_rows(columns, separator, first_row)
    return columns


def _records(text: str, separator: str) -> list[list[str]]:
    try:
        return list(csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)) or [[]]
    except csv.Error:
        raise InputError(f"a quote is opened and never closed after {text[:60]!r}. Close or remove it.") from None


def _evened(cells: list[str], width: int, row: int, separator: str) -> list[str]:
    if any(cell.strip() for cell in cells[width:]):
        raise InputError(
            f'row {row} has {len(cells)} fields and the header {width}: "{separator.join(cells)[:120]}". A value that '
            f"holds the separator ({_SEPARATORS.get(separator, separator)}) must be between quotes."
        )
    return (cells + [""] * width)[:width]


def _refuse_swallowed_rows(columns: Sequence[Any], separator: str, first_row: int) -> None:
    """A stray quote makes one value of all the rows up to the next quote, which would lose them in silence."""
    whole_row = rf"[\r\n]([^\r\n]*{re.escape(separator)}){{{min(len(columns) - 1, 999)}}}"
    for column in columns:
        long = np.flatnonzero(pc.greater(pc.binary_length(column), 2 * len(columns)).to_numpy())
        broken = long[pc.match_substring_regex(column.take(long), whole_row).to_numpy()] if long.size else long
        if broken.size:
            raise InputError(
                f"row {first_row + broken[0]} opens a quote that takes in the rows below it: "
                f"{column[broken[0]].as_py()[:60]!r}. Close or remove the quote."
            )
