"""Giving a command a Prefect server to run its flows on, and keeping Prefect quiet."""

import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from ..actuarial.errors import InputError
from .loading import freeze_gc
from .local_server import start_server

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
    """Yield the address in ``PREFECT_API_URL``, or else that of a local server which ends with the block.

    Prefect keeps the first address that it reads, so a process enters this once, before it imports Prefect.
    """
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)
    if address := os.environ.get("PREFECT_API_URL"):
        _require_answer(address)
        yield address
        return
    with start_server(port, database) as server:
        # These imports take as long as the server's start, so the two go side by side.
        with freeze_gc():
            for module in ("..flows.closing", "great_expectations"):
                importlib.import_module(module, __package__)
        if database is None:
            _drop_events()
        server.wait_until_ready()
        try:
            yield os.environ["PREFECT_API_URL"]
        finally:
            _flush_events()


def _require_answer(address: str) -> None:
    import httpx
    from prefect.client.orchestration import get_client

    try:
        with get_client(sync_client=True) as client:
            # The health check comes first since it is not retried, but it asks for no credentials.
            if error := client.api_healthcheck():
                raise error
            client.hello()
    except httpx.HTTPError as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
            raise InputError(
                f"The Prefect server at {address} wants credentials, or refuses those given. Set "
                "PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY for Prefect Cloud."
            ) from None
        raise InputError(
            f"PREFECT_API_URL is {address}, but no Prefect server answers there ({error}). "
            "Start it, or unset the variable to run without one."
        ) from None


def _drop_events() -> None:
    """Events are for a UI, and a server without a database keeps none."""
    from prefect.events.clients import NullEventsClient
    from prefect.events.worker import EventsWorker

    EventsWorker.set_client_override(NullEventsClient)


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
