"""All segments together: their range and dependence, their methods and flows, and other ways to group them."""

from collections.abc import Iterator

import numpy as np

from ..blocks import Axis, Beside, Block, Chart, Fold, Grid, Group, Notice, Series, Tabs
from ..exhibits.groups import show_groups
from ..section import Page
from ..shared_blocks import HINDSIGHT, QUANTILES, future_payments, measure_form, triangle
from ..source import ClosingView
from ..words import label, listed

_CORRELATIONS = {"assumed": "Assumed", "correlation": "Simulated", "rank_correlation": "Simulated rank"}
_MOST_LINES = 8


def _blocks(source: ClosingView) -> Iterator[Block]:
    if len(source.segments) == 1:
        return
    yield from _ranges(source)
    results = source.rows("consolidated_results")
    yield source.table(
        "Methods on all claims, summed over the segments",
        results.where(origin="total"),
        "method paid ultimate reserve ibnr loss_ratio present_value duration",
        headings={"duration": "Duration, years"},
        note="Origins grouped as Prior are left out. Present values are without expenses.",
    )
    origins, flows = results.unless(origin="total"), source.rows("cash_flows")
    yield Beside(
        Chart(
            "Reserve by origin and method",
            [
                *source.series(
                    origins.where(method="booked"), "method", "origin", "reserve", style="bars", colour="faint"
                ),
                *source.series(origins.unless(method="booked"), "method", "origin", "reserve", style="dots"),
            ],
        ),
        future_payments(source, flows) if source.covers(flows) else Group(),
    )
    yield source.crossed(
        "Backtest: past error of each method on all claims",
        source.rows("backtest_scores").where(layer="total").having("rank").sorted("method"),
        "segment",
        "method",
        "wape",
        note=f"The absolute errors on past payments, over those payments; lower is better. Settings chosen since "
        f"then flatter a method, and each segment's Backtest lists them. {HINDSIGHT}",
    )
    yield from show_groups(source)
    yield Fold("Dependence between the segments", _correlations(source), _surface(source))
    yield Fold("Triangles of all segments together", _triangles(source))
    yield Fold("Other ways to group the segments", *_segmentations(source))


def _ranges(source: ClosingView) -> Iterator[Block]:
    ranges = source.rows("ranges")
    if ranges and (doubted := [name for name, segment in source.segments.items() if segment.range_doubts]):
        names = listed(doubted) if len(doubted) < len(source.segments) else "every segment"
        yield Notice(f"The range is indicative only for {names}.", "Each segment's Distribution says why.", "caution")
    for basis, rows in ranges.by("basis").items():
        level = source.display.level(rows.first("interval_level"))
        yield source.table(
            f"Range of the {basis} reserve",
            rows,
            "segment mean standard_deviation cv median low high",
            headings={"low": f"Low end, {level} interval", "high": "High end", "cv": "Deviation over mean"},
            note=f"Dependence: {rows.where(segment='').first('source') or 'not run'}. Only the means add up.",
        )
    yield source.table(
        "Quantiles of the total reserve",
        source.rows_of("range_levels", ""),
        "basis level value_at_risk tail_value_at_risk diversification",
        headings=QUANTILES,
        note="Diversification is the sum of the segments' quantiles, less that of the total.",
    )


def _correlations(source: ClosingView) -> Tabs:
    pairs = source.rows("range_correlations")
    names = pairs.distinct("segment")
    rows, columns = (
        [f"{number}. {name}" for number, name in enumerate(names, 1)],
        [str(n + 1) for n in range(len(names))],
    )
    return Tabs(
        (title, Grid(f"{title} correlations", "", rows, columns, values, "decimal", heat=values))
        for column, title in _CORRELATIONS.items()
        if (values := pairs.pivot("segment", "other", column, names, names)).size
    )


def _surface(source: ClosingView) -> Chart:
    groups = list(source.rows("range_surface").by("segment").items())
    series = [
        Series(name, rows["bin"], rows["ultimate"] / mean - 1)
        for name, rows in groups[:_MOST_LINES]
        if (mean := np.mean(rows["ultimate"]))
    ]
    note = "Lines that rise together move together." + f" The first {_MOST_LINES} segments." * (
        len(groups) > _MOST_LINES
    )
    first = groups[0][0] if groups else ""
    x = Axis(f"Groups of simulations, from the lowest to the highest outcomes of {first}", "integer")
    return Chart("Correlation surface", series, x, Axis("Ultimate against its mean", "ratio"), note)


def _triangles(source: ClosingView) -> Tabs:
    cells = source.rows("consolidated_triangles")
    ages = next(iter(source.segments.values())).ages
    origins = sorted(cells.distinct("origin"))
    return Tabs(
        (label(name), triangle(f"{label(name)}, all segments", rows, origins, ages, measure_form(name)))
        for name, rows in cells.by("measure").items()
    )


def _segmentations(source: ClosingView) -> Iterator[Block]:
    yield source.table(
        "Segmentations compared",
        source.rows("segmentations"),
        "segmentation groups method wape method_spread recommended",
        headings={"wape": "Past error (WAPE)", "recommended": "Lowest past error"},
        note="Picked after the event on a few periods. It does not say whether the risks of a group are homogeneous.",
    )
    yield source.table(
        "Methods under each segmentation",
        source.rows("segmentation_methods"),
        "segmentation method wape bias reserve reserve_gap",
        headings={"wape": "Past error (WAPE)", "reserve_gap": "Less the reserve as given"},
    )
    yield source.table(
        "Groups",
        source.rows("segmentation_groups"),
        "segmentation group claim_share paid_share mean_delay relative_standard_error unsteady validation_flags",
        headings={"mean_delay": "Mean delay, months", "validation_flags": "Steps that fail a test"},
    )


SECTION = Page(
    "portfolio", "All segments", 35, _blocks, ("range", "discounted_range", "consolidation", "segmentations")
)
