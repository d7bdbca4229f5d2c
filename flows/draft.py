"""The draft: the closing's graph, run in this process as far as its tables are asked for."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from ..schemas.manifest import Closing
from ..schemas.settings.closing import Settings
from ..schemas.tables.catalogue import LazyTables
from ..schemas.tables.table import Rows
from ..tasks.graph import TablesOf
from ..tasks.in_process import DraftCache, InProcessRunner, Memory
from ..tasks.runs import DraftRun, Refusal, checked, report_page, require_controlled, require_open, write_draft_files
from .wiring import wire

_NO_FIGURES = "The draft has no figures."


class Draft(Closing):
    """A closing that is not stored. It has the tables of one, and computes each when it is first read.

    While the quality gate blocks, only the tables of the quality checks can be read.
    """

    def __init__(self, opened: DraftRun, memory: Memory, *, caches_all: bool = False) -> None:
        """Use ``closebook.draft`` to make one."""
        run = opened.run
        runner = InProcessRunner(run, memory, opened.require_unchanged, caches_all=caches_all)
        graph = wire(run, runner.value)

        def rows_for(table: str) -> list[Rows]:
            gate = runner.value(graph.gate)
            if gate.blocked and table in graph.gate.task.tables - {"notes", "not_run"}:
                return runner.rows(TablesOf(graph.gate), table)
            require_open(gate, _NO_FIGURES)
            return runner.rows(graph.tables, table)

        super().__init__(run.manifest, LazyTables(rows_for))
        self._opened, self._memory, self._runner, self._graph = opened, memory, runner, graph

    @classmethod
    def open(cls, settings: Path, valuation: date, *, reuse_queries: bool = False) -> "Draft":
        opened = DraftRun.open(settings, valuation, reuse_queries=reuse_queries)
        return cls(opened, Memory(DraftCache(opened.run)), caches_all=True)

    @cached_property
    def settings(self) -> Settings:
        return self._opened.run.context.settings

    def with_settings(self, changes: Mapping[str, Any]) -> "Draft":
        """Another draft, with ``changes`` laid over the settings. This one stays as it is.

        Tables merge, lists and method weights replace, and ``None`` removes a key.
        """
        return Draft(self._opened.with_settings(changes), self._memory)

    def write_report(self) -> Path:
        """Run the gate and the result controls as a stored closing does, write the report, and return its path."""
        run, runner, graph = self._opened.run, self._runner, self._graph
        gate = runner.value(graph.gate)
        verdict = gate if gate.blocked else runner.value(graph.controls)
        files = checked(run, verdict, self.tables).files
        try:
            require_open(gate, _NO_FIGURES)
            require_controlled(verdict, "A closing on these settings would not be stored.")
        except Refusal as refusal:
            refusal.report = str(write_draft_files(run, files) / "quality.html")
            raise
        return write_draft_files(run, {**files, "report.html": report_page(self).encode()}) / "report.html"
