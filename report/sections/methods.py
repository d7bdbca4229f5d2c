"""The methods side by side, in total and by origin, and their weights in the booked reserve."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...schemas.messages import strip_lines
from ..blocks import Beside, Block, Chart, Column, Fold, Group, Notice, Series, TableBlock, Text, tabs
from ..rows import Records
from ..section import Part
from ..source import Segment
from ..words import label, layer_label


def _blocks(segment: Segment) -> Iterator[Block]:
    runs = segment.rows("method_totals")
    if runs.where(challenger=True):
        text = "They are shown beside the chain ladder to challenge it, and no regulation recognises them."
        yield Notice("Challengers are non-regulatory.", text)
    claims = runs.keep(measure in ("claims", "") for measure in runs["measure"])
    layers = sorted(claims.by("layer").items(), key=lambda each: each[0] != "total")
    yield tabs(dict(layers), lambda layer, rows: _layer(segment, layer, rows), layer_label)
    yield segment.source.table(
        "Projections of other measures",
        runs.unless(measure="claims").having("measure"),
        "method layer measure latest ultimate reserve",
        headings={"reserve": "Still to come"},
        forms=dict.fromkeys(("latest", "ultimate", "reserve"), "number"),
        note="In their own units, unscaled.",
    )


def _layer(segment: Segment, layer: str, runs: Records) -> Block:
    source, name = segment.source, layer_label(layer).lower()
    runs = runs.take(np.lexsort((runs["challenger"] != 1, runs["kind"] != "chain_ladder")))
    booked = _by_methods(segment) if layer == "total" else segment.rows("booked_layers").where(layer=layer)
    booked = booked.unless(origin="Prior")
    estimates = segment.rows("estimates").where(layer=layer, measure="claims")
    by_method = {
        _title(segment, run): rows for run in runs if (rows := estimates.where(method=run["method"]).having("reserve"))
    }
    weights = segment.rows("weights").where(layer=layer)
    weighed = source.crossed(f"Weights in the booked ultimate, {name}", weights, "origin", "method", "weight")
    reserves = _by_origin(f"Reserve by origin and method, {name}", by_method, booked)
    charts = [_chart(segment, column, name, by_method, booked) for column in ("ultimate", "reserve")]
    return Group(
        Text(_booked(segment, layer, booked) if booked else ""),
        _totals(segment, layer, runs, booked.total("reserve")),
        Beside(*charts),
        Fold("Reserve by origin and method", reserves),
        Fold("Weights by origin", weighed) if len(weights.distinct("method")) > 1 else Group(),
        *(
            Notice(f"{source.method(run)} gives no total.", " ".join(map(strip_lines, notes["message"])))
            for run in runs.take(np.isnan(runs["reserve"]))["method"]
            if (notes := segment.rows("notes").where(stage="methods", layer=layer, method=run))
        ),
    )


def _by_methods(segment: Segment) -> Records:
    """What is booked by origin, without the amounts that no method sees."""
    layers = segment.source.closing.tables["booked_layers"]
    own = layers[(layers["segment"] == segment.name) & ~layers["layer"].isin(["named", "adjustments"])]
    if len(own) == len(segment.rows("booked_layers")):
        return segment.rows("booked")
    summed = own.groupby("origin", sort=False, as_index=False)[["ultimate", "reserve"]].sum()
    return Records.of(summed, {"origin": "text", "ultimate": "amount", "reserve": "amount"})


def _booked(segment: Segment, layer: str, booked: Records) -> str:
    amount = segment.source.display.amount
    text = f"Booked on these origins, {layer_label(layer).lower()}: a reserve of {amount(booked.total('reserve'))}."
    if layer == "total" and (segment.rows("named_claims") or segment.rows("adjustments")):
        text += " Named claims, events and adjustments come on top of it, and are in none of the figures below."
    if layer == "total" and segment.rows("booked_layers").where(layer="large"):
        text += " Attritional and large claims are reserved apart, so it need not lie among the methods below."
    return text


def _title(segment: Segment, run: dict[str, Any]) -> str:
    """A run on whole years may stop before the valuation, and its reserve then holds payments since made."""
    current = run["valuation"] == str(segment.source.closing.manifest.valuation)
    return segment.source.method(run["method"]) + ("" if current else f", at {run['valuation']}")


def _totals(segment: Segment, layer: str, runs: Records, booked: float) -> TableBlock:
    source = segment.source
    current = runs["valuation"] == str(source.closing.manifest.valuation)
    columns = "method latest ultimate reserve standard_error loss_ratio" + " valuation" * (not current.all())
    table = source.table("", runs, columns, headings={"valuation": "As at", "latest": "To date"})
    used = [(layer, run) in segment.booked_runs for run in runs["method"]]
    gaps = np.where(current, runs["reserve"] - booked, np.nan)
    return TableBlock(
        f"Methods side by side, {layer_label(layer).lower()}",
        [
            *table.columns,
            *([Column("Reserve less booked", gaps.tolist())] if np.isfinite(gaps).any() else []),
            Column(
                "Status",
                [{"ok": "", "warning": "Has warnings"}.get(each, label(each)) for each in runs["status"]],
                "text",
            ),
            *([Column("In the booking", used, "flag")] if any(used) else []),
        ],
        "A loss ratio covers whole origin periods, claims yet to occur included."
        if runs.having("loss_ratio") and segment.rows("segments").first("elapsed_share") < 1
        else "",
        np.flatnonzero(used).tolist(),
    )


def _chart(segment: Segment, column: str, layer: str, by_method: dict[str, Records], booked: Records) -> Chart:
    """A run on other origin periods than the booked ones is left to the tables."""
    origins = set(segment.rows("booked")["origin"])
    series = [
        Series(run, rows["origin"], rows[column], "dots")
        for run, rows in by_method.items()
        if origins.issuperset(rows["origin"])
    ]
    bars = Series("Booked", booked["origin"], booked[column], "bars", "faint")
    return Chart(f"{label(column)} by origin, {layer}", [bars, *series])


def _by_origin(title: str, by_method: dict[str, Records], booked: Records) -> TableBlock:
    shown = by_method | ({"Booked": booked} if booked else {})
    reserves = {name: rows.totals("origin", "reserve") for name, rows in shown.items()}
    origins = sorted({origin for values in reserves.values() for origin in values})
    columns = [Column(name, [values.get(origin, np.nan) for origin in origins]) for name, values in reserves.items()]
    return TableBlock(title, [Column("Origin", origins, "text"), *columns])


SECTION = Part("methods", "Methods", 30, _blocks, ("methods",))
