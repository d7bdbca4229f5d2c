"""The sheets and forms on amounts entered by hand, which several screens show."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..actuarial.errors import InputError
from ..report.words import label, listed
from .actions.amounts import AmountActions, ClaimActions, Section, read_date, show_money
from .screen import View
from .state.edit import Edit
from .tables import make_tick
from .widgets import Cell, Editor, Field, Form, Row, Sheet

APART_COLUMNS = ("Set apart", "Final cost")
_SIGNED = ("Reason", "Until", "By")
_REASON = Field("reason", "Reason", placeholder="or give it when you save")
_DAY = "2025-06-18"


class ClaimCells:
    """The two cells by which a claim of any list is set apart."""

    def __init__(self, view: View) -> None:
        self._actions = actions = ClaimActions(view)
        claims = view.layers.whole.claims
        self.columns = APART_COLUMNS if claims is not None and claims.identified and view.source.has_figures else ()
        self._tick = Editor("Space or a click takes the claim out of the triangles, or returns it.", actions.toggle)
        self._cost = Editor(
            "Type its final cost, payments included, to set it apart at that. Delete returns to its incurred.",
            enter=actions.enter,
            clear=actions.clear,
        )
        histories = view.layers.apart.histories if view.layers.apart else ()
        self._events = {each: found.title for found, own in histories if not found.claim for each in own.ids.tolist()}

    def make(self, claim: str) -> list[Cell]:
        if not self.columns:
            return []
        if claim in self._events:
            return [make_tick(True, None, claim, f"It is set apart with the {self._events[claim]}."), Cell()]
        entry = self._actions.named.get(claim)
        cost = np.nan if entry is None or entry.ultimate is None else entry.ultimate
        return [make_tick(entry is not None, self._tick, claim), Cell(cost, "money", self._cost, claim)]


class _EntryCells:
    def __init__(self, view: View, section: Section) -> None:
        self.actions = actions = AmountActions(view, section)
        self._text = Editor("Type the reason.", enter=actions.change)
        self._until = Editor(
            "Type the last valuation to which it applies, such as 2026-06-30.",
            enter=actions.change,
            clear=actions.clear,
        )
        self._tick = Editor("Space or a click removes the entry.", actions.remove, clear=actions.remove)

    def make_tick(self, title: str) -> Cell:
        return make_tick(True, self._tick, title)

    def make_signature(self, title: str) -> list[Cell]:
        entry = self.actions.entries[title]
        return [
            Cell(entry.reason, "text", self._text, (title, "reason")),
            Cell(str(entry.until or ""), "text", self._until, (title, "until"), marks=("short",)),
            Cell(entry.by, "text"),
        ]


def list_adjustments(view: View) -> Iterator[Sheet | Form]:
    cells = _EntryCells(view, "adjustments")
    actions = cells.actions
    amount = Editor(
        "Type the amount. Delete removes the adjustment.",
        enter=actions.change,
        clear=lambda edit, keys: actions.remove(edit, [title for title, _ in keys]),
    )
    rows = [
        Row(
            entry.name,
            [
                cells.make_tick(title),
                Cell(entry.origin or "All", "text"),
                Cell(entry.amount, "amount", amount, (title, "amount")),
                *cells.make_signature(title),
            ],
            key=title,
        )
        for title, entry in actions.entries.items()
    ]
    yield Sheet("adjustments", "Adjustments", "Name", ["Booked", "Origin", "Amount", *_SIGNED], rows)

    def add(edit: Edit, values: dict[str, Any]) -> str:
        return f"{actions.add(edit, values)} of {show_money(view, values['amount'])} added"

    origins = view.layers.total.calendar.origin_labels[::-1]
    fields = [
        Field("name", "Name", required=True),
        Field("amount", "Amount", "amount", required=True),
        Field("origin", "Origin", options={"": "All, as the reserve", **dict(zip(origins, origins, strict=True))}),
        _REASON,
    ]
    note = "For what the data do not show yet. It is part of the best estimate, and may be negative."
    yield Form("adjustment", "Add an adjustment", fields, add, "Add", note)


def tabulate_named(view: View) -> Sheet:
    booked, rows = view.segment.rows("named_claims"), []
    kinds: Mapping[Section, str] = {"named_claims": "claim", "events": "event"}
    for section, kind in kinds.items():
        cells = _EntryCells(view, section)
        cost = Editor(
            "Type its final cost, payments included. Delete returns to its incurred.",
            enter=cells.actions.change,
            clear=cells.actions.clear,
        )
        for title, entry in cells.actions.entries.items():
            name = entry.claim if kind == "claim" else entry.name
            own, is_entered = booked.where(kind=kind, name=name), entry.ultimate is not None
            line = [
                cells.make_tick(title),
                Cell(listed(own.distinct("origin"), 2), "text"),
                Cell(own.total("claims"), "integer"),
                *(Cell(own.total(each)) for each in ("paid", "case_reserve", "reserve")),
                Cell(
                    own.total("ultimate"),
                    "amount",
                    cost,
                    (title, "ultimate"),
                    ["entered"] * is_entered,
                    note="" if is_entered else "It follows its incurred.",
                ),
                *cells.make_signature(title),
            ]
            rows.append(Row(f"{label(kind)} {name}", line, key=title))
    columns = ["Set apart", "Origin", "Claims", "Paid", "Case reserve", "Reserve", "Final cost", *_SIGNED]
    note = "Their whole history is left out of the triangles, the large-claim threshold and the backtests."
    return Sheet("named", "Named claims and events", "", columns, rows, note)


def make_claim_form(view: View, *, has_claims: bool) -> Form:
    def add(edit: Edit, values: dict[str, Any]) -> str:
        day, cost = values["accident_date"], values["ultimate"]
        claims = view.layers.whole.claims
        if not (claims is not None and values["claim"] in claims.ids) and (not day or cost is None):
            raise InputError(
                f'The data of this segment hold no claim "{values["claim"]}". Check its number or, if it is not '
                "reported yet, give its accident date and final cost."
            )
        title = AmountActions(view, "named_claims").add(edit, values | {"accident_date": day and read_date(day)})
        return f"{title} set apart" + ("" if cost is None else f" at {show_money(view, cost)}")

    fields = [
        Field("claim", "Claim number", required=True),
        Field("ultimate", "Final cost", "amount", required=not has_claims, placeholder="its incurred" * has_claims),
        Field(
            "accident_date",
            "Accident date, if not in the data yet" if has_claims else "Accident date",
            required=not has_claims,
            placeholder=_DAY,
        ),
        _REASON,
    ]
    title = "Name a claim" if has_claims else "Name a claim that the triangles do not hold yet"
    return Form("claim", title, fields, add, "Set apart")


def make_event_form(view: View) -> Form:
    def add(edit: Edit, values: dict[str, Any]) -> str:
        first, cost = read_date(values.pop("first")), values["ultimate"]
        last = read_date(given) if (given := values.pop("last")) else first
        if last < first:
            raise InputError("The last day comes before the first.")
        title = AmountActions(view, "events").add(edit, {"name": values["name"], "accidents": (first, last), **values})
        return f"{title} set apart" + ("" if cost is None else f" at {show_money(view, cost)}")

    fields = [
        Field("name", "Name", required=True),
        Field("first", "First day", required=True, placeholder=_DAY),
        Field("last", "Last day", placeholder="the same"),
        Field("ultimate", "Final cost", "amount", placeholder="its incurred"),
        _REASON,
    ]
    note = "It takes every accident of this segment on or between those days."
    return Form("event", "Name an event", fields, add, "Set apart", note)
