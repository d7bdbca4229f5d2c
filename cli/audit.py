"""The commands of the audit trail."""

import json
from typing import Annotated

import typer

from .arguments import HERE, ClosingId, OutputFormat, Reason, WorkspaceFolder
from .terminal import Format, print_table, say, tell


def sign(
    closing_id: ClosingId,
    by: Annotated[str, typer.Option(metavar="NAME", help="The reviewer. By default, you.")] = "",
    reason: Reason = "",
    own_work: Annotated[bool, typer.Option("--own-work", help="Sign a closing that you prepared yourself.")] = False,
    workspace: WorkspaceFolder = HERE,
) -> None:
    """Record a reviewer's approval of a closing."""
    from ..records import sign_off
    from ..records.workspace import Workspace

    event = sign_off.sign(Workspace(workspace), closing_id, by=by, reason=reason, own_work=own_work)
    tell(f"{event.subject} is signed by {event.user}.")
    tell("Keep the head of the audit trail outside the workspace; `closebook verify --head` checks against it:")
    tell(event.hash)


def log(
    action: Annotated[list[str] | None, typer.Option(help="Only this kind of event, such as run or sign.")] = None,
    closing: Annotated[str, typer.Option(metavar="ID", help="Only this closing or valuation.")] = "",
    user: Annotated[str, typer.Option(metavar="NAME", help="Only this user.")] = "",
    since: Annotated[str, typer.Option(metavar="DATE", help="Only from this day on (UTC).")] = "",
    workspace: WorkspaceFolder = HERE,
    form: OutputFormat = Format.table,
) -> None:
    """List the audit trail: who did what, when and why."""
    import pandas as pd

    from ..records.audit import matching
    from ..records.workspace import Workspace

    trail = Workspace(workspace).existing_trail()
    events = matching(trail, action or (), closing, user, since)
    columns = ["sequence", "time", "user", "action", "subject", "reason", "details"]
    if form is Format.table:
        rows = [{**vars(event), "details": event.summary} for event in events]
    else:
        columns += ["login", "product_version", "previous", "hash"]
        rows = [
            vars(event) | ({"details": json.dumps(event.details)} if form is Format.csv else {}) for event in events
        ]
    print_table(pd.DataFrame(rows, columns=columns), form)
    for fault in trail.faults:
        say(f"Warning: {fault}")


def verify(
    head: Annotated[str | None, typer.Option(metavar="HASH", help="A head that `sign` or `export` printed.")] = None,
    workspace: WorkspaceFolder = HERE,
) -> None:
    """Check the audit trail and every stored file."""
    from ..records import verify as verification
    from ..records.workspace import Workspace

    found = verification.verify(Workspace(workspace), head)
    if found.is_archive:
        tell("This is an archive: it holds one closing with those that it opened on, and no others were looked for.")
    for fault in found.faults:
        tell(fault)
    if found.faults:
        raise typer.Exit(4)
    events = f"{found.events:,} event" + "s" * (found.events != 1)
    closings = f"{len(found.closings):,} closing" + "s" * (len(found.closings) != 1)
    tell(f"Intact: {events} and {closings}, with their inputs.")
    tell(f"Head: {found.head}")
