"""Opening and ending a run, in the flow's own process, which holds the workspace's lock."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..actuarial.errors import Refusal
from ..intake.settings.settings_file import read_settings
from ..records.workspace import Workspace, split_id
from ..report.page import report_page
from ..runs.attempt import Attempt, Checked, attempt, checked, require_controlled, require_open
from ..runs.drafting import DraftRun, write_draft_files
from ..runs.opening import ClosingRun, open_run, reopen_run
from ..runs.replay import Replay, explaining_refusal
from ..stages.quality.gate import Screened, Verdict

__all__ = [
    "Attempt",
    "CheckResult",
    "Checked",
    "ClosingRun",
    "DraftRun",
    "Refusal",
    "Replay",
    "Screened",
    "Verdict",
    "attempt",
    "checked",
    "open_run",
    "read_settings",
    "replaying",
    "report_page",
    "require_controlled",
    "require_open",
    "write_draft_files",
]


@dataclass(frozen=True, eq=False)
class CheckResult:
    checked: Checked
    quality: pd.DataFrame
    report: str


@contextmanager
def replaying(folder: Path, closing_id: str, reason: str) -> Iterator[tuple[ClosingRun, Attempt]]:
    workspace, valuation = Workspace(folder), split_id(closing_id)[0]
    unrecorded = nullcontext(Attempt(workspace, str(valuation), reason))
    with attempt(folder, valuation, reason) if workspace.is_writable else unrecorded as under_way:
        run = reopen_run(workspace, closing_id)
        with explaining_refusal(run):
            yield run, under_way
