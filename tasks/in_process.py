"""Running the nodes of a closing by plain calls: only those asked for, and only those that a change touched.

A result is reused when its task was given the same things, and the settings that it read are the same. Both are
observed as it runs, so there is no list of dependencies to keep.
"""

import hashlib
import json
import threading
import weakref
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from ..runs.opening import ClosingRun
from ..schemas.settings.tracing import WHOLE, Fingerprints, Read, Trace
from ..schemas.tables.catalogue import LazyTables
from ..schemas.tables.table import Rows
from ..stages.context import Context, Outcome, rows_of
from .graph import Node, TablesOf

Value = TypeVar("Value")

_RECENT = 3


@dataclass(frozen=True, eq=False)
class Result:
    given: str
    """The digest of the task and of its arguments."""
    reads: Mapping[Read, str]
    """The settings that it read."""
    digest: str
    """Of both: it stands for the result among the arguments of the tasks downstream."""
    outcome: Outcome[Any]


class Memory:
    """The results of a draft and of those made from it: all that one of them uses, and the latest few of each node."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._in_use: dict[str, weakref.WeakSet[Result]] = {}
        self._recent: dict[str, deque[Result]] = {}

    def find(self, node: Node[Any], given: str, settings: Fingerprints) -> Result | None:
        with self._lock:
            candidates = [each for each in self._in_use.get(node.title, ()) if each.given == given]
        return next((each for each in candidates if all(settings[key] == was for key, was in each.reads.items())), None)

    def keep(self, node: Node[Any], result: Result) -> None:
        with self._lock:
            self._in_use.setdefault(node.title, weakref.WeakSet()).add(result)
            self._recent.setdefault(node.title, deque(maxlen=1 if node.task.reads_files else _RECENT)).append(result)


class InProcessRunner:
    """Computes nodes under one set of settings. Several threads may ask at once."""

    def __init__(self, run: ClosingRun, memory: Memory, after_reading: Callable[[], None]) -> None:
        """``after_reading`` may refuse what a task has read from files."""
        self._context = context = run.context
        self._run = run
        self._settings = Fingerprints(context.settings, run.manifest.settings)
        self._after_reading = after_reading
        self._results: dict[Node[Any], Result] = {}
        self._lock = threading.RLock()
        self._memory = memory
        earlier = [each and (each.manifest.id, each.manifest.files) for each in (context.previous, *context.year_ends)]
        self._basis = _digest(str(context.valuation), earlier)

    def value(self, node: Node[Value]) -> Value:
        outcome: Outcome[Value] = self._result(node).outcome
        return outcome.value

    def rows(self, wanted: TablesOf, table: str) -> list[Rows]:
        """The rows of the nodes that may write a table."""
        return rows_of(self._result(node).outcome for node in wanted.writers(table))

    def tables(self, wanted: TablesOf) -> LazyTables:
        return LazyTables(lambda table: self.rows(wanted, table))

    def _result(self, node: Node[Any]) -> Result:
        with self._lock:
            if node not in self._results:
                given = _digest(node.title, self._basis, [self._key(each) for each in node.arguments])
                self._results[node] = self._memory.find(node, given, self._settings) or self._computed(node, given)
            return self._results[node]

    def _key(self, argument: object) -> object:
        if isinstance(argument, Node):
            return self._result(argument).digest
        if isinstance(argument, dict):
            return [self._key(each) for each in argument.values()]
        if isinstance(argument, TablesOf):
            # Which tables a task reads is known only once it has run, so any change makes it run again.
            return self._settings[None, WHOLE], repr(self._run.extracts), repr(self._run.lineage)
        return repr(argument)

    def _computed(self, node: Node[Any], given: str) -> Result:
        values = [self._received(each) for each in node.arguments]
        trace, context = Trace(self._context.settings), self._context
        outcome = node.task.run(
            Context(trace.settings, context.valuation, context.previous, context.year_ends), *values
        )
        trace.closed = True
        if node.task.reads_files:
            self._after_reading()
        reads = {key: self._settings[key] for key in sorted(trace.reads, key=str)}
        result = Result(given, reads, _digest(given, list(reads.items())), outcome)
        self._memory.keep(node, result)
        return result

    def _received(self, argument: object) -> object:
        if isinstance(argument, Node):
            return self.value(argument)
        if isinstance(argument, dict):
            return [self.value(each) for each in argument.values()]
        return self.tables(argument) if isinstance(argument, TablesOf) else argument


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()
