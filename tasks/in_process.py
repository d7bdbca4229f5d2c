"""Running the nodes of a closing by plain calls: only those asked for, and only those that a change touched.

A result is reused when its task was given the same things, and the settings that it read are the same. Both are
observed as it runs, so there is no list of dependencies to keep. It is looked for in memory, then in the cache on
disk, from which its rows and its value are each loaded only when they are needed.
"""

import hashlib
import json
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

from ..runs.draft_cache import DraftCache, Miss
from ..runs.opening import ClosingRun
from ..schemas.settings.tracing import WHOLE, Fingerprints, Read, Trace
from ..schemas.tables.catalogue import LazyTables
from ..schemas.tables.table import Rows
from .graph import Node, TablesOf

__all__ = ["BEFORE_TASK", "DraftCache", "InProcessRunner", "Memory"]

Value = TypeVar("Value")

BEFORE_TASK = ContextVar[Callable[[], None]]("before_task", default=lambda: None)
"""Called before each task of this thread, also within another task. By raising, it breaks the work off."""

_RECENT = 3
_NOT_LOADED: Any = object()


@dataclass(eq=False)
class Result:
    given: str
    """The digest of the task and of its arguments."""
    reads: Mapping[Read, str]
    """The settings that it read."""
    digest: str
    """Of both: it stands for the result among the arguments of the tasks downstream."""
    value: Any = _NOT_LOADED
    rows: tuple[Rows, ...] = _NOT_LOADED


class Memory:
    """The results of a draft and of those made from it: all that one of them uses, and the latest few of each node."""

    def __init__(self, cache: DraftCache | None = None) -> None:
        self.cache = cache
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

    def __init__(
        self,
        run: ClosingRun,
        memory: Memory,
        after_reading: Callable[[], None],
        *,
        caches_all: bool = False,
        known: Mapping[str, object] = {},
    ) -> None:
        """``after_reading`` may refuse what a task has read from files.

        Without ``caches_all``, only the results of tasks that read files are written to the cache. The nodes whose
        titles are ``known`` have those values and no rows; such a value must live as long as the memory is used.
        """
        self._caches_all, self._known = caches_all, known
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
        with self._lock:
            result, cache = self._result(node), self._memory.cache
            if result.value is _NOT_LOADED and cache:
                with suppress(Miss):
                    result.value = cache.load_value(result.given, result.digest)
            if result.value is _NOT_LOADED:
                self._compute_again(node, result)
            value: Value = result.value
            return value

    def rows(self, wanted: TablesOf, table: str) -> list[Rows]:
        """The rows of the nodes that may write a table."""
        return [rows for node in wanted.writers(table) for rows in self._rows(node)]

    def tables(self, wanted: TablesOf) -> LazyTables:
        return LazyTables(lambda table: self.rows(wanted, table))

    def _rows(self, node: Node[Any]) -> tuple[Rows, ...]:
        with self._lock:
            result, cache = self._result(node), self._memory.cache
            if result.rows is _NOT_LOADED and cache:
                with suppress(Miss):
                    result.rows = cache.load_rows(result.given, result.digest)
            if result.rows is _NOT_LOADED:
                self._compute_again(node, result)
            return result.rows

    def _result(self, node: Node[Any]) -> Result:
        with self._lock:
            if node.title in self._known:
                value = self._known[node.title]
                return Result(node.title, {}, _digest(node.title, id(value)), value, ())
            if node not in self._results:
                given = _digest(node.title, self._basis, [self._key(each) for each in node.arguments])
                if (result := self._memory.find(node, given, self._settings)) is None:
                    result = self._find_cached(given) or self._compute(node, given)
                    self._memory.keep(node, result)
                self._results[node] = result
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

    def _identify(self, given: str, read: Iterable[Read]) -> Result:
        reads = {key: self._settings[key] for key in sorted(read, key=str)}
        return Result(given, reads, _digest(given, list(reads.items())))

    def _find_cached(self, given: str) -> Result | None:
        if (cache := self._memory.cache) is None:
            return None
        candidates = (self._identify(given, read) for read in cache.list_reads(given))
        return next((each for each in candidates if cache.holds(given, each.digest)), None)

    def _compute_again(self, node: Node[Any], result: Result) -> None:
        """Fill in a result that the cache holds only in part."""
        fresh = self._compute(node, result.given)
        result.value, result.rows = fresh.value, fresh.rows

    def _compute(self, node: Node[Any], given: str) -> Result:
        values = [self._received(each) for each in node.arguments]
        BEFORE_TASK.get()()
        trace = Trace(self._context.settings)
        outcome = node.task.run(self._context.with_settings(trace.settings), *values)
        trace.closed = True
        if node.task.reads_files:
            self._after_reading()
        result = self._identify(given, trace.reads)
        result.value, result.rows = outcome.value, outcome.rows
        if self._memory.cache and (self._caches_all or node.task.reads_files):
            self._memory.cache.save(given, list(result.reads), result.digest, outcome, from_files=node.task.reads_files)
        return result

    def _received(self, argument: object) -> object:
        if isinstance(argument, Node):
            return self.value(argument)
        if isinstance(argument, dict):
            return [self.value(each) for each in argument.values()]
        return self.tables(argument) if isinstance(argument, TablesOf) else argument


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()
