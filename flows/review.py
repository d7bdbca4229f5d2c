"""The draft as the workbench reads it: one segment at a time, and slow tables step by step."""

from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from ..schemas.manifest import Closing
from ..schemas.tables.catalogue import LazyTables
from ..tasks.graph import Node, TablesOf
from ..tasks.in_process import DraftCache, Memory
from ..tasks.runs import DraftRun, Screened, Verdict, require_open
from .draft import Draft


class ReviewDraft(Draft):
    @classmethod
    def open_anew(cls, settings: Path, valuation: date, earlier: "ReviewDraft | None" = None) -> "ReviewDraft":
        """On the workspace as it stands. What an ``earlier`` draft computed or queried is reused where it holds."""
        opened = DraftRun.open(settings, valuation, reuse_queries=earlier is not None)
        return cls(opened, earlier._memory if earlier else Memory(DraftCache(opened.run)), caches_all=True)

    def on_settings(self, given: Mapping[str, Any]) -> "ReviewDraft":
        """Another draft, on settings given in full. A seed that was drawn at random stays."""
        seed = {"seed": self.manifest.seed} if given.get("seed") == "random" else {}
        return ReviewDraft(self._opened.on_settings({**given, **seed}), self._memory)

    @property
    def previous(self) -> Closing | None:
        return self._opened.run.context.previous

    @property
    def segment_names(self) -> list[str]:
        return list(self._graph.layers)

    @property
    def screened(self) -> Screened:
        return self._runner.value(self._graph.screened)

    @property
    def gate(self) -> Verdict:
        return self._runner.value(self._graph.gate)

    @property
    def controls(self) -> Verdict:
        self._require_open()
        return self._runner.value(self._graph.controls)

    def find_layers(self, segment: str) -> Any:
        """The segment's triangles and claims, split."""
        return self._runner.value(self._graph.layers[segment])

    def read_gate(self, table: str) -> pd.DataFrame:
        """A table as far as the reading and the gate write it, whether or not the gate has passed."""
        graph = self._graph
        return self._runner.tables(TablesOf(graph.screened, graph.layers, graph.gate))[table]

    def read_segment(self, table: str, segment: str) -> pd.DataFrame:
        """A table that holds this segment's rows, computed without the tasks of the other segments."""
        self._require_open()
        return self._runner.tables(TablesOf(*self._find_writers(table, segment)))[table]

    def read_workings(self, table: str, segment: str, beside: str = "estimates") -> pd.DataFrame:
        """The rows that are written ``beside`` the segment's rows of another table, such as the methods' notes."""
        writers = TablesOf(*self._find_writers(beside, segment))
        return LazyTables(lambda name: self._runner.rows(writers, name))[table]

    def prepare(self, table: str, segment: str | None = None) -> Iterator[None]:
        """Compute what a table needs, one task for each step of the iteration, so that the caller can leave off."""
        self._require_open()
        seen: set[Node[Any]] = set()

        def visit(argument: object) -> Iterator[None]:
            if isinstance(argument, Node) and argument not in seen:
                seen.add(argument)
                for each in argument.arguments:
                    yield from visit(each)
                self._runner.rows(TablesOf(argument), "notes")
                yield
            elif isinstance(argument, dict | TablesOf):
                for each in argument.values() if isinstance(argument, dict) else argument.nodes:
                    yield from visit(each)

        return visit(TablesOf(*self._find_writers(table, segment)))

    def _find_writers(self, table: str, segment: str | None) -> list[Node[Any]]:
        return [
            node for node in self._graph.tables.writers(table) if segment is None or node.segment in (None, segment)
        ]

    def _require_open(self) -> None:
        require_open(self.gate, "The draft has no figures.")
