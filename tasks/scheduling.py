"""What a scheduled run does before it closes."""

import math
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from prefect import task
from prefect.cache_policies import NO_CACHE

from ..actuarial.triangles.periods import last_day, month_of
from ..intake.files.missing import MissingInput
from ..intake.files.sources import locate
from ..intake.settings.settings_file import read_settings
from ..runs.attempt import attempt
from ..schemas.settings.closing import Settings
from ..schemas.settings.operations import ScheduleSettings


def quarter_before(due: datetime, settings: Settings) -> date:
    """The end of the last financial quarter that was over at ``due``, in the schedule's time zone."""
    month = month_of(due.astimezone(ZoneInfo(settings.schedule.timezone)).date()) - 1
    return last_day(month - (month + 1 - settings.calendar.year_end) % 3)


@task(name="Wait for the extracts", cache_policy=NO_CACHE, persist_result=False)
def find_inputs(settings: Path, valuation: date) -> None:
    locate(read_settings(settings), settings.parent, valuation)


def wait_for_inputs(settings: Path, valuation: date, schedule: ScheduleSettings) -> None:
    """Look again and again for absent files and rows. If they never come, the audit trail says so."""
    patient = find_inputs.with_options(
        retries=math.ceil(schedule.wait_hours * 60 / schedule.retry_minutes),
        retry_delay_seconds=schedule.retry_minutes * 60,
        retry_condition_fn=lambda _task, _run, state: isinstance(state.data, MissingInput | OSError),
    )
    try:
        patient(settings, valuation)
    except MissingInput:
        with attempt(settings.parent, valuation):
            raise
