"""Which version of each valuation counts, and what that makes of the others. All is read from the audit trail."""

from collections.abc import Iterable
from datetime import date
from typing import Literal

from .audit import Event

Status = Literal["prepared", "signed", "locked", "superseded", "stale"]


def split_id(closing_id: str) -> tuple[date, int]:
    valuation, version = closing_id.split("/v")
    return date.fromisoformat(valuation), int(version)


class Versions:
    """The stored closings as they stand after some events."""

    def __init__(self, events: Iterable[Event]) -> None:
        self.opened_on: dict[str, str | None] = {}
        self.signers: dict[str, list[str]] = {}
        self.locks: dict[date, Event] = {}
        for event in events:
            if event.action == "run":
                self.opened_on[event.subject] = event.details.get("previous")
            elif event.action == "sign":
                self.signers.setdefault(event.subject, []).append(event.user)
            elif event.action == "lock":
                self.locks[split_id(event.subject)[0]] = event
            elif event.action == "reopen":
                self.locks.pop(split_id(event.subject)[0], None)
        ranked = sorted(self.opened_on, key=lambda each: (self.is_locked(each), each in self.signers, split_id(each)))
        self.standing = dict(sorted({split_id(each)[0]: each for each in ranked}.items()))
        """By valuation, oldest first: its locked version, else its latest signed one, else its latest."""

    def is_locked(self, closing_id: str) -> bool:
        lock = self.locks.get(split_id(closing_id)[0])
        return lock is not None and lock.subject == closing_id

    def find_standing(self, closing_id: str) -> str:
        """The version that counts for the valuation of this one."""
        return self.standing.get(split_id(closing_id)[0], closing_id)

    def is_superseded(self, closing_id: str) -> bool:
        """A later version that only awaits its signature is not."""
        (day, version), standing = split_id(closing_id), self.find_standing(closing_id)
        return standing != closing_id and (day in self.locks or version < split_id(standing)[1])

    def list_ancestors(self, closing_id: str) -> list[str]:
        """The closing that it opened on, the one that that opened on, and so forth."""
        ancestors = []
        while previous := self.opened_on.get(closing_id):
            ancestors.append(closing_id := previous)
        return ancestors

    def find_outdated(self, closing_id: str) -> str | None:
        """The nearest version under this closing that has ceased to count, which makes it stale."""
        return next((each for each in self.list_ancestors(closing_id) if self.find_standing(each) != each), None)

    def list_dependants(self, closing_id: str) -> list[str]:
        """The later closings that stand on it, directly or not, but for the superseded ones."""
        later = (each for each in self.opened_on if closing_id in self.list_ancestors(each))
        return sorted((each for each in later if not self.is_superseded(each)), key=split_id)

    def status(self, closing_id: str) -> Status:
        if self.is_superseded(closing_id):
            return "superseded"
        if self.find_outdated(closing_id):
            return "stale"
        return "locked" if self.is_locked(closing_id) else "signed" if closing_id in self.signers else "prepared"


def describe_standing(versions: Versions, closing_id: str) -> list[str]:
    """Warnings for whoever reads or hands on a closing."""
    warnings, standing = [], versions.find_standing(closing_id)
    if standing != closing_id and standing in versions.signers:
        own = "is superseded" if closing_id in versions.signers else "is not signed"
        state = "locked" if versions.is_locked(standing) else "signed"
        warnings.append(f"{closing_id} {own}. The version that counts is {standing}, which is {state}.")
    return warnings + _describe_staleness(versions, closing_id)


def describe_consequences(events: Iterable[Event], first: Event, last: Event | None = None) -> list[str]:
    """Warnings of what a run, a signature, a lock or a reopening did to other closings: from ``first`` to ``last``."""
    chain, subject = list(events), first.subject
    before, after = (
        Versions(each for each in chain if each.sequence <= end)
        for end in (first.sequence - 1, (last or first).sequence)
    )
    was, now = before.find_standing(subject), after.find_standing(subject)
    warnings = []
    if was != now and was in before.signers:
        warnings.append(f"{now} supersedes {was}, which {', '.join(before.signers[was])} signed.")
    if was != now and (stale := after.list_dependants(was)):
        warnings.append(f"Stale, because they stand on {was}: {', '.join(stale)}. Close them again, oldest first.")
    if now != subject and first.action == "run":
        dependants = ", ".join(after.list_dependants(now))
        warnings.append(
            f"{now} is signed by {', '.join(after.signers[now])}, and still counts. Signing {subject} would supersede "
            f"it{f', and make these stale: {dependants}' if dependants else ''}."
        )
    elif now != subject and first.action == "sign":
        warnings.append(f"The later {now} is signed too, and still counts. To make {subject} count, lock it.")
    day = split_id(subject)[0]
    later = [each for valuation, each in after.standing.items() if valuation > day]
    if later and day not in before.standing:
        warnings.append(f"{later[0]} was closed before this earlier date, so it does not open on {subject}.")
    return warnings + _describe_staleness(after, subject)


def _describe_staleness(versions: Versions, closing_id: str) -> list[str]:
    if (outdated := versions.find_outdated(closing_id)) is None:
        return []
    return [
        f"{closing_id} is stale: it stands on {outdated}, and the version that counts is "
        f"{versions.find_standing(outdated)}. Close each later valuation again, oldest first."
    ]
