"""Rows of a result table as numpy columns.

A report makes thousands of small selections, and pandas' fixed cost for each would be most of its time.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..schemas.tables.table import Kind

Values = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Records:
    """An empty text is ``""``. Any other empty value is NaN, and makes floats of the flags or integers beside it."""

    kinds: Mapping[str, Kind]
    _frame: pd.DataFrame
    _positions: NDArray[np.intp]
    _converted: dict[str, Values] = field(default_factory=dict)

    @classmethod
    def of(cls, frame: pd.DataFrame, kinds: Mapping[str, Kind]) -> Self:
        return cls(kinds, frame, np.arange(len(frame)))

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, column: str) -> Values:
        if column not in self._converted:
            self._converted[column] = _converted(self._frame[column], self.kinds[column])
        return self._converted[column][self._positions]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        columns = [self[name].tolist() for name in self.kinds]
        return (dict(zip(self.kinds, values, strict=True)) for values in zip(*columns, strict=True))

    def take(self, which: Values | slice) -> Self:
        """The rows that a mask, positions or a slice picks."""
        return replace(self, _positions=self._positions[which])

    def keep(self, wanted: Iterable[bool]) -> Self:
        return self.take(np.fromiter(wanted, bool, len(self)))

    def where(self, **equal: object) -> Self:
        rows = self
        for column, value in equal.items():
            rows = rows.take(rows[column] == value)
        return rows

    def unless(self, **equal: object) -> Self:
        rows = self
        for column, value in equal.items():
            rows = rows.take(rows[column] != value)
        return rows

    def having(self, column: str) -> Self:
        """The rows where a column is not empty."""
        return self.take(filled(self[column]))

    def sorted(self, column: str) -> Self:
        return self.take(np.argsort(self[column], kind="stable"))

    def distinct(self, column: str) -> list[Any]:
        return list(dict.fromkeys(self[column].tolist()))

    def by(self, column: str) -> dict[Any, Self]:
        """The rows of each value, in order of appearance."""
        codes, values = pd.factorize(self[column], use_na_sentinel=False)
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return {value: self.take(group) for value, group in zip(values.tolist(), groups, strict=False)}

    def first(self, column: str) -> Any:
        """The first row's value; empty without a row."""
        if len(self):
            return self.take(slice(1))[column].tolist()[0]
        return "" if self.kinds[column] == "text" else np.nan

    def total(self, column: str) -> float:
        """Empty without a row, or if any is empty: a partial sum would pass for the whole."""
        return float(self[column].sum()) if len(self) else np.nan

    def totals(self, key: str, column: str) -> dict[Any, float]:
        codes, values = pd.factorize(self[key])
        return dict(zip(values.tolist(), np.bincount(codes, self[column]).tolist(), strict=True))

    def pivot(self, down: str, across: str, column: str, rows: Sequence[Any], columns: Sequence[Any]) -> Values:
        """The sums of a column by two others, which must hold only the given values. NaN where there is no row."""
        cells = _places(self[down], rows) * len(columns) + _places(self[across], columns)
        size = len(rows) * len(columns)
        sums = np.where(np.bincount(cells, minlength=size), np.bincount(cells, self[column], size), np.nan)
        return sums.reshape(len(rows), len(columns))


def filled(values: Values) -> NDArray[np.bool_]:
    mask: NDArray[np.bool_] = values != "" if values.dtype == object else ~np.isnan(values)
    return mask


def _places(values: Values, among: Sequence[Any]) -> NDArray[np.intp]:
    place = {value: number for number, value in enumerate(among)}
    return np.fromiter(map(place.__getitem__, values.tolist()), np.intp, len(values))


def _converted(column: "pd.Series[Any]", kind: Kind) -> Values:
    if kind == "text":
        codes, texts = pd.factorize(column)
        return np.array([*texts, ""], dtype=object)[codes]
    if kind == "flag" and not column.hasnans:
        return column.to_numpy(bool)
    if kind == "integer" and not column.hasnans:
        return column.to_numpy(np.int64)
    return column.to_numpy(float, na_value=np.nan)
