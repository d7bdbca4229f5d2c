"""From the valued reserves to the units that account for them, and the entries that they post."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..actuarial.selection.plan import Booking
from ..actuarial.triangles.segment import SegmentData
from ..schemas.tables.allocation import ALLOCATED
from ..schemas.tables.journal import JOURNAL
from ..stages.allocation.allocate import allocate_segment
from ..stages.context import Context, Outcome
from ..stages.journal import entries
from ..stages.quality.gate import Screened
from .graph import task

Tables = Mapping[str, pd.DataFrame]


@task("Allocation", ALLOCATED)
def allocate(
    context: Context,
    screened: Screened,
    segments: Sequence[SegmentData],
    bookings: Sequence[Booking | None],
    tables: Tables,
) -> Outcome[None]:
    pairs = zip(segments, bookings, strict=True)
    return Outcome(None, [rows for pair in pairs for rows in allocate_segment(context, screened.used, *pair, tables)])


@task("Journal", JOURNAL)
def write_journal(context: Context, tables: Tables) -> Outcome[None]:
    return entries.write_journal(context, tables)
