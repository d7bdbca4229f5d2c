"""From the saved settings to a stored, signed and locked closing."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...actuarial.errors import InputError
from ...records import sign_off
from ...records.audit import Trail, current_user
from ...records.compare import changed_settings
from ...records.versions import Versions, split_id
from ...report.blocks import Column, Fold, Notice, TableBlock, Text
from ...report.judgements import list_judgement_tables
from ...report.source import ClosingView
from ...report.words import label, listed
from ..screen import Screen, View
from ..state.edit import Edit
from ..widgets import PENDING, Cell, Choices, Field, Form, Item, Link, Row, Sheet

_FIGURES = {"reserve": "Reserve", "carried": "Carried", "best_estimate": "Best estimate", "lic": "IFRS 17 liability"}
_FILES = {"report.html": "Report", "results.xlsx": "Workbook", "quality.html": "Quality report"}
_SHOWN_EVENTS = 200


@dataclass(frozen=True, eq=False)
class _Record:
    """The valuation's stored versions, and what can be done with them."""

    view: View

    @cached_property
    def trail(self) -> Trail:
        return self.view.review.workspace.trail()

    @cached_property
    def versions(self) -> Versions:
        return Versions(self.trail.events)

    @cached_property
    def ids(self) -> list[str]:
        """Newest first."""
        review = self.view.review
        return [each for each in reversed(review.workspace.ids()) if split_id(each)[0] == review.valuation]

    def run(self, _: Edit, values: dict[str, Any]) -> str:
        self.view.review.start_closing(values["reason"] or "")
        return "The closing is running."

    def sign(self, _: Edit, values: dict[str, Any]) -> str:
        workspace, name = self.view.review.workspace, values["version"]
        preparer = workspace.manifest(name).prepared_by
        if sign_off.is_same_person(values["by"], preparer) and not values["own_work"]:
            raise InputError(
                f"{preparer} prepared this version, and someone else should sign it. Give the reviewer's name or, if "
                'there is none, tick "My own work", which is recorded.'
            )
        options = {"by": values["by"], "reason": values["reason"] or "", "own_work": values["own_work"]}
        decision = sign_off.sign(workspace, name, lock=values["lock"], **options)
        return self._report(decision, "signed and locked" if values["lock"] else "signed")

    def lock(self, _: Edit, values: dict[str, Any]) -> str:
        workspace = self.view.review.workspace
        return self._report(sign_off.lock(workspace, values["version"], reason=values["reason"] or ""), "locked")

    def reopen(self, _: Edit, values: dict[str, Any]) -> str:
        review = self.view.review
        return self._report(
            sign_off.reopen(review.workspace, str(review.valuation), reason=values["reason"]), "reopened"
        )

    def _report(self, decision: sign_off.Decision, done: str) -> str:
        self.view.review.memo["decision"] = decision.warnings
        return f"{decision.subject} is {done} by {decision.user}."


def _draw(view: View) -> Iterator[Item]:
    record = _Record(view)
    yield from _offer_closing(record)
    files = {each: [Link(name, f"/closings/{each}/{file}") for file, name in _FILES.items()] for each in record.ids[:1]}
    yield Choices({**files, "The draft": [Link("Report", "/draft/report.html")] if view.source.has_figures else []})
    if view.source.has_figures and record.ids:
        yield from _compare_with_version(view, record.ids[0])
    yield from _offer_signature(record)
    yield _list_versions(record)
    if view.has("judgements", whole=True):
        rows = view.source.rows("judgements")
        yield from list_judgement_tables(view.source, rows) if rows else [Text("The draft holds no judgement.")]
    elif view.is_waiting:
        yield Notice("Judgements.", "Their effects are being measured.")
    yield Fold("Audit trail", _list_events(record))


def _offer_closing(record: _Record) -> Iterator[Item]:
    review, job = record.view.review, record.view.review.job
    if job and job.is_running:
        yield Notice("The closing is running.", "You may go on reviewing meanwhile.")
        yield Text(job.read_progress() or "Starting", code=True)
        return
    if job and job.exit_code:
        yield Notice("The closing was not stored.", job.read_progress(), "alert")
    elif job:
        warnings = [line for line in job.read_progress().splitlines() if line.startswith("Warning")]
        yield Notice(
            f"The closing is stored{f' as {record.ids[0]}' if record.ids else ''}.", "\n".join(warnings), "good"
        )
    if review.valuation in record.versions.locks:
        return
    if not review.history.is_saved:
        yield Notice("Save your edits first.", "A closing runs on the settings file: press Save, or Ctrl+S.", "caution")
        return
    source = record.view.source
    marks = {name: each for name, each in source.settings.reviews.items() if each.valuation == review.valuation}
    left = [
        source.title_of(name)
        for name, own in source.reserves.items()
        if not (name in marks and marks[name].covers(own))
    ]
    field = Field(
        "reason", "Why a new version" if record.ids else "Remark for the audit trail", required=bool(record.ids)
    )
    note = f"Not marked as reviewed: {listed(left)}." if left else ""
    yield Form("run", "Close again" if record.ids else "Close", [field], record.run, "Run the closing", note)


def _compare_with_version(view: View, closing_id: str) -> Iterator[Item]:
    source, stored = view.source, view.review.workspace.open(closing_id)
    before = ClosingView(stored).rows("summary")
    summary = source.rows("summary") if view.has("summary", whole=True) else None
    figures = {key: name for key, name in _FIGURES.items() if before.having(key)} or {"ibnr": "IBNR"}
    if (
        "carried" in figures
        and before.total("carried") == before.total("reserve")
        and not (summary and summary.total("margin"))
    ):
        del figures["carried"]
    pairs = {key: (before.totals("segment", key), summary and summary.totals("segment", key)) for key in figures}
    names = list(dict.fromkeys([*source.reserves, *before["segment"]]))

    def measure(key: str, own: list[str]) -> float:
        old, new = pairs[key]
        return float(
            np.nansum([(new or {}).get(name, 0.0) for name in own]) - np.nansum([old.get(name, 0.0) for name in own])
        )

    moved = [name for name in names if summary and any(abs(measure(key, [name])) >= 0.005 for key in figures)]
    settings = changed_settings(stored.manifest, source.draft.manifest)
    inputs = {each.sha256 for each in stored.manifest.inputs} != {each.sha256 for each in source.draft.manifest.inputs}
    if summary and not (moved or settings or inputs):
        yield Notice(f"The draft is {closing_id}.", "They have the same inputs, settings and figures.", "good")
        return
    rows: list[Row] = []
    for heading, own in {**{source.title_of(name): [name] for name in moved}, "All segments": names}.items():
        cells = [Cell(float(np.nansum([pairs[key][0].get(name, 0.0) for name in own]))) for key in list(figures)[:1]]
        cells += [Cell(measure(key, own)) if summary else PENDING for key in figures]
        rows.append(Row(heading, cells, strong=own is names, key=str(len(rows))))
    causes = ["input files"] * inputs + ["settings"] * bool(settings)
    columns = [f"{next(iter(figures.values()))} stored", *(f"{name}, change" for name in figures.values())]
    note = f"They differ in their {listed(causes)}." if causes else ""
    yield Sheet("difference", f"The draft against {closing_id}", "Segment", columns, rows, note, pinned=1)


def _offer_signature(record: _Record) -> Iterator[Item]:
    versions, review = record.versions, record.view.review
    for warning in review.memo.get("decision", ()):
        yield Notice("", warning, "caution")
    if review.valuation in versions.locks:
        fields = [Field("reason", "Why", required=True)]
        yield Form("reopen", "Reopen this valuation", fields, record.reopen, "Reopen", folded=True)
        return
    if record.ids:
        fields = [
            Field("version", "Version", options={each: each for each in record.ids}),
            Field("by", "Reviewer", value=current_user(), required=True),
            Field("reason", "Remark"),
            Field("own_work", "My own work", "flag"),
            Field("lock", "Lock it as final", "flag"),
        ]
        yield Form("sign", "Sign", fields, record.sign, "Sign", "You sign the stored version, not the draft.")
    if signed := {each: each for each in record.ids if each in versions.signers}:
        fields = [Field("version", "Version", options=signed), Field("reason", "Remark")]
        yield Form(
            "lock", "Lock", fields, record.lock, "Lock", "A locked valuation takes no new version until it is reopened."
        )


def _list_versions(record: _Record) -> Sheet:
    rows = []
    for name in record.ids:
        manifest = record.view.review.workspace.manifest(name)
        texts = (
            label(record.versions.status(name)),
            manifest.prepared_by,
            f"{manifest.prepared_at:%Y-%m-%d %H:%M} UTC",
            listed(record.versions.signers.get(name, [])),
            manifest.reason,
        )
        rows.append(Row(name, [Cell(text, "text") for text in texts], link=f"/closings/{name}/report.html"))
    return Sheet("versions", "Versions", "Version", ["Status", "Prepared by", "On", "Signed by", "Reason"], rows)


def _list_events(record: _Record) -> TableBlock:
    day = str(record.view.review.valuation)
    events = [each for each in reversed(record.trail.events) if each.subject.startswith(day)]
    shown = events[:_SHOWN_EVENTS]
    columns = {
        "Time, UTC": [each.time[:16].replace("T", " ") for each in shown],
        "Who": [each.user for each in shown],
        "Action": [label(each.action) for each in shown],
        "On": [each.subject for each in shown],
        "Reason": [each.reason for each in shown],
        "Details": [each.summary[:300] for each in shown],
    }
    note = f"The latest {_SHOWN_EVENTS} of {len(events):,}; closebook log gives them all." * (len(events) > len(shown))
    return TableBlock(
        "Events of this valuation", [Column(name, values, "text") for name, values in columns.items()], note
    )


SCREEN = Screen("close", "Close", 110, _draw, by_segment=False, needs_figures=False)
