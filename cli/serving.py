"""Serving the quarterly deployment, and making up the run that fell due while nothing was serving."""

import asyncio
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from prefect import serve
from prefect.client.orchestration import get_client
from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule
from prefect.states import Scheduled
from prefect.types.entrypoint import EntrypointType

from ..actuarial.errors import InputError
from ..flows.quarterly import quarterly
from ..records.audit import Event
from ..records.store import append
from ..records.workspace import Workspace, split_id
from ..schemas.settings.closing import Settings
from ..schemas.settings.operations import ScheduleSettings
from ..tasks.notifications import load_block
from ..tasks.scheduling import quarter_before
from .terminal import say


def serve_quarterly(path: Path, settings: Settings) -> None:
    schedule = settings.schedule
    try:
        cron = Cron(schedule.cron, timezone=schedule.timezone)
    except ValueError:
        raise InputError(
            f'{path.name}: schedule.cron = "{schedule.cron}" is no cron expression. '
            'For 06:00 on the 5th after each quarter, write "0 6 5 1,4,7,10 *".'
        ) from None
    for target in schedule.notify:
        load_block(target)
    # Prefect refuses these characters in a name.
    name = re.sub(r"[/%&<>]", " ", settings.name).strip() or "Closing"
    deployment: Any = quarterly.to_deployment(
        name,
        schedule=cron,
        parameters={"settings": str(path), "notify": list(schedule.notify)},
        # A file path, the default, would break the package's relative imports.
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    workspace = Workspace(path.parent)
    if due := find_missed_run(workspace, settings, datetime.now(UTC)):
        valuation = quarter_before(due, settings)
        outcome = f"Making up the closing of {valuation}, which fell due at {due:%Y-%m-%d %H:%M} and was not stored."
        append(workspace, Event("schedule", str(valuation), details={"outcome": outcome}))
        with get_client(sync_client=True) as client:
            client.create_flow_run_from_deployment(deployment.apply(), state=Scheduled(scheduled_time=due))
        say(outcome)
    say(f'Serving "{quarterly.name}/{name}" at "{schedule.cron}" ({schedule.timezone}). Ctrl-C stops it.')
    # The limit is this process's own: one kept by the server would stay taken after a kill.
    serve(deployment, print_starting_message=False, limit=1)


def find_missed_run(workspace: Workspace, settings: Settings, now: datetime) -> datetime | None:
    """When the latest run fell due, unless its quarter or a later one has a closing."""
    due = _find_last_due(settings.schedule, now)
    if due is None or any(split_id(each)[0] >= quarter_before(due, settings) for each in workspace.ids()):
        return None
    return due


def _find_last_due(schedule: ScheduleSettings, now: datetime) -> datetime | None:
    cron = CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
    # Prefect gives the first thousand dates from a start, so the window widens by steps.
    for days in (0.5, 16, 400):
        if dates := asyncio.run(cron.get_dates(start=now - timedelta(days), end=now)):
            return dates[-1]
    return None
