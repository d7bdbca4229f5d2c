"""Drawing from tables that may not be ready: a part of a screen waits for just those that it reads."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from ..actuarial.notes import strip_lines
from ..report.blocks import Notice
from ..report.rows import Records
from ..report.source import ClosingView, Segment
from .screen import View
from .state.figures import Figures, as_records
from .widgets import Item

_PATIENCE = 0.2
_LEAST_PATIENCE = 0.03
"""In seconds: enough to find that a table was written along with another."""


class _NotReady(Exception):
    """The background computes the table, and the screen is then drawn again."""


class _ReadyFigures(ClosingView):
    """The figures on screen, for the report's sections to read. A table that is not ready raises ``_NotReady``."""

    def __init__(self, view: View, patience: float) -> None:
        self._view, self._end = view, time.monotonic() + patience
        self.closing, self.settings, self.display = view.source.closing, view.source.settings, view.source.display

    def rows(self, table: str) -> Records:
        self._require(table, whole=True)
        return self._view.source.rows(table)

    def rows_of(self, table: str, segment: str) -> Records:
        self._require(table, whole=segment != self._view.segment_name)
        return self._view.source.rows_of(table, segment)

    @cached_property
    def segments(self) -> dict[str, Segment]:
        return {name: Segment(self, name, each.anchor) for name, each in self._view.source.segments.items()}

    def method(self, name: str) -> str:
        return self._view.source.method(name)

    def _require(self, table: str, *, whole: bool) -> None:
        if not self._view.has(table, whole=whole, patience=max(self._end - time.monotonic(), _LEAST_PATIENCE)):
            raise _NotReady


def draw_when_ready(
    view: View, title: str, draw: Callable[[Segment], Iterable[Item]], patience: float = _PATIENCE
) -> Iterator[Item]:
    """The items that can be drawn after so many seconds' work, then a notice in place of the rest."""
    try:
        yield from draw(_ReadyFigures(view, patience).segments[view.segment_name])
    except _NotReady:
        yield Notice(title, "Being computed\N{HORIZONTAL ELLIPSIS}" if view.is_waiting else "It cannot be computed.")


def read_if_ready(view: View, table: str, *, whole: bool = False) -> Records | None:
    """The segment's rows, or the ``whole`` table, for a sheet that stays on screen while they are computed."""
    if not view.has(table, whole=whole, patience=_PATIENCE):
        return None
    return view.source.rows(table) if whole else view.segment.rows(table)


def read_beside(figures: Figures, segment: str, wanted: str, beside: str) -> Records:
    """The rows of a table that every stage writes to, such as the notes, from the tasks of one other table alone."""
    return as_records(wanted, figures.draft.read_workings(wanted, segment, beside))


def list_remarks(figures: Figures, segment: str, beside: str) -> list[str]:
    """The warnings that come with the segment's rows of a table, and why any are missing."""
    notes = read_beside(figures, segment, "notes", beside).where(segment=segment, severity="warning")
    missing = read_beside(figures, segment, "not_run", beside).where(segment=segment)
    return [strip_lines(each) for each in (*missing.distinct("reason"), *notes.distinct("message"))]
