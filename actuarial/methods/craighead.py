"""Craighead's curve (Craighead 1979)."""

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt

from ..arrays import Floats, quotient
from ..development.columns import cell_weights
from ..development.estimates import from_increments
from ..development.exposure import ULTIMATE_PREMIUM, ExposureOptions, find_exposure
from ..errors import NotApplicable
from ..estimate import Detail, Estimate
from ..fitting.growth import Growth, best_curve, end_ages, steps_to_ultimate, tail_cautions
from ..fitting.lines import OneTriangleOptions
from ..notes import Note
from ..options import Label
from ..registry import method
from ..triangles.segment import SegmentData


class CraigheadOptions(ExposureOptions, OneTriangleOptions):
    shape: float | None = Field(None, gt=0)
    """The curve's exponent, Craighead's c. By default it is fitted."""
    scale: float | None = Field(None, gt=0)
    """The periods it takes to reach 63% of the ultimate, Craighead's b. By default it is fitted."""
    cell_weights: tuple[tuple[Label, NonNegativeInt, NonNegativeFloat], ...] = ()
    """Cells whose weight in the fit is not 1, each as [origin, development, weight]."""

    def exposure_name(self) -> str | None:
        return None if self.exposure == ULTIMATE_PREMIUM else self.exposure


@method(
    "Craighead",
    CraigheadOptions,
    needs="paid or incurred, and premium if there is one",
    use="The link ratios are erratic, and a smooth curve should carry the development beyond the triangle.",
    geometry="equal_grains",
    slow=True,
)
def craighead(data: SegmentData, options: CraigheadOptions) -> Estimate:
    """Least squares of the cumulative loss ratios on one Weibull curve, scaled for each origin."""
    calendar = data.calendar
    if calendar.developments < 3:
        raise NotApplicable("A curve needs at least three developments.")
    exposure, notes = _exposure(data, options)
    ratios = np.nan_to_num(data.triangle(options.triangle, complete=True).cumulative / exposure[:, None])
    weights = cell_weights(calendar, options.cell_weights) * ~np.isnan(exposure)[:, None]
    if not (size := (weights * ratios**2).sum()):
        raise NotApplicable("There is no amount to fit a curve to.")
    ages = end_ages(calendar, calendar.developments)

    def ultimate_ratios(reached: Floats) -> Floats:
        return quotient((weights * ratios) @ reached, weights @ reached**2)

    def misfit(curve: Growth) -> float:
        reached = 1 - curve.remaining(ages)
        return float(
            (weights * (ratios - np.outer(np.nan_to_num(ultimate_ratios(reached)), reached)) ** 2).sum() / size
        )

    curve = best_curve("weibull", misfit, options.shape, options.scale)
    levels = ultimate_ratios(1 - curve.remaining(ages))
    if np.isnan(levels[~np.isnan(exposure)]).any():
        raise NotApplicable("An origin has no cell with a weight at which the curve has started.")
    steps = steps_to_ultimate(lambda count: curve.remaining(end_ages(calendar, count)), calendar)
    details = {
        "shape": Detail("scalar", curve.shape),
        "scale": Detail("scalar", curve.scale),
        "ultimate_ratio": Detail("origin", levels),
        "beyond_triangle": Detail("origin", exposure * levels * steps[calendar.developments :].sum()),
    }
    notes += tail_cautions(curve.remaining(ages)[-1])
    return from_increments(data, options.triangle, np.outer(exposure * levels, steps), notes, details, None)


def _exposure(data: SegmentData, options: CraigheadOptions) -> tuple[Floats, list[Note]]:
    """It only weighs the origins against each other, so a segment without one takes 1."""
    if options.exposure == ULTIMATE_PREMIUM and not data.exposures and options.premium.triangle not in data.triangles:
        return np.ones(data.calendar.origins), []
    volume = find_exposure(data, options.exposure, options.premium)
    return volume.values, list(volume.notes)
