"""What differs between two closings: inputs, settings, libraries and figures."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..actuarial.options import flatten
from ..schemas.manifest import Closing, Manifest
from ..schemas.tables.catalogue import declared_tables

COLUMNS = ["what", "item", "before", "after", "change"]


def differences(before: Closing, after: Closing, table: str = "summary") -> pd.DataFrame:
    """Changed inputs, settings and libraries, then the changed values of one table."""
    old, new = before.manifest, after.manifest
    changes = {
        "input": _changed(_inputs(old), _inputs(new)),
        "setting": changed_settings(old, new),
        "library": changed_libraries(old, new),
        "opened on": _changed({"previous": old.previous}, {"previous": new.previous}),
    }
    rows = [(what, item, *pair, None) for what, items in changes.items() for item, pair in items.items()]
    figures = changed_values(table, before.tables[table], after.tables[table])
    return pd.DataFrame([*rows, *figures.itertuples(index=False)], columns=COLUMNS, dtype=object)


def changed_settings(old: Manifest, new: Manifest) -> dict[str, tuple[Any, Any]]:
    """By dotted key. A change that a segment merely inherits is given once, for the closing."""
    before, after = (each.read_settings().model_dump(mode="json") for each in (old, new))
    shared = _changed(*(_flat({**each, "segments": {}}) for each in (before, after)))
    changes = dict(shared)
    for name in sorted({*before["segments"], *after["segments"]}):
        sections = (before["segments"].get(name) or after["segments"][name]).keys()
        scopes = (each["segments"].get(name) or {key: each.get(key) for key in sections} for each in (before, after))
        for key, pair in _changed(*(_flat(scope) for scope in scopes)).items():
            if shared.get(key) != pair:
                changes[f"segments.{name}.{key}"] = pair
    return changes


def changed_libraries(before: Manifest, after: Manifest) -> dict[str, tuple[Any, Any]]:
    return _changed(*({"closebook": each.product_version, **each.libraries} for each in (before, after)))


def changed_values(name: str, before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """One row for each value that differs, rows being matched on the table's keys. Equality is exact."""
    keys = list(declared_tables()[name].keys) if name in declared_tables() else []
    values = [column for column in before.columns if column not in keys]
    # The count matches rows whose keys repeat, and marks the rows that one side lacks.
    old, new = (
        frame.assign(_nth=frame.groupby(keys, dropna=False).cumcount() if keys else range(len(frame)), _row="present")
        for frame in (before, after.reindex(columns=before.columns))
    )
    both = old.merge(new, on=[*keys, "_nth"], how="outer", suffixes=("", "_after"))
    matched = both["_row"].notna() & both["_row_after"].notna()
    parts = [pd.DataFrame(columns=COLUMNS, dtype=object)]
    for column in [*values, "_row"]:
        first, second = both[column], both[f"{column}_after"]
        same = (first == second).fillna(False).astype(bool) | (first.isna() & second.isna())
        rows = both[~same] if column == "_row" else both[~same & matched]
        if rows.empty:
            continue
        first, second = first[rows.index], second[rows.index]
        is_number = pd.api.types.is_float_dtype(first) and pd.api.types.is_float_dtype(second)
        places = [" / ".join(str(key) for key in row if pd.notna(key)) for row in rows[keys].to_numpy(object)]
        part = {
            "what": name,
            "item": [f"{place}: {column.strip('_')}" for place in places],
            "before": first,
            "after": second,
            "change": second - first if is_number else None,
        }
        parts.append(pd.DataFrame(part, dtype=object))
    return pd.concat(parts, ignore_index=True)


def _inputs(manifest: Manifest) -> dict[str, str]:
    files: dict[str, list[str]] = {}
    for each in manifest.inputs:
        files.setdefault(each.pattern, []).append(f"{each.name} ({each.sha256[:12]})")
    return {pattern: ", ".join(names) for pattern, names in files.items()}


def _flat(values: Mapping[str, Any]) -> dict[str, str]:
    return {key: text for key, text in flatten(values) if text != "null"}


def _changed(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    pairs = {key: (before.get(key), after.get(key)) for key in {**before, **after}}
    return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}
