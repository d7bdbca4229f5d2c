"""What every stage is given, and what every stage gives back."""

import copy
from collections.abc import Iterable
from datetime import date
from typing import Generic, TypeVar

from ..actuarial.notes import Note, as_remark, place_lines
from ..schemas.manifest import Closing
from ..schemas.settings.closing import Settings
from ..schemas.tables.closing import NOT_RUN, NOTES
from ..schemas.tables.table import Rows
from ..version import __version__

Value = TypeVar("Value", covariant=True)

# Neither class is a dataclass, because Prefect would walk through all that it holds at each task call.


class Context:
    """The settings and date of a closing, with the earlier closings that it reads."""

    def __init__(
        self,
        settings: Settings,
        valuation: date,
        previous: Closing | None = None,
        year_ends: tuple[Closing, ...] = (),
        release: str = __version__,
    ) -> None:
        self.settings = settings
        self.valuation = valuation
        self.previous = previous
        """The closing that this one opens on."""
        self.year_ends = year_ends
        """One closing for each earlier financial year end that is stored, oldest first."""
        self.release = release
        """The release that makes this closing or, in a replay, that made it."""

    @property
    def replays_other_release(self) -> bool:
        """The closing is stored already, so no check or refusal added since may stop it."""
        return self.release != __version__

    def with_settings(self, settings: Settings) -> "Context":
        changed = copy.copy(self)
        changed.settings = settings
        return changed


class Outcome(Generic[Value]):
    """A value for the stages downstream, and rows for the result tables."""

    def __init__(self, value: Value, rows: Iterable[Rows] = ()) -> None:
        self.value = value
        self.rows = tuple(rows)


def values_of(outcomes: Iterable[Outcome[Value]]) -> list[Value]:
    return [outcome.value for outcome in outcomes]


def rows_of(outcomes: Iterable[Outcome[object]]) -> list[Rows]:
    return [rows for outcome in outcomes for rows in outcome.rows]


_NEVER_BOOKED = ("backtest", "search", "segmentations")
"""Stages that move no figure of the accounts, so that all they have to say is a remark."""


def note_rows(
    stage: str,
    segment: str | None,
    notes: Iterable[Note],
    layer: str | None = None,
    method: str | None = None,
) -> Rows:
    place = {"stage": stage, "segment": segment, "layer": layer, "method": method}
    return NOTES.records(
        {**place, **vars(note), "message": place_lines(note.message, segment, method)}
        for note in dict.fromkeys(map(as_remark, notes) if stage in _NEVER_BOOKED else notes)
    )


def not_run(stage: str, segment: str | None, reason: str) -> Rows:
    """``reason`` says what is absent and how to supply it."""
    return NOT_RUN.rows(stage=stage, segment=segment, reason=reason)
