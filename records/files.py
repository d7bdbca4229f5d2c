"""Writing files so that a crash or a full disk leaves the old state or the new, and nothing between."""

import hashlib
import os
from pathlib import Path


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_durably(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def replace_file(path: Path, content: bytes, scratch: Path) -> None:
    """``scratch`` is a folder on the same disk, in which nobody else writes this name."""
    draft = scratch / path.name
    write_durably(draft, content)
    move(draft, path)


def move(source: Path, target: Path) -> None:
    """Rename a file or folder, in one step that survives a power cut."""
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
    # Windows cannot open a folder, and journals the rename by itself.
    if os.name == "posix":
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
