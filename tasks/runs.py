"""Opening and ending a run, in the flow's own process, which holds the workspace's lock."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..intake.settings.settings_file import read_settings
from ..records.workspace import Workspace, split_id
from ..runs.attempt import Attempt, Checked, attempt
from ..runs.opening import ClosingRun, open_run, reopen_run
from ..runs.replay import Replay
from ..schemas.tables.catalogue import assemble
from ..stages.context import Outcome, rows_of

__all__ = [
    "Attempt",
    "CheckResult",
    "ClosingRun",
    "Replay",
    "Tables",
    "attempt",
    "open_run",
    "read_settings",
    "replaying",
]

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class CheckResult:
    checked: Checked
    quality: pd.DataFrame
    report: str


def tables_of(outcomes: Iterable[Outcome[object]]) -> Tables:
    return assemble(rows_of(outcomes))


def check_result(under_way: Attempt, gate: Outcome[Checked]) -> CheckResult:
    return CheckResult(gate.value, tables_of([gate])["quality"], under_way.record("check", gate.value.headline))


@contextmanager
def replaying(folder: Path, closing_id: str, reason: str) -> Iterator[tuple[ClosingRun, Attempt]]:
    with attempt(folder, split_id(closing_id)[0], reason) as under_way:
        yield reopen_run(Workspace(folder), closing_id), under_way
