"""Files taken out of a workspace: none replaces another, and each is in the audit trail."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..actuarial.errors import InputError
from .audit import Event
from .store import append
from .workspace import Workspace

_KEPT = ("closings", "inputs", "checks", ".closebook")


def require_free(workspace: Workspace, targets: Iterable[Path]) -> None:
    """Refuse a path that exists, or that lies among the stored files."""
    kept = [(workspace.root / name).resolve() for name in _KEPT]
    for target in targets:
        for folder in filter(target.resolve().is_relative_to, kept):
            raise InputError(f"{target} is inside {folder}, which only Closebook's records may be. Name another place.")
        if target.exists() or target.is_symlink():
            raise InputError(f"{target} exists already. Move it, or name another.")


def write_export(
    workspace: Workspace, closing_id: str, files: Mapping[Path, bytes], reason: str, details: Mapping[str, object]
) -> Event:
    """Write all the files and record their hashes, or leave none of them."""
    require_free(workspace, files)
    written = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
        hashes = {path.name: hashlib.sha256(content).hexdigest() for path, content in files.items()}
        return append(workspace, Event("export", closing_id, reason, {**details, "sha256": hashes}))
    except BaseException:
        for path in written:
            path.unlink(missing_ok=True)
        raise
