"""The analysis of change since the previous closing, for all segments."""

from collections.abc import Iterator

from ..blocks import Beside, Block, Chart, ChartSeries, Group, Text, tabs
from ..judgements import tabulate_causes
from ..rows import Records
from ..section import Page
from ..shared_blocks import VIEWS, earlier_origins, in_step_order, waterfall
from ..source import ClosingView

_STAGES = ("movement", *(f"{name}_movement" for name in ("best_estimate", "ifrs17", "risk_margin", "risk_adjustment")))
_MOST_BARS = 12


def _blocks(source: ClosingView) -> Iterator[Block]:
    if changes := source.rows("change_by_view"):
        yield Text(
            "Experience is what the new data change under the previous closing's factors. The updated estimates are "
            "the effect of today's: they move on unchanged settings too, as new data enter the averages, and are split "
            "by cause below. New claims are any new origin, and the whole revision of one that was still open."
        )
        yield tabs(changes.by("view"), lambda view, rows: _view(source, view, rows), VIEWS.__getitem__)
        yield tabulate_causes(source, source.rows("change_by_cause"))
    yield Beside(
        *(
            source.crossed(source.spelled("margin", [margin])[0], rows, "segment", "step", "amount", total=True)
            for margin, rows in source.rows("change_of_margins").by("margin").items()
        )
    )


def _view(source: ClosingView, view: str, changes: Records) -> Block:
    title = VIEWS[view]
    steps, memos = (in_step_order(changes.where(memo=memo)) for memo in (False, True))
    partial = "" if source.covers(changes) else "Some segments are missing."
    return Group(
        Beside(waterfall(source, f"{title}: analysis of change", changes, partial), _against_expected(source, view)),
        source.crossed(f"{title}: steps by segment", steps, "segment", "step", "amount", total=True),
        source.crossed(
            f"{title}: payments and prior-year development",
            memos,
            "segment",
            "step",
            "amount",
            total=True,
            note="Paid covers all origins; actual less expected, only those that had ended by the previous closing. "
            "Prior-year development is that gap plus the re-estimation, and is adverse where positive.",
        ),
    )


def _against_expected(source: ClosingView, view: str) -> Chart:
    earlier = earlier_origins(source.rows("change_by_origin").where(view=view))
    paid, expected = earlier.totals("segment", "paid"), earlier.totals("segment", "expected_payments")
    largest = sorted(paid, key=lambda name: -abs(paid[name] + expected[name]))[:_MOST_BARS]
    names = source.spelled("segment", largest)
    return Chart(
        f"{VIEWS[view]}: payments, actual against expected",
        [
            ChartSeries("Expected", names, [-expected[name] for name in largest], "bars", "faint"),
            ChartSeries("Actual", names, [paid[name] for name in largest], "bars"),
        ],
        note="On the origins that had ended by the previous closing. The largest gaps come first.",
    )


SECTION = Page("movement", "Movement", 10, _blocks, _STAGES)
