"""The distribution of the booked reserve, where it comes from, and the residuals behind it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...actuarial.bootstrap.options import BootstrapOptions
from ...actuarial.errors import InputError
from ...report.blocks import Axis, Chart, Notice, Series, tabs
from ...report.rows import Records
from ...report.sections.range import show_by_origin
from ...report.shared_blocks import AGE, QUANTILES, density
from ...report.source import Segment
from ...report.words import layer_label, listed
from ..actions.reasons import sign_table
from ..screen import Screen, View
from ..state.edit import Edit
from ..state.figures import Figures
from ..tables import make_tick, set_beside
from ..waiting import draw_when_ready, list_remarks, read_if_ready
from ..widgets import BLANK, PENDING, Cell, Choices, Editor, Field, Form, Half, Item, Offer, Row, Sheet

_SHOWN = {"distribution": "Distribution", "residuals": "Residuals"}
_ENTERED = {"standard_deviation": "Standard deviation", "cv": "Over the mean"}
_CHOICES = ("method", *_ENTERED)
_DISTRIBUTIONS = {"lognormal": "Lognormal", "normal": "Normal"}
_BOOTSTRAP = "bootstrap"
_FULL_HEAT = 2.5
"""In root mean squares of the residuals."""
_MOST_REMARKS = 4


def _draw(view: View) -> Iterator[Item]:
    shown, links = view.choose("show", _SHOWN)
    if shown == "residuals":
        yield from _draw_residuals(view, {"": links})
        return
    yield Choices({"": links})
    if not view.source.rows("booked").having("paid"):
        yield Notice("No range.", "It needs payments, and the data hold incurred amounts alone.")
        return
    yield _make_sources(view)
    options = view.segment.settings.range
    if options.cv is not None or options.standard_deviation is not None:
        field = Field("law", "Distribution around it", value=options.law, options=_DISTRIBUTIONS)
        yield Form("distribution", "", [field], RangeActions(view).set_distribution)
    yield from draw_when_ready(view, "Distribution of the reserve", lambda segment: _show_range(view, segment), 0)


@dataclass(frozen=True, eq=False)
class RangeActions:
    view: View

    def pick(self, edit: Edit, runs: list[str]) -> str:
        """The empty name, or the run that is picked already, stands for the default."""
        if len(set(runs)) > 1:
            raise InputError("Select one row: the range comes from one method.")
        if not runs[0] or runs[0] == _find_choice(self.view):
            return self.clear(edit, runs)
        self._choose(edit, "method", runs[0])
        return f"range from {self.view.source.method(runs[0])}"

    def enter(self, edit: Edit, values: dict[str, float]) -> str:
        (key, value), *others = values.items()
        if others or value < 0:
            raise InputError("Give one of the two, and nothing negative.")
        self._choose(edit, key, value)
        display = self.view.source.display
        shown = f"{display.cell(value, 'ratio')} of the reserve" if key == "cv" else display.cell(value)
        return f"standard deviation of {shown} entered"

    def clear(self, edit: Edit, _: list[str]) -> str:
        self._choose(edit, "", None)
        return "range as computed"

    def set_distribution(self, edit: Edit, values: dict[str, Any]) -> str:
        edit.override(("range", "law"), values["law"])
        sign_table(edit, ("range",), has_author=False)
        return f"{values['law']} distribution for the range"

    def _choose(self, edit: Edit, key: str, value: Any) -> None:
        for each in _CHOICES:
            edit.write(("range", each), value if each == key else None)
        if key not in _ENTERED:
            edit.write(("range", "law"), None)
        sign_table(edit, ("range",), has_author=False, is_new=True)
        winners = _CHOICES[1:2] if key in _ENTERED else _CHOICES

        def check(figures: Figures) -> None:
            options = figures.settings.segment(self.view.segment_name).range
            if any(getattr(options, each) is not None for each in winners if each != key):
                raise InputError("The settings file decides the range for all segments. Change it there.")

        edit.require(check)


def _find_choice(view: View) -> str | None:
    """The run that is picked: empty for the default, and ``None`` where a figure is entered."""
    options = view.segment.settings.range
    return (options.method or "") if options.cv is None and options.standard_deviation is None else None


def _find_layer(view: View) -> str:
    return "attritional" if view.segment.rows("booked_layers").where(layer="attritional") else "total"


def _make_sources(view: View) -> Sheet:
    actions, chosen, options = RangeActions(view), _find_choice(view), view.segment.settings.range
    pick = Editor("Space or a click takes the range from this method.", actions.pick, clear=actions.clear)
    typed = Editor("Type your own. Delete returns to the computed one.", enter=actions.enter, clear=actions.clear)
    totals, layer = (
        view.segment.rows("method_totals").where(measure="claims").having("standard_error"),
        _find_layer(view),
    )
    rows = [Row("The booked methods' own", [make_tick(chosen == "", pick, "")], key="default")]
    for run, own in totals.unless(layer="large").by("method").items():
        shown = own.where(layer=layer) or own
        mean, deviation = shown.first("reserve"), shown.first("standard_error")
        cells = [Cell(mean), Cell(deviation), Cell(deviation / abs(mean) if mean else np.nan, "ratio")]
        claims = f" ({layer_label(shown.first('layer')).lower()})" if layer != "total" else ""
        rows.append(Row(view.source.method(run) + claims, [make_tick(chosen == run, pick, run), *cells], key=run))
    for run in dict.fromkeys(filter(None, [_BOOTSTRAP, chosen])):
        if not totals.where(method=run):
            rows.append(Row(view.source.method(run), [make_tick(chosen == run, pick, run)], key=run))
    ranges = read_if_ready(view, "ranges")
    booked = ranges and ranges.where(basis="undiscounted")
    cells = [make_tick(chosen is None, None, "", "Type a standard deviation beside it."), Cell(view.segment.reserve)]
    for key in _ENTERED:
        marks = ["entered"] if getattr(options, key) is not None else ["pending"] if ranges is None else []
        value = booked.first(key) if booked else PENDING.value if ranges is None else np.nan
        cells.append(Cell(value, "ratio" if key == "cv" else "amount", typed, key, marks))
    cells[0] = cells[0] if chosen is None else BLANK
    rows.append(Row("Booked range", cells, strong=True, ruled=True, key="booked"))
    note = "The mean is always the booked reserve: a method lends its spread."
    return Sheet("sources", "Where the range comes from", "", ["Use", "Mean", *_ENTERED.values()], rows, note)


def _show_range(view: View, segment: Segment) -> Iterator[Item]:
    source, ranges = segment.source, segment.rows("ranges")
    remarks = list_remarks(view.source, segment.name, "ranges")
    remarks += ["It rests on unreliable origins."] * bool(segment.unreliable_origins)
    if remarks:
        yield Notice("Indicative only." if ranges else "No range.", " ".join(remarks[:_MOST_REMARKS]), "caution")
    if not ranges:
        return
    levels, level = segment.rows("range_levels"), source.display.level(ranges.first("interval_level"))
    quantiles = source.table(
        "Quantiles of the reserve", levels, "level basis value_at_risk tail_value_at_risk", headings=QUANTILES
    )
    first, *others = quantiles.columns
    named = replace(first, values=[*map(source.display.level, first.values)])
    yield from set_beside(
        density(source, "Distribution of the reserve", segment.rows("range_curves"), ranges),
        replace(quantiles, columns=[named, *others]),
    )
    parts = segment.rows("range_parts")
    origins = parts.where(level=parts.first("level")).having("origin").by("layer")
    yield tabs(origins, lambda layer, rows: show_by_origin(segment, layer, rows, level), layer_label)


def _draw_residuals(view: View, groups: dict[str, Any]) -> Iterator[Item]:
    segment, chosen = view.segment, _find_choice(view)
    kinds = {name: run.method for name, run in segment.settings.methods.items()}
    residuals = segment.rows("method_details").where(detail="residual")
    names = [name for name in residuals.distinct("method") if kinds[name] in (_BOOTSTRAP, "mack")]
    names.sort(key=lambda name: (name != chosen, kinds[name] != _BOOTSTRAP))
    run, run_links = view.choose("residuals", {name: view.source.method(name) for name in names})
    layers = segment.layers(residuals.where(method=run))
    layer, layer_links = view.choose("layer", {name: layer_label(name) for name in layers})
    yield Choices({**groups, "Of": run_links, "Claims": layer_links})
    if not run:
        yield Notice("No residuals.", "Neither Mack's model nor the bootstrap can be fitted to this triangle.")
        return
    is_drawn, title = kinds[run] == _BOOTSTRAP, view.source.method(run)
    wanted = run if is_drawn else next((name for name in kinds if kinds[name] == _BOOTSTRAP), _BOOTSTRAP)
    if chosen != wanted and not (chosen == "" and {name for _, name in segment.booked_runs} == {wanted}):
        text = f"The range does not come from {title}." if is_drawn else "Only a bootstrap can drop a residual."
        yield Offer(text, "Take the range from the bootstrap", lambda edit, _: RangeActions(view).pick(edit, [wanted]))
    details = segment.rows("method_details").where(method=run, layer=layer)
    yield _make_residuals(view, run, details, is_drawn=is_drawn)
    yield from map(Half, _plot_residuals(view, details))


def _list_left_out(details: Records) -> set[tuple[str, int]]:
    return {(row["origin"], int(row["development"])) for row in details.where(detail="not_drawn")}


def _make_residuals(view: View, run: str, details: Records, *, is_drawn: bool) -> Sheet:
    calendar, options = view.layers.total.calendar, view.segment.settings.methods[run].options
    dropped = list(options.exclude_residuals) if isinstance(options, BootstrapOptions) else []
    residuals, left_out = details.where(detail="residual"), _list_left_out(details)

    def write(edit: Edit, kept: list[tuple[str, int]], cells: list[tuple[str, int]], fate: str) -> str:
        edit.override(("methods", run, "exclude_residuals"), kept)
        sign_table(edit, ("methods", run))
        layer = details.first("layer")

        def check(figures: Figures) -> None:
            if not figures.rows_of("method_details", view.segment_name).where(method=run, layer=layer):
                raise InputError("Too few residuals would be left to draw from.")

        edit.require(check)
        places = [f"{origin} at {calendar.ages[development]} months" for origin, development in cells]
        return f"residual{'s' * (len(cells) > 1)} of {listed(places, 3)} {fate}"

    def restore(edit: Edit, cells: list[tuple[str, int]]) -> str:
        if not (own := [each for each in cells if each in dropped]):
            raise InputError("You did not drop this residual: the model leaves it out, as it does those that are nil.")
        return write(edit, [each for each in dropped if each not in own], own, "restored")

    def toggle(edit: Edit, cells: list[tuple[str, int]]) -> str:
        drawn = [each for each in cells if each not in left_out]
        return write(edit, [*dropped, *drawn], drawn, "dropped") if drawn else restore(edit, cells)

    editor = Editor("Space or a double click drops the residual from the draws, or restores it.", toggle, clear=restore)
    scale = _FULL_HEAT * float(np.sqrt(np.mean(residuals["value"] ** 2))) or 1.0
    factors = "" if is_drawn else view.address("factors", layer=details.first("layer"))
    lines = {origin: [BLANK] * calendar.developments for origin in calendar.origin_labels}
    for row in residuals:
        origin, development = key = row["origin"], int(row["development"])
        marks = ["excluded"] if key in dropped else ["outside_window"] if key in left_out else []
        heat = np.nan if marks else row["value"] / scale
        lines[origin][development] = Cell(
            row["value"], "decimal", editor if is_drawn else None, key, marks, heat, link=factors
        )
    note = (
        "Pearson residuals of the increments. A cell whose residual is dropped still receives others."
        if is_drawn
        else "Standardised, in the cell that each link ratio leads to. Space opens Factors, where a ratio is excluded."
    )
    return Sheet(
        "residuals",
        f"Residuals: {view.source.method(run)}",
        "Months",
        [str(age) for age in calendar.ages],
        [Row(origin, cells) for origin, cells in lines.items()],
        note,
        legend={"excluded": "Dropped", "outside_window": "Not drawn"},
    )


def _plot_residuals(view: View, details: Records) -> Iterator[Chart]:
    calendar, residuals, left_out = (
        view.layers.total.calendar,
        details.where(detail="residual"),
        _list_left_out(details),
    )
    developments = residuals["development"].astype(int)
    origins = np.array([calendar.origin_labels.index(each) for each in residuals["origin"]], int)
    periods = calendar.periods[origins, developments]
    is_out = np.array([each in left_out for each in zip(residuals["origin"], developments.tolist(), strict=True)], bool)
    fitted = {(row["origin"], row["development"]): row["value"] for row in details.where(detail="fitted")}
    amounts = np.array([fitted.get((row["origin"], row["development"]), np.nan) for row in residuals])
    axes = {
        "age": (calendar.ages[developments], developments, AGE),
        "origin": (residuals["origin"], origins, Axis(form="text")),
        "calendar period": (np.array([*map(calendar.period_label, periods.tolist())]), periods, Axis(form="text")),
        "fitted amount": (amounts, amounts, Axis("Fitted amount")),
    }
    for name, (x, rank, axis) in axes.items():
        order = np.argsort(rank, kind="stable")
        series = [
            Series(title * bool(left_out), x[order], np.where(shown, residuals["value"], np.nan)[order], "dots", colour)
            for title, shown, colour in (("Drawn", ~is_out, 0), ("Left out", is_out, 5))
        ]
        yield Chart(f"Residuals by {name}", series, axis, Axis("Residual", "number"))


SCREEN = Screen("range", "Range", 90, _draw)
