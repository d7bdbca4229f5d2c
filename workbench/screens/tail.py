"""The curves through the factors, and the development beyond the triangle."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...actuarial.development.curves import FittedCurve
from ...actuarial.development.entered import TAIL_YEARS
from ...actuarial.development.judgements import TriangleJudgements
from ...actuarial.development.pattern import Development, develop
from ...actuarial.development.review import fitted_curves
from ...actuarial.errors import ClosebookError
from ...report.blocks import Axis, Chart, Series
from ...report.shared_blocks import AGE
from ...report.words import label
from ..actions.tail import NO_TAIL, TYPED, TailActions
from ..patterns import Pattern, choose_pattern, introduce
from ..screen import Screen, View
from ..state.reasons import show_reason
from ..widgets import BLANK, Cell, Command, Editor, Field, Form, Half, Item, Row, Sheet

_FORMULAS = {
    "inverse_power": "1 + a / x^b",
    "exponential": "1 + a exp(-b x)",
    "power": "a^(b^x)",
    "weibull": "1 / (1 - exp(-a x^b))",
}


def _draw(view: View) -> Iterator[Item]:
    pattern, links = choose_pattern(view)
    yield from introduce(view, pattern, links)
    if pattern is None:
        return
    actions, curves = TailActions(pattern), fitted_curves(pattern.development)
    yield _make_age_form(actions)
    yield Half(_make_choices(actions, curves))
    if pattern.steps:
        yield Half(_chart_curves(actions, curves))
        yield _make_points(actions, curves)


def _make_age_form(actions: TailActions) -> Form:
    tail, last = actions.tail, int(actions.pattern.data.calendar.ages[-1])
    fields = [Field("stable_from", "No development after month", "integer", actions.stable_age, placeholder="none")]
    if tail and tail.curve:
        fields.insert(0, Field("to_age", "to month", "integer", tail.to_age, placeholder=str(last + 12 * TAIL_YEARS)))
    if tail:
        fields.insert(0, Field("from_age", "Tail from month", "integer", tail.from_age, placeholder=str(last)))
    return Form("ages", "", fields, actions.set_ages)


def _make_choices(actions: TailActions, curves: list[FittedCurve]) -> Sheet:
    pattern, tail = actions.pattern, actions.tail
    pick = Editor("Space or a double click selects this tail.", actions.pick, clear=actions.clear)
    typed = Editor("Type a tail factor, such as 1.05. Delete removes it.", None, actions.enter, actions.clear)
    age = (tail and tail.from_age) or int(pattern.data.calendar.ages[-1])
    chosen = NO_TAIL if tail is None else tail.curve or TYPED
    reason = f"Reason: {show_reason(tail.reason)}" if tail and tail.reason else ""

    def describe(name: str, other: Development | None, editor: Editor) -> list[Cell]:
        if other is None:
            return [Cell("No tail fits", "text", note="The curve does not fall, or has too few points above 1.")]
        calendar, change = other.calendar, other.nominal_ultimate.sum() - pattern.development.nominal_ultimate.sum()
        column = min(max((age - calendar.first_age) // calendar.development_months, 0), len(other.to_ultimate) - 1)
        if name != chosen:
            return [Cell(other.to_ultimate[column], "factor", editor, name), Cell(change, "amount", editor, name)]
        factor = (tail and tail.factor) or other.to_ultimate[column]
        return [Cell(factor, "factor", editor, name, ["selected"], note=reason), BLANK]

    none = pattern.development if tail is None else _try_tail(pattern, {"factor": 1.0})
    rows = [Row("No tail", describe(NO_TAIL, none, pick))]
    for curve in curves:
        cells = [*describe(curve.name, _try_tail(pattern, actions.describe_curve(curve.name)), pick), BLANK][:2]
        fit = (float(curve.r_squared), *curve.parameters)
        cells += [Cell(value, "factor", pick, curve.name, note=_FORMULAS[curve.name]) for value in fit]
        rows.append(Row(label(curve.name), cells))
    own = describe(TYPED, pattern.development, typed) if chosen == TYPED else [Cell(np.nan, "factor", typed, TYPED)]
    return Sheet(
        "tails",
        f"{label(pattern.triangle)}: from {age} months to ultimate",
        "Tail",
        ["Factor", "Change in ultimate", "R\N{SUPERSCRIPT TWO}", "a", "b"],
        [*rows, Row("Your own", own, ruled=True)],
        "The change is that of this pattern's total ultimate, if you select that tail.",
        [Command("Select this tail", pick, actions.pick)],
        legend={"selected": "Selected"},
    )


def _try_tail(pattern: Pattern, tail: dict[str, Any]) -> Development | None:
    options, triangle = pattern.options, pattern.triangle
    tables = (*options.development.get(triangle, ()), TriangleJudgements.model_validate({"tail": tail}))
    try:
        return develop(pattern.data, options.model_copy(update={"tail": 1.0, "development": {triangle: tables}}))
    except ClosebookError:
        return None


def _make_points(actions: TailActions, curves: list[FittedCurve]) -> Sheet:
    pattern = actions.pattern
    hint = "Space or a double click drops the factor from the fit of the curves, or puts it back."
    point = Editor(hint, actions.toggle_points, clear=actions.restore_points)
    factors = pattern.development.selection.before_curves.tolist()
    marks = np.select([actions.dropped, curves[0].ignored], ["excluded", "skipped"], "").tolist()
    rows = [
        Row(
            "Factor",
            [Cell(value, "factor", point, at, [marks[at]] if marks[at] else []) for at, value in enumerate(factors)],
            True,
        )
    ]
    rows += [
        Row(label(curve.name), [Cell(value, "factor") for value in curve.factors(0, len(factors)).tolist()])
        for curve in curves
    ]
    legend = {"excluded": "Dropped from the fit", "skipped": "Not above 1, so no curve can take it"}
    commands = [Command("Drop or put back", point, actions.toggle_points)]
    return Sheet("points", "The points of the fit", "Months", pattern.steps, rows, "", commands, legend=legend)


def _chart_curves(actions: TailActions, curves: list[FittedCurve]) -> Chart:
    """Of the later ages, since the first factors would flatten those that the tail continues."""
    pattern = actions.pattern
    calendar, factors = pattern.data.calendar, pattern.development.selection.before_curves
    first, stop = max(min(2 * len(factors) // 5, len(factors) - 4), 0), len(factors) + 4 * calendar.periods_per_year
    ages = calendar.first_age + calendar.development_months * np.arange(first, stop)
    late, dropped = factors[first:], actions.dropped[first:]
    series = [
        Series("Factors", ages[: len(late)], np.where(dropped, np.nan, late), "dots", "ink"),
        Series("Dropped", ages[: len(late)], np.where(dropped, late, np.nan), "dots", "faint"),
    ]
    chosen = actions.tail and actions.tail.curve
    series += [
        Series(label(each.name), ages, each.factors(first, stop), "line" if each.name == chosen else "dashed", at)
        for at, each in enumerate(curves)
    ]
    markers = {"End of the triangle": float(calendar.ages[-1])}
    return Chart("The later factors and the curves", series, AGE, Axis("Factor", "number"), markers=markers)


SCREEN = Screen("tail", "Tail", 50, _draw)
