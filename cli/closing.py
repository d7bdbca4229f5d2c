"""The commands that run a flow. They alone load Prefect and Great Expectations."""

import os
import shlex
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..version import __version__
from .arguments import HERE, ClosingId, OutputFormat, Reason, SettingsFile, Valuation, WorkspaceFolder
from .loading import freeze_gc
from .stored import print_stored, print_summary
from .terminal import Format, print_table, say, tell

if TYPE_CHECKING:
    from ..schemas.settings.closing import Settings

_SHOWN_DIFFERENCES = 30


def demo(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="A new or empty folder. By default closebook-demo.")
    ] = None,
    transactions: Annotated[int, typer.Option(min=20_000, help="The size of the portfolio.")] = 120_000,
) -> None:
    """Write a simulated portfolio with its settings, and close two quarters of it."""
    from ..example.extracts import DEMO_VALUATIONS, write_demo
    from ..intake.settings.settings_file import read_settings
    from .orchestration import prefect_server, prepared

    names = (Path("closebook-demo" + f"-{number}" * (number > 1)) for number in range(1, 10_000))
    path = write_demo(folder or next(name for name in names if not name.exists()), transactions).absolute()
    say(f"Wrote a simulated portfolio and its settings: {path}")
    with prefect_server():
        from ..flows.closing import closing

        for valuation in DEMO_VALUATIONS:
            say(f"Closing {valuation}")
            closing_id = prepared(closing, read_settings(path))(path, valuation)
    print_stored(path.parent, closing_id, Format.table)
    tell(f"Review it in your browser: {_spell_command('review', str(path), '--valuation', str(valuation))}")


def _spell_command(*arguments: str) -> str:
    """As this shell would take it, also where the environment that holds ``closebook`` is not activated."""
    program = "closebook" if shutil.which("closebook") else str(Path(sys.executable).with_name("closebook"))
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)([program, *arguments])


def check(settings: SettingsFile, valuation: Valuation, form: OutputFormat = Format.table) -> None:
    """Read the inputs and run the quality gate, without reserving."""
    from .orchestration import prefect_server, prepared

    given, day = _ready(settings, valuation)
    say(f"Checking {day}")
    with prefect_server():
        from ..flows import check as flows

        result = prepared(flows.check, given)(settings.absolute(), day)
    if form is Format.table:
        for line in result.checked.verdict.warning_lines:
            tell(f"Warning {line}")
    else:
        print_table(result.quality, form)
    tell(result.checked.headline, form)
    tell(f"Quality report: {result.report}", form)


def run(
    settings: SettingsFile,
    valuation: Valuation,
    reason: Reason = "",
    draft: Annotated[bool, typer.Option("--draft", help="Compute and report, but store no version.")] = False,
    reuse_queries: Annotated[
        bool, typer.Option("--reuse-queries", help="In a draft, take the last result of each query.")
    ] = False,
    form: OutputFormat = Format.table,
) -> None:
    """Close a valuation and store it. Closing it again makes a new version and needs --reason."""
    from .orchestration import prefect_server, prepared

    if draft:
        _run_draft(settings, valuation, reason, form, reuse_queries)
        return
    if reuse_queries:
        raise typer.BadParameter("A closing always runs its queries. Add --draft.", param_hint="--reuse-queries")
    with freeze_gc():
        given, day = _ready(settings, valuation, reason)
    say(f"Closing {day}")
    with prefect_server():
        from ..flows.closing import closing

        closing_id = prepared(closing, given)(settings.absolute(), day, reason)
    print_stored(settings.absolute().parent, closing_id, form)


def _run_draft(settings: Path, valuation: str, reason: str, form: Format, reuse_queries: bool) -> None:
    with freeze_gc():
        from ..actuarial.errors import InputError
        from ..actuarial.triangles.periods import parse_valuation
        from ..flows.draft import Draft

    if reason:
        raise InputError("A draft stores nothing, so it would not keep the reason. Leave out --reason or --draft.")
    day = parse_valuation(valuation)
    say(f"Drafting {day}")
    drafted = Draft.open(settings.absolute(), day, reuse_queries=reuse_queries)
    report = drafted.write_report()
    print_summary(drafted, report, form)
    tell("This is a draft: no version was stored.", form)


def backtest(
    settings: SettingsFile,
    valuation: Valuation,
    table: Annotated[
        str, typer.Option(metavar="NAME", help="The table to print; `backtest` holds every forecast.")
    ] = "backtest_scores",
    form: OutputFormat = Format.table,
) -> None:
    """Score the methods at past valuations. No version is stored."""
    from ..schemas.tables.catalogue import declared_table
    from .orchestration import prefect_server, prepared

    kinds = declared_table(table).columns
    given, day = _ready(settings, valuation)
    say(f"Backtesting up to {day}")
    with prefect_server():
        from ..flows import backtest as flows

        tables = prepared(flows.backtest, given)(settings.absolute(), day)
    print_table(tables[table], form, kinds)
    for skipped in tables["not_run"].dropna(subset="segment").itertuples():
        say(f"Not run: {skipped.stage} of {skipped.segment}. {skipped.reason}")


def rerun(
    closing_id: ClosingId, reason: Reason = "", workspace: WorkspaceFolder = HERE, form: OutputFormat = Format.table
) -> None:
    """Compute a stored closing again from its stored inputs, and compare every table."""
    from ..records.workspace import Workspace
    from .orchestration import prefect_server, prepared

    stored = Workspace(workspace).open(closing_id)
    say(f"Replaying {stored.manifest.id}")
    if not Workspace(workspace).is_writable:
        say("The workspace is read-only, so the replay is not recorded in its audit trail.")
    with prefect_server():
        from ..flows import closing as flows

        replay = prepared(flows.rerun, stored.settings)(workspace.absolute(), stored.manifest.id, reason)
    for library, (then, now) in replay.libraries.items():
        tell(f"{library} was {then or 'not installed'} and is now {now or 'not installed'}.", form)
    if replay.revisions:
        names = ", ".join(each.name for each in replay.revisions)
        tell(f"Left out, as notes, checks or diagnostics revised since (see docs/upgrading.md): {names}.", form)
    differences = replay.differences
    if differences.empty and form is Format.table:
        extent = "" if replay.release == __version__ else " in their figures and codes"
        tell(f"All {replay.tables} tables of {replay.closing_id} are identical{extent}.")
        return
    if form is Format.table:
        first = differences.sort_values("what", key=lambda tables: tables != "summary", kind="stable")
        print_table(first.head(_SHOWN_DIFFERENCES), form)
    else:
        print_table(differences, form)
    tables = differences["what"].nunique()
    tell(f"{len(differences):,} values differ, in {tables} of the {replay.tables} tables of {replay.closing_id}.", form)
    for correction in replay.corrections:
        tell(f"A correction touches this closing. {correction.citation}", form)
    if tables and not replay.corrections and replay.release != __version__:
        tell(f"No correction since {replay.release} touches it. Replay it on the versions that it was made with.", form)
    raise typer.Exit(4 if tables else 0)


def schedule(settings: SettingsFile) -> None:
    """Serve the quarterly deployment until stopped with Ctrl-C."""
    import os
    from contextlib import ExitStack

    from ..intake.settings.settings_file import read_settings
    from ..records.workspace import Workspace
    from .local_server import share_password
    from .orchestration import prefect_server

    given, scratch = read_settings(settings), Workspace(settings.absolute().parent).scratch
    scratch.mkdir(exist_ok=True)
    is_local = not os.environ.get("PREFECT_API_URL")
    with prefect_server(given.schedule.port, scratch / "prefect.db") as address, ExitStack() as stack:
        from .serving import serve_quarterly

        if is_local:
            say(f"Prefect's UI: {address.removesuffix('/api')}")
            say(f"Its password is in {stack.enter_context(share_password())}")
        else:
            say(f"Using the Prefect server at {address}")
        serve_quarterly(settings.absolute(), given)


def _ready(settings: Path, valuation: str, reason: str | None = None) -> tuple["Settings", date]:
    """Refuse a mistake at once, before Prefect is started."""
    from ..actuarial.errors import InputError
    from ..actuarial.triangles.periods import parse_valuation
    from ..intake.files.sources import locate_files
    from ..intake.settings.settings_file import read_settings
    from ..records.audit import Event
    from ..records.store import append, next_version
    from ..records.workspace import Workspace

    day, given, workspace = parse_valuation(valuation), read_settings(settings), Workspace(settings.parent)
    if reason is not None:
        try:
            next_version(workspace, day, reason)
        except InputError as refusal:
            append(workspace, Event("failed", str(day), details={"outcome": str(refusal)}))
            raise
    locate_files(given, workspace.root, day)
    return given, day
