"""From the methods to the carried reserve: named claims and events, adjustments and the margin."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..blocks import Beside, Block, Chart, Column, Series, TableBlock
from ..rows import Records
from ..section import Page, Part
from ..source import ClosingView, Segment
from ..words import label

_ENTERED = ("named", "adjustments", "margin")
_TOTALS = ("reserve", "carried")


def has_amounts(steps: Records) -> bool:
    """Whether these rows of ``reserve_bridge`` hold anything beside the methods, now or at the previous closing."""
    entered = steps.keep(step in _ENTERED for step in steps["step"])
    return bool(np.nan_to_num([entered["amount"], entered["previous"]]).any())


def label_step(step: str) -> str:
    return "Booked reserve" if step == "reserve" else label(step)


def tabulate_bridge(steps: Records) -> TableBlock:
    """The rows of one segment, or the sum of several."""
    names = steps.distinct("step")
    headings = {"amount": "This closing"}
    if steps.having("previous"):
        headings = {"previous": "Previous closing", "movement": "Movement", **headings}
    columns = [Column(text, list(steps.totals("step", name).values()), "amount") for name, text in headings.items()]
    return TableBlock(
        "From the methods to the carried reserve",
        [Column("Step", [*map(label_step, names)], "text"), *columns],
        "Undiscounted. The margin is in no Solvency II or IFRS 17 figure. Both closings cover today's segments.",
        [at for at, name in enumerate(names) if name in _TOTALS],
    )


def tabulate_entries(source: ClosingView, named: Records, adjustments: Records, first: str = "") -> list[TableBlock]:
    """``first`` names the columns that come before the others."""
    return [
        source.table(
            "Named claims and events",
            named,
            f"{first} kind name origin claims paid case_reserve reserve ultimate reason",
            total=True,
            note="Their whole history is left out of the triangles, the large-claim threshold and the backtests.",
        ),
        source.table("Adjustments", _sum_origins(adjustments), f"{first} name origin amount reason", total=True),
    ]


def _sum_origins(adjustments: Records) -> Records:
    """One row for each adjustment, with the origins that bear it."""
    rows = pd.DataFrame(list(adjustments), columns=list(adjustments.kinds))
    summed = rows.groupby(["segment", "name", "reason"], sort=False, as_index=False).agg(
        amount=("amount", "sum"), origin=("origin", lambda own: " to ".join(dict.fromkeys([own.min(), own.max()])))
    )
    return Records.of(summed, adjustments.kinds)


def draw_bridge(steps: Records) -> Chart:
    amounts = {step: amount for step, amount in steps.totals("step", "amount").items() if step != "reserve"}
    series = Series("", [*map(label_step, amounts)], list(amounts.values()), "steps")
    return Chart("What makes up the carried reserve", [series], note="The axis is zoomed in on the steps.")


def _show_segment(segment: Segment) -> Iterator[Block]:
    source, steps = segment.source, segment.rows("reserve_bridge")
    if has_amounts(steps):
        yield Beside(draw_bridge(steps), tabulate_bridge(steps))
    yield from tabulate_entries(source, segment.rows("named_claims"), segment.rows("adjustments"))


def _show_closing(source: ClosingView) -> Iterator[Block]:
    if not has_amounts(steps := source.rows("reserve_bridge")):
        return
    yield Beside(draw_bridge(steps), tabulate_bridge(steps))
    if len(source.segments) > 1:
        for title, value in (("By segment", "amount"), ("Movement by segment", "movement")):
            yield source.crossed(title, steps.having(value), "segment", "step", value, total=True, heading=label_step)
    yield from tabulate_entries(source, source.rows("named_claims"), source.rows("adjustments"), "segment")


PAGE = Page("carried", "Carried reserve", 1, _show_closing)
SECTION = Part("carried", "Carried reserve", 1, _show_segment)
