"""Reading settings that any release stored, so that they mean what they meant then."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from ...actuarial.options import Options, accepting_stored
from .kinds import ChangedDefault
from .registry import list_changes

Model = TypeVar("Model", bound=Options)


def read_stored(model: type[Model], dump: Mapping[str, Any]) -> Model:
    """A dump holds every key of its release, so one that it lacks came later, and takes its former value."""
    with accepting_stored():
        filled: Model = _fill(model.model_validate(dump), list_changes(ChangedDefault), is_stored=True)
        return filled


def _fill(value: Any, defaults: Sequence[ChangedDefault], is_stored: bool) -> Any:
    """Whatever needs no former value is returned as the same object."""
    if isinstance(value, Options):
        stored = value.model_fields_set if is_stored else set()
        inner = {key: _fill(each, defaults, key in stored) for key, each in value}
        changes = {key: each for key, each in inner.items() if each is not getattr(value, key)}
        changes |= {
            each.key: each.former for each in defaults if isinstance(value, each.options) and each.key not in stored
        }
        return value.model_copy(update=changes) if changes else value
    if isinstance(value, dict | tuple):
        items = list(value.values() if isinstance(value, dict) else value)
        filled = [_fill(each, defaults, is_stored) for each in items]
        if any(new is not old for new, old in zip(filled, items, strict=True)):
            return dict(zip(value, filled, strict=True)) if isinstance(value, dict) else tuple(filled)
    return value
