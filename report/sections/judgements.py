"""The actuary's choices, with the reasons given."""

from collections.abc import Iterator

from ..blocks import Block, Column, TableBlock, Text
from ..section import Page
from ..source import ClosingView
from ..words import listed


def _blocks(source: ClosingView) -> Iterator[Block]:
    yield TableBlock(
        "Methods booked",
        [
            Column("Segment", source.spelled("segment", list(source.segments)), "text"),
            Column("Methods", [segment.booking for segment in source.segments.values()], "text"),
        ],
    )
    yield from _choices(source)


def _choices(source: ClosingView) -> Iterator[Block]:
    """A choice that several segments share is shown once."""
    shared: dict[tuple[str, ...], list[str]] = {}
    for row in source.rows("judgements"):
        subject = ": ".join(map(source.method, row["subject"].removeprefix("methods.").split(".")))
        choice = (subject, row["origin"], row["choice"], row["reason"] or "No reason given")
        shared.setdefault(choice, []).append(source.title_of(row["segment"]))
    if not shared:
        yield Text("No judgement is recorded: no ratio, factor, weight or ultimate was set by hand.")
        return
    every = len(source.segments)
    segments = ["Every segment" if len(names) == every > 1 else listed(names, every) for names in shared.values()]
    columns = [
        Column(heading, values, "text")
        for heading, values in zip(("Subject", "Origin", "Choice", "Reason"), zip(*shared, strict=True), strict=True)
        if any(values)
    ]
    yield TableBlock(
        "Choices that the figures rest on",
        [Column("Segment", segments, "text"), *columns],
        "In the words of the settings file.",
    )


SECTION = Page("judgements", "Judgements", 70, _blocks)
