"""What a sheet holds, before anything is said about how it looks."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from ..display import Form

LAST_ROW, LAST_COLUMN, LONGEST_TEXT = 1_048_576, 16_384, 32_767
"""Excel's limits."""

Mark = Literal["plain", "unknown", "excluded", "unused", "judged", "crossed_out", "band", "link"]


@dataclass(frozen=True, slots=True)
class Marked:
    """A value that stands out, or is of another kind than its column. A ``link`` is the name of a sheet."""

    value: Any
    mark: Mark = "plain"
    kind: Form | None = None


UNKNOWN = Marked("?", "unknown")
"""An observed cell of a triangle without a value. As text, it cannot pass for a zero in a formula."""


@dataclass(frozen=True)
class SheetBlock:
    """A table on a sheet. ``None`` or NaN is an empty cell, and a row may stop short."""

    title: str
    header: Sequence[Sequence[Any]]
    """Its rows."""
    rows: Sequence[Sequence[Any]]
    kinds: Sequence[Form]
    """Of each column."""
    note: str = ""
    strong: Collection[int] = ()
    """The rows in bold."""

    @property
    def height(self) -> int:
        return bool(self.title) + bool(self.note) + len(self.header) + len(self.rows)


@dataclass(frozen=True)
class OutputSheet:
    """Blocks, one under the other. If the first has no title, its header stays in view and heads every page."""

    name: str
    title: str
    blocks: Sequence[SheetBlock]
    labels: int = 1
    """The columns on the left that stay in view."""
    filtered: bool = False
    """Its one block has filter buttons."""


def alike(kind: Form, columns: int) -> list[Form]:
    return [kind] * columns


def cells_of(frame: pd.DataFrame) -> list[list[Any]]:
    """The rows as plain Python values, with ``None`` for an empty one."""
    rows: list[list[Any]] = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return rows
