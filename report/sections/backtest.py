"""How the methods' forecasts at past valuations compare with the payments that followed."""

from collections.abc import Iterator

from ..blocks import Axis, Beside, Block, Chart, Group, Series, Text, tabs
from ..rows import Records
from ..section import Part
from ..shared_blocks import HINDSIGHT, note_named_left_out
from ..source import Segment
from ..words import layer_label, listed

_MOST_CHARTED = 6


def _blocks(segment: Segment) -> Iterator[Block]:
    if scores := segment.rows("backtest_scores"):
        yield Text(
            f"Each method was run again at past dates, or cuts ({listed(segment.rows('backtest_cuts').distinct('cut'))}"
            f"), on the data known then, and its forecast compared with the payments that followed. {HINDSIGHT}"
        )
        yield note_named_left_out(segment)
        yield tabs(scores.by("layer"), lambda layer, rows: _layer(segment, layer, rows), layer_label)


def _layer(segment: Segment, layer: str, scores: Records) -> Block:
    source, name = segment.source, layer_label(layer).lower()
    tolerance = source.display.level(segment.settings.backtest.tolerance)
    charted = {*scores["method"][:_MOST_CHARTED], "booked"}
    forecasts = segment.rows("backtest_totals").where(layer=layer)
    forecasts = forecasts.keep(method in charted for method in forecasts["method"])
    return Group(
        source.table(
            f"Ranking by past error, {name}",
            scores,
            "method rank wape bias origin_wape holdout_wape passes cuts coverage hindsight",
            headings={
                "wape": "Error by period",
                "origin_wape": "Error by origin",
                "holdout_wape": "Error on each cut's total",
                "passes": f"Always within {tolerance}",
                "coverage": "Actuals inside the interval",
                "hindsight": "Settings chosen with hindsight",
            },
            forms={"passes": "verdict"},
            note="An error is the sum of the absolute errors over the actual payments (WAPE); that by period sets the "
            "rank. A positive bias means that too much was forecast." + "".join(_caveats(segment, layer, scores)),
        ),
        Beside(*_charts(segment, name, forecasts)) if forecasts else Group(),
    )


def _caveats(segment: Segment, layer: str, scores: Records) -> Iterator[str]:
    errors = scores.having("rank")["wape"]
    if len(set(errors.round(12))) < len(errors):
        yield " Methods with the same error are tied, whatever their rank."
    cuts = segment.rows("backtest_cuts")
    unsplit = cuts.where(booked_split=False)
    if layer == "total" and unsplit and segment.rows("booked_layers").where(layer="large"):
        yield (
            f" At {len(unsplit)} of the {len(cuts)} cuts the booking was made without the large-claim split, so there "
            "Booked does not test today's two layers."
        )


def _charts(segment: Segment, layer: str, forecasts: Records) -> Iterator[Chart]:
    cut = max(forecasts["cut"])
    latest = forecasts.where(cut=cut)
    actual = latest.where(method=latest.first("method"))
    yield Chart(
        f"Actual against expected from {cut}, {layer}",
        [
            Series("Actual", actual["period"], actual["actual"], "bars", "faint"),
            *_by_method(segment, latest, forecasts, "period", "predicted"),
        ],
        y=Axis("Paid"),
    )
    span = [forecasts["actual"].min(), forecasts["actual"].max()]
    yield Chart(
        f"Every forecast against its actual, {layer}",
        [
            Series("", span, span, "line", "faint"),
            *_by_method(segment, forecasts, forecasts, "actual", "predicted"),
        ],
        Axis("Actual"),
        Axis("Forecast"),
        "One point for each cut and period. Above the line, too much was forecast.",
    )


def _by_method(segment: Segment, rows: Records, every: Records, x: str, y: str) -> Iterator[Series]:
    """A method keeps its colour in both charts, even if it has no forecast in one."""
    for method in every.distinct("method"):
        own = rows.where(method=method)
        yield Series(segment.source.method(method), own[x], own[y], "dots")


SECTION = Part("backtest", "Backtest", 60, _blocks, ("backtest",))
