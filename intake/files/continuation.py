"""Finds the sheets on which a table goes on, so that no row is lost without a word (C29)."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

Rows = Sequence[Sequence[Any]]

_COMPARED_ROWS = 20
FULL_SHEETS = (65_536, 1_048_576)
"""The last row of an .xls sheet and of an .xlsx sheet."""
_DATE = re.compile(r"\d{1,4}[-/.]\w{1,4}[-/.]\d{1,4}([ T].*)?")
_NUMBER = re.compile(r"[-+(]?[€$£]?\d[\d\s.,']*[€$£]?[)-]?")


def find_continuation(body: Rows, other: Rows) -> int | None:
    """The index from which ``other`` holds rows like those of ``body``, if nothing but titles stands above them."""
    known = _classify_columns([*body[:_COMPARED_ROWS], *body[-_COMPARED_ROWS:]])
    start = next((at for at, row in enumerate(other[:_COMPARED_ROWS]) if sum(map(bool, map(_classify, row))) > 1), None)
    if start is None or not any(kinds - {"text"} for kinds in known.values()):
        return None
    first, found = _classify_columns(other[start : start + 1]), _classify_columns(other[start : start + _COMPARED_ROWS])
    shared = known.keys() & found.keys()
    is_data = all(kinds <= known.get(at, kinds) for at, kinds in first.items()) and any(
        kinds - {"text"} for kinds in first.values()
    )
    alike = len(shared) >= max(2, 0.7 * len(known.keys() | found.keys())) and all(
        known[at] & found[at] for at in shared
    )
    return start if is_data and alike else None


def describe_unread(header: Sequence[str], body: Rows, read: Sequence[str], tab: str, other: Rows) -> str | None:
    """Why the sheet ``tab`` seems to go on from the table that was ``read`` from other sheets, if it does."""
    if (start := find_continuation(body, other)) is not None:
        names = ", ".join(f'"{each}"' for each in (*read, tab))
        return (
            f'the sheet "{tab}" has {len(other) - start:,} more rows like these, under no header, and is not read. '
            f"Read it too with sheet = [{names}], or move it out of the workbook."
        )
    if _has_like_header(header, body, other):
        return (
            f'the sheet "{tab}" has {len(other) - 1:,} more rows like these, under a header that differs, and is not '
            "read. Give it the same header, or move it out of the workbook."
        )
    return None


def _has_like_header(header: Sequence[str], body: Rows, other: Rows) -> bool:
    """Most of its names are the table's and in the same places, but not all."""
    names = [" ".join(str(cell).split()) for cell in other[0]] if other else []
    same = sum(bool(ours) and ours == theirs for ours, theirs in zip(header, names, strict=False))
    width = sum(map(bool, header))
    return max(3, 0.7 * width) <= same < width and find_continuation(body, other[1:]) == 0


def _classify_columns(rows: Rows) -> dict[int, set[str]]:
    """By position: the kinds of value in each column that has any."""
    found: dict[int, set[str]] = {}
    for row in rows:
        for position, cell in enumerate(row):
            if kind := _classify(cell):
                found.setdefault(position, set()).add(kind)
    return found


def _classify(cell: Any) -> str:
    if isinstance(cell, date):
        return "date"
    if isinstance(cell, int | float):
        return "number"
    text = str(cell).strip()
    return "date" if _DATE.fullmatch(text) else "number" if _NUMBER.fullmatch(text) else "text" if text else ""
