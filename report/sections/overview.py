"""The first screen: what is booked, how it moved, how sure it is, whether the data passed, and where to look."""

from collections.abc import Iterator

import numpy as np

from ..attention import RULE, alert, clear_segments, ranked_segments
from ..blocks import Axis, Beside, Block, Chart, Figure, FindingCard, Findings, Group, Headlines, Notice, Series
from ..identity import curve_name
from ..section import Page
from ..shared_blocks import density, range_figure, reserve_figure, total_figure, waterfall
from ..source import ClosingView
from ..story import tell_story
from ..words import counted, label, listed
from .warnings import booked_warnings

_MOST_BARS = 12


def _blocks(source: ClosingView) -> Iterator[Block]:
    yield from alert(source, list(source.segments.values()), is_overview=True)
    yield Headlines(list(_headlines(source)))
    yield tell_story(source)
    ranked = ranked_segments(source)
    attention = Findings("Segments that need a look", ranked, RULE, shown=3, lines=2 if len(ranked) > 1 else 5)
    moved, by_origin = _movement(source), _by_origin(source)
    clear = clear_segments(source, ranked) if len(ranked) < len(source.segments) else Group()
    yield Beside(moved or by_origin, Group(attention, clear, *_room(source)))
    margins = "margin carried" if source.rows("summary").total("margin") > 0 else ""
    yield source.table(
        "Summary by segment",
        source.rows("summary"),
        f"segment paid case_reserve ibnr reserve {margins} ultimate best_estimate premium_provision recoverables "
        "risk_margin risk_adjustment lic",
        total=True,
        headings={"lic": "IFRS 17 liability", "reserve": "Booked reserve", "best_estimate": "Best estimate of claims"},
        note="The booked reserve is undiscounted. The best estimate of claims is that of Solvency II: discounted, "
        "with expenses. The IFRS 17 liability for incurred claims includes the risk adjustment. Figures are "
        "rounded one by one, so a total may differ from the sum of those shown.",
    )
    whole = source.rows_of("range_curves", ""), source.rows_of("ranges", "")
    yield Beside(density(source, "Distribution of the total reserve", *whole), *_shares(source))
    if skipped := source.rows("not_run").distinct("stage"):
        yield Notice(
            "Not run, wholly or in part:", f"{listed([*map(label, skipped)], 12)}. The page Warnings says why."
        )


def _room(source: ClosingView) -> Iterator[Block]:
    """A single segment leaves room for its warnings."""
    if len(source.segments) == 1:
        findings = [FindingCard(each.title, [], link="warnings", tone=each.tone) for each in booked_warnings(source)]
        yield Findings("Warnings on the booked figures", findings, shown=5)


def _headlines(source: ClosingView) -> Iterator[Figure]:
    summary, display = source.rows("summary"), source.display
    yield reserve_figure(source, summary, source.rows("change_by_view"))
    link = "portfolio" if len(source.segments) > 1 else "segment-1-distribution"
    yield range_figure(source, source.rows_of("ranges", ""), source.segments.values(), link)
    margin = summary.total("risk_margin")
    note = "Solvency II; risk margin " + ("not run" if np.isnan(margin) else display.cell(margin))
    yield total_figure(
        "Best estimate of claims", summary, "best_estimate", f"{note}. {curve_name(source)}.", "solvency"
    )
    note = f"Incurred claims, with a risk adjustment of {display.cell(summary.total('risk_adjustment'))}."
    yield total_figure("IFRS 17 liability", summary, "lic", note, "ifrs17")
    yield _data(source)


def _data(source: ClosingView) -> Figure:
    checks, display = source.rows("quality"), source.display
    failed, waived = checks.where(status="failed"), checks.where(status="waived")
    counts = {"passed": "passed", "failed": "with findings", "waived": "waived", "not_run": "not run"}
    tally = [
        f"{display.cell(len(rows), 'integer')}\N{NO-BREAK SPACE}{words}"
        for status, words in counts.items()
        if (rows := checks.where(status=status))
    ]
    title, note = "Data checks and controls", f"{', '.join(tally)}."
    if blocking := failed.where(severity="block"):
        return Figure(title, f"{counted(len(blocking), 'check')} failed", note, tone="alert", link="quality")
    if failed or waived:
        verdict = "Passed on a waiver" if waived else "Passed, with findings"
        return Figure(title, verdict, note, tone="caution", link="quality")
    return Figure(title, "Passed", note, tone="good", link="quality")


def _movement(source: ClosingView) -> Block:
    changes = source.rows("change_by_view").where(view="undiscounted")
    missing = [name for name in source.segments if name not in changes.distinct("segment")]
    return waterfall(source, "How the booked reserve moved", changes, f"Without {listed(missing)}." if missing else "")


def _by_origin(source: ClosingView) -> Chart:
    reserves = source.rows("booked").totals("origin", "reserve")
    origins = sorted(reserves, key=lambda origin: (origin != "Prior", origin))
    reason = source.rows("not_run").where(stage="movement").first("reason")
    doubted = dict.fromkeys(origins, 0.0)
    for row in (row for segment in source.segments.values() for row in segment.unreliable_origins):
        doubted[row["origin"]] += row["reserve"]
    series = [Series("Reserve", origins, [reserves[origin] - doubted[origin] for origin in origins], "bars")]
    if any(doubted.values()):
        series.append(
            Series("Reserve on unreliable origins", origins, [doubted[origin] for origin in origins], "bars", 5)
        )
    return Chart("Booked reserve by origin", series, note=f"No movement is shown. {reason}", stacked=True)


def _shares(source: ClosingView) -> Iterator[Chart]:
    shares = source.rows("segment_shares")
    if len(shares) > 1:
        largest = shares.take(np.argsort(-shares["reserve"], kind="stable")[:_MOST_BARS])
        series = [
            Series(label(name), largest["segment"], largest[f"share_of_{name}"], "bars")
            for name in ("reserve", "ultimate")
        ]
        note = f"The {_MOST_BARS} largest reserves." if len(largest) < len(shares) else ""
        yield Chart("Shares of the segments", series, y=Axis(form="ratio"), note=note)


SECTION = Page("overview", "Overview", 0, _blocks)
