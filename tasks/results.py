"""From the rows of all stages to a controlled, reported and stored closing."""

from collections.abc import Mapping, Sequence

from prefect.artifacts import create_table_artifact

from ..report.page import report_page
from ..report.workbook.results import results_workbook
from ..runs import attempt, replay, summary
from ..runs.opening import ClosingRun
from ..runs.summary import Results
from ..stages.context import Outcome, rows_of
from .base import stage


@stage("Result controls")
def control(run: ClosingRun, outcomes: Sequence[Outcome[object]]) -> Outcome[Results]:
    gate = next(each.value for each in outcomes if isinstance(each.value, attempt.Checked))
    return Outcome(summary.controlled_results(run, rows_of(outcomes), gate))


@stage("Report")
def write_report(run: ClosingRun, results: Outcome[Results]) -> Outcome[Mapping[str, bytes]]:
    closing = results.value.closing
    files = {"report.html": report_page(closing).encode(), "results.xlsx": results_workbook(closing)}
    return Outcome({**results.value.checked.files, **files})


@stage("Record")
def record(run: ClosingRun, results: Outcome[Results], files: Outcome[Mapping[str, bytes]]) -> None:
    closing = results.value.closing
    figures = closing.tables["summary"].round(2)
    rows = figures.astype(object).where(figures.notna(), None).to_dict("records")
    create_table_artifact(
        [{str(key): value for key, value in row.items()} for row in rows],
        key="closing-summary",
        description=f"Closing {closing.manifest.id}",
    )
    # Last, so that nothing can fail the run once its closing exists.
    attempt.record_closing(run, closing, files.value, results.value.waivers)


@stage("Compare")
def compare(run: ClosingRun, results: Outcome[Results], reason: str) -> Outcome[replay.Replay]:
    return Outcome(replay.compare_replay(run, results.value.closing.tables, reason))
