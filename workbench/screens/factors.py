"""Link ratios, their averages and the selected factors, in one sheet."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...actuarial.development.curves import CURVES
from ...actuarial.development.judgements import Window
from ...report.blocks import Axis, Chart, Group, Series
from ...report.exhibits.triangles import chart_step
from ...report.rows import Records
from ...report.shared_blocks import AGE
from ...report.words import label
from ..actions.factors import ALL_ORIGINS, FactorActions, RatioActions, name_candidate
from ..patterns import Pattern, choose_pattern, introduce
from ..screen import Screen, View
from ..state.reasons import show_reason
from ..widgets import BLANK, Cell, ColumnChart, Command, Editor, Field, Form, Half, Item, Row, Sheet

_FULL_HEAT = 2.5
"""In standard deviations, as in the report."""
_SOURCE_MARKS = {
    **dict.fromkeys(("entered", "user", "pattern", "tail", "stable"), "entered"),
    **{name: name for name in ("partly_entered", "previous")},
}
_SHOWN = {"ratios": "Link ratios", "effects": "Effect of each"}


def _draw(view: View) -> Iterator[Item]:
    pattern, links = choose_pattern(view)
    shown, shown_links = view.choose("show", _SHOWN)
    yield from introduce(view, pattern, {**links, "Show": shown_links} if pattern else {})
    if pattern is None or not pattern.steps:
        return
    yield _make_window_form(pattern)
    yield _make_sheet(pattern, shows_effects=shown == "effects")
    yield Half(ColumnChart("factors", lambda column: _show_step(pattern, column)))
    yield Half(_chart_pattern(pattern))


def _make_window_form(pattern: Pattern) -> Form:
    window = pattern.development.selection.choices.last(Window)
    origins = window.origins if window and window.origins != "all" else None
    field = Field("window", "Average over the latest", "integer", origins, placeholder="all origins")
    return Form("window", "", [field], RatioActions(pattern).set_window)


def _make_sheet(pattern: Pattern, *, shows_effects: bool) -> Sheet:
    on_ratios, on_factors = RatioActions(pattern), FactorActions(pattern)
    ratio = Editor("Space or a double click excludes or restores the ratio.", on_ratios.toggle, clear=on_ratios.clear)
    candidate = Editor(
        "Space or a double click selects it for this column; on the row's heading, for every column.",
        on_factors.pick,
        clear=on_factors.clear_picks,
    )
    selected = Editor(
        "Type or paste factors. Delete returns to the computed one.", None, on_factors.enter, on_factors.clear
    )
    factors = pattern.read("factors")
    tail = pattern.view.address("tail", **pattern.view.carried)
    rows = [
        *_list_ratios(pattern, ratio, shows_effects),
        *_list_candidates(pattern, factors, candidate),
        _list_deviations(pattern, factors),
        *_list_previous(pattern, factors),
        *_list_selected(pattern, factors, selected, tail),
    ]
    commands = [
        Command("Exclude or restore", ratio, on_ratios.toggle),
        Command("Whole diagonal", ratio, on_ratios.toggle_diagonals),
        Command("Smooth", ratio, on_ratios.smooth),
        Command("Select this average", candidate, on_factors.pick),
    ]
    note = (
        "The change in this run's total ultimate if that ratio alone is excluded, or restored."
        if shows_effects
        else "Orange is above the selected factor and blue below; the deeper the shade, the further away."
    )
    title = f"{label(pattern.triangle)}: {'effect of each ratio' if shows_effects else 'link ratios'} and factors"
    pinned = len(rows) - next(at for at, row in enumerate(rows) if row.heading in ("Previous closing", "Selected"))
    legend = {"sensitive": "Moves the ultimate most", "selected": "Selected"}
    return Sheet("factors", title, "Months", [*pattern.steps, "Tail"], rows, note, commands, pinned, legend)


def _list_ratios(pattern: Pattern, editor: Editor, shows_effects: bool) -> Iterator[Row]:
    ratios, display = pattern.read("link_ratios"), pattern.view.source.display
    places = {name: at for at, name in enumerate(pattern.data.calendar.origin_labels)}
    largest = max(np.nan_to_num(np.abs(ratios["sensitivity"])).max(initial=0), 0.01)
    cells: dict[str, list[Cell]] = {}
    for row in ratios:
        is_smoothed, is_used = not np.isnan(row["smoothed"]), row["status"] == "used"
        flags = {
            row["status"]: not is_used,
            "smoothed": is_smoothed,
            "sensitive": row["sensitive"],
            "kept": row["kept"],
        }
        value = row["sensitivity"] if shows_effects else row["smoothed"] if is_smoothed else row["ratio"]
        heat = row["sensitivity"] / largest if shows_effects else row["deviation"] / _FULL_HEAT
        effect = display.signed(row["sensitivity"], "rate")
        notes = [
            f"Observed: {display.cell(row['ratio'], 'factor')}." if is_smoothed or shows_effects else "",
            f"{'Without' if is_used else 'With'} it, the ultimate moves by {effect}."
            if abs(row["sensitivity"]) >= 5e-5
            else "",
            row["reason"] and f"Reason: {show_reason(row['reason'])}",
        ]
        line = cells.setdefault(row["origin"], [BLANK] * len(pattern.steps))
        line[row["development"]] = Cell(
            value,
            "rate" if shows_effects else "factor",
            editor,
            (places[row["origin"]], row["development"]),
            [mark for mark, holds in flags.items() if holds],
            heat if is_used else np.nan,
            " ".join(filter(None, notes)),
        )
    return (Row(origin, line) for origin, line in cells.items())


def _list_candidates(pattern: Pattern, factors: Records, editor: Editor) -> Iterator[Row]:
    sources, chosen = factors["source"], factors["factor"]
    groups = pattern.read("factor_candidates").by("candidate")
    in_window = {
        name: dict(zip(rows["development"].tolist(), rows["factor"].tolist(), strict=True))
        for name, rows in groups.items()
    }
    for at, (name, values) in enumerate(in_window.items()):
        cells = [BLANK] * len(pattern.steps)
        for step, value in values.items():
            source = name.removesuffix(ALL_ORIGINS)
            is_twin = source != name and in_window[source].get(step) == value
            marks = (
                ["selected"]
                if sources[step] == source and not is_twin and np.isclose(value, chosen[step], rtol=1e-12)
                else []
            )
            cells[step] = Cell(value, "factor", None if name == "user" else editor, (name, step), marks)
        yield Row(name_candidate(name), cells, ruled=at == 0 or name == CURVES[0])


def _list_deviations(pattern: Pattern, factors: Records) -> Row:
    deviations = factors["weighted_deviation"][: len(pattern.steps)].tolist()
    return Row("Weighted deviation", [Cell(value, "factor") for value in deviations], ruled=True)


def _read_previous(pattern: Pattern) -> Records | None:
    previous = pattern.view.read_previous("factors")
    return previous and previous.where(layer=pattern.layer, method=pattern.run, triangle=pattern.triangle)


def _list_previous(pattern: Pattern, factors: Records) -> Iterator[Row]:
    """Only where that closing had a step between the same two ages."""
    if not (previous := _read_previous(pattern)):
        return
    ages, known = factors["age"].tolist()[: len(pattern.steps) + 1], previous["age"].tolist()
    by_span = dict(zip(pairwise(known), previous["factor"].tolist(), strict=False))
    cells = [Cell(by_span.get(span, np.nan), "factor") for span in pairwise(ages)]
    tail = previous.take(previous["age"] <= ages[-1])
    yield Row("Previous closing", [*cells, Cell(tail["to_ultimate"][-1] if tail else np.nan, "factor")])


def _list_selected(pattern: Pattern, factors: Records, editor: Editor, tail: str) -> Iterator[Row]:
    steps, cells = len(pattern.steps), []
    for step, row in enumerate(factors.take(slice(steps))):
        mark = _SOURCE_MARKS.get(row["source"], "selected" if row["judged"] else "")
        source = "" if row["source"] in _SOURCE_MARKS else f"{name_candidate(row['source'])}."
        note = f"{source} {row['reason'] and 'Reason: '}{show_reason(row['reason'])}".strip()
        cells.append(Cell(row["factor"], "factor", editor, step, [mark] if mark else [], note=note))
    ahead, developed = (factors[name][: steps + 1].tolist() for name in ("to_ultimate", "developed"))
    yield Row("Selected", [*cells, Cell(ahead[-1], "factor", note="The Tail screen sets it.", link=tail)], strong=True)
    yield Row("To ultimate", [Cell(value, "factor") for value in ahead])
    yield Row("Developed", [Cell(value, "ratio") for value in developed])


def _show_step(pattern: Pattern, column: str) -> Group:
    step = pattern.steps.index(column) if column in pattern.steps else 0
    amounts = chart_step(pattern.view.segment, pattern.read("factors"), pattern.read("link_ratios"), step)
    return Group(_chart_ratios(pattern, step), amounts)


def _chart_ratios(pattern: Pattern, step: int) -> Chart:
    ratios, factor = pattern.read("link_ratios").where(development=step), pattern.read("factors")["factor"][step]
    origins, is_used = ratios["origin"], ratios["status"] == "used"
    series = [
        Series("In use", origins, np.where(is_used, ratios["ratio"], np.nan), "joined", 0),
        Series("Left out", origins, np.where(is_used, np.nan, ratios["ratio"]), "dots", 5),
        Series("Selected", origins, np.full(len(origins), factor), "dashed", "ink"),
    ]
    note = "It follows the active column."
    return Chart(f"Link ratios at {pattern.steps[step]} months", series, y=Axis(form="number"), note=note)


def _chart_pattern(pattern: Pattern) -> Chart:
    factors, previous = pattern.read("factors"), _read_previous(pattern)
    series = [Series("Draft", factors["age"], factors["developed"], "joined", 0)]
    if previous:
        series.append(Series("Previous closing", previous["age"], previous["developed"], "dashed", 1))
    return Chart("Share of the ultimate that is developed", series, AGE, Axis(form="ratio"))


SCREEN = Screen("factors", "Factors", 40, _draw)
