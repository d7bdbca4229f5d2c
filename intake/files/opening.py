"""Opens a file by what it holds, whatever it is called, and only once."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...actuarial.errors import InputError
from ...schemas.inputs import Source
from ...schemas.settings.inputs import ReadingOptions
from . import limits
from .delimited import read_delimited
from .sheet import Column, HeaderFit, Sheet, header_of
from .workbook import Workbook, cell_text, is_workbook, spreadsheet_column

Table = Source | pd.DataFrame


class Files:
    """Keeps what it has opened, for the segments that read one file in different ways."""

    def __init__(self) -> None:
        self._workbooks: dict[Source, Workbook | None] = {}
        self._sheets: dict[tuple[object, ...], list[Sheet]] = {}

    def workbook(self, source: Source) -> Workbook | None:
        if source not in self._workbooks:
            is_one = is_workbook(_read(source.path, 4))
            self._workbooks[source] = Workbook(source.name, _read(source.path)) if is_one else None
        return self._workbooks[source]

    def sheets(self, table: Table, options: ReadingOptions, fit: HeaderFit) -> list[Sheet]:
        """The tables of a file without their empty rows. What cannot be read is an ``InputError``."""
        if isinstance(table, pd.DataFrame):
            return [_of_frame(table).tidied()]
        key = (table, options.layout, options.sheet, options.encoding, options.separator, options.header_row)
        if key not in self._sheets or any(fit(sheet.header) < 1 for sheet in self._sheets[key]):
            self._sheets[key] = [sheet.tidied() for sheet in self._open(table, options, fit)]
        return self._sheets[key]

    def release_sheets(self) -> None:
        """One that is asked for again is read again."""
        self._sheets.clear()

    def _open(self, source: Source, options: ReadingOptions, fit: HeaderFit) -> list[Sheet]:
        if workbook := self.workbook(source):
            return workbook.sheets(options, fit)
        start = _read(source.path, 4)
        if not start:
            raise InputError("the file is empty. Export it again.")
        if start == b"PAR1":
            return [_of_parquet(source)]
        if start.startswith(b"\x1f\x8b"):
            raise InputError("it is compressed. Unpack it first.")
        return [read_delimited(source.name, _read(source.path), options, fit)]


def _read(path: Path, size: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"it cannot be opened ({error.strerror}). Close it in other programs.") from None


def _of_parquet(source: Source) -> Sheet:
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(source.path) as file:
            if (rows := file.metadata.num_rows) > limits.ROWS:
                raise InputError(f"it has {rows:,} rows; the limit is {limits.ROWS:,}. Leave out what is not needed.")
            table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it cannot be read as Parquet ({error}). Export it again.") from None
    if any(isinstance(each, pa.ExtensionType) or each.metadata for each in table.schema):
        return _of_frame(table.to_pandas(), source.name)
    return Sheet(source.name, header_of(table.column_names), tuple(table.columns), _numbered(len(table)))


def _of_frame(frame: pd.DataFrame, name: str = "the DataFrame") -> Sheet:
    """The index comes first, as it would in a saved file."""
    named = [(level or "", frame.index.get_level_values(at)) for at, level in enumerate(frame.index.names)]
    named = [(level, values) for level, values in named if level not in frame.columns]
    every = [*named, *frame.items()]
    header = header_of([cell_text(label) for label, _ in every])
    return Sheet(name, header, tuple(_column(pd.Series(values)) for _, values in every), _numbered(len(frame)))


def _column(values: "pd.Series[Any]") -> Column:
    if isinstance(values.dtype, pd.CategoricalDtype) and not pd.api.types.is_string_dtype(values.cat.categories):
        values = values.astype(object)
    if isinstance(values.dtype, pd.PeriodDtype):
        # A fiscal period's own label names a calendar one, so it goes by its first month.
        on_calendar = values.dtype.name.endswith(("-DEC]", "[M]", "[D]"))
        values = values.astype(str).where(values.notna()) if on_calendar else values.dt.strftime("%Y-%m-%d")
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        array = None
    if array is None or isinstance(array.type, pa.ExtensionType):
        return spreadsheet_column(values.astype(object).where(values.notna(), None).tolist())
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def _numbered(count: int) -> np.typing.NDArray[np.int32]:
    return np.arange(1, count + 1, dtype=np.int32)
