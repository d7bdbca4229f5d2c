"""The tables on judgements, scenarios and causes, which the report and the workbook both show."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .blocks import Column, TableBlock
from .rows import Records
from .source import ClosingView, Segment
from .words import label, layer_label, listed

_SUBJECTS = {
    "large_claims": "Large claims",
    "large_claims.methods": "Methods for large claims",
    "selection": "Methods booked",
    "selection.ultimates": "Amount entered",
    "threshold": "Large-claim threshold",
}
_RULES = {
    "default": "The default",
    "selected": "Selected",
    "by_age": "Selected for this age",
    "by_origin": "Selected for this origin",
    "entered": "Entered by hand",
    "case_reserves": "Earlier origins stand at their case reserves",
}
_VIEWS = {"paid": "Paid", "incurred": "Incurred", "case": "Case reserves"}
_CAUSES = {"release": "Upgrade of Closebook", "refreshed": "New data, same settings", "judgement": "Judgement"}
_FIGURES = {"reserve": "Reserve", "best_estimate": "Best estimate of claims", "lic": "Liability for incurred claims"}


def name_subject(source: ClosingView, subject: str) -> str:
    """A key of the settings in the reader's words."""
    if subject.startswith("claim entered in "):
        return f"{source.method(subject.removeprefix('claim entered in '))}: claim entered"
    run, _, triangle = subject.rpartition("development.")
    if subject in _SUBJECTS or not (run or subject.startswith("development.")) or subject == triangle:
        return _SUBJECTS.get(subject) or source.method(subject.removeprefix("methods."))
    development = f"{label(triangle)} development"
    return f"{source.method(run.removeprefix('methods.').rstrip('.'))}: {development.lower()}" if run else development


def tabulate_judgements(source: ClosingView, title: str, rows: Records, note: str = "") -> TableBlock:
    """A choice that several segments share is shown once, unless it moves their reserves."""
    shared: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for at, row in enumerate(rows):
        same = (row[key] for key in ("subject", "origin", "choice", "reason", "by", "since"))
        shared.setdefault((*same, row["effect"] == 0 or np.isnan(row["booked"]) or -at - 1), []).append(row)
    firsts, every = [own[0] for own in shared.values()], len(source.segments)
    names = [[source.title_of(row["segment"]) for row in own] for own in shared.values()]
    segments = ["Every segment" if len(own) == every > 1 else listed(own, every) for own in names]
    columns = [
        Column("Segment", segments, "text"),
        Column("Subject", [name_subject(source, row["subject"]) for row in firsts], "text"),
        *(Column(label(key), [row[key] for row in firsts], "text") for key in ("origin", "choice")),
        Column("Effect on the reserve", [row["effect"] for row in firsts]),
        Column("Reason", [row["reason"] or "No reason given" for row in firsts], "text"),
        *(Column(label(key), [row[key] for row in firsts], "text") for key in ("by", "since")),
    ]
    return TableBlock(title, [each for each in columns if any(v and v == v for v in each.values)], note)


def list_judgement_tables(source: ClosingView, rows: Records) -> Iterator[TableBlock]:
    yield tabulate_judgements(
        source,
        "Choices that the figures rest on",
        rows.unless(booked=False),
        "An effect is the booked reserve less that reserve without this one entry, so effects do not add up. "
        "A margin, or a choice on the range or the valuation, has none on the reserve.",
    )
    yield tabulate_judgements(
        source, "Not booked", rows.where(booked=False), "The booked reserve is the same without any one of these."
    )


def tabulate_basis(segment: Segment) -> TableBlock:
    source, rows = segment.source, segment.rows("booking_basis")
    lines = [own for layer in rows.by("layer").values() for own in layer.by("origin").values()]
    layers = [layer_label(own.first("layer")) for own in lines] if len(rows.distinct("layer")) > 1 else []

    def name_runs(own: Records) -> str:
        runs = [row for row in own if row["method"]]
        shares = [f"{source.method(row['method'])} {row['weight']:.0%}" for row in runs]
        return ", ".join(shares) if len(runs) > 1 else source.method(runs[0]["method"]) if runs else "No method"

    def say_why(own: Records) -> str:
        rule, reason = own.first("rule"), own.first("reason")
        unsaid = "" if rule in ("default", "case_reserves") else ", no reason given"
        return _RULES[rule] + (f": {reason}" if reason else unsaid)

    columns = [
        Column("Origin", [own.first("origin") for own in lines], "text"),
        Column("Layer", layers, "text"),
        Column("Booked on", list(map(name_runs, lines)), "text"),
        Column("View that decided", [_VIEWS.get(own.having("view").first("view"), "") for own in lines], "text"),
        Column("Why", list(map(say_why, lines)), "text"),
    ]
    note = "Three views books the middle one of its estimates; none decides where they agree." * bool(
        rows.having("view")
    )
    return TableBlock("What is booked on each origin, and why", [each for each in columns if any(each.values)], note)


def describe_change(source: ClosingView, change: str) -> str:
    """The subject of a judgement in ``change_by_cause``, in the reader's words."""
    subject, _, choice = change.partition(": ")
    return f"{name_subject(source, subject)}: {choice}" if choice else label(subject)


def tabulate_causes(source: ClosingView, rows: Records) -> TableBlock:
    def say(row: dict[str, Any]) -> str:
        if row["cause"] != "judgement":
            return row["reason"] if row["cause"] == "release" else ""
        return describe_change(source, row["subject"])

    columns = [
        Column("Segment", source.spelled("segment", rows["segment"].tolist()), "text"),
        Column("Step", list(map(label, rows["step"])), "text"),
        Column("Cause", [_CAUSES[each] for each in rows["cause"]], "text"),
        Column("What changed", list(map(say, rows)), "text"),
        Column("Amount", rows["amount"].tolist()),
        Column("Reason", [row["reason"] * (row["cause"] == "judgement") for row in rows], "text"),
    ]
    note = "Undiscounted. The causes are applied one upon another, in this order, and add up to their step."
    shown = [each for each in columns if each.form != "text" or any(each.values)]
    return TableBlock("Why the reserve was revised", shown, note)


def list_scenario_tables(source: ClosingView) -> Iterator[TableBlock]:
    """Each beside the booked figures: first the totals, then one table for each scenario."""
    rows, summary = source.rows("scenarios"), source.rows("summary")
    figures = [key for key in _FIGURES if summary.having(key)]

    def compare(own: list[Records], booked: list[Records]) -> Iterator[Column]:
        for key in figures:
            values = np.array([each.total(key) for each in own])
            yield Column(_FIGURES[key], values.tolist())
            yield Column("Change", (values - [each.total(key) for each in booked]).tolist())

    if not (scenarios := rows.by("scenario")):
        return
    reasons = ["", *(source.settings.scenarios[name].reason for name in scenarios)]
    totals = [Column("Scenario", ["Booked", *scenarios], "text")]
    totals += compare([summary, *scenarios.values()], [summary] * len(reasons))
    totals += [Column("Reason", reasons, "text")] * any(reasons)
    yield TableBlock("All segments", totals, "No scenario changes a booked figure.", [0])
    for name, own in scenarios.items() if len(source.segments) > 1 else ():
        segments = own.by("segment")
        names = Column("Segment", source.spelled("segment", list(segments)), "text")
        yield TableBlock(name, [names, *compare([*segments.values()], [summary.where(segment=s) for s in segments])])
