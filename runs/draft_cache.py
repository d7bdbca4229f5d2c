"""The results of a draft's tasks, kept on disk for the drafts of later processes."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from ..records.cache import Cache, Miss
from ..schemas.settings.tracing import Read
from ..schemas.tables.table import Rows
from ..stages.context import Outcome
from ..stages.quality.gate import Verdict
from .opening import ClosingRun

__all__ = ["DraftCache", "Miss"]


class DraftCache:
    """Under what a task was ``given``: which settings it has read, and each result by its ``digest``.

    A result is its rows. Its value is kept too if it came from files or is a verdict. Other values hold their
    segment's claims many times over, so they are computed again when a task that has to run needs them.
    """

    def __init__(self, run: ClosingRun) -> None:
        self._files = Cache(run.workspace.scratch / "cache", run.manifest.libraries)

    def list_reads(self, given: str) -> Iterator[Sequence[Read]]:
        for name in self._files.names(given):
            if name.endswith(".reads"):
                with suppress(Miss):
                    yield self._files.load(given, name)

    def holds(self, given: str, digest: str) -> bool:
        return _name(digest, "rows") in self._files.names(given)

    def load_rows(self, given: str, digest: str) -> tuple[Rows, ...]:
        rows: tuple[Rows, ...] = self._files.load(given, _name(digest, "rows"))
        return rows

    def load_value(self, given: str, digest: str) -> Any:
        return self._files.load(given, _name(digest, "value"))

    def save(self, given: str, reads: Sequence[Read], digest: str, outcome: Outcome[Any], *, from_files: bool) -> None:
        if from_files or isinstance(outcome.value, Verdict):
            self._files.save(given, _name(digest, "value"), outcome.value)
        self._files.save(given, _name(digest, "rows"), outcome.rows)
        self._files.save(given, _name(hashlib.sha256(json.dumps(reads).encode()).hexdigest(), "reads"), reads)


def _name(digest: str, part: str) -> str:
    """Short enough for the longest path that Windows takes."""
    return f"{digest[:32]}.{part}"
