"""The audit trail: one JSON event a line, each holding the hash of the one before."""

import getpass
import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, date, datetime
from typing import Any, Literal, get_args

from ..actuarial.errors import InputError, nearest
from ..actuarial.triangles.periods import parse_valuation
from ..schemas.manifest import FORMAT_VERSION
from ..version import __version__

Action = Literal[
    "import", "setting", "waiver", "run", "check", "blocked", "failed", "rerun",
    "sign", "lock", "reopen", "export", "restore", "schedule",
]  # fmt: skip
ACTIONS: tuple[str, ...] = get_args(Action)

NO_EVENT = "0" * 64
LINE_ENDS_CONVERTED = (
    "only its line ends were converted, as Git or a transfer in text mode does. Copy it again in binary mode; "
    "under Git, put `* -text` in .gitattributes and check it out again."
)
_HASHES = ("manifest", "sha256", "files", "inputs", "pattern")


def login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def current_user() -> str:
    """The name recorded for whoever acts. It is stated, not authenticated."""
    return os.environ.get("CLOSEBOOK_USER", "").strip() or login()


@dataclass(frozen=True)
class Event:
    action: Action
    subject: str
    """A closing's ID or, where no version was stored, the valuation date."""
    reason: str = ""
    details: dict[str, Any] = field(default_factory=dict)
    user: str = field(default_factory=current_user)
    login: str = field(default_factory=login)
    time: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    product_version: str = __version__
    format_version: int = FORMAT_VERSION
    sequence: int = 0
    previous: str = NO_EVENT
    hash: str = ""

    def after(self, last: "Event | None") -> "Event":
        """This event as the next link of a chain."""
        linked = replace(self, sequence=last.sequence + 1 if last else 1, previous=last.hash if last else NO_EVENT)
        return replace(linked, hash=_digest(asdict(linked)))

    @property
    def summary(self) -> str:
        """The details in a line, without the hashes."""
        shown = {key: value for key, value in self.details.items() if key not in _HASHES and value is not None}
        return ", ".join(f"{key} {value}" for key, value in shown.items())

    @property
    def line(self) -> bytes:
        return _canonical(asdict(self)) + b"\n"


def head_line(events: Sequence[Event]) -> bytes:
    """What ``audit.head`` holds: the length of the chain and its last hash."""
    return f"{len(events)} {events[-1].hash if events else NO_EVENT}\n".encode()


@dataclass(frozen=True)
class Trail:
    """The events that can be read, and all that is wrong with the chain."""

    events: tuple[Event, ...]
    faults: tuple[str, ...]
    newest_format: int = FORMAT_VERSION

    @property
    def head(self) -> str:
        return self.events[-1].hash if self.events else NO_EVENT

    def of(self, action: Action, subject: str | None = None) -> list[Event]:
        return [event for event in self.events if event.action == action and subject in (None, event.subject)]


def parse_trail(log: bytes, head: bytes | None) -> Trail:
    """Read and check a chain. The head may lag behind the log, since it is written second."""
    if b"\r\n" in log + (head or b""):
        trail = parse_trail(log.replace(b"\r", b""), head and head.replace(b"\r", b""))
        if not trail.faults:
            converted = [name for name, text in (("audit.jsonl", log), ("audit.head", head)) if b"\r" in (text or b"")]
            return replace(trail, faults=tuple(f"{name} was changed: {LINE_ENDS_CONVERTED}" for name in converted))
    events: list[Event] = []
    faults = []
    newest_format = FORMAT_VERSION
    for number, line in enumerate(log.splitlines(keepends=True), start=1):
        try:
            fields = json.loads(line)
            intact = _canonical(fields) + b"\n" == line and fields["hash"] == _digest(fields)
            newest_format = max(newest_format, fields["format_version"]) if intact else newest_format
            event = Event(**fields)
        except (ValueError, TypeError, KeyError):
            faults.append(f"audit.jsonl, line {number}: the event is cut short or garbled.")
            continue
        last = events[-1] if events else None
        if not intact:
            faults.append(f"audit.jsonl, line {number}: the event was changed; it no longer matches its hash.")
            continue
        if event.previous != (last.hash if last else NO_EVENT) and not faults:
            expected = last.sequence + 1 if last else 1
            faults.append(
                f"audit.jsonl, line {number}: event {event.sequence} stands where event {expected} should follow; "
                "an event was removed, replaced or reordered."
            )
        events.append(event)
    if not faults:
        faults += _head_faults(events, head)
    return Trail(tuple(events), tuple(faults), newest_format)


def _head_faults(events: Sequence[Event], head: bytes | None) -> list[str]:
    if head is None:
        return ["audit.head is missing, so the end of the audit trail cannot be checked."] if events else []
    count = head.split(b" ")[0]
    if count.isdigit() and int(count) > len(events):
        return [f"audit.jsonl ends at event {len(events)}, but audit.head counts {int(count)}: its end was removed."]
    if not count.isdigit() or head != head_line(events[: int(count)]):
        return ["audit.head does not match audit.jsonl: one of them was changed."]
    return []


def _canonical(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, sort_keys=True, separators=(",", ":"), allow_nan=False).encode()


def _digest(fields: dict[str, Any]) -> str:
    return hashlib.sha256(_canonical({**fields, "hash": ""})).hexdigest()


def matching(trail: Trail, actions: Sequence[str], closing: str, user: str, since: str) -> list[Event]:
    """The events that pass every filter given. ``closing`` is an ID or a valuation date."""
    for action in actions:
        if action not in ACTIONS:
            raise InputError(f'"{action}" is no kind of event. {nearest(action, ACTIONS)}')
    try:
        first_day = date.fromisoformat(since).isoformat() if since else ""
    except ValueError:
        raise InputError(f'"{since}" is not a date. Write it as 2026-01-31.') from None
    valuation, slash, version = closing.partition("/")
    subject = closing and f"{parse_valuation(valuation)}{slash}{version}"
    return [
        event
        for event in trail.events
        if (not actions or event.action in actions)
        and subject in ("", event.subject, event.subject.partition("/")[0])
        and user.casefold() in ("", event.user.casefold())
        and event.time >= first_day
    ]
