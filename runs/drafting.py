"""Opening a draft, which reads the input files where they lie and takes no lock, and writing its report."""

import copy
import logging
import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from ..actuarial.errors import InputError
from ..intake.files.sources import locate
from ..intake.settings.settings_file import read_given, with_seed
from ..records.files import sha256_of
from ..records.workspace import Workspace
from ..schemas.inputs import Sources
from ..schemas.manifest import InputFile, SettingsFile
from ..schemas.settings.changes import lay_over
from ..schemas.settings.closing import parse_settings
from .opening import ClosingRun, Extracts, new_manifest

_log = logging.getLogger(__name__)

_Stamp = tuple[int, int, int, int]


@dataclass(frozen=True, eq=False)
class DraftRun:
    run: ClosingRun
    given: Mapping[str, Any]
    """The settings as a user writes them."""
    hashes: Mapping[Path, tuple[_Stamp, str]]
    """Each input's SHA-256, and how the file stood when that was taken."""

    @classmethod
    def open(cls, settings_path: Path, valuation: date, *, reuse_queries: bool = False) -> "DraftRun":
        workspace = Workspace(settings_path.parent)
        given, settings = read_given(settings_path)
        sources = locate(settings, workspace.root, valuation, reuse=reuse_queries)
        manifest, faults = new_manifest(workspace, settings, valuation)
        files, hashes = _hashed(sources, {})
        read = {"inputs": files, "settings_file": SettingsFile.describe(settings_path.name, settings_path.read_bytes())}
        run = ClosingRun(workspace, manifest.model_copy(update=read), b"", faults, sources)
        return cls(run, given, hashes)

    def with_settings(self, changes: Mapping[str, Any]) -> "DraftRun":
        """The same run under changed settings. It opens on the same closing, and sees any change in the files."""
        if not isinstance(changes, Mapping):
            raise InputError(f"The changes are a {type(changes).__name__}. Give a dict, nested as the settings are.")
        return self.on_settings(lay_over(self.given, changes))

    def on_settings(self, given: Mapping[str, Any]) -> "DraftRun":
        """The same run under other settings, given in full."""
        given = with_seed(copy.deepcopy(dict(given)))
        settings, before = parse_settings(given), self.run.context
        sources = locate(settings, self.run.workspace.root, before.valuation, self.run.extracts.sources)
        files, hashes = _hashed(sources, self.hashes)
        dump = settings.model_dump(mode="json")
        run = copy.copy(self.run)
        changed = {"settings": dump, "seed": settings.seed, "inputs": files}
        changed |= {} if dump == run.manifest.settings else {"settings_file": None}
        run.manifest = run.manifest.model_copy(update=changed)
        run.extracts = Extracts(files, sources)
        run.take_settings(before.previous, before.year_ends)
        return DraftRun(run, given, hashes)

    def require_unchanged(self) -> None:
        """What was read is filed under the hash taken before, so the file must not have changed in between."""
        for path, (stamp, _) in self.hashes.items():
            if not path.exists() or _stamp(path) != stamp:
                raise InputError(f"{path} has changed since this draft was opened. Open a new draft.")


def write_draft_files(run: ClosingRun, files: Mapping[str, bytes]) -> Path:
    """Replace the files of this valuation's last draft, and return their folder: a temporary one if need be."""
    folder = run.workspace.root / "drafts" / str(run.manifest.valuation)
    try:
        _write(folder, files)
    except OSError as error:
        elsewhere = Path(tempfile.mkdtemp(prefix="closebook-draft-"))
        _log.info("%s cannot be written (%s), so the report goes to a temporary folder.", folder, error.strerror)
        _write(folder := elsewhere, files)
    return folder


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        target = folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        unfinished = target.with_name(f".{target.name}.{os.urandom(4).hex()}")
        try:
            unfinished.write_bytes(content)
            unfinished.replace(target)
        finally:
            unfinished.unlink(missing_ok=True)
    for left in [path for path in folder.iterdir() if path.is_file() and path.name not in files]:
        if not left.name.startswith(".") and left.stem.startswith(("report", "quality")):
            left.unlink(missing_ok=True)


def _hashed(
    sources: Sources, known: Mapping[Path, tuple[_Stamp, str]]
) -> tuple[tuple[InputFile, ...], dict[Path, tuple[_Stamp, str]]]:
    files, hashes = [], {}
    for pattern, source in ((pattern, source) for pattern, own in sources.items() for source in own):
        path, stamp = source.path, _stamp(source.path)
        hashes[path] = known[path] if path in known and known[path][0] == stamp else (stamp, sha256_of(path))
        size, modified = stamp[0], datetime.fromtimestamp(stamp[1] // 10**9, UTC)
        files.append(InputFile(pattern=pattern, name=source.name, sha256=hashes[path][1], size=size, modified=modified))
    return tuple(files), hashes


def _stamp(path: Path) -> _Stamp:
    found = path.stat()
    return found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino
