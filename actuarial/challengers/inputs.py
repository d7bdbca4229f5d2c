"""The data that the challengers ask for."""

import numpy as np

from ..arrays import Floats
from ..development.averages import estimate_factors
from ..development.exposure import ExposureOptions, find_exposure
from ..errors import NotApplicable, listed
from ..notes import Note, info, warning
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from ..triangles.triangle import Triangle

FEWEST_YEARS = 5
ADVISED_YEARS = 10


def check_depth(calendar: Calendar) -> list[Note]:
    years = min(calendar.shape)
    if years < FEWEST_YEARS:
        raise NotApplicable(
            f"It needs {FEWEST_YEARS} whole years of origins and of developments; "
            f"there are {calendar.origins} and {calendar.developments}."
        )
    if calendar.observed.all():
        raise NotApplicable("Every origin has reached the last development, so there is nothing to predict.")
    message = f"Only {years} years to learn from, where {ADVISED_YEARS} are advised."
    return [warning("short_history", message)] if years < ADVISED_YEARS else []


def ladder_square(triangle: Triangle, factors: Floats | None = None) -> Floats:
    """The triangle completed by factors: by default the volume averages of all origins."""
    if factors is None:
        factors = estimate_factors(triangle.cumulative, triangle.calendar)
    square = triangle.cumulative.copy()
    for step, factor in enumerate(factors):
        square[:, step + 1] = np.where(triangle.known[:, step + 1], square[:, step + 1], square[:, step] * factor)
    return square


def scale_of(data: SegmentData, options: ExposureOptions) -> tuple[Floats, list[Note]]:
    """By origin, an exposure of the order of the ultimates: the premium, or any other brought to their sum."""
    volume = find_exposure(data, options.exposure, options.premium)
    if (missing := np.isnan(volume.values)).any():
        raise NotApplicable(f"The exposure is missing or not positive for {listed(data.calendar.labels_of(missing))}.")
    if volume.kind == "premium":
        return volume.values, list(volume.notes)
    ultimate = ladder_square(data.triangle("paid", complete=True))[:, -1].sum()
    if not ultimate > 0:
        raise NotApplicable("The exposure is no premium, and there is no positive ultimate to scale it to.")
    factor = ultimate / volume.values.sum()
    message = f"The exposure is multiplied by {factor:,.6g}, so that it adds up to the chain ladder's ultimates."
    return volume.values * factor, [*volume.notes, info("exposure_rescaled", message)]
