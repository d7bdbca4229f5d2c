"""What an action works on: a copy of the settings as the user writes them."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...actuarial.errors import InputError
from ...records.audit import current_user
from .differences import Given
from .figures import Figures
from .reasons import WANTED

Keys = Sequence[str]

_NAMED_TABLES = ("methods", "scenarios")
"""An empty table under one of these still says something."""


class Edit:
    """``read`` and ``write`` go to the segment on screen, and ``read_top`` and ``write_top`` to the whole closing."""

    reason = WANTED
    """Stands for the reason until Save asks for it."""

    def __init__(self, given: Given, scope: tuple[str, ...]) -> None:
        self.given: dict[str, Any] = copy.deepcopy(dict(given))
        self.scope = scope
        self.checks: list[Callable[[Figures], None]] = []

    @property
    def signature(self) -> dict[str, str]:
        """The keys that a new entry carries."""
        return {"reason": self.reason, "by": current_user()}

    def read(self, keys: Keys) -> Any:
        """The segment's own value, or ``None``."""
        return self.read_top((*self.scope, *keys))

    def read_in_force(self, keys: Keys) -> Any:
        """The segment's own value, else the closing's, which it would replace."""
        return self.read_top(keys) if (own := self.read(keys)) is None else own

    def write(self, keys: Keys, value: Any) -> None:
        """Replace what stands there. ``None`` removes it, with the tables that it leaves empty."""
        self.write_top((*self.scope, *keys), value)

    def override(self, keys: Keys, value: Any) -> None:
        """As ``write``, but without a key where the closing's value is the same, or where both are empty."""
        shared = self.read_top(keys) if self.scope else None
        self.write(keys, None if value == shared or (shared is None and value in ({}, [])) else value)

    def read_top(self, keys: Keys) -> Any:
        found: Any = self.given
        for key in keys:
            found = found.get(key) if isinstance(found, Mapping) else None
        return copy.deepcopy(found)

    def write_top(self, keys: Keys, value: Any) -> None:
        if value is None and self.read_top(keys) is None:
            return
        tables = [self.given]
        for key in keys[:-1]:
            tables.append(tables[-1].setdefault(key, {}))
            if not isinstance(tables[-1], dict):
                raise InputError("The settings file gives this in a form that the page cannot change. Edit it there.")
        if value is not None:
            tables[-1][keys[-1]] = _as_written(value)
            return
        for depth in reversed(range(len(keys))):
            del tables[depth][keys[depth]]
            if tables[depth] or (depth > 1 and keys[depth - 2] in _NAMED_TABLES):
                break

    def require(self, check: Callable[[Figures], None]) -> None:
        """``check`` sees the figures after the edit, and refuses it by raising ``InputError``."""
        self.checks.append(check)


def _as_written(value: Any) -> Any:
    """As TOML would give it back: lists, Python's own numbers, and no empty key."""
    if isinstance(value, Mapping):
        return {str(key): _as_written(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [_as_written(each) for each in value]
    return value.item() if hasattr(value, "item") else value
