"""Signing a choice whose reason stands beside it in a table, and serves that table's other keys too."""

from ..state.edit import Edit, Keys
from ..state.reasons import WANTED

_SIGNATURE = frozenset({"reason", "by"})


def sign_table(edit: Edit, keys: Keys, *, has_author: bool = True, is_new: bool = False) -> None:
    """A reason that is there stays, unless the choice ``is_new``. A table left with no choice loses its reason."""
    own = edit.read(keys) or {}
    if not own.keys() - _SIGNATURE:
        for key in _SIGNATURE:
            edit.write((*keys, key), None)
    elif is_new or own.get("reason", WANTED).startswith(WANTED):
        for key, value in (edit.signature if has_author else {"reason": edit.reason}).items():
            edit.write((*keys, key), value)
