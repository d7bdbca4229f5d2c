"""One file that holds all that it takes to verify and rerun a closing elsewhere."""

from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from .audit import Event, head_line
from .store import append
from .verify import ARCHIVE_MARK, archive_mark, require_intact
from .workspace import Workspace

_INSTRUCTIONS = """\
The closing {id}, the earlier closings that it opened on, their input files and the audit trail.
The input files hold claim-level data.

Unpack this archive into an empty folder. There, with Closebook {version} installed, run:

    closebook verify --head HASH    (HASH: the one printed at the export or at a sign-off, received separately)
    closebook rerun {id}

The library versions of the closing, for pip install -c, are in constraints.txt.
"""


def write_archive(workspace: Workspace, name: str, target: Path, reason: str = "") -> Event:
    """Write the archive, and return the export event, which ends the trail inside it.

    A read-only workspace takes no event, so there it stands in the archive alone.
    """
    manifest = workspace.manifest(workspace.resolve(name))
    ids = sorted({manifest.id, *manifest.year_ends, *filter(None, [manifest.previous])})
    require_intact(workspace, *ids)
    paths: set[Path] = set()
    for each in map(workspace.manifest, ids):
        paths |= {workspace.folder(each.id) / file for file in ("manifest.json", *each.files)}
        paths |= {workspace.stored_input(file.sha256) for file in each.inputs}
    draft = target.with_name(f"{target.name}.part")
    try:
        with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            for path in sorted(paths):
                archive.write(path, path.relative_to(workspace.root).as_posix())
            export = Event("export", manifest.id, reason, {"to": target.name, "closings": ids})
            if workspace.is_writable:
                export = append(workspace, export)
                chain = workspace.trail().events[: export.sequence]
            else:
                chain = workspace.trail().events
                chain += (export := export.after(chain[-1]),)
            archive.writestr(workspace.log.name, b"".join(event.line for event in chain))
            archive.writestr(workspace.head.name, head_line(chain))
            archive.writestr(ARCHIVE_MARK, archive_mark(export.hash))
            archive.writestr("README.txt", _INSTRUCTIONS.format(id=manifest.id, version=manifest.product_version))
            pins = [f"{library}=={version}\n" for library, version in manifest.libraries.items() if library != "python"]
            archive.writestr("constraints.txt", "".join(pins))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    return export
