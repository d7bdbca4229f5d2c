"""The scheduled flow: find the quarter, wait for its extracts, close it, and say how it went."""

from datetime import date
from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from ..tasks.notifications import Notifier
from ..tasks.on_prefect import task_runner
from ..tasks.runs import read_settings
from ..tasks.scheduling import find_closing, quarter_before, wait_for_inputs
from .closing import closing


@flow(name="quarterly closing", persist_result=False, retries=0)
def quarterly(settings: Path, valuation: date | None = None, reason: str = "", notify: list[str] | None = None) -> str:
    """Close the last quarter that ended before the run was due, unless a valuation is given.

    ``notify`` stands in for that key of the settings when they cannot be read.
    """
    with Notifier(notify or (), settings.parent, settings.name, valuation).report_failure():
        given = read_settings(settings)
    if valuation is None:
        valuation = quarter_before(flow_run.scheduled_start_time, given)
        if not reason and (stored := find_closing(settings.parent, valuation)):
            return stored
    notifier = Notifier(given.schedule.notify, settings.parent, given.name, valuation)
    with notifier.report_failure():
        wait_for_inputs(settings, valuation, given.schedule, notifier)
        close = closing.with_options(task_runner=task_runner(given.execution))
        closing_id = close(settings, valuation, reason, reuse_queries=True)
    notifier.send("stored", f"Stored as {closing_id}, and ready for review.")
    return closing_id
