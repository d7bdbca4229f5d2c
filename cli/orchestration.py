"""Giving a command a Prefect server to run its flows on, and keeping Prefect quiet."""

import importlib
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from ..actuarial.errors import ClosebookError, InputError
from .loading import freeze_gc
from .terminal import say

if TYPE_CHECKING:
    from prefect import Flow

    from ..schemas.settings.closing import Settings

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_QUIET = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_INTERNAL_LOGGING_LEVEL": "CRITICAL",
    "DASK_LOGGING__DISTRIBUTED": "critical",
}


@contextmanager
def prefect_server(port: int = 0, database: Path | None = None) -> Iterator[str]:
    """Yield the address in ``PREFECT_API_URL``, or else that of a local server which ends with the block."""
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)
    if address := os.environ.get("PREFECT_API_URL"):
        _require_answer(address)
        yield address
        return
    # -P keeps a file in the user's folder from standing in for one of our modules.
    command = [sys.executable, "-P", "-m", f"{__package__}.prefect_server", str(port)]
    command += [str(database)] if database else []
    with (
        tempfile.TemporaryFile() as errors,
        # In a session of its own, so that Ctrl-C lets the flow report its end before the server goes.
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, text=True, start_new_session=True
        ) as server,
    ):
        assert server.stdout is not None
        if (answer := server.stdout.readline().strip()) == "taken":
            raise InputError(f"Port {port} is in use. Set another under [schedule], such as port = {port + 1}.")
        address = f"http://127.0.0.1:{answer}/api"
        direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"]))
        os.environ.update(PREFECT_API_URL=address, NO_PROXY=direct, no_proxy=direct)
        if database is None:
            os.environ.update(
                PREFECT_LOGGING_TO_API_ENABLED="false", PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED="false"
            )
        # These imports take as long as the server's start, so the two go side by side.
        with freeze_gc():
            for module in ("..flows.closing", "great_expectations"):
                importlib.import_module(module, __package__)
        if server.stdout.readline().strip() != "ready":
            errors.seek(0)
            raise ClosebookError(
                f"The local Prefect server did not start:\n{errors.read().decode(errors='replace')[-2000:]}"
            )
        try:
            yield address
        finally:
            _flush_events()


def _require_answer(address: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(
                f"PREFECT_API_URL is {address}, but no Prefect server answers there ({error}). "
                "Start it, or unset the variable to run without one."
            )


def _flush_events() -> None:
    """Prefect sends task events in the background, and would go on trying a server that has gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=10)
    APILogWorker.drain_all(timeout=10)


def prepared(flow: "Flow[Parameters, Result]", settings: "Settings") -> "Flow[Parameters, Result]":
    """The flow on the threads or the cluster that the settings ask for."""
    from ..tasks.on_prefect import task_runner

    return flow.with_options(task_runner=task_runner(settings.execution))


def serve_quarterly(path: Path, settings: "Settings") -> None:
    from prefect import serve
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from ..flows.quarterly import quarterly

    schedule = settings.schedule
    try:
        cron = Cron(schedule.cron, timezone=schedule.timezone)
    except ValueError:
        raise InputError(
            f'{path.name}: schedule.cron = "{schedule.cron}" is no cron expression. '
            'For 06:00 on the 5th after each quarter, write "0 6 5 1,4,7,10 *".'
        ) from None
    # Prefect refuses these characters in a name.
    name = re.sub(r"[/%&<>]", " ", settings.name).strip() or "Closing"
    deployment: Any = quarterly.to_deployment(
        name,
        schedule=cron,
        parameters={"settings": str(path)},
        concurrency_limit=1,
        # A file path, the default, would break the package's relative imports.
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    say(f'Serving "{quarterly.name}/{name}" at "{schedule.cron}" ({schedule.timezone}). Ctrl-C stops it.')
    serve(deployment, print_starting_message=False)
