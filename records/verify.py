"""Checking that a workspace is as it was stored."""

import hashlib
import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ..actuarial.errors import InputError, IntegrityError
from .audit import LINE_ENDS_CONVERTED, Trail
from .files import sha256_of
from .workspace import Workspace

ARCHIVE_MARK = "archive.json"
"""Marks a workspace unpacked from an archive, and names the export event that lists what it holds."""

RESTORABLE = ("results.xlsx", "report.html", "quality.html", "failing_rows.csv")
"""The files of a closing that its tables give again."""

# Left beside our files by Windows, macOS, Excel and LibreOffice.
_LITTER = ("Thumbs.db", "desktop.ini", ".DS_Store", "~$", ".~lock.")


@dataclass(frozen=True)
class Verification:
    faults: tuple[str, ...]
    events: int
    closings: tuple[str, ...]
    head: str
    is_archive: bool


def verify(workspace: Workspace, head: str | None = None) -> Verification:
    """Check the chain and every stored file. ``head`` is a hash that was kept outside the workspace."""
    if head is not None and not re.fullmatch("[0-9a-f]{64}", head.strip().lower()):
        raise InputError(f'--head "{head}" is not a hash. Give all 64 characters that `sign` or `export` printed.')
    present, trail = workspace.ids(), workspace.existing_trail()
    faults = list(trail.faults)
    if head is not None and head.strip().lower() not in {event.hash for event in trail.events}:
        faults.append(f"audit.jsonl holds no event with the hash {head}: the trail was rewritten or cut short since.")
    archived = _archived(workspace, trail)
    recorded = [event.subject for event in trail.of("run")] if archived is None else archived
    checked: dict[Path, str] = {}
    for closing_id in dict.fromkeys([*recorded, *present]):
        faults += closing_faults(workspace, trail, closing_id, checked)
    if archived is None:
        for event in (*trail.of("check"), *trail.of("blocked"), *trail.of("failed")):
            for name, sha256 in event.details.get("files", {}).items():
                faults += _file_faults(workspace, workspace.root / name, sha256, checked)
        for path in sorted(workspace.root.glob("inputs/" + "[0-9a-f]" * 64)):
            if path not in checked:
                faults += _file_faults(workspace, path, path.name, checked)
    return Verification(tuple(dict.fromkeys(faults)), len(trail.events), tuple(present), trail.head, bool(archived))


def closing_faults(
    workspace: Workspace,
    trail: Trail,
    closing_id: str,
    checked: dict[Path, str] | None = None,
    skip: Collection[str] = (),
) -> list[str]:
    """What differs in one closing and its inputs. ``checked`` remembers the hashes already computed."""
    checked = {} if checked is None else checked
    folder = workspace.folder(closing_id)
    if not folder.is_dir():
        return [f"closings/{closing_id} was deleted."]
    runs = trail.of("run", closing_id)
    if not runs:
        return [f"closings/{closing_id} has no event in the audit trail."]
    if faults := _file_faults(workspace, folder / "manifest.json", runs[0].details["manifest"], checked):
        return faults
    manifest = workspace.manifest(closing_id)
    expected = {folder / name: sha256 for name, sha256 in manifest.files.items()}
    expected |= {workspace.stored_input(each.sha256): each.sha256 for each in manifest.inputs}
    for path, sha256 in expected.items():
        if path.parent != folder or path.name not in RESTORABLE:
            faults += _file_faults(workspace, path, sha256, checked)
    for name in find_damaged(workspace, trail, closing_id):
        if name not in skip:
            (fault,) = _file_faults(workspace, folder / name, manifest.files[name], checked)
            faults.append(f"{fault} `closebook restore {closing_id}` writes it again from the tables.")
    for path in sorted(set(folder.rglob("*")) - {folder / "manifest.json", *expected}):
        if path.is_file() and not path.name.startswith(_LITTER):
            faults.append(f"{path.relative_to(workspace.root).as_posix()} was added after the closing was stored.")
    return faults


def find_damaged(workspace: Workspace, trail: Trail, closing_id: str) -> list[str]:
    """The restorable files that are neither as they were stored nor as they were restored."""
    stored, folder = workspace.manifest(closing_id).files, workspace.folder(closing_id)
    known = [stored, *(event.details["sha256"] for event in trail.of("restore", closing_id))]
    return [
        name
        for name in RESTORABLE
        if name in stored
        and not ((folder / name).is_file() and sha256_of(folder / name) in {each.get(name) for each in known})
    ]


def _file_faults(workspace: Workspace, path: Path, sha256: str, checked: dict[Path, str]) -> list[str]:
    name = path.relative_to(workspace.root).as_posix()
    if not path.is_file():
        return [f"{name} was deleted."]
    if path not in checked:
        checked[path] = sha256_of(path)
    if checked[path] == sha256:
        return []
    return [f"{name} was changed: {LINE_ENDS_CONVERTED}" if sha256 in _hash_converted(path) else f"{name} was changed."]


def _hash_converted(path: Path) -> list[str]:
    """The file's hash with Unix line ends, and with those of Windows."""
    digests = {end: hashlib.sha256() for end in (b"\n", b"\r\n")}
    with path.open("rb") as file:
        for line in file:
            for end, digest in digests.items():
                digest.update(line[:-1].removesuffix(b"\r") + end if line.endswith(b"\n") else line)
    return [digest.hexdigest() for digest in digests.values()]


def archive_mark(export_hash: str) -> bytes:
    return json.dumps({"export": export_hash}).encode() + b"\n"


def _archived(workspace: Workspace, trail: Trail) -> list[str] | None:
    """The closings that an unpacked archive must hold; ``None`` for a whole workspace."""
    path = workspace.root / ARCHIVE_MARK
    mark = path.read_bytes() if path.is_file() else None
    for event in trail.of("export"):
        if mark == archive_mark(event.hash) and "closings" in event.details:
            later = [run.subject for run in trail.of("run") if run.sequence > event.sequence]
            return [*event.details["closings"], *later]
    return None


def require_intact(workspace: Workspace, *closing_ids: str) -> None:
    """Refuse to vouch for closings that are not as they were stored."""
    trail = workspace.trail()
    faults = [*trail.faults, *(fault for each in closing_ids for fault in closing_faults(workspace, trail, each))]
    if faults:
        raise IntegrityError(
            "\n".join([*dict.fromkeys(faults), "Restore these, if need be from a backup, then try again."])
        )
