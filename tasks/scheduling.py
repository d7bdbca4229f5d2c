"""What a scheduled run does before it closes."""

import math
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from ..actuarial.errors import IntegrityError
from ..actuarial.triangles.periods import last_day, month_of
from ..intake.files.missing import MissingInput
from ..intake.files.sources import locate
from ..intake.settings.settings_file import read_settings
from ..records.audit import Event
from ..records.store import append
from ..records.workspace import Workspace, split_id
from ..schemas.settings.closing import Settings
from ..schemas.settings.operations import ScheduleSettings
from .notifications import Notifier


def quarter_before(due: datetime, settings: Settings) -> date:
    """The end of the last financial quarter that was over at ``due``, in the schedule's time zone."""
    month = month_of(due.astimezone(ZoneInfo(settings.schedule.timezone)).date()) - 1
    return last_day(month - (month + 1 - settings.calendar.year_end) % 3)


@task(name="Wait for the extracts", cache_policy=NO_CACHE, persist_result=False, retries=0)
def find_inputs(settings: Path, valuation: date) -> None:
    locate(read_settings(settings), settings.parent, valuation)


def find_closing(folder: Path, valuation: date) -> str | None:
    """The ID of the latest version of a valuation, if it has one."""
    return max((each for each in Workspace(folder).ids() if split_id(each)[0] == valuation), key=split_id, default=None)


def wait_for_inputs(settings: Path, valuation: date, schedule: ScheduleSettings, notifier: Notifier) -> None:
    """Look again and again for absent files and rows. If the wait ends without them, the audit trail says so."""
    retries = math.ceil(schedule.wait_hours * 60 / schedule.retry_minutes)
    is_late = False

    def waits(_task: object, _run: object, state: State[Any]) -> bool:
        nonlocal is_late
        if (may_come := isinstance(state.data, MissingInput | OSError)) and retries and not is_late:
            is_late = True
            notifier.send("late", f"An input is not there yet. The run waits for up to {schedule.wait_hours:g} hours.")
        return may_come

    patient = find_inputs.with_options(
        retries=retries, retry_delay_seconds=schedule.retry_minutes * 60, retry_condition_fn=waits
    )
    try:
        patient(settings, valuation)
    except BaseException as error:
        is_stopped = not isinstance(error, Exception)
        outcome = (
            "The run was stopped while it waited for its inputs." if is_stopped else f"{type(error).__name__}: {error}"
        )
        # A full disk or a broken trail takes no event, and must not hide the first error.
        with suppress(OSError, IntegrityError):
            append(Workspace(settings.parent), Event("failed", str(valuation), details={"outcome": outcome}))
        raise
