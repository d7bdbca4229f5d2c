"""Blocks made ready for the templates."""

import json
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from ..schemas.messages import LINES_CAPTION, split_lines
from .blocks import MARKS, Column, Grid, TableBlock
from .charts import figure
from .display import Display

SHADES = 4
_LONG_TEXT = 28


def environment(display: Display) -> Environment:
    templates = Environment(
        loader=PackageLoader(str(__package__)),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= {"display": display, "MARKS": MARKS, "LINES_CAPTION": LINES_CAPTION}
    templates.filters |= {
        "kind": lambda block: type(block).__name__,
        "json": _json,
        "split_lines": split_lines,
        "figure": lambda chart: figure(chart, display),
        "grid": lambda grid: _grid(grid, display),
        "body": lambda table: _body(table, display),
        "unit": lambda table: _unit(table, display),
        "css": _css,
    }
    return templates


def _json(value: Any) -> Markup:
    """For a script element, which a ``<`` in a user's text could otherwise end."""
    return Markup(json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"))


def _css(text: str) -> Markup:
    """For a string in a style sheet, which a user's text must not end."""
    return Markup("".join(each if each.isalnum() else f"\\{ord(each):x} " for each in text))


def _unit(table: TableBlock, display: Display) -> str:
    """That of its scaled amounts, if it has any. A column in another unit says so in its heading."""
    forms = {column.form for column in table.columns}
    return display.unit("amount") if "amount" in forms else display.unit("money") if "money" in forms else ""


def _body(table: TableBlock, display: Display) -> Markup:
    """The rows, without the end tags that HTML leaves optional: they would be a third of a large report."""
    strong = set(table.strong)
    rows = zip(*(_cells(column, display) for column in table.columns), strict=True)
    return Markup("".join(f"<tr{' class=strong' * (row in strong)}>{''.join(cells)}" for row, cells in enumerate(rows)))


def _cells(column: Column, display: Display) -> list[str]:
    texts = display.cells(column.values, column.form)
    if column.form != "text":
        return [f"<td>{text}" for text in texts]
    cells = [str(escape(text)) for text in texts]
    for row, link in enumerate(column.links):
        cells[row] = f'<a href="#{escape(link)}">{cells[row]}</a>' if link else cells[row]
    start = "<td class=prose>" if max(map(len, texts)) > _LONG_TEXT else "<td class=text>"
    return [start + cell for cell in cells]


def _grid(grid: Grid, display: Display) -> dict[str, Any]:
    """Each row as one text, its shades as one digit a cell, and each mark as the numbers of its cells."""
    marks = {name: np.flatnonzero(cells).tolist() for name, cells in grid.marks.items()}
    shown = np.isfinite(grid.values) | np.any([*grid.marks.values()], axis=0)
    lengths = (shown * np.arange(1, shown.shape[1] + 1)).max(axis=1).tolist()
    rows = [row[:length] for row, length in zip(grid.values.tolist(), lengths, strict=True)]
    heat = []
    if grid.heat is not None:
        digits = np.rint(np.clip(np.nan_to_num(grid.heat), -1, 1) * SHADES + SHADES + ord("0")).astype(np.uint8)
        heat = [row[:length].tobytes().decode() for row, length in zip(digits, lengths, strict=True)]
    return {
        "corner": grid.corner,
        "rows": list(grid.rows),
        "columns": list(grid.columns),
        "cells": ["|".join(display.cells(row, grid.form, empty="")) for row in rows],
        "heat": heat,
        "marks": {name: cells for name, cells in marks.items() if cells},
        "footer": grid.footer,
    }
