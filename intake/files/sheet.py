"""A table as it lies in a file: a header, and columns that are not yet understood."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...actuarial.arrays import Integers, Mask
from ...actuarial.errors import InputError, listed
from . import limits
from .broken_cells import BrokenCell
from .threads import transformed

Column = Any
"""An Arrow chunked array: text, a type of Parquet's, or ``SPREADSHEET_CELL``."""

SPREADSHEET_CELL = pa.struct({"text": pa.string(), "number": pa.float64()})
"""Every cell as text, with its number where the workbook stores one, which no decimal mark can confuse."""

HeaderFit = Callable[[Sequence[str]], float]
"""How well a row does as the header: 1 if it holds all that is required, else less."""

TOTAL = re.compile(r"\s*((grand|sub|sous)[ -]?)?(totals?|totaux|sum|somme|ensemble)\b", re.IGNORECASE)
_SAMPLE = 1000


@dataclass(frozen=True, eq=False)
class Sheet:
    file: str
    header: tuple[str, ...]
    columns: tuple[Column, ...]
    rows: Integers
    """The number that the user sees beside each row."""
    detected: Mapping[str, str] = field(default_factory=dict)
    tab: str = ""
    """The name of the sheet, in a workbook."""
    broken: tuple[BrokenCell, ...] = ()
    """The cells in error and the formulas with no stored value, which read as empty."""

    def __post_init__(self) -> None:
        for what, count, limit in (("rows", len(self), limits.ROWS), ("columns", len(self.header), limits.COLUMNS)):
            if count > limit:
                raise InputError(f"it has {count:,} {what}; the limit is {limit:,}. Leave out what is not needed.")

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def name(self) -> str:
        return f"{self.file} [{self.tab}]" if self.tab else self.file

    @property
    def stem(self) -> str:
        return composed(PurePosixPath(self.file).stem)

    def text(self, position: int, at: Integers | None = None) -> Column:
        """A column, or some rows of it, as text; an empty cell is the empty text."""
        return as_text(self.columns[position] if at is None else self.columns[position].take(at))

    def cells(self, index: int) -> list[str]:
        return [as_text(column.slice(index, 1))[0].as_py().strip() for column in self.columns]

    def without(self, unwanted: Mask, what: str) -> "Sheet":
        """Leave rows out, and record that it was done."""
        if not unwanted.any():
            return self
        kept = pa.array(~unwanted)
        skipped = f"{what} {listed(self.rows[unwanted][:10_000], 5)}"
        earlier = self.detected.get("rows_skipped")
        gone = set(self.rows[unwanted].tolist()) if self.broken else ()
        return replace(
            self,
            columns=tuple(column.filter(kept) for column in self.columns),
            rows=self.rows[~unwanted],
            broken=tuple(cell for cell in self.broken if cell.row + 1 not in gone),
            detected={**self.detected, "rows_skipped": f"{earlier}; {skipped}" if earlier else skipped},
        )

    def tidied(self) -> "Sheet":
        """Without empty rows, nor the header where joined exports repeat it."""
        # A row of nothing but broken cells only looks empty.
        sheet = replace(self.without(self._rows_equal_to([""] * len(self.header)), "empty:"), broken=self.broken)
        return sheet.without(sheet._rows_equal_to(self.header), "header repeated:")

    def _rows_equal_to(self, texts: Sequence[str]) -> Mask:
        at: Integers | None = None
        for position, text in enumerate(texts):
            cells = self.text(position, at)
            same = transformed(partial(_equal_to, text), cells).to_numpy()
            at = np.flatnonzero(same) if at is None else at[same]
            if not at.size:
                break
        marked = np.zeros(len(self), bool)
        marked[at] = True
        return marked


def _equal_to(text: str, cells: Column) -> Column:
    same = pc.equal(cells, text)
    return same if text else pc.or_(same, pc.utf8_is_space(cells))


def as_text(column: Column) -> Column:
    if column.type == SPREADSHEET_CELL:
        return pc.struct_field(column, "text")
    if pa.types.is_nested(column.type):
        column = pa.chunked_array([[None if each is None else str(each) for each in column.to_pylist()]], pa.string())
    elif pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
        if pc.all(pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**62))).as_py():
            column = column.cast(pa.int64(), safe=False)
    text = column.cast(pa.string())
    return text.fill_null("") if text.null_count else text


def distinct(column: Column) -> tuple[Integers, Any]:
    """The distinct values of a column as trimmed text, and for each row the position of its own."""
    if not len(column):
        return np.zeros(0, np.int32), pa.array([], pa.string())
    if pa.types.is_dictionary(column.type) and not column.null_count:
        encoded = column.unify_dictionaries()
    elif pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        encoded = pc.dictionary_encode(column, null_encoding="encode")
    elif len(as_text(column[:_SAMPLE]).unique()) < _SAMPLE / 10:
        encoded = transformed(pc.dictionary_encode, as_text(column)).unify_dictionaries()
    else:
        encoded = pc.dictionary_encode(as_text(column))
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks]).astype(np.int32, copy=False)
    values = as_text(pa.chunked_array([encoded.chunks[-1].dictionary])).combine_chunks()
    trimmed = pc.utf8_trim_whitespace(values)
    if not pc.all(pc.string_is_ascii(trimmed), min_count=0).as_py():
        trimmed = pa.array([composed(text).strip() for text in trimmed.to_pylist()], pa.string())
    if trimmed.equals(values):
        return codes, values
    merged = pc.dictionary_encode(trimmed)
    return merged.indices.to_numpy()[codes], merged.dictionary


def composed(text: str) -> str:
    """One spelling for texts that look alike: macOS keeps accents apart, and web pages leave invisible marks."""
    return unicodedata.normalize("NFC", re.sub("[\u200b-\u200f\u2060\ufeff]", "", text))


def find_header(rows: Iterable[Sequence[str]], fit: HeaderFit, declared: int | None) -> tuple[float, int, int]:
    """The fit, filled width and index of the header: the first row that will do, else the likeliest."""
    best = (-1.0, 0, 0)
    for index, row in enumerate(rows):
        if declared in (None, index + 1) and any(cells := [" ".join(cell.split()) for cell in row]):
            candidate = (fit(cells), sum(map(bool, cells)), index)
            if candidate[0] == 1:
                return candidate
            best = max(best, candidate, key=lambda each: each[:2])
    return best


def no_header(declared: int | None) -> InputError:
    if declared:
        return InputError(f"header_row = {declared}, but that row is empty. Correct it, or remove the setting.")
    return InputError(f"its first {limits.TITLE_ROWS} rows are empty. Check the export, or set header_row.")


def header_of(row: Sequence[str]) -> tuple[str, ...]:
    return tuple(" ".join(cell.split()) for cell in row)
