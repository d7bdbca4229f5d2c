"""Every changed default, correction and revision, oldest first. docs/upgrading.md lists them from here."""

from typing import TypeVar

from .kinds import ReleaseChange

Kind = TypeVar("Kind", bound=ReleaseChange)

CHANGES: list[ReleaseChange] = []


def list_changes(kind: type[Kind], since: str = "0") -> list[Kind]:
    """Those of one kind that came after a release."""
    return [each for each in CHANGES if isinstance(each, kind) and each.is_after(since)]
