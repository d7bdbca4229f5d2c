"""Running the nodes of a closing as Prefect tasks."""

import logging
from collections.abc import Sequence
from functools import cache
from typing import Any, TypeVar

import prefect
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import UnfinishedRun
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from ..actuarial.errors import InputError
from ..schemas.settings.operations import ExecutionSettings
from ..schemas.tables.catalogue import LazyTables
from ..stages.context import Context, Outcome, rows_of, values_of
from .graph import Node, Nodes, TablesOf, Task, each_node

Value = TypeVar("Value")

_log = logging.getLogger(__name__)


class PrefectRunner:
    """Submits each node once, after those that feed it. It is used inside a flow."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._futures: dict[Node[Any], PrefectFuture[Outcome[Any]]] = {}
        self._gates: list[PrefectFuture[Outcome[Any]]] = []
        self._before_gate: set[Node[Any]] = set()

    def follow_gate(self, gate: Node[Any]) -> None:
        """Show the nodes submitted from here on as downstream of the gate, whose value none of them takes."""
        self._gates, self._before_gate = self.submit(gate), set(self._futures)

    def submit(self, *nodes: Nodes) -> list[PrefectFuture[Outcome[Any]]]:
        return [self._future(node) for node in each_node(nodes)]

    def outcome(self, node: Node[Value]) -> Outcome[Value]:
        return self._result(self._future(node))

    def value(self, node: Node[Value]) -> Value:
        return self.outcome(node).value

    def tables(self, wanted: TablesOf) -> LazyTables:
        return LazyTables.of(rows_of(map(self._result, self.submit(*wanted.nodes))))

    def finish(self, title: str, *nodes: Nodes) -> None:
        """Wait for a stage, raise its first error, and else report it done."""
        for future in self.submit(*nodes):
            self._result(future)
        _log.info("  done  %s", title)

    def _result(self, future: PrefectFuture[Outcome[Value]]) -> Outcome[Value]:
        """A task whose feeder failed never starts, and Prefect says no more than that: raise the feeder's error."""
        try:
            return future.result()
        except UnfinishedRun:
            for earlier in self._futures.values():
                earlier.result()
            raise

    def _future(self, node: Node[Any]) -> PrefectFuture[Outcome[Any]]:
        if node not in self._futures:
            arguments = [self._passed(each) for each in node.arguments]
            feeders = each_node(each for each in node.arguments if isinstance(each, Node | dict))
            is_first = self._before_gate.issuperset(feeders)
            self._futures[node] = _prefect_task(node.task).submit(
                node.task, node.title, self._context, arguments, wait_for=self._gates if is_first else []
            )
        return self._futures[node]

    def _passed(self, argument: object) -> tuple[str, object]:
        if isinstance(argument, Node):
            return "value", self._future(argument)
        if isinstance(argument, dict):
            return "values", self.submit(argument)
        if isinstance(argument, TablesOf):
            return "tables", self.submit(*argument.nodes)
        return "value", Outcome(argument)


def _call(task: Task[Any], title: str, context: Context, arguments: Sequence[tuple[str, Any]]) -> Outcome[Any]:
    return task.run(context, *(_received(kind, passed) for kind, passed in arguments))


def _received(kind: str, passed: Any) -> object:
    if kind == "tables":
        return LazyTables.of(rows_of(passed))
    return values_of(passed) if kind == "values" else passed.value


@cache
def _prefect_task(task: Task[Any]) -> prefect.Task[..., Outcome[Any]]:
    """Prefect caches nothing: its keys miss changes in files and in the code that a task calls."""
    return prefect.task(
        name=task.title,
        task_run_name="{title}",
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=2 if task.reads_files else 0,
        retry_delay_seconds=2,
        retry_condition_fn=lambda _task, _run, state: isinstance(state.data, OSError),
    )(_call)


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
