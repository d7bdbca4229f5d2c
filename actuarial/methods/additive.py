"""The additive method, also called the complementary loss ratio method."""

import numpy as np

from ..development.averages import weighted_mean
from ..development.columns import at_ages, by_age
from ..development.estimates import from_increments
from ..development.exposure import ExposureOptions, find_exposure
from ..development.options import ByAge
from ..estimate import Detail, Estimate
from ..notes import warning
from ..registry import method
from ..triangles.segment import SegmentData


class AdditiveOptions(ExposureOptions):
    """The method stops at the last development: it has no tail."""

    triangle: str = "paid"
    """The triangle to develop."""
    cumulative_ratios: ByAge | None = None
    """The amount reached for a unit of exposure, by age in months, to use in place of the estimated one."""

    def states_amounts(self) -> bool:
        return self.cumulative_ratios is not None


@method(
    "Additive",
    AdditiveOptions,
    needs="paid or incurred, and an exposure",
    use="What an origin adds in a development depends on its exposure, not on what it has shown so far.",
)
def additive(data: SegmentData, options: AdditiveOptions) -> Estimate:
    """Each future increment is the exposure times its column's increments over their exposure."""
    calendar, triangle = data.calendar, data.triangle(options.triangle, complete=True)
    volume = find_exposure(data, options.exposure, options.premium)
    exposure, notes = volume.values[:, None], list(volume.notes)
    if options.cumulative_ratios is None:
        ratios = weighted_mean(triangle.incremental / exposure, calendar.observed & ~np.isnan(exposure), exposure)
    else:
        ratios = np.diff(at_ages(calendar, options.cumulative_ratios), prepend=0.0)
    if (empty := np.isnan(ratios)).any():
        message = (
            f"No origin with an exposure has reached {data.calendar.describe_ages(empty)}, so nothing is reserved for "
            "that age. Supply the exposure of the older origins."
        )
        notes.append(warning("empty_column", message))
        ratios = np.nan_to_num(ratios)
    pinned = {"cumulative_ratios": by_age(calendar, np.cumsum(ratios)), "premium": volume.pinned}
    details = {"exposure": Detail("origin", volume.values), "incremental_ratio": Detail("development", ratios)}
    return from_increments(data, options.triangle, exposure * ratios, notes, details, options.model_copy(update=pinned))
