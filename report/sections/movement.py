"""The analysis of change since the previous closing, for all segments."""

from collections.abc import Iterator

import numpy as np

from ..blocks import Beside, Block, Chart, Group, Series, Text, tabs
from ..rows import Rows
from ..section import Page
from ..shared_blocks import VIEWS, in_step_order, waterfall
from ..source import Source

_STAGES = ("movement", *(f"{name}_movement" for name in ("best_estimate", "ifrs17", "risk_margin", "risk_adjustment")))
_MOST_BARS = 12


def _blocks(source: Source) -> Iterator[Block]:
    if changes := source.rows("change_by_view"):
        yield Text(
            "Experience is what the new data change under the previous assumptions; the change of assumptions is "
            "the rest of the re-estimation. New claims are those that occurred since the previous closing."
        )
        yield tabs(changes.by("view"), lambda view, rows: _view(source, VIEWS[view], rows), VIEWS.__getitem__)
    yield Beside(
        *(
            source.crossed(source.spelled("margin", [margin])[0], rows, "segment", "step", "amount", total=True)
            for margin, rows in source.rows("change_of_margins").by("margin").items()
        )
    )


def _view(source: Source, title: str, changes: Rows) -> Block:
    steps, memos = (in_step_order(changes.where(memo=memo)) for memo in (False, True))
    partial = "" if source.covers(changes) else "Some segments are missing."
    return Group(
        Beside(waterfall(source, f"{title}: analysis of change", changes, partial), _against_expected(title, changes)),
        source.crossed(f"{title}: steps by segment", steps, "segment", "step", "amount", total=True),
        source.crossed(
            f"{title}: payments and prior-year development",
            memos,
            "segment",
            "step",
            "amount",
            total=True,
            note="Prior-year development is adverse where positive.",
        ),
    )


def _against_expected(title: str, changes: Rows) -> Chart:
    names = changes.distinct("segment")
    expected, gap = (
        np.array([changes.where(step=step).totals("segment", "amount").get(name, np.nan) for name in names])
        for step in ("expected_payments", "actual_less_expected")
    )
    shown = np.sort(np.argsort(-np.abs(gap), kind="stable")[:_MOST_BARS])
    segments = [names[place] for place in shown]
    return Chart(
        f"{title}: payments, actual against expected",
        [
            Series("Expected", segments, -expected[shown], "bars", "faint"),
            Series("Actual", segments, (gap - expected)[shown], "bars"),
        ],
        note="On the claims of the previous closing." + (" The largest gaps." if len(shown) < len(names) else ""),
    )


SECTION = Page("movement", "Movement", 10, _blocks, _STAGES)
