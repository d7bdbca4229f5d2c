"""Whether a segment's case reserving or speed of settlement has changed."""

import numpy as np

from ..actuarial.claims_handling.diagonals import compare_diagonals, warn_of_changes
from ..actuarial.triangles.segment import SegmentData
from ..schemas.tables.claims_handling import CLAIMS_HANDLING
from ..schemas.tables.table import Rows
from .context import note_rows


def handling_rows(data: SegmentData) -> list[Rows]:
    found, rows = compare_diagonals(data), []
    for name, each in found.items():
        known = np.isfinite(each.change)
        periods = np.array([data.calendar.period_label(period) for period in each.periods])
        figures = {"value": each.value[known], "year_before": each.year_before[known], "change": each.change[known]}
        rows.append(CLAIMS_HANDLING.rows(segment=data.name, ratio=name, period=periods[known], **figures))
    return [*rows, note_rows("methods", data.name, warn_of_changes(found))]
