"""Which warnings bear on the booked figures, and which segments need a look."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..schemas.tables.closing import FIRST_NOTES
from .blocks import FindingCard, Notice
from .deviations import DEVELOPMENT, MATERIALITY, PAYMENTS, Deviations, is_material, sum_causes
from .judgements import describe_change
from .rows import Records, Values
from .source import ClosingView, Segment
from .story import describe_claim
from .words import counted, listed

GRAVE = ("absurd_result", "unreliable_origin")
_MISSTATING = ("absurd_result", "no_recent_claims", "open_origin_grossed_up", "stale_origins")
"""Warnings of the selection that put their segment first."""
STUDIES = ("backtest", "search", "segmentations", "reserve_risk")
"""Stages whose results are shown and not booked."""

_DISAGREEMENT, _ONE_CLAIM = 0.20, 0.05
RULE = (
    f"A segment is flagged for an unreliable result, or where over {MATERIALITY:.0%} of the booked reserve is at stake "
    "in a change of judgement or in a deviation that is unusual for it."
)
_TOLD = "release_changed"
"""The note whose amount the first screen tells among the causes of the movement."""


@dataclass(frozen=True)
class _Reason:
    text: str
    amount: float
    grave: bool = False
    is_measured: bool = True
    """False where the amount at stake is not known, so that it cannot be called immaterial."""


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


def alert(source: ClosingView, segments: list[Segment], is_overview: bool = False) -> Iterator[Notice]:
    """What a reader must know before any figure."""
    if absurd := [each.name for each in segments if each.rows("notes").where(stage="selection", code="absurd_result")]:
        names = listed(source.spelled("segment", absurd), most=3)
        yield Notice(f"Implausible result booked for {names}.", "Read the warnings before relying on it.", "alert")
    for code, title in FIRST_NOTES.items():
        for message in source.rows_of("notes", "").where(code=code)["message"] if is_overview else ():
            yield Notice(f"{title}.", message, "caution")
        is_told = is_overview and code == _TOLD and bool(source.rows("change_by_origin"))
        for each in () if is_told else segments:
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
            f"{source.display.amount(reasons[0].amount)} at stake" * (reasons[0].is_measured and not reasons[0].grave),
            segment.anchor,
            "alert" if reasons[0].grave else "caution",
        )
        for segment, reasons in found
    ]


def clear_segments(source: ClosingView, flagged: list[FindingCard]) -> Notice:
    """Names those with nothing material."""
    anchors = {each.link for each in flagged}
    clear = [source.title_of(name) for name, each in source.segments.items() if each.anchor not in anchors]
    if not flagged:
        return Notice("No segment needs a look.", RULE, "good")
    return Notice(
        f"{listed(clear, 4)} need{'s' * (len(clear) == 1)} no look.",
        "Nothing there is both material and unusual.",
        "good",
    )


def segment_notice(segment: Segment) -> Iterator[Notice]:
    if reasons := _reasons(segment):
        yield Notice("To look at:", " ".join([*(each.text for each in reasons), _count_warnings(segment)]), "caution")
    else:
        yield Notice("This segment needs no look.", _count_warnings(segment), "good")


def _reasons(segment: Segment) -> list[_Reason]:
    tests = (_doubts, _first_notes, _experience, _changes, _past_bias, _disagreement)
    reasons = [
        each
        for test in tests
        for each in test(segment)
        if each.grave or not each.is_measured or is_material(segment.source, each.amount)
    ]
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


def _first_notes(segment: Segment) -> Iterator[_Reason]:
    for code, title in FIRST_NOTES.items():
        if code != _TOLD and segment.rows("notes").where(code=code):
            yield _Reason(f"{title}.", 0, is_measured=False)
    if waived := segment.rows("quality").where(status="waived").distinct("check"):
        yield _Reason(f"The data passed only on a waiver of {listed(waived)}.", 0, is_measured=False)


def _experience(segment: Segment) -> Iterator[_Reason]:
    """What chance alone would often give is no reason."""
    display, found = segment.source.display, Deviations(segment)
    if found.pays_off_forecast and found.pays_beyond_chance:
        yield _Reason(f"Payments were {found.describe_gap()}.", abs(found.payment_gap))
    moved, opening = found.development, found.opening
    if 0 < DEVELOPMENT * opening < abs(moved) and found.exceeds_chance(moved, 2):
        side = f"{'adverse' if moved > 0 else 'favourable'} by {display.amount(abs(moved))}"
        yield _Reason(f"Prior-year development is {side}, {abs(moved) / opening:.0%} of the opening.", abs(moved))
    for claim in found.claims:
        cost = abs(claim["paid" if np.isnan(claim["incurred"]) else "incurred"])
        if cost > _ONE_CLAIM * abs(segment.reserve) and found.exceeds_chance(cost):
            yield _Reason(f"Claim {claim['claim']}: {describe_claim(segment.source, claim)}.", cost)


def _changes(segment: Segment) -> Iterator[_Reason]:
    source, causes = segment.source, segment.rows("change_by_cause")
    for rows, amount in sum_causes(causes, "judgement"):
        change = describe_change(source, rows.first("subject"))
        yield _Reason(f"A changed judgement moves it by {source.display.amount(amount)} ({change}).", abs(amount))
    if upgrade := float(segment.rows("release_effects")["amount"].sum()):
        yield _Reason(f"The upgrade of Closebook moves it by {source.display.amount(upgrade)}.", abs(upgrade))


def _past_bias(segment: Segment) -> Iterator[_Reason]:
    """Ranked by the error of an average cut. A backtest that split the claims otherwise says nothing of the booking."""
    score, forecasts = (
        segment.rows(table).where(layer="total", method="booked") for table in ("backtest_scores", "backtest_totals")
    )
    is_split = bool(segment.rows("booked_layers").where(layer="large"))
    if abs(bias := score.first("bias")) > PAYMENTS and not segment.rows("backtest_cuts").where(
        booked_split=not is_split
    ):
        side, error = "high" if bias > 0 else "low", abs(forecasts.total("error")) / score.first("cuts")
        if error > Deviations(segment).spread:
            yield _Reason(f"In the backtest, the booked methods forecast payments {abs(bias):.0%} too {side}.", error)


def _disagreement(segment: Segment) -> Iterator[_Reason]:
    """One stray method is no reason: the booking must lie far from the median of those that are not booked."""
    source = segment.source
    runs = segment.rows("method_totals").where(layer="total", measure="claims", challenger=False)
    runs = runs.where(valuation=str(source.closing.manifest.valuation)).having("reserve")
    others = runs.keep(("total", name) not in segment.booked_runs for name in runs["method"])
    if not others:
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
    gap = abs(float(np.median(others["reserve"]) - reserves[-1]))
    if gap > max(_DISAGREEMENT * abs(segment.reserve), Deviations(segment).spread):
        low, high = (f"{source.display.amount(reserves[at])} ({names[at]})" for at in np.argsort(reserves)[[0, -1]])
        yield _Reason(f"Methods disagree: {low} to {high}.", gap)


def _count_warnings(segment: Segment) -> str:
    notes = segment.rows("notes").where(severity="warning")
    codes = notes.take(bears_on_booking(segment.source, notes)).distinct("code")
    checks = segment.rows("quality").unless(status="passed").unless(status="not_run")
    counts = [
        f"{counted(len(codes), 'warning')} on the booked figures" if codes else "",
        f"{counted(len(checks), 'check')} with findings" if checks else "",
    ]
    return f"{'; '.join(filter(None, counts))}." if any(counts) else ""
