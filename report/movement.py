"""The tables on why the reserve moved, which the report, its brief and the workbook all show."""

from collections.abc import Iterator

import numpy as np

from ..schemas.tables.movement import SINCE
from .blocks import Column, TableBlock
from .rows import Records
from .shared_blocks import in_step_order
from .source import ClosingView
from .words import label

_MEASURES = {"paid": "Paid", "incurred": "Incurred", "count": "Claims reported"}
_KINDS = {
    "Opening present value": (("opening",), ("opening",)),
    "Cost of claims, new and revised": (
        ("expected_payments", "experience", "assumptions", "re_estimation", "new_origin", "scope", "paid"),
        ("incurred_claims", "past_service"),
    ),
    "Interest and change in rates": (("unwind", "curve"), ("accretion", "rate_effect")),
    "Claims and expenses paid": (("cash",), ("cash",)),
    "Exchange rates": (("exchange",), ("exchange",)),
    "Closing present value": (("closing",), ("closing",)),
}
"""The steps of the analysis of change, and the lines of the IFRS 17 roll-forward, that stand for the same thing."""


def name_year_end(source: ClosingView) -> str:
    """The closing that the year to date opens on, unless it is the previous one or is not stored."""
    manifest = source.closing.manifest
    if not source.rows("change_since_year_end"):
        return ""
    return next((each for each in manifest.year_ends[-1:] if each != manifest.previous), "")


def list_periods(source: ClosingView) -> list[str]:
    """The values of ``since`` that tell different things."""
    return ["previous", "year_end"] if name_year_end(source) else ["previous"]


def tabulate_expected(source: ClosingView, rows: Records, since: str, down: str) -> TableBlock:
    """From ``actual_vs_expected``, with a row for each segment or each origin."""
    rows = rows.where(since=since, ended=True)
    sides = rows.distinct(down)
    has_total = len(sides) > 1
    columns = [Column(label(down), [*source.spelled(down, sides), *["Total"] * has_total], "text")]
    for measure, own in rows.by("measure").items():
        own = own.having("expected").having("actual")
        expected, actual = (
            np.r_[own.pivot(down, "measure", name, sides, [measure])[:, 0], [own.total(name)] * has_total]
            for name in ("expected", "actual")
        )
        figures = {f"{_MEASURES[measure]}, expected": expected, "Actual": actual, "Gap": actual - expected}
        columns += [
            Column(heading, values.tolist(), "integer" if measure == "count" else "amount")
            for heading, values in figures.items()
            if own
        ]
    note = "On the origins that had ended by then: the others also hold later accidents, which were not reserved."
    return TableBlock(f"Actual against expected {SINCE[since]}", columns, note, [len(sides)] * has_total)


def tabulate_ultimates(source: ClosingView, rows: Records, since: str) -> TableBlock:
    """From one segment's ``change_of_ultimates``."""
    rows = rows.where(since=since)
    table = source.table(
        f"Ultimates {SINCE[since]}",
        rows,
        "origin previous current change",
        total=True,
        headings={"previous": "Ultimate then", "current": "Ultimate now"},
    )
    remarks = ["" if row["ended"] else "With new claims" if row["current"] else "Left out now" for row in rows]
    marks = [Column("Remark", [*remarks, *[""] * len(table.strong)], "text")] * any(remarks)
    note = "Undiscounted, at today's exchange rate. A rise on an origin that had ended is adverse development."
    return TableBlock(table.title, [*table.columns, *marks], note, table.strong)


def rank_claims(rows: Records) -> Records:
    """The named claims of ``claim_movements``, by the larger of their two changes."""
    rows = rows.having("claim")
    return rows.take(np.argsort(-np.fmax(np.abs(rows["paid"]), np.abs(rows["incurred"])), kind="stable"))


def tabulate_claims(source: ClosingView, title: str, rows: Records, first: str = "", total: bool = False) -> TableBlock:
    """``first`` names the columns that come before the origin."""
    table = source.table(
        title,
        rows,
        f"{first} origin claim cause paid incurred",
        total=total,
        headings={"paid": "Paid since", "incurred": "Change in incurred"},
        note="All other claims include any correction of earlier periods." * total,
    )
    others = [own or "All others" for own in rows["claim"]]
    columns = [
        Column("Claim", [*others, *each.values[len(rows) :]], "text") if each.heading == "Claim" else each
        for each in table.columns
    ]
    return TableBlock(title, columns, table.note, table.strong)


def tabulate_steps(source: ClosingView, title: str, changes: Records) -> Iterator[TableBlock]:
    """From one view of ``change_by_view`` or ``change_since_year_end``: the steps, then the memos."""
    steps, memos = (in_step_order(changes.where(memo=memo)) for memo in (False, True))
    yield source.crossed(f"{title}: steps by segment", steps, "segment", "step", "amount", total=True)
    yield source.crossed(
        f"{title}: payments and prior-year development",
        memos,
        "segment",
        "step",
        "amount",
        total=True,
        note="Paid covers all origins; actual less expected, only those that had ended at the opening. "
        "Prior-year development is that gap plus the re-estimation, and is adverse where positive.",
    )


def reconcile_roll_forward(source: ClosingView) -> TableBlock:
    """The IFRS 17 view of the analysis of change beside the gross roll-forward, from the same opening."""
    manifest, rolled = source.closing.manifest, source.rows("ifrs17_roll_forward").where(basis="gross")
    tables = {name_year_end(source): "change_since_year_end", manifest.previous: "change_by_view"}
    opened = rolled.distinct("opens_on")
    if len(opened) != 1 or opened[0] not in tables:
        return TableBlock("", [])
    changes = source.rows(tables[opened[0]]).where(view="ifrs17")
    if set(changes["segment"]) != set(rolled["segment"]):
        return TableBlock("", [])
    steps, lines = changes.totals("step", "amount"), rolled.totals("line", "present_value")
    steps["cash"] = -steps["paid"]
    kinds = {name: own for name, own in _KINDS.items() if {*own[0]} & {*steps} or {*own[1]} & {*lines}}
    analysed, booked = (
        np.array([sum(amounts.get(name, 0.0) for name in own[side]) for own in kinds.values()])
        for side, amounts in enumerate((steps, lines))
    )
    columns = {"Analysis of change": analysed, "Roll-forward": booked, "Difference": booked - analysed}
    return TableBlock(
        f"The analysis of change against the IFRS 17 roll-forward, since {opened[0]}",
        [Column("", list(kinds), "text"), *(Column(name, own.tolist()) for name, own in columns.items())],
        "Both without the risk adjustment, which the roll-forward shows beside. They share out the same change: the "
        "roll-forward values a new claim at its own date and counts the interest since, revises old ones at the rates "
        "of profit or loss, and converts at average exchange rates.",
        [len(kinds) - 1],
    )
