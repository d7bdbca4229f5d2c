"""Laying changes over settings, as a user writes both."""

from collections.abc import Mapping
from typing import Any


def lay_over(given: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge, lists and method weights replace, and ``None`` removes a key."""
    return _merged(given, changes, ())


def _merged(given: Mapping[str, Any], changes: Mapping[str, Any], place: tuple[str, ...]) -> dict[str, Any]:
    merged = dict(given)
    for name, value in changes.items():
        key = str(name)
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, Mapping):
            base = merged.get(key)
            kept = base if isinstance(base, Mapping) and not are_weights((*place, key)) else {}
            table = _merged(kept, value, (*place, key))
            # Removing a key from a table that is not there must not create the table.
            if table or key in merged or not value:
                merged[key] = table
        else:
            merged[key] = value
    return merged


def are_weights(place: tuple[str, ...]) -> bool:
    """Whether the table at these keys gives methods their weights."""
    keys = place[2:] if place[0] == "segments" else place
    if not keys or keys[0] not in ("selection", "large_claims"):
        return False
    return keys[1:] == ("methods",) or (len(keys) == 3 and keys[1] in ("by_age", "by_origin"))
