"""What every single judgement in the settings carries, and how one is found, taken out, or left to lapse."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import Field, model_validator

from .options import Options

Place = tuple[str | int, ...]
"""The keys and list positions that lead to an entry, in the resolved settings and in their dump alike."""

Reason = Annotated[str, Field(pattern=r"\S")]
"""For an entry that must give one, such as an amount."""

Holder = TypeVar("Holder", bound=Options)


class JudgementEntry(Options):
    """One decision of the actuary's. It stands in a list, in a table or under a key that has a default."""

    shorthand: ClassVar[str | None] = None
    """The key that a bare value stands for, if the entry may be written as one."""

    reason: str = ""
    """Why; shown with the judgements."""
    by: str = ""
    """Who decided it."""
    until: date | None = None
    """The last valuation to which it applies. Later it lapses, with a warning."""

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, given: Any) -> Any:
        return {cls.shorthand: given} if cls.shorthand and not isinstance(given, Mapping | cls) else given

    def describe(self) -> str:
        """What was decided, in the actuary's words. The place of the entry says which triangle or origin it is on."""
        raise NotImplementedError


@dataclass(frozen=True)
class LapsedEntry:
    place: Place
    entry: JudgementEntry


def find_entries(holder: object, place: Place = ()) -> Iterator[tuple[Place, JudgementEntry]]:
    """Every entry within some settings, in their order."""
    if isinstance(holder, JudgementEntry):
        yield place, holder
        return
    for key, value in _members(holder):
        if isinstance(value, Options | dict | tuple) and value:
            yield from find_entries(value, (*place, key))


def remove_entries(holder: Holder, places: Collection[Place]) -> Holder:
    """The same settings without the entries at these places."""
    return replace_entries(holder, dict.fromkeys(places))


def replace_entries(holder: Holder, changes: Mapping[Place, JudgementEntry | None]) -> Holder:
    """The same settings with other entries at these places; ``None`` takes one out."""
    changed: Holder = _changed(holder, changes)
    return changed


def drop_lapsed(holder: Holder, valuation: date) -> tuple[Holder, tuple[LapsedEntry, ...]]:
    """The settings in force at a valuation, and the entries that have lapsed by then."""
    found = find_entries(holder)
    lapsed = tuple(LapsedEntry(place, entry) for place, entry in found if entry.until and entry.until < valuation)
    return remove_entries(holder, [each.place for each in lapsed]), lapsed


def _members(holder: object) -> Collection[tuple[str | int, Any]]:
    if isinstance(holder, Options):
        return vars(holder).items()
    if isinstance(holder, dict):
        return holder.items()
    return list(enumerate(holder)) if isinstance(holder, tuple) else ()


def _changed(holder: Any, changes: Mapping[Place, JudgementEntry | None]) -> Any:
    if not changes or () in changes:
        return changes.get((), holder)
    kept = {
        key: _changed(value, {place[1:]: entry for place, entry in changes.items() if place[0] == key})
        for key, value in _members(holder)
        if changes.get((key,), True)
    }
    if not isinstance(holder, Options):
        return kept if isinstance(holder, dict) else tuple(kept.values())
    fields = type(holder).model_fields
    return holder.model_copy(
        update={key: kept[key] if key in kept else fields[key].get_default(call_default_factory=True) for key in fields}
    )
