"""The figures of one set of settings, as the report's sections read a closing, but computed only when asked for."""

import re
import time
from collections.abc import Iterator
from functools import cached_property
from urllib.parse import urlencode

import numpy as np
import pandas as pd

from ...actuarial.errors import ClosebookError, listed
from ...actuarial.registry import get_method
from ...flows.review import ReviewDraft
from ...report.display import Display
from ...report.rows import Records
from ...report.source import ClosingView, Segment
from ...report.words import label
from ...schemas.tables.catalogue import declared_tables

Wanted = tuple[str, str | None]
"""A table, for one segment or for all."""

SUMMARY: Wanted = ("summary", None)
CONTROLS: Wanted = ("quality", None)

_KEY = re.compile(r"^(?:[a-z_]+)(?:\.[^:=\n]+?)+?(?: = [^:\n]*)?: (\w)", re.MULTILINE)


class Figures(ClosingView):
    """Amounts are shown in whole units, so that one which is typed or pasted cannot be out by a thousand."""

    def __init__(self, draft: ReviewDraft, fault: str = "") -> None:
        """With a ``fault``, the draft is an earlier one and stands only for its segments and settings."""
        self.closing = self.draft = draft
        self.settings = draft.settings
        self.display = Display(self.settings.currency, 1, self.settings.report.model_copy(update={"precision": 0}))
        self._tables, self._groups = {}, {}
        self._parts: dict[Wanted, Records] = {}
        self.ready: set[Wanted] = set()
        self.asked: list[Wanted] = []
        """What a screen waits for."""
        self.failures: dict[Wanted, str] = {}
        self.fault, self.is_blocked = fault, False
        try:
            self.is_blocked = not fault and draft.gate.blocked
            if self.has_figures:
                self.rows("booked")
        except ClosebookError as error:
            self.fault = str(error)

    @property
    def has_figures(self) -> bool:
        return not (self.fault or self.is_blocked)

    @cached_property
    def segments(self) -> dict[str, Segment]:
        names = self.draft.segment_names
        return {name: ReviewedSegment(self, name, f"ultimates?{urlencode({'segment': name})}") for name in names}

    @cached_property
    def previous(self) -> ClosingView | None:
        """The closing that the draft opens on."""
        return ClosingView(self.draft.previous) if self.draft.previous else None

    @cached_property
    def measure(self) -> str:
        """The column of ``booked`` that stands for the reserve: a study without payments has only its IBNR."""
        return "ibnr" if self.has_figures and not self.rows("booked").having("reserve") else "reserve"

    @cached_property
    def reserves(self) -> dict[str, float]:
        return self.rows("booked").totals("segment", self.measure) if self.has_figures else {}

    def rows_of(self, table: str, segment: str) -> Records:
        if table in self._tables or CONTROLS in self.ready:
            return super().rows_of(table, segment)
        if (table, segment) not in self._parts:
            found = as_records(table, self.draft.read_segment(table, segment))
            self._parts[table, segment] = found.where(segment=segment)
        return self._parts[table, segment]

    def read_checks(self, table: str) -> Records:
        """A table of the checks: the gate's rows at once, and those of the result controls when they have run."""
        return self.rows(table) if CONTROLS in self.ready else as_records(table, self.draft.read_gate(table))

    @cached_property
    def _methods(self) -> dict[str, str]:
        titles = {}
        for scope in (self.settings, *self.settings.segments.values()):
            for name, run in scope.methods.items():
                method = get_method(run.method)
                title = method.title if name == run.method else label(name)
                titles[name] = f"{title}, non-regulatory" if method.challenger else title
        return titles

    def prepare(self, wanted: Wanted) -> Iterator[None]:
        """Compute a table a task at a time, and note whether it is ready or has failed."""
        try:
            yield from self.draft.prepare(*wanted)
        except ClosebookError as error:
            self.failures[wanted] = str(error)
        else:
            self.ready.add(wanted)

    def is_settled(self, wanted: Wanted) -> bool:
        return wanted in self.ready or wanted in self.failures

    @property
    def is_complete(self) -> bool:
        """Whether nothing is left to the background."""
        return not self.has_figures or all(map(self.is_settled, (SUMMARY, CONTROLS, *self.asked)))

    def ask_for(self, wanted: Wanted, patience: float) -> bool:
        """Whether a table is ready after at most so many seconds' work. If not, it is left to the background."""
        if not self.has_figures:
            return False
        if patience and not self.is_settled(wanted):
            end = time.monotonic() + patience
            next((True for _ in self.prepare(wanted) if time.monotonic() > end), None)
        if not self.is_settled(wanted) and wanted not in self.asked:
            self.asked.append(wanted)
        return wanted in self.ready

    def describe_fault(self) -> str:
        """Why there are no figures, in words for a cell."""
        if self.is_blocked:
            return f"The quality gate would block the closing. {listed(self.draft.gate.blocking_lines, 2)}"
        return strip_keys(self.fault)


class ReviewedSegment(Segment):
    @cached_property
    def reserve(self) -> float:
        assert isinstance(self.source, Figures)
        return self.source.reserves.get(self.name, np.nan)


def as_records(table: str, frame: pd.DataFrame) -> Records:
    return Records.of(frame, declared_tables()[table].columns)


def strip_keys(message: str) -> str:
    """A refusal without the settings key that it starts with: on the page, the cell says where it is.

    >>> strip_keys("segments.Motor TPL.development.paid.window = 0: it should be greater than 0.")
    'It should be greater than 0.'
    """
    return _KEY.sub(lambda found: found[1].upper(), message)
