"""The runs side by side by origin, what is booked of them, and the amounts entered by hand."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...actuarial.registry import get_method, method_names
from ...report.blocks import Chart, Notice, Series
from ...report.display import Form as NumberForm
from ...report.rows import Records
from ...report.words import label, layer_label
from ..actions.ultimates import USUAL, Scope, UltimateActions, list_faults, name_ages
from ..screen import Screen, View
from ..state.reasons import show_reason
from ..widgets import BLANK, PENDING, Cell, Choices, Command, Editor, Field, Form, Half, Item, Row, Sheet

_SHOWN = {"ultimate": "Ultimates", "reserve": "Reserves", "ibnr": "IBNR", "loss_ratio": "Loss ratios"}
_BOOKED = {"ultimate": "Booked ultimate", "reserve": "Reserve", "ibnr": "IBNR", "loss_ratio": "Loss ratio"}
_PICK = "Space or a double click books this run on this origin; on the column's heading, on all origins."
_TOTAL = "total"


@dataclass(frozen=True, eq=False)
class _Comparison:
    view: View
    actions: UltimateActions
    shown: str

    @cached_property
    def runs(self) -> dict[str, Records]:
        """The estimates of each run that could be booked on the layer."""
        view, layer = self.view, self.actions.layer
        totals = view.segment.rows("method_totals").where(layer=layer, valuation=str(view.review.valuation))
        totals = totals.take(np.isin(totals["measure"], ("claims", "incurred"))).unless(status="not_applicable")
        estimates = view.segment.rows("estimates").where(layer=layer)
        return {name: estimates.where(method=name) for name in totals["method"]}

    @cached_property
    def titles(self) -> dict[str, str]:
        titles = {name: self.view.source.method(name) for name in self.runs}
        every = [*titles.values(), *_BOOKED.values()]
        return {name: title if every.count(title) == 1 else f"{title} ({name})" for name, title in titles.items()}

    @cached_property
    def booked(self) -> dict[str, dict[str, float]]:
        """By kind of figure, then by origin. Kinds that the data do not give are left out."""
        segment = self.view.segment
        rows = segment.rows("booked")
        kinds = [kind for kind in ("paid", "ultimate", "reserve", "ibnr") if rows.having(kind)]
        booked = {kind: {**rows.totals("origin", kind), _TOTAL: rows.total(kind)} for kind in kinds}
        ratios = segment.rows("detailed_results").having("loss_ratio").totals("origin", "loss_ratio")
        return booked | ({"loss_ratio": ratios} if ratios else {})

    @property
    def form(self) -> NumberForm:
        return "ratio" if self.shown == "loss_ratio" else "amount"


def _draw(view: View) -> Iterator[Item]:
    segment = view.segment
    layers = {name: layer_label(name) for name in segment.rows("weights").distinct("layer") or ["total"]}
    layer, layer_links = view.choose("layer", layers)
    estimates = segment.rows("estimates").where(layer=layer)
    shown, shown_links = view.choose("show", {key: name for key, name in _SHOWN.items() if estimates.having(key)})
    chosen: Any = layer
    comparison = _Comparison(view, UltimateActions(view, chosen), shown or "ultimate")
    yield Choices({"Runs on": layer_links, "Compare": shown_links})
    yield _make_ultimates(comparison)
    if adds := [each for each in segment.rows("booked_layers").distinct("layer") if each in ("named", "adjustments")]:
        words = " and ".join({"named": "named claims", "adjustments": "adjustments"}[each] for each in adds)
        on_top = " An adjustment comes on top of an amount that you enter." * ("adjustments" in adds)
        yield Notice("", f"The booked figures include the {words}, which no run holds.{on_top}")
    yield Half(_make_weights(comparison))
    yield Half(_chart_reserves(comparison))
    yield from _list_forms(comparison)
    for name, fault in list_faults(view.source, view.segment_name).items():
        yield Notice(f"{view.source.method(name)} has no result.", fault)


def _make_ultimates(comparison: _Comparison) -> Sheet:
    view, actions, booked = comparison.view, comparison.actions, comparison.booked
    pick = Editor(_PICK, actions.pick, clear=actions.clear)
    hint = "Type or paste an amount in place of the runs. Delete returns to the computed one."
    amount = Editor(hint, None, actions.enter_amounts, actions.clear_amounts)
    origins = [*view.segment.rows("booked")["origin"], _TOTAL]
    columns: dict[str, list[Cell]] = {}
    if "paid" in booked:
        columns["Paid"] = [Cell(booked["paid"][origin]) for origin in origins]
    columns |= {title: _list_estimates(comparison, name, origins, pick) for name, title in comparison.titles.items()}
    entered = view.segment.settings.selection.ultimates
    for kind in (each for each in _BOOKED if each in booked):
        cells = columns[_BOOKED[kind]] = []
        for origin in origins:
            entry = entered.get(origin)
            marks = ["entered"] if entry and getattr(entry, kind) is not None else []
            note = f"{entry.describe().capitalize()}. Reason: {show_reason(entry.reason)}" if entry else ""
            form: NumberForm = "ratio" if kind == "loss_ratio" else "amount"
            editor = None if origin == _TOTAL else amount
            cells.append(Cell(booked[kind].get(origin, np.nan), form, editor, (origin, kind), marks, note=note))
    columns |= _list_previous(comparison, origins)
    rows = [
        Row("Total" if origin == _TOTAL else origin, cells, origin == _TOTAL)
        for origin, *cells in zip(origins, *columns.values(), strict=True)
    ]
    errors = _read_errors(comparison)
    rows.append(Row("Backtest error", [errors.get(title, BLANK) for title in columns]))
    on_layer = "" if actions.layer == "total" else f" on {layer_label(actions.layer).lower()}"
    note = "The backtest error is that of the payments which each run would have forecast at past dates."
    return Sheet(
        "ultimates",
        f"{_SHOWN[comparison.shown]} of each run{on_layer}, and what is booked{' on all claims' if on_layer else ''}",
        "Origin",
        list(columns),
        rows,
        note,
        [Command("Book the selected", pick, actions.pick)],
        pinned=2,
        legend={"selected": "Has a weight", "entered": "Entered by hand"},
    )


def _list_estimates(comparison: _Comparison, run: str, origins: list[str], editor: Editor) -> list[Cell]:
    segment, layer = comparison.view.segment, comparison.actions.layer
    values = comparison.runs[run].totals("origin", comparison.shown)
    weights = segment.rows("weights").where(layer=layer, method=run).totals("origin", "weight")
    cells = []
    for origin in origins[:-1]:
        weight = weights.get(origin, 0)
        marks, note = (["selected"], f"Weight: {weight:.0%}") if weight else ([], "")
        key = (("by_origin", origin), run)
        cells.append(
            Cell(values[origin], comparison.form, editor, key, marks, note=note) if origin in values else BLANK
        )
    total = segment.rows("method_totals").where(layer=layer, method=run).first(comparison.shown)
    return [*cells, Cell(total, comparison.form)]


def _list_previous(comparison: _Comparison, origins: list[str]) -> Mapping[str, list[Cell]]:
    """The change of a new or open origin includes its new claims."""
    if not (previous := comparison.view.read_previous("booked")):
        return {}
    before = {**previous.totals("origin", "ultimate"), _TOTAL: previous.total("ultimate")}
    now = comparison.booked["ultimate"]
    return {
        "Previous ultimate": [Cell(before.get(origin, np.nan)) for origin in origins],
        "Change": [Cell(now[origin] - before.get(origin, 0.0)) for origin in origins],
    }


def _read_errors(comparison: _Comparison) -> dict[str, Cell]:
    view = comparison.view
    if not view.has("backtest_scores"):
        return dict.fromkeys(comparison.titles.values(), PENDING) if view.is_waiting else {}
    scores = view.segment.rows("backtest_scores")
    rows = {
        title: scores.where(layer=comparison.actions.layer, method=name) for name, title in comparison.titles.items()
    }
    rows[_BOOKED["ultimate"]] = scores.where(layer="total", method="booked")
    signed = view.source.display.signed
    return {
        title: Cell(own.first("wape"), "ratio", note=f"Bias: {signed(own.first('bias'), 'ratio')}")
        for title, own in rows.items()
        if own
    }


def _make_weights(comparison: _Comparison) -> Sheet:
    actions, weighting = comparison.actions, comparison.actions.weighting
    hint = "Type a weight such as 25%: the other runs share the rest. Space gives it all; Delete removes the choice."
    editor = Editor(hint, actions.pick, actions.weigh, actions.clear)
    scopes: dict[Scope, str] = {USUAL: "All origins"}
    scopes |= {("by_age", ages): name_ages(ages).capitalize() for ages in weighting.by_age}
    scopes |= {("by_origin", origin): origin for origin in comparison.view.layers.total.calendar.origin_labels}
    rows = []
    for at, (scope, heading) in enumerate(scopes.items()):
        weights, choice = actions.read_weights(scope), getattr(weighting, scope[0]).get(scope[1]) if scope[1] else None
        note = f"Reason: {show_reason(choice.reason)}" if choice and choice.reason else ""
        cells = [
            Cell(
                weights.get(run, np.nan),
                "ratio",
                editor,
                (scope, run),
                ["entered"] * bool(choice and run in weights),
                note=note,
            )
            for run in comparison.runs
        ]
        rows.append(Row(heading, cells, strong=scope == USUAL, ruled=at == len(weighting.by_age) + 1))
    legend = {"entered": "Chosen for this row, which wins over the rows above"}
    return Sheet("weights", "Weights", "", list(comparison.titles.values()), rows, legend=legend)


def _chart_reserves(comparison: _Comparison) -> Chart:
    view, layer = comparison.view, comparison.actions.layer
    measure = view.source.measure
    booked = view.segment.rows("booked") if layer == "total" else view.segment.rows("booked_layers").where(layer=layer)
    series = [Series("Booked", booked["origin"], booked[measure], "bars", "faint")]
    series += [
        Series(comparison.titles[name], rows["origin"], rows[measure], "dots") for name, rows in comparison.runs.items()
    ]
    return Chart(f"{label(measure)} by origin and run", series)


def _list_forms(comparison: _Comparison) -> Iterator[Form]:
    view, actions = comparison.view, comparison.actions
    if comparison.titles:
        fields = [
            Field("run", "Run", options=comparison.titles),
            Field("over", "Aged over, in months", "integer", placeholder="0"),
            Field("up_to", "And up to", "integer", placeholder="any age"),
        ]
        note = "A choice by age moves on with the origins from one closing to the next."
        yield Form("by_age", "Book a run by age", fields, actions.book_by_age, "Book", note, folded=True)
    methods = {name: method.title for name in method_names() if not (method := get_method(name)).challenger}
    first = {"bornhuetter_ferguson": methods["bornhuetter_ferguson"]}
    triangles = {name: label(name) for name in ("paid", "incurred", "count") if name in view.layers.total.triangles}
    fields = [
        Field("method", "Method", options=first | dict(sorted(methods.items(), key=lambda each: each[1]))),
        Field("triangle", "Triangle", options={"": "Its default", **triangles}),
        Field("loss_ratio", "Prior loss ratio", "ratio", placeholder="chain ladder's"),
        Field("name", "Name", placeholder="optional"),
    ]
    yield Form("add_run", "Add a run", fields, actions.add_run, "Add", folded=True)
    own = view.review.history.given
    for key in (*view.scope, "methods"):
        own = own.get(key, {})
    if own:
        fields = [Field("run", "Run", options={name: view.source.method(name) for name in own})]
        note = "A run that every closing has only loses the options that this segment gives it."
        yield Form("remove_run", "Remove a run", fields, actions.remove_run, "Remove", note, folded=True)


SCREEN = Screen("ultimates", "Ultimates", 70, _draw)
