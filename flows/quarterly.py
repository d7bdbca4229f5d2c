"""The scheduled flow: find the quarter, wait for its extracts, close it."""

from datetime import date
from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from ..tasks.on_prefect import task_runner
from ..tasks.runs import read_settings
from ..tasks.scheduling import quarter_before, wait_for_inputs
from .closing import closing


@flow(name="quarterly closing", persist_result=False)
def quarterly(settings: Path, valuation: date | None = None, reason: str = "") -> str:
    """Close the last quarter that ended before the run was due, unless a valuation is given."""
    given = read_settings(settings)
    valuation = valuation or quarter_before(flow_run.scheduled_start_time, given)
    wait_for_inputs(settings, valuation, given.schedule)
    return closing.with_options(task_runner=task_runner(given.execution))(
        settings, valuation, reason, reuse_queries=True
    )
