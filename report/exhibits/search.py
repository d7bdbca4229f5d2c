"""How the candidates of the assumption search fared at past closings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..blocks import Axis, Beside, Block, Chart, Column, Fold, Grid, Group, Series, TableBlock, Tabs, tabs
from ..rows import Records, Values
from ..shared_blocks import AGE
from ..source import Segment
from ..words import layer_label

_MOST_CANDIDATES = 6
_MOST_ORIGINS = 10
_OF_PAYMENTS = {
    "precision": "Expected less actual",
    "variability": "Absolute error",
    "prudence": "Shortfall",
    "score": "Score",
    "flow_count": "Origins",
}
_OF_ULTIMATES = {
    "bm_mean": "Boni-mali",
    "bm_ave": "of which the surprise",
    "bm_projection": "its projection",
    "bm_update": "new factors",
    "bm_abs": "Absolute boni-mali",
    "bm_cumulative": "Boni-mali to date",
    "bm_count": "Origins",
    "ratio": "Ultimate over target",
    "ratio_abs_error": "Absolute gap to target",
    "ratio_count": "Mature origins",
}


def show_evidence(segment: Segment, layer: str) -> Block:
    """The best candidates first. A search that stores many has the others in its tables alone."""
    summary = segment.rows("search_summary").where(layer=layer)
    indicators = segment.rows("search_indicators").where(layer=layer).by("candidate")
    cells = segment.rows("search_cells").where(layer=layer).having("age")
    best = {summary.first("flow_candidate"), summary.first("ultimate_candidate")}
    names = sorted(indicators, key=lambda name: (name not in best, name != "case"))[:_MOST_CANDIDATES]
    shown = {name: cells.where(candidate=name) for name in names}
    return Group(
        tabs(shown, lambda name, own: _show_candidate(segment, layer, name, indicators[name], own)),
        _chart_origins(segment, layer, cells),
    )


def _show_candidate(segment: Segment, layer: str, name: str, indicators: Records, cells: Records) -> Block:
    title = f"{name}, {layer_label(layer).lower()}"
    ages = segment.rows("search_choices").where(layer=layer, lens="ultimate")["age"]
    return Group(
        _chart_paths(segment, layer, title, cells),
        _tabulate(
            f"Indicators of the ultimates: {title}",
            indicators,
            ages,
            _OF_ULTIMATES,
            "Means over the origins. A boni-mali is the ultimate at that age less the next one: negative is adverse.",
        ),
        _tabulate(
            f"Indicators of the payments: {title}",
            indicators if _is_on_paid(name) else indicators.take(slice(0)),
            ages,
            _OF_PAYMENTS,
            "Means over the origins, for the period after that age. The score adds the three in absolute value; lower "
            "is better.",
        ),
        Fold("Boni-mali by origin and age", _lay_out_boni_mali(title, cells)),
    )


def _tabulate(title: str, indicators: Records, ages: Values, headings: dict[str, str], note: str) -> TableBlock:
    first = next(iter(headings))
    rows = indicators.keep(~np.isnan(indicators[first]) | ("ratio" in headings) & ~np.isnan(indicators["ratio"]))
    columns = [
        Column(text, rows[name].tolist(), rows.kinds[name]) for name, text in headings.items() if rows.having(name)
    ]
    return TableBlock(title, [Column("Age in months", ages[rows["development"]].tolist(), "integer"), *columns], note)


def _chart_paths(segment: Segment, layer: Any, title: str, cells: Records) -> Chart:
    """Each mature origin's ultimate against its target, in the terms of the band that decides convergence."""
    rules = segment.settings.search.for_layer(layer)
    targets = segment.rows("search_reserves").where(layer=layer, mature=True).totals("origin", "target")
    is_relative = rules.band == "relative"
    paths = [
        Series(origin, rows["age"].astype(int), gaps / targets[origin] if is_relative else gaps, colour="ramp")
        for origin, rows in cells.by("origin").items()
        if origin in targets and len(gaps := rows["ultimate"] - targets[origin])
    ]
    if not paths:
        return Chart(title, [])
    width = rules.band_relative if is_relative else rules.band_absolute or 0.0
    span = [min(each.x[0] for each in paths), max(each.x[-1] for each in paths)]
    band = [
        Series("", span, [-width] * 2, "line", "faint"),
        Series("Band", span, [width] * 2, "band", "faint"),
    ]
    return Chart(
        f"Path of the ultimate: {title}",
        [*paths, *band],
        AGE,
        Axis("Ultimate less target", "ratio" if is_relative else "amount"),
        "One line for each mature origin. It has converged from the age at which it enters the band for good.",
    )


def _lay_out_boni_mali(title: str, cells: Records) -> Grid:
    cells = cells.having("boni_mali")
    origins, ages = cells.distinct("origin"), sorted(cells.distinct("age"))
    values = cells.pivot("origin", "age", "boni_mali", origins, ages)
    heat = -values / (np.abs(cells["boni_mali"]).max(initial=0) or 1.0)
    note = "The ultimate at that age less the next one. Orange is adverse."
    return Grid(f"Boni-mali: {title}", "Months", origins, [f"{age:.0f}" for age in ages], values, note=note, heat=heat)


def _is_on_paid(candidate: str) -> bool:
    return candidate.startswith("paid")


def _chart_origins(segment: Segment, layer: str, cells: Records) -> Tabs:
    """Of the origins that are scored. The oldest reached each age before there was a factor for it."""
    scored = segment.rows("search_reserves").where(layer=layer, in_flow_window=True)["origin"]
    paid = cells.keep(map(_is_on_paid, cells["candidate"])).having("ave")
    paid = paid.take(np.isin(paid["origin"], scored))
    origins = [each for each in paid.by("origin").items() if len(each[1].distinct("age")) > 1][-_MOST_ORIGINS:]
    return Tabs(
        (
            origin,
            Beside(
                Chart(
                    f"Expected against actual payments of {origin}, {layer_label(layer).lower()}",
                    list(_compare_payments(rows)),
                    Axis("In the period after this age in months", "integer", step=12),
                    Axis("Paid"),
                    "Each expectation is the one that the candidate gave at that age.",
                )
            ),
        )
        for origin, rows in origins
    )


def _compare_payments(cells: Records) -> Iterator[Series]:
    candidates = list(cells.by("candidate").items())[:_MOST_CANDIDATES]
    _, first = candidates[0]
    yield Series("Actual", first["age"].astype(int), first["increment"], "bars", "faint")
    for name, rows in candidates:
        yield Series(name, rows["age"].astype(int), rows["increment"] + rows["ave"], "joined")
