"""A section of the settings as a row of the table of judgements."""

import json
from collections.abc import Collection, Iterator, Mapping

from ..actuarial.options import Options
from ..schemas.tables.closing import JUDGEMENTS
from ..schemas.tables.table import Rows


def judgement_rows(subject: str, segment: str | None, options: Options, *, but: Collection[str] = ()) -> Rows:
    """One row for the keys that differ from their defaults: a segment's own, or those of the whole closing.

    ``but`` names the keys that are no judgement, such as those of display.
    """
    chosen = options.model_dump(mode="json", exclude_defaults=True, exclude=set(but))
    reason = chosen.pop("reason", None)
    own = {key: value for key, value in chosen.items() if (key in options.closing_wide) == (segment is None)}
    record = {"segment": segment, "subject": subject, "choice": ", ".join(_spelled(own)), "reason": reason}
    return JUDGEMENTS.records([record] if own else [])


def _spelled(values: Mapping[str, object], prefix: str = "") -> Iterator[str]:
    """As the settings file spells them."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _spelled(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key} = {json.dumps(value, ensure_ascii=False)}"
