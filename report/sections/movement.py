"""Why the reserve moved: for all segments, and by origin and claim for each."""

from collections.abc import Iterator

from ...schemas.tables.movement import SINCE
from ..blocks import Anchored, Beside, Block, Chart, Fold, Group, Series, Tabs, Text, tabs
from ..judgements import tabulate_causes
from ..movement import (
    list_periods,
    name_year_end,
    rank_claims,
    reconcile_roll_forward,
    tabulate_claims,
    tabulate_expected,
    tabulate_steps,
    tabulate_ultimates,
)
from ..rows import Records
from ..section import Page, Part
from ..shared_blocks import STEPS, VIEWS, earlier_origins, waterfall
from ..source import ClosingView, Segment

_STAGES = (
    "movement*",
    *(f"{name}_movement*" for name in ("best_estimate", "ifrs17", "risk_margin", "risk_adjustment")),
)
_MOST_BARS, _MOST_CLAIMS = 12, 10


def _show_closing(source: ClosingView) -> Iterator[Block]:
    if changes := source.rows("change_by_view"):
        yield Text(
            "Experience is what the new data change under the previous closing's factors. The updated estimates are "
            "the effect of today's: they move on unchanged settings too, as new data enter the averages, and are split "
            "by cause below. New claims are any new origin, and the whole revision of one that was still open."
        )
        yield tabs(changes.by("view"), lambda view, rows: _show_view(source, view, rows), VIEWS.__getitem__)
        yield Anchored("movement-causes", tabulate_causes(source, source.rows("change_by_cause")))
        yield tabulate_expected(source, source.rows("actual_vs_expected"), "previous", "segment")
        largest = rank_claims(source.rows("claim_movements")).take(slice(_MOST_CLAIMS))
        yield tabulate_claims(source, "The claims that moved most", largest, "segment")
    yield Beside(
        *(
            source.crossed(source.spelled("margin", [margin])[0], rows, "segment", "step", "amount", total=True)
            for margin, rows in source.rows("change_of_margins").by("margin").items()
        )
    )
    yield from _show_year(source) if changes else ()


def _show_view(source: ClosingView, view: str, changes: Records) -> Block:
    title, partial = VIEWS[view], "" if source.covers(changes) else "Some segments are missing."
    return Group(
        Beside(waterfall(source, f"{title}: analysis of change", changes, partial), _draw_payments(source, view)),
        *tabulate_steps(source, title, changes),
        *[reconcile_roll_forward(source)] * (view == "ifrs17"),
    )


def _show_year(source: ClosingView) -> Iterator[Block]:
    changes = source.rows("change_since_year_end")
    if not changes:
        yield Text("There is no year to date, for want of a closing of the last year end to compare with.")
    elif not (year_end := name_year_end(source)):
        yield Text("The previous closing is the last year end, so these figures are also the year to date.")
    else:
        yield Text(
            f"The year to date opens on {year_end} and holds its assumptions, so a step need not be the sum of the "
            "quarters' steps. Development on the origins that had ended by the year end is."
        )
        yield tabs(
            changes.by("view"),
            lambda view, rows: Group(*tabulate_steps(source, f"{VIEWS[view]}, year to date", rows)),
            VIEWS.__getitem__,
        )
        yield tabulate_expected(source, source.rows("actual_vs_expected"), "year_end", "segment")


def _draw_payments(source: ClosingView, view: str) -> Chart:
    earlier = earlier_origins(source.rows("change_by_origin").where(view=view))
    paid, expected = earlier.totals("segment", "paid"), earlier.totals("segment", "expected_payments")
    largest = sorted(paid, key=lambda name: -abs(paid[name] + expected[name]))[:_MOST_BARS]
    names = source.spelled("segment", largest)
    return Chart(
        f"{VIEWS[view]}: payments, actual against expected",
        [
            Series("Expected", names, [-expected[name] for name in largest], "bars", "faint"),
            Series("Actual", names, [paid[name] for name in largest], "bars"),
        ],
        note="On the origins that had ended by the previous closing. The largest gaps come first.",
    )


def _show_segment(segment: Segment) -> Iterator[Block]:
    source, rows, anchor = segment.source, segment.rows, segment.anchor
    periods = {since: SINCE[since].capitalize() for since in list_periods(source)}
    ultimates = ((name, tabulate_ultimates(source, rows("change_of_ultimates"), s)) for s, name in periods.items())
    yield Anchored(f"{anchor}-ultimates", Tabs(ultimates))
    yield Anchored(f"{anchor}-causes", tabulate_causes(source, rows("change_by_cause")))
    gaps = ((name, tabulate_expected(source, rows("actual_vs_expected"), s, "origin")) for s, name in periods.items())
    yield Anchored(f"{anchor}-expected", Tabs(gaps))
    claims = rows("claim_movements")
    yield Anchored(
        f"{anchor}-claims",
        tabulate_claims(source, "The claims that moved most", rank_claims(claims).take(slice(_MOST_CLAIMS))),
        Fold("Claims by origin", tabulate_claims(source, "The largest movers of each origin", claims, total=True)),
    )
    yield Fold(
        "Analysis of change by origin",
        source.table(
            "Movement of the booked reserve by origin",
            rows("change_by_origin").where(view="undiscounted"),
            " ".join(["origin", *STEPS]),
            total=True,
            note="The steps add up to the closing; the columns after it stand apart.",
        ),
    )


SECTION = Page("movement", "Movement", 10, _show_closing, _STAGES)
PART = Part("movement", "Movement", 2, _show_segment)
