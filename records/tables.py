"""Result tables on disk."""

import hashlib
import io
import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from ..actuarial.errors import IntegrityError
from ..schemas.manifest import Manifest
from ..schemas.tables.catalogue import declared_tables, to_frame


def table_path(name: str) -> str:
    return f"tables/{name}.parquet"


def as_parquet(name: str, frame: pd.DataFrame) -> bytes:
    table = pa.Table.from_pandas(frame, declared_tables()[name].schema, preserve_index=False)
    buffer = io.BytesIO()
    parquet.write_table(table.replace_schema_metadata(), buffer, compression="zstd")
    return buffer.getvalue()


def content_hash(frame: pd.DataFrame) -> str:
    """A hash of the column names and values, which no library version or file format changes."""
    digest = hashlib.sha256(json.dumps([len(frame), *frame.columns]).encode())
    for _, column in frame.items():
        if pd.api.types.is_string_dtype(column.dtype):
            codes, texts = pd.factorize(column)
            digest.update(json.dumps(list(texts)).encode() + codes.astype("<i8").tobytes())
        else:
            # Adding zero turns -0.0 into 0.0.
            digest.update(column.isna().to_numpy().tobytes())
            digest.update((column.to_numpy(np.float64, na_value=0.0) + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()


class StoredTables(Mapping[str, pd.DataFrame]):
    """The tables of a stored closing, each read and checked against its hash when first asked for."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self._folder = folder
        self._manifest = manifest
        self._read: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._read:
            self._read[name] = self._load(name)
        return self._read[name].copy(deep=False)

    def __iter__(self) -> Iterator[str]:
        return iter(sorted({*self._manifest.tables, *declared_tables()}))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _load(self, name: str) -> pd.DataFrame:
        if name not in self._manifest.tables:
            return to_frame(declared_tables()[name].schema.empty_table())
        path = self._folder / table_path(name)
        content = path.read_bytes() if path.is_file() else b""
        if hashlib.sha256(content).hexdigest() != self._manifest.files[table_path(name)]:
            raise IntegrityError(f"{path} is missing or was changed after it was stored. Restore it from a backup.")
        table = parquet.read_table(pa.BufferReader(content))
        # A column that a later release added is empty in an earlier closing.
        for column in declared_tables()[name].schema if name in declared_tables() else ():
            if column.name not in table.column_names:
                table = table.append_column(column, pa.nulls(len(table), column.type))
        return to_frame(table)
