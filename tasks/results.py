"""From the tables of all stages to a controlled, reported and stored closing."""

from collections.abc import Mapping

import pandas as pd

from ..report.page import report_page
from ..report.workbook.results import results_workbook
from ..runs import attempt, replay
from ..runs.opening import ClosingRun
from ..schemas.manifest import Closing
from ..schemas.tables.closing import SUMMARY
from ..schemas.tables.quality import LIMITATIONS, QUALITY, QUALITY_EXAMPLES, QUALITY_FAILURES
from ..stages import summary
from ..stages.context import Context, Outcome
from ..stages.quality import controls
from ..stages.quality.gate import Verdict
from .graph import task

Tables = Mapping[str, pd.DataFrame]


@task("Summary", SUMMARY)
def summarise(context: Context, tables: Tables) -> Outcome[None]:
    return Outcome(None, [summary.summary_rows(tables)])


@task("Result controls", QUALITY, QUALITY_FAILURES, QUALITY_EXAMPLES, LIMITATIONS)
def control(context: Context, tables: Tables) -> Outcome[Verdict]:
    return controls.control_results(context, tables)


@task("Report")
def write_report(context: Context, run: ClosingRun, tables: Tables) -> Outcome[Mapping[str, bytes]]:
    closing = Closing(run.manifest, tables)
    return Outcome({"report.html": report_page(closing).encode(), "results.xlsx": results_workbook(closing)})


@task("Record")
def record(
    context: Context,
    run: ClosingRun,
    tables: Tables,
    reports: Mapping[str, bytes],
    gate: Verdict,
    controls: attempt.Checked,
) -> Outcome[None]:
    files = {**controls.files, **reports}
    attempt.record_closing(run, Closing(run.manifest, tables), files, (*gate.waivers, *controls.verdict.waivers))
    return Outcome(None)


@task("Compare")
def compare(context: Context, run: ClosingRun, tables: Tables, reason: str) -> Outcome[replay.Replay]:
    return Outcome(replay.compare_replay(run, tables, reason))
