"""The settings described from their models, for ``closebook methods`` and the manual."""

import json
from collections.abc import Iterator, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

_WORDS = {bool: "true or false", int: "whole number", float: "number", str: "text"}


def describe(model: type[BaseModel], prefix: str = "", skip: frozenset[str] = frozenset()) -> list[dict[str, str]]:
    """One row for each key, and for each key of the tables within it."""
    rows = []
    for key, described in model.model_fields.items():
        if key in skip or any(type(each).__name__ == "SkipJsonSchema" for each in described.metadata):
            continue
        inner = list(_models(described.annotation))
        default = described.get_default(call_default_factory=True)
        rows.append(
            {
                "key": f"{prefix}{key}",
                "values": _values(described.annotation),
                "default": "required" if described.is_required() else _toml(default),
                "meaning": " ".join((described.description or (inner and inner[0].__doc__) or "").split()),
            }
        )
        # A table that takes the keys of the one around it is not listed twice.
        for each in inner:
            if "triangle" not in each.model_fields and key != "development":
                rows += describe(each, f"{prefix}{key}.")
    return rows


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    else:
        for part in get_args(annotation):
            yield from _models(part)


def _values(annotation: Any) -> str:
    shape, parts = get_origin(annotation), get_args(annotation)
    if shape is Annotated:
        return _values(parts[0])
    if shape is Literal:
        return ", ".join(map(_toml, parts))
    if shape in (Union, UnionType):
        return "; or ".join(dict.fromkeys(_values(part) for part in parts if part is not NoneType))
    if shape is tuple and parts[-1] is not Ellipsis:
        return f"[{', '.join(map(_values, parts))}]"
    if shape in (tuple, list, frozenset):
        return f"list of ({_values(parts[0])})" if " " in _values(parts[0]) else f"list of {_values(parts[0])}"
    if shape in (dict, Mapping):
        return f"table of ({_values(parts[1])})" if " " in _values(parts[1]) else f"table of {_values(parts[1])}"
    return _WORDS.get(annotation, "table" if list(_models(annotation)) else getattr(annotation, "__name__", "any"))


def _toml(value: Any) -> str:
    return "" if value in (None, (), {}, "") or isinstance(value, BaseModel) else json.dumps(value, default=str)
