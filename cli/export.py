"""The command that takes a stored closing out of its workspace."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .arguments import HERE, ClosingId, Reason, WorkspaceFolder
from .stored import warn_of_standing
from .terminal import say, tell

if TYPE_CHECKING:
    import pandas as pd

    from ..report.exports.delimited import Dialect
    from ..schemas.manifest import Closing

_GOES_WITH = {
    "table": ("csv", "sheet"),
    "locale": ("csv", "sheet", "journal"),
    "separator": ("csv", "sheet", "journal"),
    "decimal": ("csv", "sheet", "journal"),
    "output": ("template",),
    "template": ("output",),
}


def export(
    closing_id: ClosingId,
    csv: Annotated[Path | None, typer.Option(metavar="DIR", help="One CSV file for each table.")] = None,
    sheet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Tables under their titles, in one .xlsx or .txt file.")
    ] = None,
    journal: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The entries for the ledger, as a .csv or .xlsx file.")
    ] = None,
    table: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Repeatable. By default all for --csv, and summary for --sheet."),
    ] = None,
    locale: Annotated[
        str | None, typer.Option(metavar="fr", help="The regional settings of text files. By default the system's.")
    ] = None,
    separator: Annotated[str | None, typer.Option(metavar="MARK", help="Between columns: a mark, or tab.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="Before decimals: a point or a comma.")] = None,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Fill a copy of your own workbook as this file says.")
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE.xlsx", help="Where that copy goes.")] = None,
    archive: Annotated[
        Path | None, typer.Option(metavar="FILE.zip", help="All that another machine needs to verify and rerun it.")
    ] = None,
    reason: Reason = "",
    workspace: WorkspaceFolder = HERE,
) -> None:
    """Write a closing out: as CSV, a sheet, a journal or your own workbook. With no option, as an auditor's archive."""
    from ..records.archive import write_archive
    from ..records.exports import require_free, write_export
    from ..records.journal import FORM, warn_of_earlier_exports
    from ..records.verify import require_intact
    from ..records.workspace import Workspace
    from ..report.exports.delimited import choose_dialect, delimited_file

    forms = {"csv": csv, "sheet": sheet, "journal": journal, "template": template, "archive": archive}
    _check(forms, {"table": table, "locale": locale, "separator": separator, "decimal": decimal, "output": output})
    opened = Workspace(workspace)
    closing_id = opened.resolve(closing_id)
    warn_of_standing(workspace, closing_id)
    target = csv or sheet or journal or output
    if target is None:
        archive = archive or Path(f"closing-{closing_id.replace('/', '-')}.zip")
        require_free(opened, [archive])
        event = write_archive(opened, closing_id, archive, reason)
        tell(f"Wrote {archive}. It holds the input files, and so claim-level data.")
        if not opened.is_writable:
            say("The workspace is read-only, so the export is recorded in the archive alone.")
        tell(f"Send the head of its audit trail separately, for `closebook verify --head`: {event.hash}")
        return
    require_intact(opened, closing_id)
    closing = opened.open(closing_id)
    details = {"to": target.name}
    if journal:
        content, said = _write_journal(closing, journal, choose_dialect(locale, separator, decimal))
        files, details["form"] = {journal: content}, FORM
        for warning in warn_of_earlier_exports(opened.trail().events, closing.manifest):
            say(f"Warning: {warning}")
    elif template:
        content, said = _filled(closing, template, target)
        files = {target: content}
    elif sheet:
        dialect = choose_dialect(locale, separator or "tab", decimal)
        content, said = _stacked(closing, _frames(closing, table or ["summary"]), sheet, dialect)
        files = {sheet: content}
    else:
        dialect, frames = (
            choose_dialect(locale, separator, decimal),
            _frames(closing, table or [*closing.manifest.tables]),
        )
        files = {target / f"{name}.csv": delimited_file(frame, dialect) for name, frame in frames.items()}
        said = f"{len(files)} file{'s' * (len(files) > 1)}, with {dialect}"
    write_export(opened, closing_id, files, reason, details)
    tell(f"Wrote {target}: {said}.")


def _check(forms: dict[str, Path | None], others: dict[str, object]) -> None:
    from ..actuarial.errors import InputError

    given = [name for name, value in (forms | others).items() if value is not None]
    if len(chosen := [f"--{name}" for name in given if name in forms]) > 1:
        raise InputError(f"{' and '.join(chosen)} are separate exports: run the command once for each.")
    for name in given:
        if name in _GOES_WITH and not any(partner in given for partner in _GOES_WITH[name]):
            raise InputError(f"--{name} goes with {' or '.join(f'--{each}' for each in _GOES_WITH[name])}: add it.")


def _frames(closing: "Closing", names: list[str]) -> dict[str, "pd.DataFrame"]:
    frames = {name: closing.table(name) for name in names}
    for name in (name for name, frame in frames.items() if frame.empty):
        say(f"Warning: {name} has no rows. `closebook show {closing.manifest.id} not_run` says what did not run.")
    return frames


def _stacked(
    closing: "Closing", frames: dict[str, "pd.DataFrame"], target: Path, dialect: "Dialect"
) -> tuple[bytes, str]:
    from ..actuarial.errors import InputError, listed
    from ..report.exports.delimited import stacked_text
    from ..report.exports.stacked import stacked_workbook

    if target.suffix.lower() == ".xlsx":
        return stacked_workbook(closing, frames), listed(frames)
    if target.suffix.lower() not in (".txt", ".tsv"):
        raise InputError(f"--sheet {target}: end its name in .xlsx for Excel, or in .txt or .tsv for text.")
    return stacked_text(frames, dialect), f"{listed(frames)}, with {dialect}"


def _write_journal(closing: "Closing", target: Path, dialect: "Dialect") -> tuple[bytes, str]:
    from ..actuarial.errors import InputError
    from ..report.exports.delimited import delimited_file
    from ..report.exports.journal import format_amounts, list_journal_lines, write_journal_workbook

    lines, previous = list_journal_lines(closing), closing.manifest.previous
    said = f"{len(lines):,} lines {f'since {previous}' if previous else 'of opening balances'}"
    if target.suffix.lower() == ".xlsx":
        return write_journal_workbook(closing, lines), said
    if target.suffix.lower() != ".csv":
        raise InputError(f"--journal {target}: end its name in .csv for text, or in .xlsx for Excel.")
    return delimited_file(format_amounts(lines, dialect.decimal), dialect), f"{said}, with {dialect}"


def _filled(closing: "Closing", path: Path, target: Path) -> tuple[bytes, str]:
    from ..actuarial.errors import InputError, listed
    from ..intake.settings.export_template import read_export_template
    from ..report.exports.filling import fill_workbook

    template, workbook = read_export_template(path)
    if target.suffix.lower() != workbook.suffix.lower():
        raise InputError(f"--output {target} is a copy of {workbook.name}: end its name in {workbook.suffix} too.")
    filled = fill_workbook(closing, template, workbook.read_bytes())
    for loss in filled.losses:
        say(f"Warning: {loss}")
    return filled.content, listed(filled.places)
