"""The Prior row of a ready-made triangle: all earlier origins together, which stay outside the factors."""

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.segment import Prior
from ...schemas.settings.inputs import TriangleOptions


def build_prior(cells: pd.DataFrame, calendar: Calendar, options: TriangleOptions) -> Prior | None:
    """From its cells, each with ``measure``, ``end`` and ``value``. ``None`` if they give no paid amount."""
    cells = cells[cells["end"] <= calendar.period_end(calendar.latest_period)].sort_values("end", kind="stable")
    given = {
        str(name): _by_period(own, calendar, options.is_cumulative(str(name)))
        for name, own in cells.groupby("measure", observed=True)
    }
    paid, case, incurred = (given.get(name) for name in ("paid", "case_reserve", "incurred"))
    if paid is None and incurred is not None and case is not None:
        paid = incurred - case
    if paid is None:
        return None
    return Prior(paid, incurred - paid if case is None and incurred is not None else case)


def _by_period(cells: pd.DataFrame, calendar: Calendar, cumulative: bool) -> Floats:
    """The amount to date at the end of each calendar period. Nothing is taken to move where no cell shows it."""
    values = cells["value"].to_numpy()
    totals = np.r_[values[0], values] if cumulative else np.r_[0.0, np.cumsum(values)]
    ends = [calendar.period_end(period) for period in range(calendar.latest_period + 1)]
    return np.asarray(totals[np.searchsorted(cells["end"].to_numpy(), ends, side="right")])
