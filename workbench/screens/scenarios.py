"""The part of the Result screen on scenarios, which are on all segments and change no booked figure."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...actuarial.errors import InputError
from ...actuarial.notes import strip_lines
from ...report.blocks import Notice
from ...report.judgements import list_scenario_tables
from ...report.source import Segment
from ...report.words import label, listed
from ..screen import View
from ..state.edit import Edit
from ..tables import make_sheet, make_tick
from ..waiting import draw_when_ready, read_beside
from ..widgets import Cell, Editor, Field, Form, Item, Row, Sheet

_SHOCKS = {"claims_inflation": "Claims inflation, a year", "rates_bp": "Rates, basis points"}
_LIMITS = {"claims_inflation": (0.5, "50% a year"), "rates_bp": (2000, "2,000 basis points")}


def draw_scenarios(view: View) -> Iterator[Item]:
    yield _make_sheet(view)
    yield _make_form(view)
    if view.source.settings.scenarios:
        yield from draw_when_ready(view, "The scenarios' figures", lambda segment: _show_figures(view, segment), 0)


def _show_figures(view: View, segment: Segment) -> Iterator[Item]:
    for at, table in enumerate(list_scenario_tables(segment.source)):
        shown = replace(table, columns=[each for each in table.columns if each.heading != "Reason"])
        yield make_sheet(shown, f"scenario {at}")
    for message in read_beside(view.source, view.segment_name, "notes", "scenarios").distinct("message"):
        yield Notice("", strip_lines(message), "caution")


def _make_sheet(view: View) -> Sheet:
    shock = Editor("Type the change from the closing's. Delete takes it out.", enter=_change, clear=_clear)
    reason = Editor("Type what the scenario stands for.", enter=_change, clear=_clear)
    tick = Editor("Space or a click removes the scenario.", _remove, clear=_remove)
    rows = [
        Row(
            name,
            [
                make_tick(True, tick, name),
                Cell(each.claims_inflation, "rate", shock, (name, "claims_inflation")),
                Cell(each.rates_bp, "number", shock, (name, "rates_bp")),
                Cell(_describe_rest(view, name), "text"),
                Cell(each.reason, "text", reason, (name, "reason")),
            ],
        )
        for name, each in view.source.settings.scenarios.items()
    ]
    columns = ["Computed", *_SHOCKS.values(), "Other changes", "Reason"]
    return Sheet("scenarios", "Scenarios, on all segments", "Name", columns, rows)


def _describe_rest(view: View, name: str) -> str:
    """What it lays over the settings, for the closing or for some segments."""
    sections = view.source.settings.scenarios[name].sections
    changed = {key for scope in (sections, *sections.get("segments", {}).values()) for key in scope} - {"segments"}
    parts = []
    if methods := sections.get("selection", {}).get("methods"):
        parts.append(f"Books {listed([*map(view.source.method, methods)])}")
        changed -= {"selection", "methods"}
    if changed:
        parts.append(f"Other choices on {listed([label(each).lower() for each in sorted(changed)])}")
    return ". ".join(parts)


def _make_form(view: View) -> Form:
    def add(edit: Edit, values: dict[str, Any]) -> str:
        name, run = values.pop("name"), values.pop("run")
        if name in view.source.settings.scenarios:
            raise InputError("A scenario has this name already. Change it in the table, or choose another name.")
        changes = {key: _check_shock(key, values[key]) or None for key in _SHOCKS}
        if run:
            changes["selection"] = {"methods": [run]}
        if not any(changes.values()):
            raise InputError("This scenario changes nothing. Give it inflation, a move of the rates or a method.")
        edit.write_top(("scenarios", name), {**changes, "reason": values["reason"] or edit.reason})
        return f'scenario "{name}" added, for all segments'

    estimated = view.segment.rows("method_totals").where(measure="claims").having("reserve").distinct("method")
    large = view.segment.settings.large_claims.names
    runs = {name: view.source.method(name) for name in view.source.settings.methods if name in {*estimated} - {*large}}
    fields = [
        Field("name", "Name", required=True),
        Field("claims_inflation", _SHOCKS["claims_inflation"], "rate", placeholder="such as 2%"),
        Field("rates_bp", _SHOCKS["rates_bp"], "number", placeholder="such as -50"),
        Field("run", "Method", options={"": "As booked", **runs}),
        Field("reason", "Reason", placeholder="or give it when you save"),
    ]
    note = "It changes no booked figure. Its method leaves alone the origins that have a choice of their own."
    return Form("scenario", "Add a scenario", fields, add, "Add", note)


def _check_shock(key: str, value: Any) -> Any:
    if value and key in _LIMITS and abs(value) >= _LIMITS[key][0]:
        raise InputError(f"Give less than {_LIMITS[key][1]}, up or down.")
    return value


def _change(edit: Edit, values: dict[tuple[str, str], Any]) -> str:
    for (name, key), value in values.items():
        edit.write_top(("scenarios", name, key), _check_shock(key, value) or None)
    names = list(dict.fromkeys(name for name, _ in values))
    for name in names:
        if not edit.read_top(("scenarios", name)).keys() - {"reason"}:
            raise InputError("The scenario would change nothing. To remove it, untick it.")
    return f"scenario {_quote(names)} changed"


def _clear(edit: Edit, cells: list[tuple[str, str]]) -> str:
    return _change(edit, dict.fromkeys(cells))


def _remove(edit: Edit, names: list[str]) -> str:
    for name in names:
        edit.write_top(("scenarios", name), None)
    return f"scenario {_quote(names)} removed"


def _quote(names: list[str]) -> str:
    return listed([f'"{name}"' for name in names], 3)
