"""From a key or a click on a sheet or form to the call of its action."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..actuarial.errors import InputError
from ..report.display import Display
from ..report.display import Form as NumberForm
from .messages import Gesture, PreviewLine, Target
from .rendering import describe_cell, show_exactly
from .state.edit import Edit
from .typed import read_value
from .widgets import BLANK, Cell, Editor, Form, Half, Item, Offer, Sheet

CHANGED_ELSEWHERE = "The draft was changed meanwhile, in another tab or in a file. Look at it again: nothing was done."


class Doubt(Exception):
    """What was pasted is shown before any of it is applied."""

    def __init__(self, lines: list[PreviewLine]) -> None:
        self.lines = lines


@dataclass
class _Reader:
    """Reads all the values of a gesture, and gathers what is wrong or doubtful in them."""

    gesture: Gesture
    display: Display
    lines: list[PreviewLine] = field(default_factory=list)

    def read(self, place: str, text: str, form: NumberForm) -> Any:
        try:
            reading = read_value(text, form, self.gesture.decimal_mark + self.display.separators[0])
        except InputError as error:
            return self.refuse(place, text, str(error))
        shown = show_exactly(reading.value, form, self.display)
        self.lines.append(PreviewLine(place=place, text=text, read_as=shown, remark=reading.doubt))
        return reading.value

    def refuse(self, place: str, text: str, why: str) -> None:
        self.lines.append(PreviewLine(place=place, text=text, remark=why, is_fault=True))

    def require_sure(self) -> None:
        faults = [line for line in self.lines if line.is_fault]
        if faults and self.gesture.verb == "submit":
            raise InputError(" ".join(f"{line.place}: {line.remark}" for line in faults))
        if faults and len(self.lines) == 1:
            raise InputError(faults[0].remark)
        if faults or (any(line.remark for line in self.lines) and not self.gesture.confirmed):
            raise Doubt(self.lines)


def perform(gesture: Gesture, items: Iterable[Item], edit: Edit, display: Display, *, is_behind: bool) -> str:
    """Call the action, and return what it did. A page that ``is_behind`` may act on the cells that it shows rightly."""
    widgets = (item.item if isinstance(item, Half) else item for item in items)
    widget = next(
        (each for each in widgets if isinstance(each, Sheet | Form | Offer) and each.name == gesture.widget), None
    )
    reader = _Reader(gesture, display)
    if isinstance(widget, Offer) and widget.action and not is_behind:
        return widget.action(edit, {})
    if isinstance(widget, Form) and not is_behind:
        return widget.action(edit, _read_form(widget, reader))
    if not isinstance(widget, Sheet):
        raise InputError(CHANGED_ELSEWHERE)
    cells = _find_cells(widget, gesture.cells)
    if is_behind and any(cell.editor and describe_cell(cell, display) != target.shown for target, cell in cells):
        raise InputError(CHANGED_ELSEWHERE)
    titles = _enter(widget, cells, edit, reader) if gesture.verb == "enter" else _press(widget, cells, edit, gesture)
    return "; ".join(filter(None, titles))


def _find_cells(sheet: Sheet, targets: Sequence[Target]) -> list[tuple[Target, Cell]]:
    rows = {row.key or row.heading: row.cells for row in sheet.rows}
    columns = {name: at for at, name in enumerate(sheet.columns)}
    places = ((rows.get(each.row, ()), columns.get(each.column, len(columns))) for each in targets)
    return [(target, row[at] if at < len(row) else BLANK) for target, (row, at) in zip(targets, places, strict=True)]


def _press(sheet: Sheet, cells: Sequence[tuple[Target, Cell]], edit: Edit, gesture: Gesture) -> list[str]:
    groups: dict[Editor, list[Any]] = {}
    for _, cell in cells:
        if cell.editor:
            groups.setdefault(cell.editor, []).append(cell.key)
    if gesture.verb == "command":
        actions = {each.editor: each.action for each in sheet.commands if each.label == gesture.command}
    else:
        actions = {each: action for each in groups if (action := getattr(each, gesture.verb, None))}
    if not (calls := [(actions[editor], keys) for editor, keys in groups.items() if editor in actions]):
        raise InputError("Select the cells that this is for." if gesture.command else "This cell cannot be changed so.")
    return [action(edit, keys) for action, keys in calls]


def _enter(sheet: Sheet, cells: Sequence[tuple[Target, Cell]], edit: Edit, reader: _Reader) -> list[str]:
    headings = {row.key or row.heading: row.heading for row in sheet.rows}
    groups: dict[Editor, dict[Any, Any]] = {}
    for target, cell in cells:
        place = f"{headings.get(target.row, '')}, {target.column}" if target.row and target.column else "Outside"
        if not target.text.strip():
            continue
        if cell.editor and cell.editor.enter:
            groups.setdefault(cell.editor, {})[cell.key] = reader.read(place, target.text, cell.form)
        elif not _repeats(cell, target.text, reader):
            why = "This cell is computed." if target.row and target.column else "It falls outside the table."
            reader.refuse(place, target.text, why)
    reader.require_sure()
    return [editor.enter(edit, values) for editor, values in groups.items() if editor.enter]


def _repeats(cell: Cell, text: str, reader: _Reader) -> bool:
    """Whether a pasted block only brings back what a computed cell holds, to the digits that Excel keeps."""
    try:
        value = read_value(text, cell.form, reader.gesture.decimal_mark).value
    except InputError:
        return False
    if isinstance(value, str) or isinstance(cell.value, str):
        return value == cell.value
    return bool(np.isclose(value, cell.value, rtol=1e-9, atol=0))


def _read_form(form: Form, reader: _Reader) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for each in form.fields:
        text = reader.gesture.values.get(each.name, "")
        if each.options and text not in each.options:
            raise InputError(CHANGED_ELSEWHERE)
        if each.options:
            values[each.name] = text or None
        elif text.strip() or each.form == "flag":
            values[each.name] = reader.read(each.label, text, each.form)
        else:
            values[each.name] = None
            if each.required:
                reader.refuse(each.label, text, "Fill it in.")
    reader.require_sure()
    return values
