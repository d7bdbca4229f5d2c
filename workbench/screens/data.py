"""The triangles of each layer, their ratios, the claims behind a cell, and the findings on the data."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...actuarial.arrays import Floats
from ...actuarial.triangles.breakdown import break_down
from ...actuarial.triangles.ratios import ratio_triangles
from ...actuarial.triangles.segment import SegmentData
from ...actuarial.triangles.triangle import Triangle
from ...report.blocks import Axis, Chart, Findings, Series, Text
from ...report.display import Form
from ...report.sections.triangles import ratio_form
from ...report.shared_blocks import AGE, measure_form
from ...report.words import counted, label, layer_label
from ..amount_sheets import ClaimCells
from ..screen import Screen, View
from ..state.figures import as_records
from ..widgets import BLANK, Cell, Choices, Item, Link, Row, Sheet
from .checks import list_cards, offer_waiver

_LAYOUTS = {"cumulative": "Cumulative", "incremental": "Incremental", "calendar": "By calendar period"}
_ORDER = ("paid", "incurred", "case_reserve", "count", "closed_count")
_AMOUNTS = ("paid", "case_reserve", "incurred")
_MOST_CLAIMS = 200
_SHORT = 14
"""Under a triangle of more origins than this, the claims of a cell would be out of sight."""
_DUST = 0.005


@dataclass(frozen=True, eq=False)
class _ShownTriangle:
    view: View
    layer: str
    data: SegmentData
    name: str
    triangle: Triangle
    layout: str

    @property
    def is_ratio(self) -> bool:
        return self.name not in self.data.triangles

    @property
    def form(self) -> Form:
        return ratio_form(self.name) if self.is_ratio else measure_form(self.name)

    @property
    def values(self) -> Floats:
        return self.triangle.cumulative if self.layout == "cumulative" else self.triangle.incremental

    @property
    def title(self) -> str:
        layout = "" if self.is_ratio else f", {_LAYOUTS[self.layout].lower()}"
        return f"{label(self.name)}{layout}{'' if self.layer == 'total' else ': ' + layer_label(self.layer).lower()}"

    @property
    def has_claims(self) -> bool:
        return self.data.claims is not None and (self.is_ratio or self.name in _ORDER)

    @property
    def opened(self) -> tuple[int, int] | None:
        """The cell that the address names."""
        calendar, given = self.data.calendar, self.view.parameters
        ages = [str(age) for age in calendar.ages]
        if not self.has_claims or given.get("origin") not in calendar.origin_labels or given.get("age") not in ages:
            return None
        cell = calendar.origin_labels.index(given["origin"]), ages.index(given["age"])
        return cell if calendar.observed[cell] else None


def _draw(view: View) -> Iterator[Item]:
    if view.source.fault:
        yield Text("Undo the last edit, or correct the settings or the input file: the page follows them by itself.")
        return
    shown, choices = _choose(view)
    yield choices
    sheets = [_make_triangle(shown), *([_list_claims(shown, *shown.opened)] if shown.opened else [])]
    yield from sheets if shown.data.calendar.origins <= _SHORT else reversed(sheets)
    yield _chart_origins(shown)
    yield from _list_findings(view)


def _choose(view: View) -> tuple[_ShownTriangle, Choices]:
    apart, layers = view.layers.apart, {str(name): data for name, data in view.layers.by_name.items()}
    titles = {name: layer_label(name) for name in layers}
    if apart and apart.named:
        layers["named"], titles = apart.named, {**titles, "total": "All but those named", "named": layer_label("named")}
    layer, layer_links = view.choose("layer", titles)
    data = layers[layer]
    measures = sorted(data.triangles, key=lambda name: (*_ORDER, name).index(name))
    ratios = ratio_triangles(data, view.segment.settings.ratios if layer == "total" else {})
    ratios = {name: each for name, each in ratios.items() if name not in data.triangles}
    name, links = view.choose("triangle", {each: label(each) for each in (*measures, *ratios)})
    layout, layout_links = ("cumulative", list[Link]()) if name in ratios else view.choose("layout", _LAYOUTS)
    groups = {
        "Triangle": links[: len(measures)],
        "Ratio": links[len(measures) :],
        "Claims": layer_links,
        "Show": layout_links,
    }
    return _ShownTriangle(view, layer, data, name, {**data.triangles, **ratios}[name], layout), Choices(groups)


def _make_triangle(shown: _ShownTriangle) -> Sheet:
    calendar, values, form, opened = shown.data.calendar, shown.values, shown.form, shown.opened
    by_period = shown.layout == "calendar"
    periods = range(calendar.latest_period + 1)
    columns = [*map(calendar.period_label, periods)] if by_period else [str(age) for age in calendar.ages]
    places = calendar.periods if by_period else np.broadcast_to(np.arange(calendar.developments), calendar.shape)
    ages, rows = calendar.ages.tolist(), []
    for origin, heading in enumerate(calendar.origin_labels):
        cells, address = [BLANK] * len(columns), shown.view.address("", origin=heading, age="")
        for development in np.flatnonzero(calendar.observed[origin]).tolist():
            value = float(values[origin, development])
            marks = (
                ["selected"]
                if opened == (origin, development)
                else ["unknown"] * (value != value and not shown.is_ratio)
            )
            link = f"{address}&age={ages[development]}" if shown.has_claims else ""
            cells[places[origin, development]] = Cell(value, form, marks=marks, link=link)
        rows.append(Row(heading, cells))
    if by_period:
        totals = np.bincount(places[calendar.observed], values[calendar.observed], len(columns))
        rows.append(Row("Total", [Cell(each, form) for each in totals.tolist()], strong=True))
    notes = [
        "Space or a double click on a cell lists the claims behind it." * shown.has_claims,
        "These triangles were supplied ready-made, without their claims." * (shown.data.claims is None),
        "Origins before the first are grouped outside the triangle." * (shown.data.prior is not None),
    ]
    corner, note = "Period" if by_period else "Months", " ".join(filter(None, notes))
    legend = {"selected": "Its claims are listed"}
    return Sheet("triangle", shown.title, corner, columns, rows, note, pinned=by_period, legend=legend)


def _list_claims(shown: _ShownTriangle, origin: int, development: int) -> Sheet:
    """Those that count in the cell, the largest first."""
    data, calendar, is_cumulative = shown.data, shown.data.calendar, shown.layout == "cumulative"
    claims = data.layer_claims()
    assert claims is not None
    found = break_down(claims, calendar, origin, development)
    amounts = [name for name in _AMOUNTS if name in found.cumulative]
    own = found.cumulative if is_cumulative else found.incremental
    size = np.abs(own[shown.name]) if shown.name in amounts else np.max([np.abs(own[name]) for name in amounts], axis=0)
    is_counted = shown.name in own and shown.name not in amounts and shown.layer in ("total", "named")
    counts = own[shown.name] > 0 if is_counted else size > _DUST
    order = np.flatnonzero(counts)[np.argsort(-size[counts], kind="stable")]
    columns = {f"{label(name)} in the period": found.incremental[name] for name in amounts if name != "case_reserve"}
    to_date = {label(name) + " to date" * (name != "case_reserve"): found.cumulative[name] for name in amounts}
    columns = to_date | columns if is_cumulative else columns | to_date
    apart, first, rest = ClaimCells(shown.view), order[:_MOST_CLAIMS], order[_MOST_CLAIMS:]
    rows = [
        Row(
            str(found.ids[at]),
            [*(Cell(each[at], "money") for each in columns.values()), *apart.make(str(found.ids[at]))],
        )
        for at in first.tolist()
    ]
    sums = {f"{len(rest):,} smaller ones": rest} if len(rest) else {}
    for heading, members in (sums | {f"Total of {counted(len(order), 'claim')}": order}).items():
        cells = [Cell(float(each[members].sum()), "money") for each in columns.values()]
        rows.append(Row(heading, cells, strong=members is order, key=f" {heading}"))
    period = calendar.period_label(int(calendar.periods[origin, development]))
    title = f"Claims of {calendar.origin_labels[origin]} at {calendar.ages[development]} months ({period})"
    note = "Each claim's part in this layer." if shown.layer in ("attritional", "large") else ""
    corner = "Claim" if claims.identified else "Row of the file"
    return Sheet("claims", title, corner, [*columns, *apart.columns], rows, note, pinned=1)


def _chart_origins(shown: _ShownTriangle) -> Chart:
    calendar, values, y = shown.data.calendar, shown.values, Axis(form=shown.form)
    if shown.layout == "calendar":
        totals = np.bincount(calendar.periods[calendar.observed], values[calendar.observed])
        periods = [*map(calendar.period_label, range(len(totals)))]
        return Chart(shown.title, [Series("", periods, totals, "bars")], y=y)
    series = [
        Series(origin, calendar.ages[known], line[known], "line" if known.sum() > 1 else "dots", "ramp")
        for origin, line, known in zip(calendar.origin_labels, values, calendar.observed, strict=True)
    ]
    note = f"One line for each origin, from {series[0].name} (light) to {series[-1].name} (dark)."
    return Chart(shown.title, series, AGE, y, note)


def _list_findings(view: View) -> Iterator[Item]:
    """The gate's alone, so that no result is waited for."""
    checks = as_records("quality", view.source.draft.read_gate("quality"))
    checks = checks.keep(each in ("", view.segment_name) for each in checks["segment"])
    failed = checks.where(status="failed")
    cards = [
        *list_cards(view, failed.where(severity="block"), "alert"),
        *list_cards(view, failed.unless(severity="block"), "caution"),
    ]
    yield Findings("Findings on these data", cards) or Text("The checks find nothing to judge in these data.")
    yield from offer_waiver(view, failed)
    yield Findings("Waived", list_cards(view, checks.where(status="waived"), "plain"))


SCREEN = Screen("data", "Data", 30, _draw, needs_figures=False)
