"""The command that takes a stored closing out of its workspace."""

from pathlib import Path
from typing import Annotated

import typer

from .arguments import HERE, ClosingId, Reason, WorkspaceFolder
from .terminal import tell


def export(
    closing_id: ClosingId,
    archive: Annotated[
        Path | None, typer.Option(metavar="FILE.zip", help="All that another machine needs to verify and rerun it.")
    ] = None,
    reason: Reason = "",
    workspace: WorkspaceFolder = HERE,
) -> None:
    """Write a closing out. With no option, as an archive for an auditor."""
    from ..actuarial.errors import InputError
    from ..records.archive import write_archive
    from ..records.workspace import Workspace

    opened = Workspace(workspace)
    closing_id = opened.resolve(closing_id)
    target = archive or Path(f"closing-{closing_id.replace('/', '-')}.zip")
    if target.exists():
        raise InputError(f"{target} exists already. Move it, or name another.")
    event = write_archive(opened, closing_id, target, reason)
    tell(f"Wrote {target}. It holds the input files, and so claim-level data.")
    tell(f"Send the head of its audit trail separately, for `closebook verify --head`: {event.hash}")
