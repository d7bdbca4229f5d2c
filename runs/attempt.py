"""How a run ends: as a stored closing, or else as an audit event with its quality report."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from ..actuarial.errors import ControlFailed, GateBlocked, IntegrityError, Refusal
from ..records.audit import Action, Event
from ..records.compare import changed_settings
from ..records.store import append, exclusive, store_check, store_closing
from ..records.workspace import Workspace
from ..report.quality_page import quality_files
from ..schemas.checks import CHECKS
from ..schemas.manifest import Closing
from ..schemas.settings.quality import Waiver
from ..stages.quality.gate import Verdict
from .opening import ClosingRun

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Checked:
    """A verdict with its quality report."""

    verdict: Verdict
    files: Mapping[str, bytes]

    @property
    def headline(self) -> str:
        return headline(self.verdict)


def headline(gate: Verdict) -> str:
    """It names checks, and no claim."""
    outcome = f"blocked the closing on {', '.join(gate.blocking_checks)}" if gate.blocked else "passed"
    return f"The quality gate {outcome} (checks: {gate.counts})."


def checked(run: ClosingRun, verdict: Verdict, tables: Mapping[str, pd.DataFrame]) -> Checked:
    return Checked(verdict, quality_files(run.context.settings.name, run.manifest.valuation, tables))


def require_open(gate: Verdict, consequence: str) -> None:
    if gate.blocked:
        raise GateBlocked(f"{headline(gate)} {consequence}", gate.blocking_lines)


def require_controlled(controls: Verdict, consequence: str) -> None:
    """A firm control fails only by a fault of ours. Any other stops the run as the gate does, and can be waived."""
    if ours := [check for check in controls.blocking_checks if CHECKS[check].level == "firm"]:
        message = f"The results failed the controls {', '.join(ours)}, which is a fault in Closebook. {consequence}"
        raise ControlFailed(message, controls.blocking_lines)
    if controls.blocked:
        message = f"The result controls blocked the closing on {', '.join(controls.blocking_checks)}. {consequence}"
        raise GateBlocked(message, controls.blocking_lines)


class Attempt:
    """What a run leaves behind if it stores no version."""

    def __init__(self, workspace: Workspace, subject: str, reason: str) -> None:
        self._workspace = workspace
        self._subject = subject
        self._reason = reason
        self._inputs: dict[str, str] = {}
        self._is_stored = False
        """Another release passed this closing, so what blocks today is compared, and does not stop the replay."""
        self.quality_files: Mapping[str, bytes] = {}

    def pass_gate(self, run: ClosingRun, gate: Checked, has_triangles: bool) -> None:
        """Keep the quality report for whatever happens next, and stop here if the gate is shut."""
        self._inputs = {each.name: each.sha256 for each in run.manifest.inputs}
        self.quality_files = gate.files
        self._is_stored = run.context.replays_other_release and has_triangles
        if not self._is_stored:
            require_open(gate.verdict, "No version was stored.")
        _log.info("  done  Quality gate: %s", gate.verdict.counts)

    def pass_controls(self, controls: Checked) -> None:
        self.quality_files = controls.files
        if not self._is_stored:
            require_controlled(controls.verdict, "No version was stored.")
        _log.info("  done  Result controls: %s", controls.verdict.counts)

    def record(self, action: Action, outcome: str) -> str:
        """Write the event, and return the path of the quality report if the run got so far."""
        event = Event(action, self._subject, self._reason, {"outcome": outcome, "inputs": self._inputs})
        if not self.quality_files:
            append(self._workspace, event)
            return ""
        return str(self._workspace.root / store_check(self._workspace, event, self.quality_files) / "quality.html")


@contextmanager
def attempt(folder: Path, valuation: date, reason: str = "") -> Iterator[Attempt]:
    """Hold the workspace for one run, and put a refusal or failure on its audit trail."""
    workspace = Workspace(folder)
    with exclusive(workspace):
        under_way = Attempt(workspace, str(valuation), reason)
        try:
            yield under_way
        except Refusal as refusal:
            refusal.report = under_way.record("blocked" if isinstance(refusal, GateBlocked) else "failed", str(refusal))
            raise
        except BaseException as error:
            # A full disk or a broken trail takes no event, and must not hide the first error.
            with suppress(OSError, IntegrityError):
                under_way.record("failed", f"{type(error).__name__}: {error}")
            raise


def record_closing(run: ClosingRun, closing: Closing, files: Mapping[str, bytes], waivers: Sequence[Waiver]) -> None:
    """Store a closing, with an event for each input, each waiver and each setting changed since the last run."""
    workspace, manifest = run.workspace, run.manifest
    events = [Event("import", manifest.id, details=each.model_dump(mode="json")) for each in manifest.inputs]
    present = workspace.ids()
    for last in [event.subject for event in workspace.trail().of("run") if event.subject in present][-1:]:
        changes = changed_settings(workspace.manifest(last), manifest)
        events += [
            Event("setting", manifest.id, manifest.reason, {"key": key, "old": old, "new": new, "since": last})
            for key, (old, new) in changes.items()
        ]
    events += [
        Event("waiver", manifest.id, waiver.reason, waiver.model_dump(mode="json", exclude={"reason", "valuation"}))
        for waiver in waivers
    ]
    store_closing(workspace, closing, {**files, "settings.toml": run.settings_file}, events)
