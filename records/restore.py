"""Writing a closing's report pages and workbook again from its tables, after one was changed or lost."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..actuarial.errors import InputError, IntegrityError
from ..schemas.manifest import Closing
from .audit import Event
from .files import replace_file, write_durably
from .store import append, exclusive, sound_trail
from .verify import RESTORABLE, closing_faults, find_damaged
from .workspace import Workspace


@dataclass(frozen=True)
class Restored:
    path: Path
    kept: Path | None
    """The copy of the changed file, which may hold someone's work."""


def restore(
    workspace: Workspace, name: str, render: Callable[[Closing, str], bytes], reason: str = ""
) -> list[Restored]:
    """``render`` gives a closing's file by its name. The event holds the new hashes, which ``verify`` then accepts."""
    closing_id = workspace.resolve(name)
    with exclusive(workspace):
        trail, folder = sound_trail(workspace), workspace.folder(closing_id)
        if faults := closing_faults(workspace, trail, closing_id, skip=RESTORABLE):
            raise IntegrityError("\n".join([*faults, "Only a backup can restore these."]))
        if not (damaged := find_damaged(workspace, trail, closing_id)):
            raise InputError(f"The files of {closing_id} are as they were stored, so there is nothing to restore.")
        closing = workspace.open(closing_id)
        files: Mapping[str, bytes] = {file: render(closing, file) for file in damaged}
        restored = [Restored(folder / file, _keep_copy(workspace, closing_id, file)) for file in files]
        hashes = {file: hashlib.sha256(content).hexdigest() for file, content in files.items()}
        append(workspace, Event("restore", closing_id, reason, {"restored": damaged, "sha256": hashes}))
        for file, content in files.items():
            replace_file(folder / file, content, workspace.scratch / "drafts")
    return restored


def _keep_copy(workspace: Workspace, closing_id: str, file: str) -> Path | None:
    path = workspace.folder(closing_id) / file
    if not path.is_file():
        return None
    content = path.read_bytes()
    copy = (
        workspace.root / "changed" / closing_id / f"{path.stem}-{hashlib.sha256(content).hexdigest()[:8]}{path.suffix}"
    )
    write_durably(copy, content)
    return copy
