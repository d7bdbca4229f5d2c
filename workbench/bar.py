"""What stands above every screen: the reserve as it was, as it is saved and as drafted, and anything that is wrong."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..actuarial.settings_lines import render_value
from ..records.versions import Versions
from ..report.display import EMPTY
from ..report.words import listed
from .screen import FINDINGS, View
from .state.figures import CONTROLS, SUMMARY, strip_keys

Json = dict[str, Any]

_VALUATIONS = {"best_estimate": "Best estimate", "lic": "IFRS 17 liability"}


def render_bar(view: View) -> Json:
    source, review = view.source, view.review
    previous = source.previous.rows("booked").totals("segment", source.measure) if source.previous else {}
    columns: dict[str, Mapping[str, float] | None] = {
        "last": previous,
        "saved": review.saved.reserves,
        "draft": source.reserves,
    }
    for name in _VALUATIONS:
        is_pending = source.has_figures and not source.is_settled(SUMMARY)
        known = source.rows("summary").totals("segment", name) if SUMMARY in source.ready else {}
        columns[name] = None if is_pending else known
    several = len(source.segments) > 1
    scopes: dict[str | None, str] = {None: "All segments" if several else ""}
    if several and view.screen.by_segment:
        scopes = {view.segment_name: view.segment_name, **scopes}
    what = "IBNR" if source.measure == "ibnr" else "Reserve"
    headings = {"last": "Previous closing", "saved": "Saved", "draft": "Draft", "change": "Unsaved", **_VALUATIONS}
    return {
        "corner": ", ".join(filter(None, [what, source.display.currency])),
        "columns": list(headings.items()),
        "rows": [
            {"heading": heading, "scope": "total" if name is None else "segment", "cells": _fill(view, columns, name)}
            for name, heading in scopes.items()
        ],
    }


def _fill(view: View, columns: Mapping[str, Mapping[str, float] | None], segment: str | None) -> Json:
    values = {
        name: (sum(own.values()) if own else np.nan) if segment is None else own.get(segment, np.nan)
        for name, own in columns.items()
        if own is not None
    }
    display, change = view.source.display, values["draft"] - values["saved"]
    cells = {
        name: {"text": display.cell(value), "value": None if np.isnan(value) else value}
        for name, value in values.items()
    }
    return {**cells, "change": {"text": display.signed(change) if abs(change) >= 0.5 else EMPTY}}


def list_alerts(view: View) -> Iterator[Json]:
    source, review = view.source, view.review
    name = review.path.name
    findings = {"link": view.address(FINDINGS), "label": "See the findings"} if view.screen.name != FINDINGS else {}
    if review.file_fault:
        yield _alert(
            f"{name} has changed and cannot be read.", f"{review.file_fault} The draft is on its last version."
        )
    elif review.is_behind_file:
        conflicts = [
            [
                " \N{RIGHTWARDS ARROW} ".join(each.place),
                *("" if side is None else render_value(side) for side in (each.mine, each.theirs)),
            ]
            for each in review.list_conflicts()
        ]
        text = "The draft lacks those changes, and cannot be saved until it has them. Your edits are kept."
        yield _alert(f"{name} was changed outside this page.", text, "caution", merge=conflicts, label="Take them in")
    if source.fault and source.fault != review.file_fault:
        yield _alert("The draft has no figures.", source.fault)
    elif source.is_blocked:
        checks = listed(source.draft.gate.blocking_checks)
        yield _alert(
            "The quality gate blocks this closing.", f"No figure is computed while {checks} fails.", **findings
        )
    elif CONTROLS in source.ready and (controls := source.draft.controls).blocked:
        title = f"The results fail {listed(controls.blocking_checks)}: a closing on them would not be stored."
        yield _alert(title, controls.blocking_lines[0], **findings)
    for failure in dict.fromkeys(list(source.failures.values())):
        yield _alert("Part of the closing cannot be computed.", strip_keys(failure))
    if lock := Versions(review.workspace.trail().events).locks.get(review.valuation):
        yield _alert(f"{lock.subject} is locked.", "Nothing that you change here reaches it.", "plain")


def _alert(title: str, text: str, tone: str = "alert", **more: Any) -> Json:
    return {"title": title, "text": text, "tone": tone, **more}
