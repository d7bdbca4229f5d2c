"""A segment's triangles, as curves and as grids, and the ratios between them."""

from collections.abc import Iterator

from ..blocks import Axis, Beside, Block, Chart, Fold, Series, Tabs, tabs
from ..display import Form
from ..exhibits.triangles import lay_out_increments
from ..rows import Records
from ..section import Part
from ..shared_blocks import AGE, measure_form, note_named_left_out, triangle
from ..source import Segment
from ..words import label, layer_label

_CHARTED = ("paid", "incurred")


def _blocks(segment: Segment) -> Iterator[Block]:
    layers = {layer: _in_order(rows) for layer, rows in segment.rows("triangles").by("layer").items()}
    origins = segment.rows("triangles").distinct("origin")
    yield note_named_left_out(segment)
    yield Beside(*(_curves(segment, name, rows) for name, rows in layers["total"].items() if name in _CHARTED))
    yield tabs(layers, lambda layer, measures: _grids(segment, layer, measures, origins), layer_label)
    yield Fold(
        "Increments, by age and by calendar period",
        Tabs(
            (f"{label(name)}, {view}", grid)
            for name, rows in layers["total"].items()
            if name in _CHARTED
            for view, grid in lay_out_increments(segment, name, rows)
        ),
    )
    ratios = segment.rows("ratio_triangles").by("ratio")
    yield Fold(
        "Ratio triangles",
        tabs(ratios, lambda name, rows: triangle(label(name), rows, origins, segment.ages, ratio_form(name)), label),
    )


def _in_order(cells: Records) -> dict[str, Records]:
    measures = cells.by("measure")
    return {
        name: measures[name]
        for name in sorted(measures, key=lambda name: (name != "paid", name not in _CHARTED, "count" in name))
    }


def _curves(segment: Segment, measure: str, cells: Records) -> Chart:
    series = [
        Series(origin, segment.ages(rows["development"]), rows["value"], colour="ramp")
        for origin, rows in cells.by("origin").items()
    ]
    note = f"One line for each origin, from {series[0].name} (light) to {series[-1].name} (dark)."
    return Chart(f"Cumulative {measure} by development", series, AGE, Axis(), note)


def _grids(segment: Segment, layer: str, measures: dict[str, Records], origins: list[str]) -> Tabs:
    return Tabs(
        (
            label(name),
            triangle(f"{label(name)}, {layer_label(layer).lower()}", rows, origins, segment.ages, measure_form(name)),
        )
        for name, rows in measures.items()
        if layer == "total" or name in _CHARTED or (layer, name) == ("large", "count")
    )


def ratio_form(name: str) -> Form:
    return "money" if name.startswith("average_") else "ratio" if "_to_" in name else "number"


SECTION = Part("triangles", "Triangles", 10, _blocks)
