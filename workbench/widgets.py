"""What a screen has beyond the report's blocks: sheets and forms whose cells and buttons carry an action.

An action changes the settings through the ``Edit`` that it is given, and returns what it did in the actuary's words.
That is the title of the undo step, and what Save asks a reason for. It refuses by raising ``InputError``.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..report.blocks import Block, Grid
from ..report.display import Form as NumberForm
from .state.edit import Edit

OnCells = Callable[[Edit, list[Any]], str]
"""It is given the keys of the selected cells."""
OnValues = Callable[[Edit, dict[Any, Any]], str]
"""It is given what was typed or pasted, by the cell's key or the field's name, and read in that one's form."""


@dataclass(frozen=True, eq=False)
class Editor:
    """What the keys do on some cells. The selected cells that share an editor reach it in one call."""

    hint: str
    """Shown while one of its cells is active, such as "Space excludes or restores the ratio"."""
    toggle: OnCells | None = None
    """Space or a double click."""
    enter: OnValues | None = None
    """Typing or pasting."""
    clear: OnCells | None = None
    """Delete."""


@dataclass(frozen=True, slots=True)
class Cell:
    value: float | str = np.nan
    """NaN is left blank."""
    form: NumberForm = "amount"
    editor: Editor | None = None
    key: Any = None
    """What its editor knows it by."""
    marks: Sequence[str] = ()
    """Of the report's ``MARKS``, or ``pending``, ``good``, ``caution``, ``alert``, ``tick`` (a click toggles it)."""
    heat: float = np.nan
    """From -1, blue, to 1, orange."""
    note: str = ""
    link: str = ""
    """An address that Space or a double click opens, if the cell has no toggle."""


BLANK = Cell()
PENDING = Cell("\N{HORIZONTAL ELLIPSIS}", "text", marks=("pending",), note="Being computed")


@dataclass(frozen=True)
class Row:
    heading: str
    cells: Sequence[Cell]
    """There may be fewer than columns."""
    strong: bool = False
    ruled: bool = False
    """It starts a group of rows."""
    link: str = ""
    key: str = ""
    """Needed where headings repeat."""


@dataclass(frozen=True)
class Command:
    """A button above a sheet. Its action gets the keys of the selected cells that have this editor."""

    label: str
    editor: Editor
    action: OnCells


@dataclass(frozen=True)
class Sheet:
    """A spreadsheet. Its name is unique on the screen, and so are its columns."""

    name: str
    title: str
    corner: str
    columns: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    commands: Sequence[Command] = ()
    pinned: int = 0
    """How many of the last rows stay in view."""
    legend: Mapping[str, str] = field(default_factory=dict)
    """What a mark means here, where that is not what it means in the report."""

    def __bool__(self) -> bool:
        return bool(self.rows)

    @classmethod
    def of(cls, grid: Grid, name: str = "") -> "Sheet":
        """A grid of the report's, to move in and copy from."""

        def make_cell(row: int, column: int, value: float) -> Cell:
            marks = [mark for mark, cells in grid.marks.items() if cells[row, column]]
            return Cell(value, grid.form, marks=marks, heat=np.nan if grid.heat is None else grid.heat[row, column])

        rows = [
            Row(heading, [make_cell(at, *each) for each in enumerate(values)], at >= len(grid.rows) - grid.footer)
            for at, (heading, values) in enumerate(zip(grid.rows, grid.values.tolist(), strict=True))
        ]
        return cls(name or grid.title, grid.title, grid.corner, grid.columns, rows, grid.note, pinned=grid.footer)


@dataclass(frozen=True)
class Field:
    """Left empty, it gives ``None``. A ``flag`` is a box to tick."""

    name: str
    label: str
    form: NumberForm = "text"
    value: Any = None
    options: Mapping[str, str] = field(default_factory=dict)
    """To choose from: each value with its label."""
    required: bool = False
    placeholder: str = ""


@dataclass(frozen=True)
class Form:
    name: str
    title: str
    fields: Sequence[Field]
    action: OnValues
    button: str = ""
    """Without one, a change of any field submits the form."""
    note: str = ""
    folded: bool = False
    """It opens on a click on its title."""


@dataclass(frozen=True)
class Link:
    label: str
    address: str
    """A screen's, or a path that starts with a slash, which opens in a new tab."""
    is_current: bool = False


@dataclass(frozen=True)
class Choices:
    """Groups of links in one line, each group under a label. A choice with one alternative is left out."""

    groups: Mapping[str, Sequence[Link]]


@dataclass(frozen=True)
class Offer:
    """A remark in the fixed bar, with a button if there is something to do about it."""

    text: str
    button: str = ""
    action: OnValues | None = None
    name: str = "offer"


@dataclass(frozen=True)
class ColumnChart:
    """A chart of the active column of a sheet. The page asks for it apart, so no click waits for it."""

    sheet: str
    draw: Callable[[str], Block]


@dataclass(frozen=True)
class Half:
    """Two in a row stand side by side on a wide screen."""

    item: Block | Sheet | Form | ColumnChart

    def __bool__(self) -> bool:
        return bool(self.item)


Item = Block | Sheet | Form | Choices | Offer | ColumnChart | Half
"""Sheets and forms stand at the top of a screen, not within a block of the report's."""
