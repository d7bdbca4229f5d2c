"""A section of the settings as a row of the table of judgements."""

from collections.abc import Collection

from ..actuarial.options import Options, flatten
from ..schemas.tables.closing import JUDGEMENTS
from ..schemas.tables.table import Rows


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
