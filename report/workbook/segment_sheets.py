"""Each segment's two sheets: its results by origin, and its triangles."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..display import Form
from ..judgements import tabulate_basis
from ..rows import Records
from ..source import Segment
from ..words import label, layer_label
from .layout import UNKNOWN, Mark, Marked, OutputSheet, SheetBlock, alike
from .listings import block_of, listing, sheet_of
from .writer import sheet_name

_IN_A_LAYER = ("paid", "incurred")
_FIRST = ("paid", "incurred", "case_reserve")
_RATIO_MARKS: dict[str, Mark] = {"excluded": "excluded", "outside_window": "unused", "skipped": "unused"}
_CHOSEN_BY_HAND = ("entered", "partly_entered", "tail", "stable", "previous", "user", "pattern")


def segment_sheets(number: int, segment: Segment) -> Iterator[OutputSheet]:
    name = segment.source.title_of(segment.name)
    # The ending keeps the two apart even where the segment's own name is cut, or ends like one of them.
    yield sheet_of(sheet_name(number, name, " results"), f"{name}: results by origin", *_results(segment))
    if segment.rows("triangles"):
        grids = _Grids(segment)
        blocks = [grids.header(), *grids.triangles(), *grids.link_ratios()]
        yield OutputSheet(sheet_name(number, name, " triangles"), f"{name}: triangles and factors", blocks)


def _results(segment: Segment) -> Iterator[SheetBlock]:
    source, rows = segment.source, segment.rows
    booked = "origin paid case_reserve ultimate ibnr reserve unexpired entered"
    yield listing(source, "Booked", rows("booked"), booked, total=True, headings={"entered": "Entered by hand"})
    yield block_of(tabulate_basis(segment))
    if len((layers := rows("booked_layers")).distinct("layer")) > 1:
        yield block_of(source.crossed("Booked reserve by layer", layers, "origin", "layer", "reserve", total=True))
    if (compared := rows("layer_comparison")).having("sum_of_layers"):
        columns = "origin attritional large sum_of_layers unsplit"
        note = "The sum of the layers is booked." if compared.where(booked_split=True) else "The unsplit one is booked."
        yield listing(source, "Reserve in two layers and unsplit", compared, columns, total=True, note=note)
    ratios = "premium ultimate_premium loss_ratio count ultimate_count average_cost"
    detailed = rows("detailed_results")
    if any(detailed.having(column) for column in ratios.split()):
        note = "The ratios are those of whole origin periods."
        counts: dict[str, Form] = {"count": "integer", "ultimate_count": "integer", "average_cost": "amount"}
        yield listing(source, "Premium and counts", detailed, f"origin {ratios}", note=note, forms=counts)
    note = "The methods leave out the Prior row." if rows("booked").where(origin="Prior") else ""
    claims = rows("estimates").where(measure="claims")
    for layer, estimates in segment.layers(claims).items():
        words = layer_label(layer).lower()
        # A method that works on whole years may have other origins, and an earlier valuation.
        current = rows("method_totals").where(layer=layer, valuation=source.closing.manifest.valuation.isoformat())
        shown = {*current["method"]} & {*estimates.having("reserve")["method"]}
        estimates = estimates.take(np.isin(estimates["method"], sorted(shown)))
        yield block_of(
            source.crossed(
                f"Reserve by method, {words}", estimates, "origin", "method", "reserve", total=True, note=note
            )
        )
        if len((weights := rows("weights").where(layer=layer)).distinct("method")) > 1:
            yield block_of(source.crossed(f"Weights in the booking, {words}", weights, "origin", "method", "weight"))


class _Grids:
    """Origins by developments, all under one header. An observed cell has a row, and a future cell none."""

    def __init__(self, segment: Segment) -> None:
        self._segment = segment
        self._cells = segment.rows("triangles")
        self._width = int(self._cells["development"].max()) + 1

    def header(self) -> SheetBlock:
        developments = list(range(self._width))
        header = [["Development", *developments], ["Age in months", *self._segment.ages(developments).tolist()]]
        note = 'Cumulative values; case reserves are balances. A future cell is empty, and "?" is unknown.'
        return SheetBlock("", header, [], self._kinds("code"), note)

    def triangles(self) -> Iterator[SheetBlock]:
        layers = self._cells.by("layer")
        for layer, cells in layers.items():
            words = "all but the named claims" if layer == "total" and "named" in layers else layer_label(layer).lower()
            measures = cells.by("measure")
            for measure in sorted(measures, key=lambda name: (*_FIRST, name).index(name)):
                if layer == "total" or measure in _IN_A_LAYER:
                    own = measures[measure]
                    values = [value if value == value else UNKNOWN for value in own["value"].tolist()]
                    kinds = self._kinds("integer" if measure.endswith("count") else "amount")
                    yield SheetBlock(f"{label(measure)}, {words}", [], self._grid(own, values), kinds)

    def link_ratios(self) -> Iterator[SheetBlock]:
        for title, run, ratios in self._segment.runs("link_ratios"):
            factors = self._segment.rows("factors").where(**run)
            cells = zip(*(ratios[column].tolist() for column in ("ratio", "smoothed", "status")), strict=True)
            grid = self._grid(ratios, [_ratio(*cell) for cell in cells])
            block = SheetBlock(
                f"Link ratios of {label(factors.first('triangle')).lower()}: {title}",
                [],
                [*grid, *_pattern(factors.take(factors["development"] < self._width))],
                self._kinds("factor"),
                "From each development to the next. Struck out: excluded. Grey: not used. Blue: smoothed or entered.",
                {len(grid)},
            )
            yield self._with_own_ages(block, factors)

    def _with_own_ages(self, block: SheetBlock, factors: Records) -> SheetBlock:
        """A run on coarser developments does not stand under the sheet's header."""
        ages = factors["age"][: self._width].tolist()
        if ages == self._segment.ages(range(len(ages))).tolist():
            return block
        return replace(block, header=[["Own age in months", *ages, *[None] * (self._width - len(ages))]])

    def _kinds(self, kind: Form) -> list[Form]:
        return ["text", *alike(kind, self._width)]

    def _grid(self, cells: Records, values: Sequence[Any]) -> list[list[Any]]:
        rows: dict[str, list[Any]] = {origin: [origin, *[None] * self._width] for origin in cells.distinct("origin")}
        for origin, development, value in zip(cells["origin"], cells["development"].tolist(), values, strict=True):
            rows[origin][development + 1] = value
        return list(rows.values())


def _ratio(ratio: float, smoothed: float, status: str) -> Any:
    if status in _RATIO_MARKS:
        return Marked(ratio, _RATIO_MARKS[status])
    return Marked(smoothed, "judged") if smoothed == smoothed else ratio


def _pattern(factors: Records) -> Iterator[list[Any]]:
    selected = zip(factors["factor"].tolist(), factors["source"], strict=True)
    yield [
        "Selected",
        *(Marked(factor, "judged") if source in _CHOSEN_BY_HAND else factor for factor, source in selected),
    ]
    yield ["To ultimate", *factors["to_ultimate"].tolist()]
    yield ["Developed", *(Marked(share, kind="ratio") for share in factors["developed"].tolist())]
