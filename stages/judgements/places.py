"""Where a judgement stands in the settings file, for a program that edits it."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from ...actuarial.entries import Place
from ...actuarial.errors import InputError
from ...schemas.settings.closing import SegmentSettings, Settings
from .changing import read_at
from .listing import Judgement


def locate_judgement(settings: Settings, segment: str, judgement: Judgement) -> Place:
    """The keys and positions that lead to it: under the segment if that has its own, else under the closing."""
    place, scope = judgement.place, settings.segment(segment)
    if place[0] not in SegmentSettings.model_fields:
        return place
    if place[0] == "development":
        shared = len(settings.development.get(str(place[1]), ()))
        is_own = int(place[2]) >= shared
        place = (*place[:2], int(place[2]) - shared * is_own, *place[3:])
    elif len(place) == 1 and isinstance(judgement.value, dict):
        is_own = any(read_at(scope, (*place, key)) != read_at(settings, (*place, key)) for key in judgement.value)
    else:
        replaced = place[: 4 if "options" in place else 3 if place[0] == "methods" else 2]
        is_own = read_at(scope, replaced) not in (read_at(settings, replaced), None)
        is_own |= place[0] == "large_claims" and place[1] in _list_stated(scope) - _list_stated(settings)
    written = tuple(key for at, key in enumerate(place) if (at, key) != (2, "options") or place[0] != "methods")
    return ("segments", segment, *written) if is_own else written


def _list_stated(scope: SegmentSettings) -> set[str]:
    """Keys under [large_claims] that were written, although they may have their default."""
    return set(scope.large_claims.stated or ())


def changes_without(given: Mapping[str, Any], place: Sequence[str | int], valuation: date) -> dict[str, Any]:
    """The changes that take the judgement at a ``place`` of the table ``judgements`` out of settings as written.

    A position counts the entries in force at the valuation. Position 0 also stands for an entry written without a list.

    >>> changes_without({"development": {"paid": {"tail": 1.1}}}, ["development", "paid", 0, "tail", 0], date.min)
    {'development': {'paid': {'tail': None}}}
    """
    changes: dict[str, Any] = _change_without(given, tuple(place), valuation, whole=False)
    return changes


def _change_without(given: Any, place: Place, valuation: date, *, whole: bool) -> Any:
    """Within a list, which changes replace, each table is given ``whole``."""
    if not place:
        return None
    key, rest = place[0], place[1:]
    if isinstance(key, int) and not isinstance(given, list | tuple) and key == 0:
        return _change_without(given, rest, valuation, whole=whole)
    if isinstance(key, int) and isinstance(given, list | tuple):
        in_force = [at for at, each in enumerate(given) if not _has_lapsed(each, valuation)]
        if key < len(in_force):
            at = in_force[key]
            kept = [_change_without(given[at], rest, valuation, whole=True)] if rest else []
            return [*given[:at], *kept, *given[at + 1 :]]
    elif isinstance(given, Mapping) and key in given:
        changed = {**(given if whole else {}), key: _change_without(given[key], rest, valuation, whole=whole)}
        return {name: each for name, each in changed.items() if each is not None or not whole}
    raise InputError(f"The settings hold no entry {key} where this judgement should stand. Remove it by hand.")


def _has_lapsed(entry: Any, valuation: date) -> bool:
    return isinstance(entry, Mapping) and "until" in entry and str(entry["until"]) < str(valuation)
