"""Every declared table by name. A module of this folder declares one just by defining it."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path

import pandas as pd
import pyarrow as pa

from ...actuarial.errors import InputError, nearest
from .table import Rows, Table


@cache
def declared_tables() -> dict[str, Table]:
    modules = [
        importlib.import_module(f"{__package__}.{module.name}")
        for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    ]
    found: dict[str, Table] = {}
    for each in (each for module in modules for each in vars(module).values() if isinstance(each, Table)):
        if found.setdefault(each.name, each) is not each:
            raise AssertionError(f"two tables are called {each.name}")
    return dict(sorted(found.items()))


def declared_table(name: str) -> Table:
    if name not in declared_tables():
        raise InputError(f'There is no table "{name}". {nearest(name, declared_tables())}')
    return declared_tables()[name]


class LazyTables(Mapping[str, pd.DataFrame]):
    """Every declared table, each built when it is first read. A table without rows is empty."""

    def __init__(self, rows_for: Callable[[str], Iterable[Rows]]) -> None:
        """``rows_for`` gives the rows of a table in order, and may give those of other tables with them."""
        self._rows_for = rows_for
        self._built: dict[str, pd.DataFrame] = {}

    @classmethod
    def of(cls, rows: Iterable[Rows]) -> "LazyTables":
        by_table: dict[str, list[Rows]] = {name: [] for name in declared_tables()}
        for each in rows:
            by_table[each.table].append(each)
        return cls(by_table.__getitem__)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._built:
            empty = declared_tables()[name].schema.empty_table()
            blocks = [rows.values for rows in self._rows_for(name) if rows.table == name]
            self._built[name] = to_frame(pa.concat_tables([empty, *blocks]))
        return self._built[name]

    def __contains__(self, name: object) -> bool:
        return name in declared_tables()

    def __iter__(self) -> Iterator[str]:
        return iter(declared_tables())

    def __len__(self) -> int:
        return len(declared_tables())


def assemble(rows: Iterable[Rows]) -> dict[str, pd.DataFrame]:
    """Every declared table, built at once."""
    return dict(LazyTables.of(rows))


def to_frame(table: pa.Table) -> pd.DataFrame:
    """Whole numbers and flags keep their type where some are empty."""
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    frame: pd.DataFrame = table.to_pandas(types_mapper=nullable.get)
    return frame
