"""Settings of how and when a closing runs. No result depends on them."""

import re
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from ...actuarial.options import Options


class ExecutionSettings(Options):
    """Where the segments are computed."""

    runner: Literal["threads", "dask"] = "threads"
    """Threads of this process, or a Dask cluster (install the `dask` extra)."""
    workers: int = Field(2, ge=1, le=256)
    """The number of threads, or of processes in a local Dask cluster."""
    address: str | None = None
    """Your own Dask scheduler, such as tcp://scheduler:8786. Its workers must see the workspace."""


class ScheduleSettings(Options):
    """The quarterly deployment of `closebook schedule`."""

    cron: str = "0 6 5 1,4,7,10 *"
    """When a run starts. It closes the last financial quarter that ended before that day."""
    timezone: str = "UTC"
    """The time zone of `cron`, such as Europe/Paris."""
    wait_hours: float = Field(48, ge=0)
    """How long a run waits for a late extract before it fails."""
    retry_minutes: float = Field(30, gt=0)
    """How often it looks again meanwhile."""
    port: int = Field(4200, ge=0, le=65535)
    """The port of the local Prefect server on 127.0.0.1; 0 takes any free one."""
    notify: tuple[str, ...] = ()
    """Who is told that a run was stored, blocked, late or failed. Each entry is an environment variable that holds
    an address, or a notification block on your Prefect server, such as "slack-webhook/reserving"."""

    @field_validator("notify", mode="before")
    @classmethod
    def _hold_no_address(cls, given: object) -> object:
        targets = [given] if isinstance(given, str) else given
        if isinstance(targets, list | tuple) and not all(
            re.fullmatch(r"[A-Za-z_]\w*|[a-z0-9-]+/[a-z0-9-]+", str(each)) for each in targets
        ):
            raise ValueError(
                'name an environment variable that holds the address, such as "RESERVING_WEBHOOK", or a block, such '
                'as "slack-webhook/reserving". An address is a secret, and every closing stores its settings.'
            )
        return targets

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f'"{name}" is not a time zone. Write one such as "Europe/Paris" or "UTC".') from None
        return name
