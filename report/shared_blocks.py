"""Blocks that are drawn both for a segment and for the closing as a whole."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..schemas.tables.movement import CHANGE_BY_ORIGIN
from .blocks import Axis, Block, Chart, Figure, Grid, Group, Series, Text
from .display import Form
from .identity import curve_name
from .rows import Records, Values
from .source import ClosingView, Segment
from .words import label, layer_label, listed

VIEWS = {
    "undiscounted": "Booked reserve",
    "best_estimate": "Best estimate of claims",
    "ifrs17": "IFRS 17 present value",
}
AGE = Axis("Age in months", "integer", step=12)
HINDSIGHT = (
    "The ranking was drawn up after the event, on a few periods: it is no forecast of a method's error, and says "
    "little of the ultimate."
)
QUANTILES = {"value_at_risk": "Quantile (VaR)", "tail_value_at_risk": "Mean beyond it (TVaR)"}
"""Headings that do not let a quantile of the reserve pass for a loss on top of it."""
STEPS = [name for name, kind in CHANGE_BY_ORIGIN.columns.items() if kind == "amount"]
"""In the order of the analysis of change, with the memos last."""


def in_step_order(rows: Records) -> Records:
    return rows.take(np.argsort([STEPS.index(step) for step in rows["step"]], kind="stable"))


def earlier_origins(changes: Records) -> Records:
    """The rows of ``change_by_origin`` whose payments were compared with those expected.

    An origin that is new, or was still open, also pays claims that the previous closing did not hold.
    """
    return changes.take(np.isclose(changes["paid"] + changes["expected_payments"], changes["actual_less_expected"]))


def waterfall(source: ClosingView, title: str, changes: Records, note: str = "") -> Block:
    """From the rows of ``change_by_view`` for one view."""
    steps = in_step_order(changes.where(memo=False)).totals("step", "amount")
    if not steps:
        return Group()
    series = Series("", [label(step) for step in steps], list(steps.values()), "steps")
    since = f"Since {source.closing.manifest.previous}. The axis is zoomed in on the steps. {note}"
    return Chart(title, [series], note=since.strip())


def reserve_figure(source: ClosingView, summary: Records, changes: Records) -> Figure:
    """With its change, if the analysis of change closes on it."""
    reserve, note = summary.total("reserve"), "Undiscounted."
    if summary.total("margin") > 0:
        note += f" Carried, with the margin: {source.display.cell(summary.total('carried'))}."
    steps = changes.where(view="undiscounted").totals("step", "amount")
    if np.isclose(steps.get("closing", np.nan), reserve):
        change, opening = reserve - steps["opening"], steps["opening"]
        share = f" ({source.display.signed(change / opening, 'ratio')})" if opening > 0 else ""
        note = f"{source.display.signed(change)}{share} since the previous closing. {note}"
    if source.rows("notes").where(code="ibnr_only"):
        return Figure("Booked IBNR", reserve, f"{note} Without the case reserves, for want of payments.")
    return Figure("Booked reserve", reserve, note)


def total_figure(title: str, rows: Records, column: str, note: str = "", link: str = "") -> Figure:
    """The sum over the segments, if each has the figure."""
    if (valued := len(rows.having(column))) == len(rows):
        return Figure(title, rows.total(column), note, link=link)
    if valued:
        return Figure(title, "Incomplete", f"Valued for {valued} of {len(rows)} segments.", link=link)
    return Figure(title, "Not run", link=link)


def range_figure(source: ClosingView, ranges: Records, segments: Iterable[Segment], link: str) -> Figure:
    spread, display = ranges.where(basis="undiscounted"), source.display
    if not spread:
        return Figure("Uncertainty", "Not run", link="warnings")
    interval = f"{display.cell(spread.first('low'))} to {display.cell(spread.first('high'))}"
    note = f"{display.level(spread.first('interval_level'))} interval: {interval}."
    if any(each.range_doubts for each in segments):
        note += " Indicative only."
    return Figure("Standard deviation", spread.first("standard_deviation"), note, link=link)


def density(source: ClosingView, title: str, curves: Records, ranges: Records) -> Chart:
    """The undiscounted reserve's, with its mean and central interval."""
    points, spread = curves.where(basis="undiscounted"), ranges.where(basis="undiscounted")
    outside, level = (1 - spread.first("interval_level")) / 2, source.display.level
    return Chart(
        title,
        [Series("", points["amount"], points["density"] / points["density"].max(initial=0), "area")],
        Axis("Reserve"),
        Axis("Density, against its peak", "ratio"),
        markers={
            level(outside): spread.first("low"),
            "Mean": spread.first("mean"),
            level(1 - outside): spread.first("high"),
        },
    )


def triangle(
    title: str, cells: Records, origins: list[str], ages: Any, form: Form, projected: Records | None = None
) -> Grid:
    """Cells by origin and development, with any projection beyond them. ``ages`` gives developments in months."""
    last = max(int(rows["development"].max(initial=0)) for rows in (cells, projected or cells))
    developments = list(range(last + 1))

    def laid_out(rows: Records, column: str = "value") -> Values:
        return rows.pivot("origin", "development", column, origins, developments)

    values, observed = laid_out(cells), np.isfinite(laid_out(cells, "development"))
    marks = {"unknown": observed & np.isnan(values)}
    if projected:
        values = np.where(observed, values, laid_out(projected))
        marks["projected"] = ~observed & np.isfinite(values)
    return Grid(title, "Months", origins, [str(age) for age in ages(developments)], values, form, marks=marks)


def note_named_left_out(segment: Segment) -> Block:
    """For a part that shows what the methods see."""
    if not segment.rows("named_claims").unless(claims=0):
        return Group()
    return Text('Here "all claims" leaves out the named claims and events, which are reserved apart.')


def measure_form(measure: str) -> Form:
    return "integer" if measure.endswith("count") else "money" if measure.startswith("average") else "amount"


def future_payments(source: ClosingView, flows: Records) -> Chart:
    """From rows of ``cash_flows``."""
    names = {"total": "Methods"} if {"named", "adjustments"} & set(flows.distinct("layer")) else {}
    series = [
        Series(names.get(layer, layer_label(layer)), list(amounts), list(amounts.values()), "bars")
        for layer, rows in flows.by("layer").items()
        if (amounts := rows.totals("period", "amount"))
    ]
    note = f"Undiscounted. They add up to the booked reserve, {source.display.amount(flows.total('amount'))}."
    return Chart("Future payments", series, Axis("Quarters ahead", "integer"), note=note, stacked=True)


def spot_rates(source: ClosingView, title: str, rates: Records) -> Chart:
    """One line for each different curve, named after the segments that use it. A flat rate has none."""
    curves: dict[tuple[bytes, str], tuple[Records, list[str]]] = {}
    for segment, own in rates.by("segment").items():
        for name, rows in own.by("name").items() if "name" in own.kinds else [("basic", own)]:
            users = curves.setdefault((rows["rate"].tobytes(), name), (rows, []))[1]
            users.append(segment or "Risk margin")
    series = [
        Series(
            listed(users, most=2) + ("" if name == "basic" else f" ({label(name).lower()})"),
            rows["maturity"],
            rows["rate"],
        )
        for (_, name), (rows, users) in curves.items()
        if len(rows) > 1
    ]
    return Chart(title, series, Axis("Maturity in years", "number"), Axis(form="rate"), f"{curve_name(source)}.")


def sensitivities(source: ClosingView, figure: str, name: str) -> Block:
    rows = source.rows("sensitivities").where(figure=figure)
    return source.crossed(f"Change in the {name} under a shock", rows, "segment", "shock", "change", total=True)
