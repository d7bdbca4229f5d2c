"""Reads the files behind a section of the settings as one table, and keeps what it finds on the way."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from posixpath import normpath
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ...actuarial.arrays import Floats, Mask
from ...actuarial.errors import InputError, listed
from ...schemas.columns import Layout
from ...schemas.inputs import Problem, Reading, Source
from ...schemas.settings.inputs import ReadingOptions
from ..files.broken_cells import BrokenCell, describe_broken
from ..files.opening import Files, Table
from ..files.sheet import HeaderFit, Sheet
from ..files.sources import list_keys
from .fields import LISTED_ROWS, Fields
from .names import lacking


class Reader:
    def __init__(self, sources: Mapping[str, Sequence[Table]], year: int) -> None:
        self.sources = sources
        self.year = year
        self.files = Files()
        self.readings: list[Reading] = []
        self.problems: list[Problem] = []

    def tables_of(self, section: ReadingOptions) -> list[Table]:
        """A file that two patterns match is read once."""
        tables = [table for text in list_keys(section) for table in self.sources[text]]
        return list({normpath(name_of(table)): table for table in tables}.values())

    @contextmanager
    def noting(self, layout: Layout, source: str, check: str | None = None) -> Iterator[None]:
        """Turn a refusal into a problem, so that the other files are still read."""
        try:
            yield
        except InputError as error:
            self.problem(check or layout.file_check, layout, source, str(error))

    def problem(self, check: str, layout: Layout, source: str, message: str, **details: Any) -> None:
        self.problems.append(Problem(check, layout.dataset, source, f"{source}: {message}", **details))

    def rows_problem(
        self,
        check: str,
        layout: Layout,
        rows: pd.DataFrame,
        wrong: Mask,
        message: str,
        amounts: Floats | None = None,
        **details: Any,
    ) -> None:
        """One problem for each file that holds some of the wrong rows. ``amounts`` is what each row puts at stake."""
        if not wrong.any():
            return
        marked = rows.loc[wrong, ["source", "row"]].assign(amount=np.nan if amounts is None else abs(amounts[wrong]))
        for source, own in marked.groupby("source"):
            numbers, details["amount"] = own["row"], None if amounts is None else float(own["amount"].sum())
            listing = tuple(np.unique(numbers)[:LISTED_ROWS].tolist())
            place = f"row {listing[0]}" + (f" and {count - 1:,} more" if (count := numbers.nunique()) > 1 else "")
            self.problem(check, layout, str(source), f"{place}: {message}", rows=listing, **details)

    def sheets(self, section: ReadingOptions, fit: HeaderFit) -> list[Sheet]:
        """Every sheet of a section. Unless named, a workbook's must be one."""
        sheets = []
        for table in self.tables_of(section):
            with self.noting(section.layout, name_of(table)):
                found = self.files.sheets(table, section, fit)
                if len(found) > 1 and section.sheet is None:
                    raise InputError(
                        f"the sheets {listed(each.tab for each in found)} could each be the table. "
                        f'Choose with sheet = "{found[0].tab}", or read them all with sheet = "*".'
                    )
                self.note_unread(table, section, found, fit)
                sheets += found
        return sheets

    def note_unread(self, table: Table, section: ReadingOptions, read: list[Sheet], fit: HeaderFit) -> None:
        """The other sheets of a workbook on which the rows of these go on."""
        if isinstance(table, Source) and (workbook := self.files.workbook(table)):
            for source, message in workbook.find_unread(read, fit, named=section.sheet is not None):
                self.problem("C29", section.layout, source, message)

    def table(self, section: ReadingOptions, convert: Callable[[Fields], pd.DataFrame]) -> pd.DataFrame | None:
        """The sheets of a section, each converted, one under the other; ``None`` if none could be read."""
        frames: list[pd.DataFrame] = []
        for sheet in self.sheets(section, table_fit(section.layout, section.columns)):
            with self.noting(section.layout, sheet.name):
                fields = Fields.of_table(sheet, section, self.year, section.columns)
                frame = convert(fields)
                if query := getattr(section, "query", None):
                    fields.detected["query"] = " ".join(query.split())
                self.keep(fields)
                if frames and (odd := {name for name in set(frame) ^ set(frames[0]) if not str(name).startswith("_")}):
                    raise InputError(
                        f"only one of it and {frames[0]['source'].iloc[0]} has {listed(sorted(map(str, odd)))}. "
                        "Files that are read as one table need the same columns."
                    )
                frames.append(frame)
        return stack(frames) if frames else None

    def note_broken(self, layout: Layout, source: str, cells: list[BrokenCell]) -> None:
        """Cells that a figure rests on, and that read as empty only because the workbook holds no value for them."""
        if cells:
            rows, values = zip(*((cell.row + 1, str(cell)) for cell in cells[:LISTED_ROWS]), strict=True)
            self.problem("C26", layout, source, describe_broken(cells), rows=rows, values=values)

    def keep(self, fields: Fields) -> None:
        read = set(range(len(fields.sheet.header))).difference(fields.unused)
        broken = [cell for cell in fields.sheet.broken if cell.column in read]
        self.note_broken(fields.options.layout, fields.sheet.name, broken)
        self.problems += fields.problems
        if (reading := fields.reading()) not in self.readings:
            self.readings.append(reading)


def name_of(table: Table) -> str:
    return table.name if isinstance(table, Source) else "the DataFrame"


def table_fit(layout: Layout, mapping: Mapping[str, str]) -> HeaderFit:
    return lambda header: 1 - len(lacking(header, layout, mapping)) / len(layout.required)


def stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One frame under another. Categories stay categories, and a column that some lack is missing there."""
    if len(frames) == 1:
        return frames[0]
    types = {}
    for name in dict.fromkeys(name for frame in frames for name in frame.select_dtypes("category")):
        every = union_categoricals([frame[name].iloc[:0] for frame in frames if name in frame], sort_categories=True)
        types[str(name)] = every.dtype
    alike = [
        frame.assign(**{name: _as_category(frame, name, kind) for name, kind in types.items()}) for frame in frames
    ]
    return pd.concat(alike, ignore_index=True)


def _as_category(frame: pd.DataFrame, name: str, kind: pd.CategoricalDtype) -> "pd.Series[Any]":
    if name in frame:
        return frame[name].cat.set_categories(kind.categories)
    return pd.Series(None, frame.index, dtype=kind)
