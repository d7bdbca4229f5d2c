"""A screen's items as the page takes them. Every figure is formatted here, and users' text is never markup."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from ..report.blocks import MARKS, Block, Grid
from ..report.display import Display
from ..report.display import Form as NumberForm
from ..report.markup import SHADES, environment
from ..schemas.settings.report import ReportSettings
from .state.reasons import WANTED, show_reason
from .typed import PERCENTAGES
from .widgets import Cell, Choices, ColumnChart, Editor, Field, Form, Half, Item, Offer, Sheet

Json = dict[str, Any]

_REASON_WANTED = re.compile(f"(?<=>){WANTED}[^<]*")
_VERBS = ("toggle", "enter", "clear")


def render_items(items: Iterable[Item], display: Display) -> list[Json]:
    return [_render_item(item, display) for item in items]


def describe_cell(cell: Cell, display: Display) -> str:
    """Its text and marks, by which the server knows whether a page shows it as it stands."""
    return f"{_show_cell(cell, display)}|{' '.join(cell.marks)}"


def show_exactly(value: Any, form: NumberForm, display: Display) -> str:
    """A value that is about to be entered, with all its digits."""
    if isinstance(value, str | bool):
        return str(value)
    is_share = form in PERCENTAGES
    text = f"{value * 100 if is_share else value:,.10f}".rstrip("0").rstrip(".").replace(",", "\N{NO-BREAK SPACE}")
    return text.replace(".", display.separators[0]) + "%" * is_share


def _render_item(item: Item, display: Display) -> Json:
    if isinstance(item, Half):
        return _render_item(item.item, display) | {"half": True}
    if isinstance(item, Grid):
        item = Sheet.of(item)
    if isinstance(item, Sheet):
        return _render_sheet(item, display)
    if isinstance(item, Form):
        fields = [_render_field(each, display) for each in item.fields]
        shown = {key: getattr(item, key) for key in ("name", "title", "button", "note", "folded")}
        return {"kind": "form", **shown, "fields": fields}
    if isinstance(item, Choices):
        groups = {
            name: links for name, links in item.groups.items() if links and (len(links) > 1 or not links[0].is_current)
        }
        return {"kind": "choices", "groups": [[name, [vars(each) for each in links]] for name, links in groups.items()]}
    if isinstance(item, ColumnChart):
        return {"kind": "column_chart", "name": item.sheet}
    if isinstance(item, Offer):
        return {"kind": "offer", "name": item.name, "text": item.text, "button": item.button}
    return {"kind": "block", "html": render_block(item, display)}


def render_block(block: Block, display: Display) -> str:
    markup = str(_load_macros(display.currency, display.settings.model_dump_json()).show(block))
    return _REASON_WANTED.sub(show_reason(WANTED), markup)


@lru_cache(maxsize=4)
def _load_macros(currency: str, settings: str) -> Any:
    """The report's own, but a grid within a block becomes a sheet, which draws its own legend."""
    display = Display(currency, 1, ReportSettings.model_validate_json(settings))
    templates = environment(display)
    templates.filters["grid"] = lambda grid: (
        _render_sheet(Sheet.of(grid), display) | {"title": "", "note": "", "marks": {}}
    )
    return templates.get_template("blocks.html").module


def _render_sheet(sheet: Sheet, display: Display) -> Json:
    cells = [cell for row in sheet.rows for cell in row.cells]
    editors = {editor: at for at, editor in enumerate(dict.fromkeys(cell.editor for cell in cells if cell.editor))}
    marks, legend = {mark for cell in cells for mark in cell.marks}, {**MARKS, **sheet.legend}
    has_amounts = any(cell.form in ("amount", "money") and _is_number(cell.value) for cell in cells)
    return {
        "kind": "sheet",
        **{key: getattr(sheet, key) for key in ("name", "title", "corner", "note", "pinned")},
        "unit": display.currency if has_amounts else "",
        "columns": list(sheet.columns),
        "rows": [
            {
                "key": row.key or row.heading,
                **{key: getattr(row, key) for key in ("heading", "strong", "ruled", "link")},
                "cells": [_render_cell(cell, editors, display) for cell in row.cells],
            }
            for row in sheet.rows
        ],
        "editors": [{"hint": each.hint, **{verb: bool(getattr(each, verb)) for verb in _VERBS}} for each in editors],
        "commands": [
            {"label": each.label, "editor": editors[each.editor]} for each in sheet.commands if each.editor in editors
        ],
        "legend": [[mark, text] for mark, text in legend.items() if mark in marks],
    }


def _render_cell(cell: Cell, editors: dict[Editor, int], display: Display) -> Json:
    """Without the keys that are empty, since a triangle has thousands of cells."""
    shown: Json = {"text": _show_cell(cell, display)}
    if _is_number(cell.value) and cell.form not in ("flag", "verdict"):
        shown["percent" if cell.form in PERCENTAGES else "number"] = float(cell.value)
    elif cell.form == "text":
        shown["words"] = True
    if cell.editor:
        shown["editor"] = editors[cell.editor]
    if cell.marks:
        shown["marks"] = " ".join(cell.marks)
    if not math.isnan(cell.heat):
        shown["heat"] = round(min(max(cell.heat, -1), 1) * SHADES) + SHADES
    if cell.note:
        shown["note"] = cell.note
    if cell.link:
        shown["link"] = cell.link
    return shown


def _is_number(value: Any) -> bool:
    return not isinstance(value, str) and math.isfinite(value)


def _show_cell(cell: Cell, display: Display) -> str:
    if isinstance(cell.value, str):
        return show_reason(cell.value)
    return display.cell(cell.value, cell.form) if math.isfinite(cell.value) else ""


def _render_field(field: Field, display: Display) -> Json:
    value = field.value
    if field.form == "flag":
        value = bool(value)
    elif value is None or (isinstance(value, float) and np.isnan(value)):
        value = ""
    else:
        value = str(value) if field.options else show_exactly(value, field.form, display)
    shown = {key: getattr(field, key) for key in ("name", "label", "form", "required", "placeholder")}
    return {**shown, "value": value, "options": list(field.options.items())}
