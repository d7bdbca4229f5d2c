"""The entries that have lapsed."""

from collections.abc import Iterator, Sequence

from ...actuarial.entries import LapsedEntry
from ...actuarial.notes import warning
from ...schemas.tables.table import Rows
from ..context import note_rows


def lapse_rows(lapsed: Sequence[LapsedEntry]) -> Iterator[Rows]:
    """A warning for each. An entry of the whole closing, which each segment repeats, is named once."""
    messages: dict[str | None, list[str]] = {None: []}
    for each in lapsed:
        segment, place = (str(each.place[1]), each.place[2:]) if each.place[0] == "segments" else (None, each.place)
        key = ".".join(step for step in place if isinstance(step, str))
        messages.setdefault(segment, []).append(
            f"{key} ({each.entry.describe()}) held until {each.entry.until} and has lapsed. Remove it, or extend it."
        )
    for segment, own in messages.items():
        named = [message for message in own if segment is None or message not in messages[None]]
        yield note_rows("judgements", segment, [warning("judgement_lapsed", message) for message in named])
