"""The commands of the audit trail."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from .arguments import HERE, ClosingId, OutputFormat, Reason, WorkspaceFolder
from .terminal import Format, print_table, say, tell

if TYPE_CHECKING:
    from ..records.sign_off import Decision
    from ..schemas.manifest import Closing

_By = Annotated[str, typer.Option(metavar="NAME", help="Who decides. By default, you.")]


def sign(
    closing_id: ClosingId,
    by: Annotated[str, typer.Option(metavar="NAME", help="The reviewer. By default, you.")] = "",
    reason: Reason = "",
    own_work: Annotated[bool, typer.Option("--own-work", help="Sign a closing that you prepared yourself.")] = False,
    workspace: WorkspaceFolder = HERE,
    lock: Annotated[bool, typer.Option("--lock", help="Also make it its valuation's final version.")] = False,
) -> None:
    """Record a reviewer's approval of a closing."""
    from ..records import sign_off
    from ..records.workspace import Workspace

    signed = sign_off.sign(Workspace(workspace), closing_id, by=by, reason=reason, own_work=own_work, lock=lock)
    _print_decision(f"{signed.subject} is signed by {signed.user}{', and locked' * lock}.", signed)


def lock(closing_id: ClosingId, by: _By = "", reason: Reason = "", workspace: WorkspaceFolder = HERE) -> None:
    """Make a signed version its valuation's final one. That date cannot be closed again until it is reopened."""
    from ..records import sign_off
    from ..records.workspace import Workspace

    locked = sign_off.lock(Workspace(workspace), closing_id, by=by, reason=reason)
    _print_decision(f"{locked.subject} is locked by {locked.user}.", locked)


def reopen(
    valuation: Annotated[str, typer.Argument(metavar="DATE", help="The locked valuation: 2025-12-31, or 2025Q4.")],
    reason: Reason,
    by: _By = "",
    workspace: WorkspaceFolder = HERE,
) -> None:
    """Lift the lock of a valuation, and name the later closings that stand on it."""
    from ..records import sign_off
    from ..records.workspace import Workspace

    reopened = sign_off.reopen(Workspace(workspace), valuation, reason=reason, by=by)
    _print_decision(f"The lock of {reopened.subject} is lifted by {reopened.user}.", reopened)


def _print_decision(headline: str, decision: "Decision") -> None:
    tell(headline)
    for warning in decision.warnings:
        say(f"Warning: {warning}")
    tell("Keep the head of the audit trail outside the workspace; `closebook verify --head` checks against it:")
    tell(decision.hash)


def restore(closing_id: ClosingId, reason: Reason = "", workspace: WorkspaceFolder = HERE) -> None:
    """Write a closing's changed or deleted workbook or report again from its tables."""
    from ..records import restore as restoring
    from ..records.workspace import Workspace

    for each in restoring.restore(Workspace(workspace), closing_id, _render, reason):
        tell(f"Restored {each.path}." + (f" The changed file is kept as {each.kept}." if each.kept else ""))


def _render(closing: "Closing", name: str) -> bytes:
    from ..report.page import report_page
    from ..report.quality_page import quality_files
    from ..report.workbook.results import results_workbook

    if name == "results.xlsx":
        return results_workbook(closing)
    if name == "report.html":
        return report_page(closing).encode()
    return quality_files(closing.settings.name, closing.manifest.valuation, closing.tables)[name]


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
