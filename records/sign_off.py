"""A reviewer's approval, and the choice among versions that follows from it."""

from datetime import date

from ..actuarial.errors import InputError
from .audit import Event, Trail, current_user
from .store import append
from .verify import require_intact
from .workspace import Workspace, split_id


def sign(workspace: Workspace, name: str, *, by: str = "", reason: str = "", own_work: bool = False) -> Event:
    closing_id = workspace.resolve(name)
    require_intact(workspace, closing_id)
    reviewer, preparer = by.strip() or current_user(), workspace.manifest(closing_id).prepared_by
    is_preparer = reviewer.casefold() == preparer.casefold()
    if is_preparer and not own_work:
        raise InputError(
            f"{closing_id} was prepared by {preparer}, and someone else should sign it. Name the reviewer with "
            "--by NAME or, if there is none, add --own-work, which is recorded."
        )
    details = {"manifest": workspace.trail().of("run", closing_id)[0].details["manifest"], "own_work": is_preparer}
    return append(workspace, Event("sign", closing_id, reason, details, user=reviewer))


def standing_versions(trail: Trail, before: date) -> list[tuple[str, bool]]:
    """For each earlier valuation, its latest signed version, else its latest; and whether it is signed."""
    signed = {event.subject for event in trail.of("sign")}
    ids = sorted((event.subject for event in trail.of("run")), key=lambda each: (each in signed, split_id(each)))
    chosen = {split_id(each)[0]: each for each in ids}
    return [(chosen[day], chosen[day] in signed) for day in sorted(chosen) if day < before]
