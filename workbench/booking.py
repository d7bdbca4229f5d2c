"""Changing which runs a segment books."""

from collections.abc import Mapping, Sequence

from .state.edit import Edit

Weights = Sequence[str] | Mapping[str, float]


def book_everywhere(edit: Edit, section: str, weights: Weights) -> None:
    """On the origins that have no choice of their own. ``section`` is ``selection`` or ``large_claims``."""
    edit.write((section, "methods"), weights)
    if section == "large_claims":
        edit.write((section, "method"), None)
    # The reason under large_claims is the threshold's too, so one that is there stays.
    if section == "selection" or not edit.read_in_force((section, "reason")):
        for key, value in edit.signature.items():
            edit.write((section, key), value)
