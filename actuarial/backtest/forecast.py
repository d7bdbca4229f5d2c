"""What an estimate made at a past cut foresaw for the next periods, beside what was then paid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Mask
from ..errors import NotApplicable
from ..estimate import Estimate
from ..notes import strip_lines
from ..triangles.calendar import Calendar
from ..triangles.triangle import Triangle


@dataclass(frozen=True, eq=False)
class Forecast:
    """Arrays run over the origins that had begun at the cut, an open one whole, and over the horizons."""

    calendar: Calendar
    """As it stood at the cut."""
    predicted: Floats
    actual: Floats
    """NaN where the cell is unknown, or lies past the triangle's last column."""
    lower: Floats
    """By horizon: the interval of the total, and the actual's percentile. NaN without a distribution by period."""
    upper: Floats
    percentile: Floats

    @classmethod
    def of(cls, estimate: Estimate, calendar: Calendar, actual: Floats, interval_level: float) -> "Forecast":
        """All horizons come from the one estimate. Beyond its last flow it foresees nothing."""
        if estimate.calendar != calendar:
            raise NotApplicable("It works on whole financial years, which these origins or this cut are not.")
        if np.isnan(estimate.ultimate).any():
            raise NotApplicable(
                " ".join(strip_lines(note.message) for note in estimate.notes if note.severity == "warning")
            )
        horizons = actual.shape[1]
        predicted = np.pad(estimate.flows, ((0, 0), (0, horizons)))[:, :horizons]
        interval = np.full((3, horizons), np.nan)
        for horizon, distribution in enumerate((estimate.period_distributions or ())[:horizons]):
            unseen = np.isnan(actual[:, horizon])
            # The distribution is that of all origins together, so it cannot be held against part of them.
            if not unseen.all() and not predicted[unseen, horizon].any():
                lower, upper = distribution.quantile([(1 - interval_level) / 2, (1 + interval_level) / 2])
                interval[:, horizon] = lower, upper, distribution.cdf(float(np.nansum(actual[:, horizon])))
        return cls(calendar, predicted, actual, *interval)

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.actual)

    @cached_property
    def totals(self) -> Floats:
        """The predicted and the actual by horizon, over the cells whose actual is known; NaN if none is."""
        sums = np.where(self.known, [self.predicted, self.actual], 0.0).sum(axis=1)
        return np.where(self.known.any(axis=0), sums, np.nan)


def paid_after(paid: Triangle, cut: Calendar, horizons: int) -> Floats:
    """Origins at the cut by horizons: the payments that today's triangle shows for the periods after it."""
    developments = cut.latest_period - cut.periods[:, :1] + np.arange(1, horizons + 1)
    increments = np.pad(paid.incremental[: cut.origins], ((0, 0), (0, 1)), constant_values=np.nan)
    return np.take_along_axis(increments, np.minimum(developments, paid.calendar.developments), axis=1)
