"""The actuary's choices, with the reasons given."""

from collections.abc import Iterator

from ..blocks import Block, Column, Table, Text
from ..section import Page
from ..source import Source
from ..words import listed


def _blocks(source: Source) -> Iterator[Block]:
    yield Table(
        "Methods booked",
        [
            Column("Segment", source.spelled("segment", list(source.segments)), "text"),
            Column("Methods", [segment.booking for segment in source.segments.values()], "text"),
        ],
    )
    yield from _choices(source)


def _choices(source: Source) -> Iterator[Block]:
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
    yield Table(
        "Choices that the figures rest on",
        [Column("Segment", segments, "text"), *columns],
        "In the words of the settings file.",
    )


SECTION = Page("judgements", "Judgements", 70, _blocks)
