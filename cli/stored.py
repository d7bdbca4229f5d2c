"""The commands that read stored closings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .arguments import HERE, ClosingId, OutputFormat, WorkspaceFolder
from .terminal import Format, print_table, say, tell, wrap

if TYPE_CHECKING:
    from ..records.audit import Trail
    from ..schemas.manifest import Closing

_HEADLINES = ["segment", "paid", "reserve", "margin", "carried", "best_estimate", "risk_margin", "lic"]


def list_closings(workspace: WorkspaceFolder = HERE, form: OutputFormat = Format.table) -> None:
    """List the stored closings."""
    import pandas as pd

    from ..records.versions import Versions
    from ..records.workspace import Workspace

    opened = Workspace(workspace)
    trail = opened.existing_trail()
    versions = Versions(trail.events)
    lockers = {lock.subject: lock.user for lock in versions.locks.values()}
    rows = [
        {
            "id": closing.manifest.id,
            "prepared_by": closing.manifest.prepared_by,
            "prepared_at": f"{closing.manifest.prepared_at:%Y-%m-%dT%H:%M:%SZ}",
            "signed_by": ", ".join(dict.fromkeys(event.user for event in trail.of("sign", closing.manifest.id)))
            or None,
            "reserve": closing.tables["summary"]["reserve"].sum(skipna=False),
            "reason": closing.manifest.reason or None,
            "status": versions.status(closing.manifest.id),
            "locked_by": lockers.get(closing.manifest.id),
        }
        for closing in map(opened.open, opened.ids())
    ]
    columns = ["id", "prepared_by", "prepared_at", "signed_by", "reserve", "reason", "status", "locked_by"]
    print_table(pd.DataFrame(rows, columns=columns), form, {"reserve": "amount"})
    _warn_of_faults(trail)
    if unrecorded := [each for each in opened.ids() if each not in versions.opened_on and not trail.faults]:
        say(f"Warning: the audit trail has no event for {', '.join(unrecorded)}. Run `closebook verify`.")


def warn_of_standing(workspace: Path, closing_id: str) -> None:
    """Say so if this is not the version to rely on, or if the audit trail cannot tell."""
    from ..records.versions import Versions, describe_standing
    from ..records.workspace import Workspace

    trail = Workspace(workspace).trail()
    _warn_of_faults(trail)
    if closing_id not in (versions := Versions(trail.events)).opened_on and not trail.faults:
        say(f"Warning: {closing_id} has no event in the audit trail. Run `closebook verify`.")
    for warning in describe_standing(versions, closing_id):
        say(f"Warning: {warning}")


def _warn_of_faults(trail: "Trail") -> None:
    if trail.faults:
        say(
            "Warning: the audit trail is broken, so signatures and locks may be missing; `closebook verify` lists the "
            f"faults. {trail.faults[0]}"
        )


def show(
    closing_id: ClosingId,
    table: Annotated[str, typer.Argument(help="A table's name; `tables` lists them.")] = "summary",
    segment: Annotated[str | None, typer.Option(metavar="NAME", help="Only this segment's rows.")] = None,
    workspace: WorkspaceFolder = HERE,
    form: OutputFormat = Format.table,
) -> None:
    """Print a table of a stored closing."""
    import pandas as pd

    from ..actuarial.errors import InputError, nearest
    from ..records.workspace import Workspace
    from ..schemas.tables.catalogue import declared_table, declared_tables

    closing = Workspace(workspace).open(closing_id)
    warn_of_standing(workspace, closing.manifest.id)
    if table == "tables":
        stored = closing.manifest.tables
        rows = [
            {"table": name, "rows": stored[name].rows if name in stored else 0, "one_row_is": each.row}
            for name, each in declared_tables().items()
        ]
        print_table(pd.DataFrame(rows), form)
        return
    kinds, frame = declared_table(table).columns, closing.tables[table]
    if segment is not None:
        segments = list(closing.tables["summary"]["segment"])
        if segment not in segments:
            raise InputError(f'{closing.manifest.id} has no segment "{segment}". {nearest(segment, segments)}')
        if "segment" not in frame:
            raise InputError(f"The table {table} is not by segment: leave --segment out.")
        frame = frame[frame["segment"] == segment]
    print_table(frame, form, kinds)
    if frame.empty:
        say(f"This closing has no such rows. `closebook show {closing.manifest.id} not_run` says what did not run.")


def diff(
    before: ClosingId,
    after: ClosingId,
    table: Annotated[str, typer.Option(metavar="NAME", help="The table whose figures are compared.")] = "summary",
    workspace: WorkspaceFolder = HERE,
    form: OutputFormat = Format.table,
) -> None:
    """Show the inputs, settings and figures that differ between two closings."""
    from ..actuarial.errors import listed
    from ..records.compare import differences
    from ..records.workspace import Workspace
    from ..schemas.tables.catalogue import declared_table

    old, new = Workspace(workspace).open(before), Workspace(workspace).open(after)
    print_table(differences(old, new, declared_table(table).name), form)
    then, now = old.manifest.tables, new.manifest.tables
    changed = [name for name in sorted({*then, *now}) if then.get(name) != now.get(name)]
    say(f"Tables that differ (see --table): {listed(changed, 12)}." if changed else "All tables are identical.")


def explain(
    closing_id: ClosingId,
    segment: Annotated[str, typer.Argument(help="The segment; `all` if the data name none.")],
    origin: Annotated[str | None, typer.Argument(help="One origin, such as 2024 or 2024Q3.")] = None,
    workspace: WorkspaceFolder = HERE,
    form: OutputFormat = Format.table,
) -> None:
    """Trace a booked figure to its methods, weights, factors, judgements and input files."""
    from ..records import explain as tracing
    from ..records.workspace import Workspace

    print_table(tracing.explain(Workspace(workspace).open(closing_id), segment, origin), form)


def print_stored(folder: Path, closing_id: str, form: Format) -> None:
    from ..records.versions import describe_consequences
    from ..records.workspace import Workspace

    workspace = Workspace(folder)
    print_summary(workspace.open(closing_id), workspace.folder(closing_id) / "report.html", form)
    trail = workspace.trail()
    for warning in describe_consequences(trail.events, trail.of("run", closing_id)[0]):
        say(f"Warning: {warning}")


def print_summary(closing: "Closing", report: Path, form: Format) -> None:
    """What a run ends on: the main figures, what to look at, and where the report is."""
    import pandas as pd

    from ..report.digest import write_digest
    from ..schemas.tables.closing import SUMMARY

    summary = closing.tables["summary"]
    if form is Format.table:
        shown = summary[_HEADLINES].dropna(axis="columns", how="all")
        if not summary["margin"].any():
            shown = shown.drop(columns=["margin", "carried"], errors="ignore")
        if several := len(shown) > 1:
            total = shown.drop(columns="segment").sum(skipna=False).to_frame().T.assign(segment="Total")
            shown = pd.concat([shown, total], ignore_index=True)
        currency = closing.settings.currency
        tell(f"\n{closing.settings.name}, {closing.manifest.id}{f', in {currency}' if currency else ''}\n")
        print_table(shown, form, SUMMARY.columns, has_total=several)
        tell("")
    else:
        print_table(summary, form)
    for paragraph in write_digest(closing.tables):
        tell(wrap(paragraph), form)
    tell(f"Report: {report}", form)
