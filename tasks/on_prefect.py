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
from ..stages.context import Context, Outcome, rows_of
from .graph import Node, Nodes, TablesOf, each_node
from .steps import Outcomes, Step, group_nodes, list_feeders

Value = TypeVar("Value")

_log = logging.getLogger(__name__)
_STEPS_PER_WORKER = 4
"""In one stage: enough to keep every worker busy where the segments differ in size."""


class PrefectRunner:
    """Submits each node once, in a step that follows those that feed it. It is used inside a flow."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._numbers: dict[Node[Any], int] = {}
        self._futures: dict[Node[Any], PrefectFuture[Outcomes]] = {}
        self._gates: list[PrefectFuture[Outcomes]] = []
        self._before_gate: set[Node[Any]] = set()

    def follow_gate(self, gate: Node[Any]) -> None:
        """Show the nodes submitted from here on as downstream of the gate, whose value none of them takes."""
        self.submit(gate)
        self._gates, self._before_gate = [self._futures[gate]], set(self._futures)

    def submit(self, *nodes: Nodes, stage: str = "") -> None:
        """Start the nodes and all that feeds them. The steps of the segments take their name from ``stage``."""
        most = _STEPS_PER_WORKER * self._context.settings.execution.workers
        for group in group_nodes(each_node(nodes), self._futures, most):
            self._submit_step(group, stage)

    def value(self, node: Node[Value]) -> Value:
        value: Value = self._wait(node)[0].value
        return value

    def tables(self, wanted: TablesOf) -> LazyTables:
        return LazyTables.of(rows_of(self._wait(*wanted.nodes)))

    def finish(self, title: str, *nodes: Nodes) -> None:
        """Wait for a stage, raise its first error, and else report it done."""
        self.submit(*nodes, stage=title)
        self._wait(*nodes)
        _log.info("  done  %s", title)

    def _wait(self, *nodes: Nodes) -> list[Outcome[Any]]:
        self.submit(*nodes)
        wanted = list(each_node(nodes))
        results = {future: self._result(future) for future in dict.fromkeys(self._futures[node] for node in wanted)}
        return [results[self._futures[node]].by_number[self._numbers[node]] for node in wanted]

    def _result(self, future: PrefectFuture[Outcomes]) -> Outcomes:
        """A task whose feeder failed never starts, and Prefect says no more than that: raise the feeder's error."""
        try:
            return future.result()
        except UnfinishedRun:
            for earlier in dict.fromkeys(self._futures.values()):
                earlier.result()
            raise

    def _submit_step(self, nodes: Sequence[Node[Any]], stage: str) -> None:
        self._numbers |= {node: number for number, node in enumerate(nodes, start=len(self._numbers))}
        feeders = [each for node in nodes for each in list_feeders(node) if each in self._futures]
        segments = sorted({node.segment for node in nodes if node.segment is not None})
        name = stage if stage and len({node.task for node in nodes}) > 1 else nodes[0].task.title
        title = f"{name}: {' to '.join(dict.fromkeys([segments[0], segments[-1]]))}" if segments else name
        future = _prefect_task(name, any(node.task.reads_files for node in nodes)).submit(
            Step(nodes, self._numbers),
            title,
            self._context,
            list(dict.fromkeys(self._futures[each] for each in feeders)),
            wait_for=self._gates if self._before_gate.issuperset(feeders) else [],
        )
        self._futures |= dict.fromkeys(nodes, future)


def _call(step: Step, title: str, context: Context, fed: Sequence[Any]) -> Outcomes:
    return step.run(context, fed)


@cache
def _prefect_task(name: str, reads_files: bool) -> prefect.Task[..., Outcomes]:
    """Prefect caches nothing: its keys miss changes in files and in the code that a task calls."""
    return prefect.task(
        name=name,
        task_run_name="{title}",
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=2 if reads_files else 0,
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
