"""What the quality gate and the result controls found. A review whose gate blocks opens here."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...report.blocks import Column, FindingCard, Findings, Fold, Notice, TableBlock, Text, Tone
from ...report.display import Form as NumberForm
from ...report.rows import Records
from ...report.words import counted, listed
from ..screen import FINDINGS, Screen, View
from ..state.edit import Edit
from ..widgets import Field, Form, Item


def _draw(view: View) -> Iterator[Item]:
    source = view.source
    if source.fault:
        yield Text("Undo the last edit, or correct the settings or the input file: the page follows them by itself.")
        return
    is_whole = view.has("quality", whole=True)
    found = source.read_checks("quality").unless(status="passed").unless(status="not_run")
    blocking = found.where(status="failed", severity="block")
    if blocking:
        yield Text(
            "Correct the input or the settings, and the page follows by itself. A finding that does not affect the "
            "figures can be waived for this closing."
        )
        yield Findings("What stops the closing", list_cards(view, blocking, "alert"), lines=9)
    elif is_whole:
        yield Notice(
            "Nothing stops the closing.", "The data pass the quality gate and the results their controls.", "good"
        )
    if view.is_waiting:
        yield Notice("The result controls are running.", "The checks on the data are below.")
    yield from offer_waiver(view, blocking)
    yield Findings(
        "Findings for you to judge", list_cards(view, found.where(status="failed").unless(severity="block"), "caution")
    )
    yield Findings("Waived", list_cards(view, found.where(status="waived"), "plain"))
    yield Fold("Rows and cells behind the findings", _tabulate_cases(view))


def _tabulate_cases(view: View) -> TableBlock:
    cases = view.source.read_checks("quality_examples")
    headings = {"check": "Check", "segment": "Segment", "source": "File", "row": "Row", "key": "Where"}
    headings |= {"fault": "Fault", "value": "Value", "amount": "Amount"}
    forms: dict[str, NumberForm] = {**cases.kinds, "row": "code"}
    columns = [Column(name, cases[key].tolist(), forms[key]) for key, name in headings.items() if cases.having(key)]
    return TableBlock("The largest cases of each finding", columns)


def _describe_case(case: dict[str, Any]) -> str:
    place = case["source"] + ("" if np.isnan(case["row"]) else f" row {case['row']:.0f}")
    return ": ".join(filter(None, [place, case["key"], case["fault"], case["value"]]))


def list_cards(view: View, checks: Records, tone: Tone) -> list[FindingCard]:
    examples = view.source.read_checks("quality_examples") if checks else checks
    cards = []
    for check, rows in checks.by("check").items():
        segments = listed(view.source.spelled("segment", rows.having("segment").distinct("segment")), 3)
        cases = map(_describe_case, examples.where(check=check).take(slice(3)))
        lines = [*rows.having("message").distinct("message")[:5], *cases, *rows.having("mend").distinct("mend")]
        size = counted(int(np.nansum(rows["rows_failed"])), "case")
        cards.append(
            FindingCard(
                f"{check}: {rows.first('rule')}",
                list(dict.fromkeys(lines)),
                ", ".join(filter(None, [segments, size])),
                tone=tone,
            )
        )
    return cards


def offer_waiver(view: View, findings: Records) -> Iterator[Form]:
    """A form to waive one of these rows of ``quality``, up to the number of cases that it has today."""
    waivable = {f"{row['check']} {row['segment']}": row for row in findings.where(status="failed", waivable=True)}
    if not waivable:
        return
    options = {
        key: f"{row['check']}, {view.source.title_of(row['segment'])}: {counted(int(row['rows_failed']), 'case')}"
        for key, row in waivable.items()
    }

    def waive(edit: Edit, values: dict[str, Any]) -> str:
        row, valuation = waivable[values.pop("finding")], view.review.valuation
        waiver = {"check": row["check"], "segment": row["segment"] or None, "valuation": valuation}
        others = [
            each
            for each in edit.read_top(("quality", "waivers")) or []
            if any(each.get(key) != value for key, value in waiver.items())
        ]
        edit.write_top(
            ("quality", "waivers"), [*others, {**waiver, "max_rows": max(int(row["rows_failed"]), 1), **values}]
        )
        return f"{row['check']} waived{row['segment'] and ' for '}{row['segment']}"

    fields = [
        Field("finding", "Finding", options=options),
        Field("reason", "Why the figures hold all the same", required=True),
        Field("remedy", "What will be done about it", required=True),
        Field("owner", "Who will do it", required=True),
    ]
    yield Form(
        "waiver",
        "Waive a finding",
        fields,
        waive,
        "Waive",
        "It holds for this closing, and for no more cases than these.",
    )


SCREEN = Screen(FINDINGS, "Checks", 105, _draw, by_segment=False, needs_figures=False)
