"""Exposure, the prior loss ratios beside those of the chain ladders, trends, and the average cost of a claim."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...actuarial.arrays import quotient
from ...actuarial.development.exposure import ULTIMATE_PREMIUM
from ...actuarial.development.priors import PriorOptions
from ...actuarial.methods.expected_loss import ExpectedLossOptions
from ...actuarial.triangles.ratios import ratio_triangles
from ...report.blocks import Axis, Chart, Series
from ...report.display import Form as NumberForm
from ...report.words import label, layer_label
from ..actions.priors import NEW_RUN, TRENDS, PriorActions
from ..booking import book_everywhere
from ..screen import Screen, View
from ..state.edit import Edit
from ..widgets import BLANK, Cell, Choices, Editor, Field, Form, Half, Item, Offer, Row, Sheet

ByOrigin = Mapping[str, float]

_AVERAGE_COSTS = {
    "ultimate_count": "Ultimate claims",
    "direct_cost": "Projected cost",
    "smoothed_cost": "On its trend",
    "blended_cost": "Blended cost",
}


def _draw(view: View) -> Iterator[Item]:
    runs, booked = view.segment.settings.methods, {name for _, name in view.segment.booked_runs}
    names = [name for name, run in runs.items() if isinstance(run.options, PriorOptions | ExpectedLossOptions)]
    names = [name for name in names if (runs[name].layer or "total") in view.layers.by_name]
    titles = {name: view.source.method(name) for name in sorted(names, key=lambda name: name not in booked)}
    run, links = view.choose("prior", titles or {NEW_RUN: "Bornhuetter-Ferguson"})
    priors = PriorActions(view, run)
    yield Choices({"Priors of": links})
    if run not in booked:
        yield _offer_booking(priors)
    references = _read_references(priors)
    yield _make_sheet(priors, references)
    if not isinstance(priors.options, ExpectedLossOptions):
        yield _make_start_form(priors)
    yield Half(_chart_ratios(priors, references))
    yield Half(_tabulate_costs(priors))


def _offer_booking(priors: PriorActions) -> Offer:
    if priors.options is None:
        return Offer("No run takes a prior of yours yet. Type one, or start from the chain ladder's, to add one.")

    def book(edit: Edit, _: object) -> str:
        book_everywhere(edit, "large_claims" if priors.layer == "large" else "selection", [priors.run])
        return f"{priors.title} booked"

    text = f"{priors.title} has no weight in the booked reserve. Ultimates books it on some origins."
    return Offer(text, "Book it on all", book)


def _read_references(priors: PriorActions) -> dict[str, ByOrigin]:
    """What the data say: ratios to the exposure, or without one the ultimates. All are for whole origins."""
    view, volume = priors.view, priors.exposure
    plan, estimates = view.segment.settings.plan, view.segment.rows("estimates").where(layer=priors.layer)
    found: dict[str, ByOrigin] = {}
    for triangle in ("paid", "incurred"):
        own = estimates.where(method=plan.ladder(triangle, priors.layer))
        whole = dict(zip(own["origin"], own["ultimate"] + np.nan_to_num(own["unexpired"]), strict=True))
        values = np.array([whole.get(origin, np.nan) for origin in priors.origins])
        if np.isfinite(values := values if volume is None else quotient(values, volume.values)).any():
            found[f"Chain ladder, {triangle}"] = dict(zip(priors.origins, values.tolist(), strict=True))
    detail = "prior_ultimate" if volume is None else "prior_ratio"
    for name, run in plan.methods.items():
        if run.method == "cape_cod" and getattr(run.options, "exposure", None) == _name_exposure(priors):
            found[view.source.method(name)] = priors.read_detail(detail, name)
    if previous := view.read_previous("method_details"):
        then = previous.where(method=priors.run, layer=priors.layer, detail=detail)
        found["Previous closing"] = then.totals("origin", "value")
    return {name: values for name, values in found.items() if values}


def _name_exposure(priors: PriorActions) -> str:
    return priors.options.exposure if priors.options else ULTIMATE_PREMIUM


def _choose_form(priors: PriorActions) -> NumberForm:
    return "amount" if priors.exposure is None else "ratio" if priors.has_loss_ratios else "decimal"


def _read_ratios(priors: PriorActions) -> ByOrigin:
    """A run whose priors are amounts holds no ratio of its own."""
    if (ratios := priors.read_detail("prior_ratio")) or priors.exposure is None:
        return ratios
    ultimates = priors.read_detail("prior_ultimate")
    values = quotient(np.array([ultimates.get(each, np.nan) for each in priors.origins]), priors.exposure.values)
    return dict(zip(priors.origins, values.tolist(), strict=True))


def _make_sheet(priors: PriorActions, references: Mapping[str, ByOrigin]) -> Sheet:
    view, volume, form, choices = priors.view, priors.exposure, _choose_form(priors), priors.read_choices()
    editor = Editor(
        "Type or paste. From the first trend on, each origin follows the one before. Delete takes an entry out.",
        enter=priors.enter,
        clear=priors.clear,
    )

    def show(values: ByOrigin, form: NumberForm) -> list[Cell]:
        return [Cell(values.get(origin, np.nan), form) for origin in priors.origins]

    def offer(key: str, values: ByOrigin, form: NumberForm) -> list[Cell]:
        own = choices.values[key]
        return [
            Cell(
                own.get(origin, values.get(origin, np.nan)), form, editor, (key, origin), ["entered"] * (origin in own)
            )
            for origin in priors.origins
        ]

    columns: dict[str, list[Cell]] = {}
    if volume is not None:
        heading = "Premium" if priors.has_loss_ratios else "Exposure"
        columns[heading] = [Cell(each, "amount" if priors.has_loss_ratios else "number") for each in volume.values]
    columns |= {name: show(values, form) for name, values in references.items()}
    if volume is not None:
        name = "Prior loss ratio" if priors.has_loss_ratios else "Prior cost of a unit"
        columns[name] = offer("ratios", _read_ratios(priors), form)
    is_open = not isinstance(priors.options, ExpectedLossOptions)
    for key, name in TRENDS.items() if volume is not None and is_open else ():
        taken = {*priors.origins[: choices.ladder], *choices.values["ratios"], *choices.values["priors"]}
        idle = Cell(np.nan, "rate", editor)
        cells = [replace(idle, key=each.key) if each.key[1] in taken else each for each in offer(key, {}, "rate")]
        columns[name.replace("Exposure", heading)] = [BLANK, *cells[1:]]
    ultimates = priors.read_detail("prior_ultimate")
    columns["Prior ultimate"] = offer("priors", ultimates, "amount") if is_open else show(ultimates, "amount")
    estimates = view.segment.rows("estimates").where(method=priors.run, layer=priors.layer)
    figure = "reserve" if estimates.having("reserve") else "ibnr"
    if estimates:
        columns[label(figure)] = show(estimates.totals("origin", figure), "amount")
    rows = [Row(origin, cells) for origin, *cells in zip(priors.origins, *columns.values(), strict=True)]
    if estimates:
        rows.append(Row("Total", [*[BLANK] * (len(columns) - 1), Cell(estimates.total(figure))], strong=True))
    layer = "" if priors.layer == "total" else f", {layer_label(priors.layer).lower()}"
    note = "Exposure and priors are for whole origin periods."
    note += " There is no premium or other exposure, so the priors are amounts." * (volume is None)
    return Sheet(
        "priors", f"Priors of {priors.title}{layer}", "Origin", list(columns), rows, note, pinned=bool(estimates)
    )


def _make_start_form(priors: PriorActions) -> Form:
    fields, earlier = [], priors.origins[-2::-1]
    if priors.exposure is not None:
        ladder = priors.read_choices().ladder
        last = priors.origins[ladder - 1] if 0 < ladder < len(priors.origins) else ""
        options = {"": "Every origin", **{origin: f"Origins up to {origin}" for origin in earlier}}
        fields = [Field("last", "Take its ratios for", value=last, options=options)]
        names = {
            key: name.replace("Exposure", "Premium") if priors.has_loss_ratios else name for key, name in TRENDS.items()
        }
        fields += [Field(key, f"{name} after it", "rate", placeholder="0%") for key, name in names.items()]
    note = "It replaces what was typed above, and follows the chain ladder as its factors change."
    return Form("start", "Start from the chain ladder's", fields, priors.start, "Start", note)


def _chart_ratios(priors: PriorActions, references: Mapping[str, ByOrigin]) -> Chart:
    def trace(values: ByOrigin) -> list[float]:
        return [values.get(origin, np.nan) for origin in priors.origins]

    own = priors.read_detail("prior_ultimate") if priors.exposure is None else _read_ratios(priors)
    series = [Series(name, priors.origins, trace(values), "joined") for name, values in references.items()]
    series.append(Series("Prior", priors.origins, trace(own), "dashed", "ink"))
    title = "Ultimates" if priors.exposure is None else "Loss ratios" if priors.has_loss_ratios else "Cost of a unit"
    return Chart(f"{title} by origin", series, y=Axis(form=_choose_form(priors)))


def _tabulate_costs(priors: PriorActions) -> Sheet:
    data, columns = priors.view.layers.by_name[priors.layer], dict[str, list[Cell]]()
    if "count" in data.triangles:
        ratios = ratio_triangles(data, {})
        columns["Claims reported"] = [Cell(each, "integer") for each in data.triangles["count"].latest.tolist()]
        for name in (each for each in ("average_paid", "average_incurred") if each in ratios):
            columns[label(name)] = [Cell(each, "money") for each in ratios[name].latest.tolist()]
    runs = [name for name, run in priors.view.segment.settings.methods.items() if run.method == "average_cost"]
    for detail, heading in _AVERAGE_COSTS.items() if runs else ():
        if values := priors.read_detail(detail, runs[0]):
            form: NumberForm = "integer" if detail == "ultimate_count" else "money"
            columns[heading] = [Cell(values.get(origin, np.nan), form) for origin in priors.origins]
    rows = [Row(origin, cells) for origin, *cells in zip(priors.origins, *columns.values(), strict=True) if cells]
    return Sheet("costs", "Average cost of a claim", "Origin", list(columns), rows, "Paid and incurred are to date.")


SCREEN = Screen("priors", "Priors", 60, _draw)
