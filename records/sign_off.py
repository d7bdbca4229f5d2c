"""Signing a closing, locking it as its valuation's final version, and reopening that valuation."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from ..actuarial.errors import InputError
from .audit import Event, Trail, current_user
from .store import append_decided, refuse_locked
from .verify import require_intact
from .versions import Versions, describe_consequences, split_id
from .workspace import Workspace


@dataclass(frozen=True)
class Decision:
    """What was put on the audit trail."""

    subject: str
    user: str
    hash: str
    """The head of the trail after it."""
    warnings: tuple[str, ...]
    """What it does to other closings."""


def sign(
    workspace: Workspace, name: str, *, by: str = "", reason: str = "", own_work: bool = False, lock: bool = False
) -> Decision:
    """Record an approval and, with ``lock``, the lock: both or neither."""
    closing_id = workspace.resolve(name)
    require_intact(workspace, closing_id)
    reviewer, preparer = by.strip() or current_user(), workspace.manifest(closing_id).prepared_by
    is_preparer = is_same_person(reviewer, preparer)
    if is_preparer and not own_work:
        raise InputError(
            f"{closing_id} was prepared by {preparer}, and someone else should sign it. Name the reviewer with "
            "--by NAME or, if there is none, add --own-work, which is recorded."
        )

    def decide(trail: Trail) -> list[Event]:
        versions = Versions(trail.events)
        if not versions.is_locked(closing_id):
            refuse_locked(trail, split_id(closing_id)[0])
        if any(is_same_person(reviewer, each) for each in versions.signers.get(closing_id, ())):
            hint = f" To lock it, run `closebook lock {closing_id}`." if lock else ""
            raise InputError(f"{reviewer} has signed {closing_id} already.{hint}")
        details = _identify(trail, closing_id)
        events = [Event("sign", closing_id, reason, {**details, "own_work": is_preparer}, user=reviewer)]
        if lock and not versions.is_locked(closing_id):
            events.append(Event("lock", closing_id, reason, details, user=reviewer))
        return events

    return _record(workspace, decide)


def lock(workspace: Workspace, name: str, *, by: str = "", reason: str = "") -> Decision:
    """Make a signed version its valuation's final one."""
    closing_id = workspace.resolve(name)
    require_intact(workspace, closing_id)

    def decide(trail: Trail) -> list[Event]:
        versions = Versions(trail.events)
        refuse_locked(trail, split_id(closing_id)[0])
        if closing_id not in versions.signers:
            standing = versions.find_standing(closing_id)
            other = f", or lock {standing}, which is" if standing in versions.signers else ""
            raise InputError(f"{closing_id} is not signed. Run `closebook sign {closing_id} --lock`{other}.")
        return [Event("lock", closing_id, reason, _identify(trail, closing_id), user=by.strip() or current_user())]

    return _record(workspace, decide)


def reopen(workspace: Workspace, name: str, *, reason: str, by: str = "") -> Decision:
    """Lift the lock of a valuation, named by its date or by one of its versions."""
    valuation = split_id(workspace.resolve(name))[0]
    if not reason.strip():
        raise InputError(f'To reopen {valuation}, add --reason "why".')

    def decide(trail: Trail) -> list[Event]:
        versions = Versions(trail.events)
        if valuation not in versions.locks:
            raise InputError(f"{valuation} is not locked, so there is nothing to reopen.")
        closing_id = versions.locks[valuation].subject
        details = {"later_closings": versions.list_dependants(closing_id) or None}
        return [Event("reopen", closing_id, reason, details, user=by.strip() or current_user())]

    return _record(workspace, decide)


def standing_versions(trail: Trail, before: date) -> list[tuple[str, bool]]:
    """For each earlier valuation, the version that counts, and whether it is signed."""
    versions = Versions(trail.events)
    return [(each, each in versions.signers) for day, each in versions.standing.items() if day < before]


def _record(workspace: Workspace, decide: Callable[[Trail], list[Event]]) -> Decision:
    first, *others = append_decided(workspace, decide)
    last = others[-1] if others else first
    warnings = describe_consequences(workspace.trail().events, first, last)
    if later := first.details.get("later_closings"):
        warnings.insert(
            0, f"These stand on {first.subject}, and are stale if another version counts: {', '.join(later)}."
        )
    return Decision(first.subject, first.user, last.hash, tuple(warnings))


def _identify(trail: Trail, closing_id: str) -> dict[str, str]:
    return {"manifest": trail.of("run", closing_id)[0].details["manifest"]}


def is_same_person(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()
