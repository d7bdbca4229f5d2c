"""What all tasks share, and how a flow reports on them."""

import logging
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from ..actuarial.errors import InputError
from ..schemas.settings.operations import ExecutionSettings

Result = TypeVar("Result")
Future = PrefectFuture[Any]

_log = logging.getLogger(__name__)


def stage(
    title: str, *, by_segment: bool = False, reads_files: bool = False
) -> Callable[[Callable[..., Result]], Task[..., Result]]:
    """A task that is never cached: Prefect's keys miss changes in files and in the code that a task calls.

    A task ``by_segment`` takes the argument ``segment``, which names its run. One that ``reads_files`` is
    tried again after an error of the disk or network. Its arguments are left untyped, since a flow passes futures.
    """

    def decorate(function: Callable[..., Result]) -> Task[..., Result]:
        return task(
            name=title,
            task_run_name=f"{title}: {{segment}}" if by_segment else title,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=2 if reads_files else 0,
            retry_delay_seconds=2,
            retry_condition_fn=lambda _task, _run, state: isinstance(state.data, OSError),
        )(function)

    return decorate


def finish(title: str, *futures: Future | Iterable[Future]) -> None:
    """Wait for a stage, raise its first error, and else report it done."""
    for each in futures:
        for future in [each] if isinstance(each, PrefectFuture) else each:
            future.result()
    _log.info("  done  %s", title)


def task_runner(execution: ExecutionSettings) -> TaskRunner[Any]:
    if execution.runner == "threads":
        return ThreadPoolTaskRunner(max_workers=execution.workers)
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ModuleNotFoundError:
        raise InputError(
            'execution.runner = "dask" needs the dask extra. In the folder of Closebook: pip install ".[dask]"'
        ) from None
    if execution.address:
        return DaskTaskRunner(address=execution.address)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": True, "memory_limit": 0}
    return DaskTaskRunner(cluster_kwargs={"n_workers": execution.workers, "threads_per_worker": 1, **local})
