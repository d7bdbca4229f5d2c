"""Raising an incomplete latest diagonal to a whole period."""

import numpy as np

from ..arrays import Floats
from ..notes import Note, warning
from ..triangles.calendar import Calendar
from ..triangles.triangle import Triangle
from .columns import by_column
from .options import GrossUp


def missing_share(calendar: Calendar, options: GrossUp | None) -> float:
    """The part of the latest period to make up for. A past cut ends on a whole diagonal."""
    if options is None or calendar.is_cut:
        return 0.0
    return calendar.missing_share if options.missing_share is None else options.missing_share


def incomplete_diagonal(calendar: Calendar) -> list[Note]:
    """The warning of a method that takes the latest diagonal as it is."""
    if not calendar.missing_share:
        return []
    message = (
        f"The latest diagonal lacks {calendar.missing_share:.0%} of its period and is taken as whole, which "
        "understates the reserve. Choose shorter developments, or a method that grosses the diagonal up."
    )
    return [warning("incomplete_diagonal", message)]


def without_latest_diagonal(triangle: Triangle) -> Floats:
    calendar = triangle.calendar
    return np.where(calendar.periods == calendar.latest_period, np.nan, triangle.cumulative)


def grossed_up(triangle: Triangle, factors: Floats, options: GrossUp, missing: float) -> Triangle:
    """``factors`` are those estimated without the latest diagonal."""
    calendar = triangle.calendar
    if options.method == "coefficients":
        given = by_column(calendar, options.coefficients, calendar.developments, "gross_up.coefficients", np.nan)
        raised = np.where(np.isnan(given), np.r_[factors, 1.0], given) ** missing
    else:
        raised = 1 / (1 - missing * (1 - np.r_[0.0, 1 / factors]))
    return Triangle(calendar, triangle.cumulative * np.where(calendar.periods == calendar.latest_period, raised, 1.0))


def delayed(flows: Floats, rest_of_period: Floats, missing: float) -> Floats:
    """Flows by period after the end of the latest one, put on the periods that start at the valuation."""
    moved = np.pad(flows * (1 - missing), ((0, 0), (0, 1)))
    moved[:, 1:] += flows * missing
    moved[:, 0] += rest_of_period
    return moved
