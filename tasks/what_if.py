"""The closing's own wiring, run inside a task under other settings."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

from ..actuarial.errors import InputError
from ..runs.opening import ClosingRun
from ..schemas.settings.closing import Settings
from ..schemas.settings.tracing import read_whole
from ..schemas.tables.catalogue import LazyTables
from ..stages.context import Context
from ..stages.quality.gate import Screened
from .graph import TablesOf
from .in_process import InProcessRunner, Memory

Known = Mapping[str, object]
"""The values of some nodes, by title. Nothing that only feeds those nodes is run."""


class Wiring:
    """A task's argument, by which it can wire the closing again."""

    def __init__(self, run: ClosingRun, wire: Callable[..., Any]) -> None:
        self.run, self.wire = run, wire

    def __repr__(self) -> str:
        return "Wiring()"


class WhatIf:
    """The tables of one segment, or of all, under other settings. Each trial reuses what the earlier ones computed."""

    def __init__(self, wiring: Wiring, context: Context, segment: str | None = None) -> None:
        self._wiring, self._context, self._segment = wiring, context, segment
        self.settings = read_whole(context.settings, segment)
        """The closing's, to make others from."""
        self._memory, self._first = Memory(), list[InProcessRunner]()
        self._known: list[Known] = []

    def compute(self, settings: Settings, known: Known) -> LazyTables:
        runner, graph = self._open(settings, known)
        return runner.tables(TablesOf(*(each for each in graph.tables.nodes if self._segment in (None, each.segment))))

    def screen(self, settings: Settings) -> Screened:
        """The same files, read and checked under other settings."""
        runner, graph = self._open(settings, {})
        if runner.value(graph.gate).blocked:
            raise InputError("The data do not pass the quality gate on its settings. Draft on them to see why.")
        screened: Screened = runner.value(graph.screened)
        return screened

    def _open(self, settings: Settings, known: Known) -> tuple[InProcessRunner, Any]:
        run = copy.copy(self._wiring.run)
        others = set(settings.segments) - {self._segment} if self._segment else set()
        dump = settings.model_dump(mode="json", exclude={"segments": others, "scenarios": True})
        run.manifest = run.manifest.model_copy(update={"settings": dump})
        run.context = self._context.with_settings(settings)
        self._known.append(known)
        runner = InProcessRunner(run, self._memory, lambda: None, known=known)
        # The memory holds a result only while a runner does, and the trials share most with the first.
        self._first = self._first or [runner]
        return runner, self._wiring.wire(run, runner.value, what_ifs=False)
