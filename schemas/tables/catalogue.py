"""Every declared table by name. A module of this folder declares one just by defining it."""

import importlib
import pkgutil
from collections.abc import Iterable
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


def assemble(rows: Iterable[Rows]) -> dict[str, pd.DataFrame]:
    """Every declared table, with its rows in the order given; a table without rows is empty."""
    parts = {name: [table.schema.empty_table()] for name, table in declared_tables().items()}
    for each in rows:
        parts[each.table].append(each.values)
    return {name: to_frame(pa.concat_tables(blocks)) for name, blocks in parts.items()}


def to_frame(table: pa.Table) -> pd.DataFrame:
    """Whole numbers and flags keep their type where some are empty."""
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    frame: pd.DataFrame = table.to_pandas(types_mapper=nullable.get)
    return frame
