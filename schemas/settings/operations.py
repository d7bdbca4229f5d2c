"""Settings of how and when a closing runs. No result depends on them."""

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

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f'"{name}" is not a time zone. Write one such as "Europe/Paris" or "UTC".') from None
        return name
