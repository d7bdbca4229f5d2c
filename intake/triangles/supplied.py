"""Ready-made triangles: what one segment's cells come to, whether a table or a template gave them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Integers, Mask
from ...actuarial.errors import InputError
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.segment import Prior
from ...actuarial.triangles.triangle import Triangle
from ...schemas.columns import TRIANGLES
from ...schemas.settings.inputs import TriangleOptions
from ..files import limits
from ..values.reader import Reader

UNDECLARED = "say what its amounts are: cumulative = true for amounts to date, false for those of each period."


@dataclass(frozen=True, eq=False)
class Supplied:
    source: str
    triangles: dict[str, Triangle] = field(default_factory=dict)
    premium: Floats | None = None
    """By origin, where the file gives one figure for each."""
    rows: Integers | None = None
    """By origin: the row of the file where it starts."""
    currencies: tuple[str, ...] = ()
    prior: Prior | None = None

    @property
    def calendar(self) -> Calendar:
        return next(iter(self.triangles.values())).calendar

    def premium_rows(self) -> pd.DataFrame:
        calendar = self.calendar
        columns = {"first_month": calendar.origin_starts, "months": calendar.origin_months, "premium": self.premium}
        return pd.DataFrame({**columns, "source": self.source, "row": self.rows}).dropna()


def too_many_segments(count: int) -> str:
    return f"there are {count:,} segments; the limit is {limits.SEGMENTS:,}. Check which column is the segment."


def from_values(
    reader: Reader,
    source: str,
    segment: str,
    calendar: Calendar,
    values: dict[str, Floats],
    cumulative: dict[str, bool],
    options: TriangleOptions,
) -> Supplied:
    """From each measure's cells as given, NaN where blank."""
    values = {name: cells for name, cells in values.items() if not np.isnan(cells[calendar.observed]).all()}
    premium = _same_at_every_age(values["premium"], calendar) if "premium" in values and len(values) > 1 else None
    if premium is not None:
        del values["premium"]
    if not values:
        raise InputError(f'segment "{segment}" has no value up to the valuation. Fill it in, or remove its rows.')
    triangles = {}
    for name, cells in values.items():
        if options.missing == "carry_forward" and (holes := _holes(cells, calendar, cumulative[name])).any():
            message = f"{name} is blank at {calendar.describe_cells(holes)}, and is carried forward."
            reader.problem("T4", TRIANGLES, source, message, segment=segment, blocks=False)
            cells = fill_holes(cells, holes, cumulative[name])
        triangles[name] = Triangle(calendar, cells) if cumulative[name] else Triangle.from_increments(calendar, cells)
    return Supplied(source, triangles, premium)


def _same_at_every_age(cells: Floats, calendar: Calendar) -> Floats | None:
    """A premium that is repeated along its row, or stated once, does not develop."""
    cells = np.where(calendar.observed, cells, np.nan)
    stated = np.where(cells == 0, np.nan, cells)
    highest, lowest = np.fmax.reduce(stated, axis=1), np.fmin.reduce(stated, axis=1)
    premium: Floats = np.asarray(np.where(np.isnan(highest), np.fmax.reduce(cells, axis=1), highest))
    return None if (highest > lowest).any() else premium


def _holes(cells: Floats, calendar: Calendar, cumulative: bool) -> Mask:
    """Before an origin's first total there is nothing to carry forward, so those cells stay unknown."""
    blank = np.isnan(cells) & (np.arange(calendar.developments) < calendar.latest_development[:, None])
    return blank & np.logical_or.accumulate(~np.isnan(cells), axis=1) if cumulative else blank


def fill_holes(cells: Floats, holes: Mask, cumulative: bool) -> Floats:
    cells = np.where(holes, 0.0, cells)
    if cumulative:
        source = np.maximum.accumulate(np.where(holes, 0, np.arange(cells.shape[1])), axis=1)
        return np.take_along_axis(cells, source, axis=1)
    return cells
