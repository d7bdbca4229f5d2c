"""Finding a segment in an earlier closing."""

from collections.abc import Collection

import pandas as pd

from ...actuarial.ifrs17.disclosures import year_start
from ...actuarial.triangles.periods import month_of
from ...schemas.manifest import Closing
from ...schemas.tables.table import Table
from ...schemas.tables.triangles import SEGMENTS
from ..context import Context


def segment_rows(closing: Closing, table: Table, *segments: str) -> pd.DataFrame:
    frame = closing.tables[table.name]
    return frame[frame["segment"].isin(segments)]


def find_year_end(context: Context, year_end: int) -> Closing | None:
    """The closing on which the present financial year opened, if it is stored."""
    month = year_start(month_of(context.valuation), year_end) - 1
    return next((each for each in context.year_ends if month_of(each.manifest.valuation) == month), None)


def present_names(context: Context, closing: Closing) -> dict[str, str]:
    """Today's name for each segment of an earlier closing."""
    renamed = context.settings.quality.former_segments
    return {name: renamed.get(name, name) for name in closing.tables[SEGMENTS.name]["segment"]}


def former_names(context: Context, closing: Closing, segment: str) -> list[str]:
    """The segments of an earlier closing that have become this one; its namesake comes first."""
    names = [former for former, name in present_names(context, closing).items() if name == segment]
    return sorted(names, key=lambda former: former != segment)


def vanished(context: Context, closing: Closing, segments: Collection[str]) -> list[str]:
    """The segments of an earlier closing that are not among today's."""
    return list(dict.fromkeys(name for name in present_names(context, closing).values() if name not in segments))
