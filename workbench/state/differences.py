"""The difference between two settings as a user writes them, and the merger of two that have the same ancestor."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...schemas.settings.changes import are_weights

Given = Mapping[str, Any]
"""The tables of a settings file."""


def find_changes(before: Given, after: Given, place: tuple[str, ...] = ()) -> dict[str, Any]:
    """What must be laid over ``before`` to give ``after``.

    >>> find_changes({"tail": {"factor": 1.1}, "seed": 1}, {"tail": {"curve": "power"}, "seed": 1})
    {'tail': {'factor': None, 'curve': 'power'}}
    """
    changes: dict[str, Any] = {key: None for key in before if key not in after}
    for key, value in after.items():
        if (old := before.get(key)) == value:
            continue
        is_merged = isinstance(old, Mapping) and isinstance(value, Mapping) and not are_weights((*place, key))
        changes[key] = find_changes(before[key], value, (*place, key)) if is_merged else value
    return changes


@dataclass(frozen=True)
class Conflict:
    """A key to which the draft and the file have each given another value."""

    place: tuple[str, ...]
    mine: Any
    theirs: Any


def merge(base: Given, mine: Given, theirs: Given, *, prefer_mine: bool) -> tuple[dict[str, Any], list[Conflict]]:
    """Both sets of changes to ``base``. A list of entries keeps those that either side added."""
    conflicts: list[Conflict] = []

    def join(old: Any, one: Any, other: Any, place: tuple[str, ...]) -> Any:
        if one in (old, other):
            return other
        if other == old:
            return one
        sides = [each for each in (old, one, other) if each is not None]
        is_weights = bool(place) and are_weights(place)
        if not is_weights and all(isinstance(each, Mapping) and not _is_entry(each, place) for each in sides):
            old, one, other = old or {}, one or {}, other or {}
            joined = {key: join(old.get(key), one.get(key), other.get(key), (*place, key)) for key in {**other, **one}}
            return {key: value for key, value in joined.items() if value is not None} or None
        if all(isinstance(each, list) and all(isinstance(item, Mapping) for item in each) for each in sides):
            old, one, other = old or [], one or [], other or []
            kept = [each for each in other if each in one or each not in old]
            return [*kept, *(each for each in one if each not in old and each not in other)] or None
        conflicts.append(Conflict(place, one, other))
        return one if prefer_mine else other

    return dict(join(base, mine, theirs, ()) or {}), conflicts


def _is_entry(table: Given, place: tuple[str, ...]) -> bool:
    """One decision, such as a tail or an entered amount: half of each side's would be nobody's."""
    keys = place[2:] if place[:1] == ("segments",) else place
    return len(keys) > 2 and "reason" in table
