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
    yield _list_reviews(source)


def _list_reviews(source: ClosingView) -> TableBlock:
    valuation = source.closing.manifest.valuation
    reviews = {name: each for name, each in source.settings.reviews.items() if each.valuation == valuation}
    lines = []
    for name, segment in source.segments.items() if reviews else ():
        review, status = reviews.get(name), "No"
        if review and review.reserve is not None:
            reserve = (
                segment.reserve if segment.rows("summary").having("reserve") else segment.rows("summary").total("ibnr")
            )
            status = "Yes" if review.covers(reserve) else f"At a reserve of {source.display.amount(review.reserve)}"
        lines.append((source.title_of(name), status, review.by if review else "", review.comment if review else ""))
    columns = zip(("Segment", "Reviewed", "By", "Comment"), zip(*lines, strict=True), strict=False)
    return TableBlock("Review of the segments", [Column(name, texts, "text") for name, texts in columns if any(texts)])


SECTION = Page("judgements", "Judgements", 70, _blocks)
SCENARIOS = Page("scenarios", "Scenarios", 72, list_scenario_tables)
