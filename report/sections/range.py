"""The distribution of a segment's booked reserve over its whole run-off."""

from collections.abc import Iterator

from ..blocks import Beside, Block, Chart, Fold, Group, Notice, Series, Text, tabs
from ..rows import Records
from ..section import Part
from ..shared_blocks import QUANTILES, density
from ..source import Segment
from ..words import layer_label

_MOST_DOUBTS = 4


def _blocks(segment: Segment) -> Iterator[Block]:
    source, ranges = segment.source, segment.rows("ranges")
    if not ranges:
        return
    level = source.display.level(ranges.first("interval_level"))
    yield Text(
        f"The range covers the whole run-off of the booked reserve ({ranges.first('source').replace('_', ' ')})."
    )
    if segment.range_doubts:
        yield Notice("Indicative only.", " ".join(segment.range_doubts[:_MOST_DOUBTS]), "caution")
    yield Beside(
        density(source, "Distribution of the reserve", segment.rows("range_curves"), ranges),
        Group(
            source.table(
                f"Moments and {level} interval",
                ranges,
                "basis mean standard_deviation cv low high",
                headings={"cv": "Deviation over mean"},
            ),
            source.table(
                "Quantiles of the reserve",
                segment.rows("range_levels"),
                "basis level value_at_risk tail_value_at_risk",
                headings=QUANTILES,
            ),
        ),
    )
    parts = segment.rows("range_parts")
    origins = parts.where(level=parts.first("level")).having("origin").by("layer")
    yield tabs(origins, lambda layer, rows: show_by_origin(segment, layer, rows, level), layer_label)
    quantiles = segment.rows("method_quantiles")
    yield Fold(
        "Quantiles of each method",
        Beside(
            *(
                source.crossed(
                    f"Quantiles by method, {layer_label(layer).lower()}",
                    rows,
                    "method",
                    "level",
                    "reserve",
                    heading=source.display.level,
                )
                for layer, rows in quantiles.by("layer").items()
            )
        ),
    )


def show_by_origin(segment: Segment, layer: str, parts: Records, level: str) -> Block:
    origins, name = parts["origin"], layer_label(layer).lower()
    series = [
        Series("", origins, parts["low"], "line", "faint"),
        Series(f"{level} interval", origins, parts["high"], "band", "faint"),
        Series("Mean", origins, parts["mean"], "joined"),
    ]
    return Group(
        Chart(f"Range of the reserve by origin, {name}", series, note="The ranges of the origins do not add up."),
        Fold(
            "The range in figures",
            segment.source.table(
                f"Range by origin, {name}", parts, "origin mean standard_deviation cv low median high"
            ),
        ),
    )


SECTION = Part("distribution", "Distribution", 50, _blocks, ("range", "discounted_range"))
