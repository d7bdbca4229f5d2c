"""Adding to a workspace. Nothing stored is ever changed.

The audit trail is replaced whole, in one rename, and that rename is what commits a closing: its files are
complete before, and are moved into place after, by the next command if this one dies.
"""

import hashlib
import logging
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime

from filelock import Timeout

from ..actuarial.errors import InputError, IntegrityError
from ..schemas.inputs import Sources
from ..schemas.manifest import Closing, InputFile, StoredTable
from .audit import Event, Trail, head_line
from .files import move, replace_file, sha256_of, write_durably
from .tables import as_parquet, content_hash, table_path
from .versions import Versions, split_id
from .workspace import Workspace

_log = logging.getLogger(__name__)


@contextmanager
def exclusive(workspace: Workspace) -> Iterator[None]:
    """One run at a time, so that its version and the closing that it opens on hold until it is stored."""
    lock = workspace.lock("run")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        _log.info("Waiting for another run in this workspace to end")
        lock.acquire()
    try:
        _clear_unfinished(workspace)
        yield
    finally:
        try:
            _clear_unfinished(workspace)
        finally:
            lock.release()


def _clear_unfinished(workspace: Workspace) -> None:
    workspace.ids()
    for folder in ("pending", "drafts"):
        shutil.rmtree(workspace.scratch / folder, ignore_errors=True)


def sound_trail(workspace: Workspace) -> Trail:
    """Adding to a broken chain would bury the break, so that is refused."""
    trail = workspace.trail()
    if trail.faults:
        raise IntegrityError(
            f"{trail.faults[0]} Nothing can be added to {workspace.root} until audit.jsonl and audit.head are "
            "restored from a backup."
        )
    return trail


def append(workspace: Workspace, *events: Event) -> Event:
    """Add events, all or none, and return the last as it was chained."""
    return append_decided(workspace, lambda _: events)[-1]


def append_decided(workspace: Workspace, decide: Callable[[Trail], Sequence[Event]]) -> list[Event]:
    """Add the events that ``decide`` draws from the trail, to which nobody else can add in between."""
    with workspace.lock("audit"):
        trail = sound_trail(workspace)
        chain, events = list(trail.events), decide(trail)
        if not chain:
            replace_file(workspace.head, head_line(chain), workspace.scratch)
        for event in events:
            chain.append(event.after(chain[-1] if chain else None))
        replace_file(workspace.log, b"".join(event.line for event in chain), workspace.scratch)
        try:
            replace_file(workspace.head, head_line(chain), workspace.scratch)
        except OSError as error:
            # The events are committed, and a head that lags behind them is sound.
            _log.warning("audit.head could not be brought up to date: %s", error.strerror)
    return chain[len(trail.events) :]


def refuse_locked(trail: Trail, valuation: date) -> None:
    if lock := Versions(trail.events).locks.get(valuation):
        raise InputError(
            f"{valuation} is locked: {lock.user} made {lock.subject} final on {lock.time[:10]}. To change that, first "
            f'run `closebook reopen {valuation} --reason "why"`.'
        )


def next_version(workspace: Workspace, valuation: date, reason: str) -> int:
    trail = sound_trail(workspace)
    refuse_locked(trail, valuation)
    recorded = [event.subject for event in trail.of("run")]
    taken = [version for day, version in map(split_id, {*recorded, *workspace.ids()}) if day == valuation]
    if taken and not reason.strip():
        raise InputError(
            f'{valuation} is already closed as {valuation}/v{max(taken)}. To make a new version, add --reason "why".'
        )
    return max(taken, default=0) + 1


def store_inputs(workspace: Workspace, sources: Sources) -> tuple[InputFile, ...]:
    """Copy each file in under its hash. The run reads the copies, so what is stored is what was used."""
    draft = workspace.scratch / "drafts" / "input"
    draft.parent.mkdir(parents=True, exist_ok=True)
    stored = []
    for pattern, files in sources.items():
        for source in files:
            digest = hashlib.sha256()
            with source.path.open("rb") as original, draft.open("wb") as copy:
                while block := original.read(1 << 22):
                    digest.update(block)
                    copy.write(block)
                copy.flush()
                os.fsync(copy.fileno())
            sha256, size = digest.hexdigest(), draft.stat().st_size
            target = workspace.stored_input(sha256)
            if not target.exists() or sha256_of(target) != sha256:
                move(draft, target)
            modified = datetime.fromtimestamp(int(source.path.stat().st_mtime), UTC)
            stored.append(InputFile(pattern=pattern, name=source.name, sha256=sha256, size=size, modified=modified))
    return tuple(stored)


def store_closing(workspace: Workspace, closing: Closing, files: Mapping[str, bytes], events: Sequence[Event]) -> None:
    """Store a closing with its other files, such as the report. ``events`` go just before its own."""
    tables = {name: frame for name, frame in closing.tables.items() if len(frame)}
    files = {**files, **{table_path(name): as_parquet(name, frame) for name, frame in tables.items()}}
    described = {
        name: StoredTable(rows=len(frame), columns=tuple(frame.columns), sha256=content_hash(frame))
        for name, frame in tables.items()
    }
    manifest = closing.manifest.model_copy(update={"tables": described, "files": _hashes(files)})
    text = manifest.model_dump_json(indent=1).encode() + b"\n"
    sha256 = hashlib.sha256(text).hexdigest()
    for name, content in {**files, "manifest.json": text}.items():
        write_durably(workspace.pending(sha256) / name, content)
    details = {"manifest": sha256, "seed": manifest.seed, "previous": manifest.previous}

    def commit(trail: Trail) -> list[Event]:
        # The valuation may have been locked while this closing was computed.
        refuse_locked(trail, manifest.valuation)
        return [*events, Event("run", manifest.id, manifest.reason, details)]

    append_decided(workspace, commit)
    workspace.ids()


def store_check(workspace: Workspace, event: Event, files: Mapping[str, bytes]) -> str:
    """Keep the quality report of a run that stores no version, and return its folder within the workspace."""
    earlier = [path.name for path in (workspace.root / "checks" / event.subject).glob("*")]
    number = max((int(name) for name in earlier if name.isdecimal()), default=0) + 1
    folder = f"checks/{event.subject}/{number}"
    draft = workspace.scratch / "drafts" / "check"
    for name, content in files.items():
        write_durably(draft / name, content)
    move(draft, workspace.root / folder)
    event.details["files"] = {f"{folder}/{name}": sha256 for name, sha256 in _hashes(files).items()}
    append(workspace, event)
    return folder


def _hashes(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in sorted(files.items())}
