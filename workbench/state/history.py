"""The edits of a review, in a file that outlives the server."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

from ...actuarial.errors import InputError
from ...records.files import move, write_durably
from ...schemas.settings.changes import lay_over
from .differences import Given, find_changes

FORMAT_VERSION = 1

_MOST_STEPS = 200
_DATE = "$date"


@dataclass(frozen=True)
class Step:
    title: str
    changes: Given


@dataclass(frozen=True)
class History:
    saved: Given
    """The settings file as the review last read or wrote it."""
    start: Given
    """The settings before the first step."""
    steps: tuple[Step, ...] = ()
    position: int = 0
    """How many of the steps are in force. The others can be redone."""

    @cached_property
    def given(self) -> Given:
        return _lay_steps(self.start, self.steps[: self.position])

    @property
    def is_saved(self) -> bool:
        return self.given == self.saved

    def add(self, title: str, given: Given) -> "History":
        steps = (*self.steps[: self.position], Step(title, find_changes(self.given, given)))
        forgotten, kept = steps[:-_MOST_STEPS], steps[-_MOST_STEPS:]
        return History(self.saved, _lay_steps(self.start, forgotten), kept, len(kept))

    def amend(self, given: Given) -> "History":
        """Make the step in force end on these settings, as when Save fills in the reasons."""
        if given == self.given:
            return self
        title = self.steps[self.position - 1].title if self.position else "Reasons given"
        return self.move_by(-1).add(title, given)

    def move_by(self, steps: int) -> "History":
        return replace(self, position=min(max(self.position + steps, 0), len(self.steps)))


def write_history(path: Path, history: History) -> None:
    stored = {
        "format_version": FORMAT_VERSION,
        "saved": history.saved,
        "start": history.start,
        "steps": [vars(step) for step in history.steps],
        "position": history.position,
    }
    unfinished = path.with_name(f".{path.name}")
    write_durably(unfinished, json.dumps(stored, default=lambda day: {_DATE: day.isoformat()}).encode())
    move(unfinished, path)


def read_history(path: Path) -> History | None:
    if not path.exists():
        return None
    try:
        stored = json.loads(path.read_bytes(), object_hook=_read_date)
        if (version := stored["format_version"]) <= FORMAT_VERSION:
            steps = tuple(Step(**step) for step in stored["steps"])
            history = History(dict(stored["saved"]), dict(stored["start"]), steps, int(stored["position"]))
            _lay_steps(history.start, steps)
            return history
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path} holds the unsaved edits of a review, and is damaged. Restore it, or delete it to start from the "
            "settings file."
        ) from None
    raise InputError(
        f"{path} holds unsaved edits in format {version}, and this release of Closebook reads formats up to "
        f"{FORMAT_VERSION}. Upgrade Closebook, or delete the file to start from the settings file."
    )


def _lay_steps(given: Given, steps: Iterable[Step]) -> Given:
    return reduce(lay_over, (step.changes for step in steps), given)


def _read_date(table: dict[str, Any]) -> Any:
    return date.fromisoformat(table[_DATE]) if table.keys() == {_DATE} else table
