"""Other views of a stored triangle: its increments, its calendar periods, its steps and a model's residuals."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..blocks import Axis, Beside, Block, Chart, Fold, Grid, Group, Series
from ..display import Form
from ..rows import Records, Values
from ..shared_blocks import triangle
from ..source import Segment

_FULL_HEAT = 2.5
"""In root mean squares of the residuals."""


def lay_out_increments(segment: Segment, measure: str, cells: Records) -> Iterator[tuple[str, Grid]]:
    """By age and by calendar period, each with its name. An increment next to an unknown cell is unknown."""
    origins, periods = cells.distinct("origin"), sorted(cells.distinct("period"))
    cumulative = triangle(f"Incremental {measure}, all claims", cells, origins, segment.ages, "amount")
    observed = np.isfinite(cumulative.values) | cumulative.marks["unknown"]
    increments = np.diff(cumulative.values, axis=1, prepend=0.0)
    yield "incremental", replace(cumulative, values=increments, marks={"unknown": observed & np.isnan(increments)})
    rows, columns = _find(cells["origin"], origins), _find(cells["period"], periods)
    amounts = increments[rows, cells["development"]]
    values = np.full((len(origins) + 1, len(periods)), np.nan)
    values[rows, columns], values[-1] = amounts, np.bincount(columns, amounts)
    unknown = np.zeros(values.shape, bool)
    unknown[rows, columns], unknown[-1] = np.isnan(amounts), np.isnan(values[-1])
    title = f"Incremental {measure} by calendar period, all claims"
    note = "Origins grouped as Prior are left out." if segment.rows("booked").where(origin="Prior") else ""
    marks = {"unknown": unknown}
    yield (
        "by calendar period",
        Grid(title, "Period", [*origins, "Total"], periods, values, note=note, marks=marks, footer=1),
    )


def chart_step(segment: Segment, factors: Records, ratios: Records, step: int, run: str = "") -> Chart:
    """The amounts that a step reaches against those that it leaves, with the line of the selected factor.

    It is empty for a run whose link ratios are not those of the stored triangle, such as one adjusted for inflation.
    """
    cells = segment.rows("triangles").where(layer=factors.first("layer"), measure=factors.first("triangle"))
    ratios = ratios.where(development=step).having("ratio")
    by_origin = [cells.where(development=each).totals("origin", "value") for each in (step, step + 1)]
    before, after = (np.array([each.get(origin, np.nan) for origin in ratios["origin"]]) for each in by_origin)
    if not ratios or not np.allclose(before * ratios["ratio"], after):
        return Chart("", [])
    used, span = ratios["status"] == "used", np.array([0.0, before.max()])
    start, end = factors["age"][step : step + 2].tolist()
    series = [
        Series("In use", before[used], after[used], "dots", 0),
        Series("Left out", before[~used], after[~used], "dots", 5),
        Series("Selected factor", span, span * factors["factor"][step], "dashed", "ink"),
    ]
    form: Form = "number" if factors.first("triangle").endswith("count") else "amount"
    return Chart(
        f"{end} months against {start}" + (run and f": {run}"),
        series,
        Axis(f"At {start} months", form),
        Axis(f"At {end} months", form),
        "One point for each origin. The chain ladder assumes a straight line through zero.",
    )


def show_residuals(segment: Segment, title: str, residuals: Records) -> Block:
    """From a run's rows of ``method_details``: along each of the three directions, and as a triangle."""
    residuals = residuals.having("origin").having("development").having("value")
    if not residuals:
        return Group()
    values, developments, y = residuals["value"], residuals["development"].astype(int), Axis("Residual", "number")
    origins, columns = residuals.distinct("origin"), list(range(developments.max() + 1))
    cells = residuals.pivot("origin", "development", "value", origins, columns)
    size = np.sqrt(np.mean(values**2)) or 1.0
    heat = cells / (_FULL_HEAT * size)
    form: Form = "integer" if size > 50 else "decimal" if size > 0.5 else "factor"
    note = "Orange is above the fit and blue below. A diagonal of one colour is an effect of that calendar period."
    return Group(
        Beside(
            Chart(
                f"Residuals by development: {title}",
                [Series("", developments, values, "dots", 0)],
                Axis("Development", "integer"),
                y,
            ),
            Chart(f"Residuals by origin: {title}", [Series("", residuals["origin"], values, "dots", 0)], y=y),
        ),
        Fold(
            "Residuals by calendar period, and as a triangle",
            _chart_by_period(f"Residuals by calendar period: {title}", _name_periods(segment, residuals), values),
            Grid(f"Residuals: {title}", "Development", origins, [*map(str, columns)], cells, form, note, heat),
        ),
    )


def _name_periods(segment: Segment, residuals: Records) -> list[str]:
    """The calendar period of each cell. A regrained run has one diagonal for each origin period, named after it."""
    cells = segment.rows("triangles").where(layer="total")
    cells = cells.where(measure=cells.first("measure"))
    places = zip(residuals["origin"], residuals["development"].astype(int).tolist(), strict=True)
    run = {name: residuals.first(name) for name in ("layer", "method")}
    if segment.rows("notes").where(code="regrained", **run):
        names = cells.distinct("origin")
        periods = {(origin, later): name for at, origin in enumerate(names) for later, name in enumerate(names[at:])}
    else:
        periods = {(row["origin"], row["development"]): row["period"] for row in cells}
    return [periods.get(place, "") for place in places]


def _chart_by_period(title: str, periods: list[str], values: Values) -> Chart:
    if not all(periods):
        return Chart(title, [])
    names, places = np.unique(periods, return_inverse=True)
    series = [
        Series("Mean", names, np.bincount(places, values) / np.bincount(places), "line", "ink"),
        Series("Residuals", periods, values, "dots", 0),
    ]
    note = "A mean that drifts or jumps is a change in inflation or in claims handling."
    return Chart(title, series, y=Axis("Residual", "number"), note=note)


def _find(values: Values, among: list[str]) -> Values:
    places = {value: at for at, value in enumerate(among)}
    return np.array([places[value] for value in values], dtype=int)
