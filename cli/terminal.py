"""Printing: data to standard output, everything else to standard error, and users' text only ever as text."""

import logging
import re
import shutil
import sys
import textwrap
from collections.abc import Mapping
from enum import StrEnum
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_MOST_ROWS = 2_000
_WIDEST_PROSE = 110


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def plain(text: object) -> str:
    """With the characters that would steer a terminal spelled out."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text))


def say(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def tell(text: str, form: Format = Format.table) -> None:
    """A result in words. Beside CSV or JSON it goes to standard error, to leave the data clean."""
    print(plain(text), file=sys.stdout if form is Format.table else sys.stderr, flush=True)


def wrap(paragraph: str) -> str:
    """Broken at words to fit a window. Lines to copy stay whole, and so does text that is redirected."""
    if not sys.stdout.isatty():
        return paragraph
    prose, *rest = paragraph.split("\n")
    width = min(shutil.get_terminal_size().columns - 1, _WIDEST_PROSE)
    return "\n".join([textwrap.fill(prose, width, subsequent_indent="  ", break_long_words=False), *rest])


class Progress(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def print_table(
    frame: "pd.DataFrame", form: Format, kinds: Mapping[str, str] | None = None, *, has_total: bool = False
) -> None:
    """CSV and JSON hold every digit. ``kinds`` are those of a declared table, and round the display."""
    if form is Format.csv:
        from ..report.safe_text import with_safe_text

        _write(with_safe_text(frame).to_csv(index=False, lineterminator="\n"))
    elif form is Format.json:
        import json

        records = frame.astype(object).where(frame.notna(), None).to_dict("records")
        _write(json.dumps(records, indent=1, default=str, allow_nan=False) + "\n")
    else:
        _print_grid(frame.head(_MOST_ROWS), kinds or {}, has_total)
        if len(frame) > _MOST_ROWS:
            say(f"The first {_MOST_ROWS:,} of {len(frame):,} rows; --format csv gives them all.")


def _write(text: str) -> None:
    """In UTF-8 when redirected, whatever the system's code page."""
    if sys.stdout.isatty():
        sys.stdout.write(plain(text))
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()


def _print_grid(frame: "pd.DataFrame", kinds: Mapping[str, str], has_total: bool) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    columns, needed = [], 0
    amounts = [name for name in frame.columns if kinds.get(name) == "amount"]
    in_units = bool((frame[amounts].abs() >= 1_000_000).any(axis=None))
    for name, values in frame.items():
        is_number = values.dtype.kind in "fiu"
        kind = kinds.get(str(name), "number")
        cells = [
            _cell(value, "whole" if in_units and kind == "amount" else kind)
            for value in values.astype(object).where(values.notna(), None)
        ]
        title = str(name).replace("_", " ")
        width = max(map(len, [*cells, *title.split()]))
        # Only long text wraps: a figure is never cut, even if the line then runs past the window.
        wraps = width > 40 and not is_number
        table.add_column(
            Text(title), justify="right" if is_number else "left", overflow="fold", width=None if wraps else width
        )
        needed += 2 + (30 if wraps else width)
        columns.append(cells)
    for number, row in enumerate(zip(*columns, strict=True), start=1):
        table.add_row(*map(Text, row), style="bold" if has_total and number == len(frame) else None)
    window = Console().width if sys.stdout.isatty() else 160
    Console(width=max(window, needed), highlight=False).print(table)


def _cell(value: Any, kind: str) -> str:
    if value is None:
        return ""
    if not isinstance(value, float):
        return plain(value)
    if kind == "number":
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.6g}"
    return format(value, {"whole": "z,.0f", "ratio": "z.1%"}.get(kind, "z,.2f"))
