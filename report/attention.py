"""Which warnings bear on the booked figures, and which segments need a look."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..schemas.tables.closing import FIRST_NOTES
from .blocks import FindingCard, Notice
from .rows import Records, Values
from .shared_blocks import earlier_origins
from .source import ClosingView, Segment
from .words import counted, listed

GRAVE = ("absurd_result", "unreliable_origin")
_MISSTATING = ("absurd_result", "no_recent_claims", "open_origin_grossed_up", "stale_origins")
"""Warnings of the selection that put their segment first."""
STUDIES = ("backtest", "search", "segmentations", "reserve_risk")
"""Stages whose results are shown and not booked."""

_PAYMENTS, _DEVELOPMENT, _DISAGREEMENT, _VARIATION = 0.15, 0.05, 0.20, 0.30
RULE = (
    f"Flagged beyond: payments {_PAYMENTS:.0%} off forecast, prior-year development of {_DEVELOPMENT:.0%}, methods "
    f"{_DISAGREEMENT:.0%} apart, standard deviation of {_VARIATION:.0%}. Unreliable results first, then by amount."
)


@dataclass(frozen=True)
class _Reason:
    text: str
    amount: float
    grave: bool = False


def bears_on_booking(source: ClosingView, notes: Records) -> Values:
    """A run's doubts about single origins count only where the selection repeats them, for it may avoid those."""
    runs = {(name, *run) for name, segment in source.segments.items() for run in segment.booked_runs}
    columns = zip(*(notes[name] for name in ("stage", "segment", "layer", "method", "code")), strict=True)
    return np.array(
        [
            (segment, layer, method) in runs and code not in GRAVE if stage == "methods" else stage not in STUDIES
            for stage, segment, layer, method, code in columns
        ],
        dtype=bool,
    )


def alert(source: ClosingView, segments: list[Segment]) -> Iterator[Notice]:
    """What a reader must know before any figure."""
    if absurd := [each.name for each in segments if each.rows("notes").where(stage="selection", code="absurd_result")]:
        names = listed(source.spelled("segment", absurd), most=3)
        yield Notice(f"Implausible result booked for {names}.", "Read the warnings before relying on it.", "alert")
    for code, title in FIRST_NOTES.items():
        for each in segments:
            place = f" in {source.title_of(each.name)}" if len(segments) > 1 else ""
            for message in each.rows("notes").where(code=code)["message"]:
                yield Notice(f"{title}{place}.", message, "caution")
    doubted = {each.name: rows for each in segments if (rows := each.unreliable_origins)}
    if not doubted:
        return
    held = sum(rows.total("reserve") for rows in doubted.values())
    reserve = sum(each.reserve for each in segments)
    share = (
        f", {source.display.cell(held / reserve, 'ratio')} of the booked reserve" if 0 <= held <= reserve > 0 else ""
    )
    origins = sorted({origin for rows in doubted.values() for origin in rows["origin"]})
    place = f" of {listed(list(doubted), most=3)}" if len(segments) > 1 else ""
    newest = all(
        list(rows["origin"]) == list(source.rows_of("booked", name)["origin"][-len(rows) :])
        for name, rows in doubted.items()
    )
    yield Notice(
        f"{'The newest origins are unreliable' if newest else 'Unreliable origins'}: {listed(origins, most=8)}{place}.",
        "A booked method multiplies a small figure by a huge factor there, or projects nothing from zero. They hold "
        f"{source.display.amount(held)}{share}, which may be far too much or too little. Prefer a method that starts "
        "from an expected cost, such as Bornhuetter-Ferguson.",
        "alert",
    )


def ranked_segments(source: ClosingView) -> list[FindingCard]:
    found = [(segment, reasons) for segment in source.segments.values() if (reasons := _reasons(segment))]
    found.sort(key=lambda each: (each[1][0].grave, each[1][0].amount), reverse=True)
    return [
        FindingCard(
            source.title_of(segment.name),
            [reason.text for reason in reasons],
            f"reserve {source.display.amount(segment.reserve)}",
            segment.anchor,
            "alert" if reasons[0].grave else "caution",
        )
        for segment, reasons in found
    ]


def segment_notice(segment: Segment) -> Iterator[Notice]:
    if reasons := _reasons(segment):
        yield Notice("To look at:", " ".join(each.text for each in reasons), "caution")


def _reasons(segment: Segment) -> list[_Reason]:
    tests = (_doubts, _experience, _past_bias, _disagreement, _width, _warnings)
    reasons = [reason for test in tests for reason in test(segment)]
    return sorted(reasons, key=lambda each: (each.grave, each.amount), reverse=True)


def _doubts(segment: Segment) -> Iterator[_Reason]:
    notes = segment.rows("notes").where(stage="selection")
    for code in _MISSTATING:
        yield from (_Reason(text, abs(segment.reserve), grave=True) for text in notes.where(code=code)["message"])
    if origins := segment.unreliable_origins:
        held = origins.total("reserve")
        text = f"{segment.source.display.amount(held)} is booked on {counted(len(origins), 'unreliable origin')}."
        yield _Reason(text, abs(held), grave=True)
    else:
        yield from (_Reason(text, 0, grave=True) for text in notes.where(code="unreliable_origin")["message"])


def _experience(segment: Segment) -> Iterator[_Reason]:
    display = segment.source.display
    earlier = earlier_origins(segment.rows("change_by_origin").where(view="undiscounted"))
    gap, expected = earlier.total("actual_less_expected"), -earlier.total("expected_payments")
    if expected > 0 and abs(gap) > _PAYMENTS * expected:
        side = f"{display.amount(abs(gap))} ({abs(gap) / expected:.0%}) {'above' if gap > 0 else 'below'}"
        yield _Reason(f"Payments on earlier origins were {side} those expected.", abs(gap))
    moved, opening = earlier.total("prior_year_development"), earlier.total("opening")
    if opening > 0 and abs(moved) > _DEVELOPMENT * opening:
        side = f"{'adverse' if moved > 0 else 'favourable'} by {display.amount(abs(moved))}"
        yield _Reason(f"Prior-year development is {side}, {abs(moved) / opening:.0%} of the opening.", abs(moved))


def _past_bias(segment: Segment) -> Iterator[_Reason]:
    """Ranked by the error of an average cut."""
    score, forecasts = (
        segment.rows(table).where(layer="total", method="booked") for table in ("backtest_scores", "backtest_totals")
    )
    if abs(bias := score.first("bias")) > _PAYMENTS:
        side = "high" if bias > 0 else "low"
        text = f"In the backtest, the booked methods forecast payments {abs(bias):.0%} too {side}."
        yield _Reason(text, abs(forecasts.total("error")) / score.first("cuts"))


def _disagreement(segment: Segment) -> Iterator[_Reason]:
    source = segment.source
    runs = segment.rows("method_totals").where(layer="total", measure="claims", challenger=False)
    runs = runs.where(valuation=str(source.closing.manifest.valuation)).having("reserve")
    if not runs:
        return
    names = [*map(source.method, runs["method"]), "booked"]
    unseen = sum(
        rows[column].sum()
        for rows, column in (
            (segment.rows("booked").where(origin="Prior"), "reserve"),
            (segment.rows("named_claims"), "reserve"),
            (segment.rows("adjustments"), "amount"),
        )
    )
    reserves = np.r_[runs["reserve"], segment.reserve - unseen]
    if (spread := float(np.ptp(reserves))) > _DISAGREEMENT * abs(segment.reserve):
        low, high = (f"{source.display.amount(reserves[at])} ({names[at]})" for at in np.argsort(reserves)[[0, -1]])
        yield _Reason(f"Methods disagree: {low} to {high}.", spread)


def _width(segment: Segment) -> Iterator[_Reason]:
    spread = segment.rows("ranges").where(basis="undiscounted")
    if spread.first("cv") > _VARIATION:
        text = f"The range is wide: its standard deviation is {spread.first('cv'):.0%} of the reserve."
        yield _Reason(text, spread.first("standard_deviation"))


def _warnings(segment: Segment) -> Iterator[_Reason]:
    notes = segment.rows("notes").where(severity="warning")
    codes = notes.take(bears_on_booking(segment.source, notes)).distinct("code")
    checks = segment.rows("quality").unless(status="passed").unless(status="not_run")
    counts = [
        f"{counted(len(codes), 'warning')} on the booked figures" if codes and len(segment.source.segments) > 1 else "",
        f"{counted(len(checks), 'check')} with findings" if checks else "",
    ]
    if any(counts):
        yield _Reason(f"{'; '.join(filter(None, counts))}.", 0)
