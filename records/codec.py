"""Our data classes, frames and arrays as JSON and Arrow, and back. Unlike a pickle, a file can only describe data."""

import dataclasses
import importlib
import json
from datetime import date, datetime
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import BaseModel

_PACKAGE = __name__.partition(".")[0]
_HOMES = tuple(f"{_PACKAGE}.{name}." for name in ("actuarial", "schemas", "intake", "quality", "stages"))
_COLLECTIONS: dict[str, type] = {each.__name__: each for each in (list, tuple, set, frozenset)}
_DATES: dict[str, type[date]] = {"date": date, "datetime": datetime}
_COMPRESSION = "lz4"
_LENGTH = 8


class UnsupportedValue(TypeError):
    """A value that would not come back exactly as it is."""


def encode(value: object) -> list[Any]:
    """Buffers to be written one after another: the length of a JSON text, that text, and the columns it refers to."""
    encoder = _Encoder()
    text = json.dumps(encoder.encode(value)).encode()
    return [len(text).to_bytes(_LENGTH, "little"), text, *encoder.buffers]


def decode(content: bytes | memoryview) -> Any:
    view = memoryview(content)
    end = _LENGTH + int.from_bytes(view[:_LENGTH], "little")
    return _Decoder(pa.py_buffer(view[end:])).decode(json.loads(bytes(view[_LENGTH:end])))


class _Encoder:
    """A plain value stands for itself, and any other is a list that starts with its kind."""

    def __init__(self) -> None:
        self.buffers: list[Any] = []
        self._size = 0
        self._instances: dict[int, tuple[int, object]] = {}

    def encode(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if kind in _COLLECTIONS.values():
            return [kind.__name__, *map(self.encode, value)]
        if kind is dict:
            return ["dict", self.encode(list(value)), self.encode(list(value.values()))]
        if kind in _DATES.values():
            return [kind.__name__, value.isoformat()]
        if isinstance(value, np.generic):
            return ["scalar", self._array(np.asarray(value))]
        if kind is np.ndarray:
            return self._array(value)
        if kind is pa.Table:
            return ["arrow", self._table(value)]
        if kind.__module__.startswith(_HOMES):
            return self._instance(value)
        return self._pandas(value)

    def _pandas(self, value: Any) -> list[Any]:
        if type(value) is pd.DataFrame:
            columns = [self._column(column) for _, column in value.items()]
            return ["frame", *map(self.encode, (value.index, value.columns, value.attrs)), *columns]
        if type(value) is pd.Series:
            return ["series", self._column(value), *map(self.encode, (value.index, value.name, value.attrs))]
        if type(value) is pd.RangeIndex:
            return ["range", value.start, value.stop, value.step, self.encode(value.name)]
        if type(value) is pd.MultiIndex:
            return ["levels", *(self.encode(list(each)) for each in (value.levels, value.codes, value.names))]
        if isinstance(value, pd.Index) and getattr(value, "freq", None) is None:
            return ["index", self._column(value), self.encode(value.name)]
        raise UnsupportedValue(f"a {type(value).__module__}.{type(value).__qualname__}")

    def _column(self, column: Any) -> list[Any]:
        dtype = column.dtype
        if isinstance(dtype, np.dtype):
            return self._array(column.to_numpy(), writeable=True)
        if isinstance(dtype, pd.CategoricalDtype):
            codes = self._array(column.array.codes, writeable=True)
            return ["category", codes, self.encode(dtype.categories), dtype.ordered]
        if hasattr(dtype, "__from_arrow__") and pd.api.types.pandas_dtype(str(dtype)) == dtype:
            return ["extension", str(dtype), self._table(pa.table({"values": pa.array(column.array)}))]
        raise UnsupportedValue(f"a column of {dtype}")

    def _array(self, array: Any, writeable: bool = False) -> list[Any]:
        if array.dtype == object:
            return ["objects", self.encode(array.shape), *map(self.encode, array.ravel())]
        if array.dtype.kind not in "biufMmU":
            raise UnsupportedValue(f"an array of {array.dtype}")
        # The order in memory is kept, since it decides the last digit of a sum.
        order = "F" if np.isfortran(array) else "C"
        packed = self._append(pa.compress(array.ravel(order).view(np.uint8), _COMPRESSION, asbytes=True))
        return ["array", array.dtype.str, self.encode(array.shape), order, writeable or array.flags.writeable, packed]

    def _table(self, table: Any) -> list[Any]:
        sink = pa.BufferOutputStream()
        options = pa.ipc.IpcWriteOptions(compression=_COMPRESSION if len(table) > 1000 else None, use_threads=False)
        with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
            writer.write_table(table)
        return self._append(sink.getvalue())

    def _append(self, buffer: Any) -> list[Any]:
        self.buffers.append(buffer)
        self._size += len(buffer)
        return ["buffer", self._size - len(buffer), len(buffer)]

    def _instance(self, value: Any) -> list[Any]:
        """One that is held in two places comes back as one."""
        if id(value) in self._instances:
            return ["same", self._instances[id(value)][0]]
        kind = type(value)
        state: object
        if _find_class(kind.__module__, kind.__qualname__) is not kind:
            raise UnsupportedValue(f"a {kind.__module__}.{kind.__qualname__}")
        if isinstance(value, Enum):
            state = value.name
        elif isinstance(value, tuple):
            state = tuple(value)
        elif isinstance(value, BaseModel):
            if value.model_extra or value.__pydantic_private__:
                raise UnsupportedValue(f"a {kind.__qualname__} that holds more than its fields")
            state = value.model_fields_set, dict(value)
        else:
            names = dict.fromkeys([*(each.name for each in dataclasses.fields(value)), *getattr(value, "__dict__", ())])
            state = {
                name: getattr(value, name)
                for name in names
                if not isinstance(getattr(kind, name, None), cached_property)
            }
        encoded = ["instance", kind.__module__, kind.__qualname__, self.encode(state)]
        self._instances[id(value)] = len(self._instances), value
        return encoded


class _Decoder:
    def __init__(self, buffers: Any) -> None:
        self._buffers = buffers
        self._instances: list[object] = []

    def decode(self, encoded: Any) -> Any:
        if not isinstance(encoded, list):
            return encoded
        kind, parts = encoded[0], [self.decode(each) for each in encoded[1:]]
        if kind in _COLLECTIONS:
            return _COLLECTIONS[kind](parts)
        if kind in _DATES:
            return _DATES[kind].fromisoformat(*parts)
        if kind == "buffer":
            return self._buffers.slice(*parts)
        if kind == "same":
            return self._instances[parts[0]]
        if kind == "instance":
            self._instances.append(_build_instance(*parts))
            return self._instances[-1]
        return _BUILDERS[kind](*parts)


def _find_class(module: str, name: str) -> Any:
    """One of our classes that hold data; ``None`` for any other."""
    found = getattr(importlib.import_module(module), name, None) if module.startswith(_HOMES) else None
    if not isinstance(found, type) or found.__module__ != module:
        return None
    holds_data = dataclasses.is_dataclass(found) or issubclass(found, BaseModel | Enum) or hasattr(found, "_fields")
    return found if holds_data else None


def _build_instance(module: str, name: str, state: Any) -> object:
    if (kind := _find_class(module, name)) is None:
        raise UnsupportedValue(f"a {module}.{name}")
    if issubclass(kind, Enum):
        return kind[state]
    if issubclass(kind, tuple):
        return tuple.__new__(kind, state)
    if issubclass(kind, BaseModel):
        return kind.model_construct(state[0], **state[1])
    instance = object.__new__(kind)
    for field, value in state.items():
        object.__setattr__(instance, field, value)
    return instance


def _build_array(dtype: str, shape: tuple[int, ...], order: Any, writeable: bool, packed: Any) -> Any:
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    array = np.frombuffer(pa.decompress(packed, size, _COMPRESSION), dtype).reshape(shape, order=order)
    array.flags.writeable = writeable
    return array


def _build_table(buffer: Any) -> Any:
    # The copy lets go of the file's content, which a table read in place would hold in memory whole.
    return pa.ipc.open_stream(buffer.to_pybytes()).read_all()


def _build_extension(dtype: str, buffer: Any) -> Any:
    kind: Any = pd.api.types.pandas_dtype(dtype)
    return kind.__from_arrow__(_build_table(buffer)["values"])


def _build_series(values: Any, index: Any, name: Any, attrs: dict[Any, Any]) -> Any:
    series = pd.Series(values, index, values.dtype, name, copy=False)
    series.attrs = attrs
    return series


def _build_frame(index: Any, names: Any, attrs: dict[Any, Any], *columns: Any) -> pd.DataFrame:
    by_place = {place: _build_series(values, None, None, {}) for place, values in enumerate(columns)}
    frame = pd.DataFrame(by_place, pd.RangeIndex(len(index)), copy=False)
    frame.index, frame.columns, frame.attrs = index, names, attrs
    return frame


_BUILDERS: dict[str, Any] = {
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "scalar": lambda array: array[()],
    "array": _build_array,
    "objects": lambda shape, *values: np.fromiter(values, object, len(values)).reshape(shape),
    "arrow": _build_table,
    "category": lambda codes, categories, ordered: pd.Categorical.from_codes(codes, categories, ordered),
    "extension": _build_extension,
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "levels": lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    "index": lambda values, name: pd.Index(values, values.dtype, name=name),
    "series": _build_series,
    "frame": _build_frame,
}
