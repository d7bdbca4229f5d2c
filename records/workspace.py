"""A folder of stored closings: where each thing lies, and how to read it."""

import errno
import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from ..actuarial.errors import InputError, IntegrityError, nearest
from ..actuarial.triangles.periods import parse_valuation
from ..schemas.inputs import Source, Sources
from ..schemas.manifest import FORMAT_VERSION, Closing, InputFile, Manifest
from .audit import Trail, parse_trail
from .files import move
from .tables import StoredTables
from .versions import Versions, split_id

__all__ = ["Workspace", "split_id"]

_ID = re.compile(r"(\d{4}-\d\d-\d\d)/v([1-9]\d*)")
_WHERE = "Name the folder of the settings file with --workspace."


@dataclass(frozen=True)
class Workspace:
    root: Path

    @property
    def log(self) -> Path:
        return self.root / "audit.jsonl"

    @property
    def head(self) -> Path:
        return self.root / "audit.head"

    @property
    def scratch(self) -> Path:
        """Locks and unfinished writes."""
        return self.root / ".closebook"

    @property
    def is_writable(self) -> bool:
        """Found by trying, since permissions do not tell it on every system."""
        for folder in filter(Path.is_dir, (self.root, self.scratch)):
            probe = folder / f".probe-{os.urandom(4).hex()}"
            try:
                probe.touch(exist_ok=False)
            except OSError as error:
                if isinstance(error, PermissionError) or error.errno == errno.EROFS:
                    return False
                raise
            probe.unlink()
        return True

    def folder(self, closing_id: str) -> Path:
        return self.root / "closings" / closing_id

    def stored_input(self, sha256: str) -> Path:
        return self.root / "inputs" / sha256

    def pending(self, manifest_sha256: str) -> Path:
        """Where a finished closing waits while its event is written."""
        return self.scratch / "pending" / manifest_sha256[:16]

    def lock(self, name: str) -> FileLock:
        """The operating system lets go of it when its process ends, however that happens."""
        self.scratch.mkdir(parents=True, exist_ok=True)
        return FileLock(self.scratch / f"{name}.lock")

    def trail(self) -> Trail:
        # The head is read first, so that an event written meanwhile leaves it behind the log, not ahead.
        head = self.head.read_bytes() if self.head.exists() else None
        trail = parse_trail(self.log.read_bytes() if self.log.exists() else b"", head)
        _refuse_newer(self.log, trail.newest_format)
        return trail

    def existing_trail(self) -> Trail:
        if not (self.log.exists() or self.head.exists() or self.ids()):
            raise InputError(f"{self.root.resolve()} holds no audit trail. {_WHERE}")
        return self.trail()

    def ids(self) -> list[str]:
        """The stored closings, oldest first."""
        self._finish_pending()
        folders = (f"{path.parent.name}/{path.name}" for path in self.root.glob("closings/*/v*") if path.is_dir())
        return sorted(filter(_ID.fullmatch, folders), key=split_id)

    def resolve(self, name: str) -> str:
        """The ID meant by an ID, by a valuation (its locked version, else its latest) or by ``latest``."""
        ids = self.ids()
        if not ids:
            raise InputError(f"{self.root.resolve()} holds no closing. {_WHERE}")
        name = name.replace("\\", "/").strip("/").removeprefix("closings/")
        valuation, _, version = name.partition("/v")
        with suppress(InputError):
            day = split_id(ids[-1])[0] if name == "latest" else parse_valuation(valuation)
            versions = [each for each in ids if split_id(each)[0] == day]
            if "/v" in name:
                versions = [each for each in versions if each == f"{day}/v{version}"]
            elif lock := Versions(self.trail().events).locks.get(day):
                versions = [lock.subject]
            if versions:
                return versions[-1]
        raise InputError(f'There is no closing "{name}" in {self.root.resolve()}. {nearest(name, ids)}')

    def manifest(self, closing_id: str) -> Manifest:
        path = self.folder(closing_id) / "manifest.json"
        try:
            fields = json.loads(path.read_bytes())
            _refuse_newer(path, fields["format_version"])
            return Manifest.model_validate(fields)
        except InputError:
            raise
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise IntegrityError(f"{path} is missing or damaged. Restore it from a backup.") from None

    def open(self, name: str) -> Closing:
        closing_id = self.resolve(name)
        manifest = self.manifest(closing_id)
        return Closing(manifest, StoredTables(self.folder(closing_id), manifest))

    def sources(self, inputs: tuple[InputFile, ...]) -> Sources:
        """The stored copies of a closing's inputs."""
        sources: dict[str, tuple[Source, ...]] = {}
        for each in inputs:
            sources[each.pattern] = (*sources.get(each.pattern, ()), Source(each.name, self.stored_input(each.sha256)))
        return sources

    def _finish_pending(self) -> None:
        """A closing exists once its event does: finish the move of one whose run was killed just after."""
        if not any(self.scratch.glob("pending/*")) or not self.is_writable:
            return
        with self.lock("audit"):
            for event in self.trail().of("run"):
                waiting = self.pending(event.details["manifest"])
                if waiting.exists() and not self.folder(event.subject).exists():
                    move(waiting, self.folder(event.subject))


def _refuse_newer(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is in stored format {version}, and this release of Closebook reads formats up to "
            f"{FORMAT_VERSION}. Upgrade Closebook to open it."
        )
