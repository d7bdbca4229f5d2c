"""The actuary's choices, with their reasons and effects, and the scenarios."""

from collections.abc import Iterator

from ..blocks import Block, Column, TableBlock, Text
from ..judgements import list_judgement_tables, list_scenario_tables
from ..section import Page
from ..source import ClosingView


def _blocks(source: ClosingView) -> Iterator[Block]:
    yield TableBlock(
        "Methods booked",
        [
            Column("Segment", source.spelled("segment", list(source.segments)), "text"),
            Column("Methods", [segment.booking for segment in source.segments.values()], "text"),
        ],
    )
    if not (rows := source.rows("judgements")):
        yield Text("No judgement is recorded: no ratio, factor, weight or ultimate was set by hand.")
    yield from list_judgement_tables(source, rows)


SECTION = Page("judgements", "Judgements", 70, _blocks)
SCENARIOS = Page("scenarios", "Scenarios", 72, list_scenario_tables)
