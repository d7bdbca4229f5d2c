"""A section of the settings as a row of the table of judgements, and the entries that have lapsed."""

from collections.abc import Collection, Iterator, Sequence

from ..actuarial.entries import LapsedEntry
from ..actuarial.notes import warning
from ..actuarial.options import Options, flatten
from ..schemas.tables.closing import JUDGEMENTS
from ..schemas.tables.table import Rows
from .context import note_rows


def judgement_rows(subject: str, segment: str | None, options: Options, *, but: Collection[str] = ()) -> Rows:
    """One row for the keys that differ from their defaults: a segment's own, or those of the whole closing.

    ``but`` names the keys that are no judgement, such as those of display.
    """
    chosen = options.model_dump(mode="json", exclude_defaults=True, exclude=set(but))
    reason = chosen.pop("reason", None)
    own = {key: value for key, value in chosen.items() if (key in options.closing_wide) == (segment is None)}
    choice = ", ".join(f"{key} = {text}" for key, text in flatten(own))
    record = {"segment": segment, "subject": subject, "choice": choice, "reason": reason}
    return JUDGEMENTS.records([record] if own else [])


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
