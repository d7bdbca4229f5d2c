"""How a result table is declared and filled."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import pyarrow as pa

Kind = Literal["text", "integer", "amount", "ratio", "number", "flag"]
"""``amount`` is money, and so is scaled for display; a ``ratio`` is shown in percent."""

_ARROW: dict[Kind, Any] = {
    "text": pa.string(),
    "integer": pa.int64(),
    "amount": pa.float64(),
    "ratio": pa.float64(),
    "number": pa.float64(),
    "flag": pa.bool_(),
}
_NUMPY = (np.generic, np.ndarray)
_SHARED_ROWS = 500


@dataclass(frozen=True, eq=False)
class Table:
    """A tidy table. A value that is undefined, or comes from a stage that did not run, is empty."""

    name: str
    row: str
    """What one row stands for, and what a reader must know about the columns."""
    columns: Mapping[str, Kind]
    keys: tuple[str, ...]
    """The columns that identify a row."""

    @property
    def schema(self) -> Any:
        return pa.schema([(name, _ARROW[kind]) for name, kind in self.columns.items()])

    def rows(self, **columns: Any) -> "Rows":
        """Rows from whole columns. A single value is repeated, and a column left out is empty."""
        if unknown := columns.keys() - self.columns.keys():
            raise KeyError(f"table {self.name} has no column {sorted(unknown)}")
        listed = {name for name, values in columns.items() if hasattr(values, "__len__") and not _is_one(values)}
        length = max((len(columns[name]) for name in listed), default=1)
        arrays = [
            pa.array(columns[name], _ARROW[kind], from_pandas=True)
            if name in listed
            else _repeat(_plain(columns.get(name)), kind, length)
            for name, kind in self.columns.items()
        ]
        return Rows(self.name, pa.table(arrays, names=list(self.columns)))

    def records(self, records: Iterable[Mapping[str, Any]]) -> "Rows":
        """Rows from one mapping each."""
        every = list(records)
        names = {*self.columns, *(name for record in every for name in record)}
        return self.rows(**{name: [_plain(record.get(name)) for record in every] for name in names})


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of a table, as Arrow holds them."""

    table: str
    values: Any


def _repeat(value: Any, kind: Kind, length: int) -> Any:
    if length <= _SHARED_ROWS and (value is None or isinstance(value, str)):
        return _repeat_shared(value, kind, length)
    return pa.repeat(pa.scalar(value, _ARROW[kind], from_pandas=True), length)


@lru_cache(maxsize=4096)
def _repeat_shared(text: str | None, kind: Kind, length: int) -> Any:
    """Most short columns are empty, or name a segment, layer or method, and an Arrow array never changes."""
    return pa.repeat(pa.scalar(text, _ARROW[kind]), length)


def _is_one(values: Any) -> bool:
    return isinstance(values, str) or getattr(values, "ndim", 1) == 0


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, _NUMPY) else value
