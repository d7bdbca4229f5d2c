"""What an earlier closing implied for the incurred claims and the claim counts of the months since."""

import numpy as np

from ..arrays import Floats, Integers, quotient
from ..triangles.periods import Month
from ..triangles.triangle import Triangle


def estimate_developed(triangle: Triangle, known_by: Month, ages: Integers) -> Floats:
    """The share developed at each age in months, by a volume-weighted chain ladder on the cells known by a month.

    Ages between two columns are read in a straight line. Undefined if those cells hold no link ratio.
    """
    calendar = triangle.calendar
    ends = calendar.origin_starts[:, None] + calendar.ages - 1
    cells = np.where(ends <= known_by, triangle.cumulative, np.nan)
    linked = np.isfinite(cells[:, :-1] + cells[:, 1:])
    if not linked.any():
        return np.full(ages.shape, np.nan)
    before, after = (np.where(linked, part, 0.0).sum(axis=0) for part in (cells[:, :-1], cells[:, 1:]))
    factors = np.where((before > 0) & (after > 0), quotient(after, before, 1.0), 1.0)
    developed = 1 / np.r_[np.cumprod(factors[::-1])[::-1], 1.0]
    return np.interp(ages, np.r_[0, calendar.ages], np.r_[0.0, developed])


def expect_incurred(ultimate: Floats, ibnr: Floats, then: Floats, now: Floats, run_off: Floats) -> Floats:
    """The change in incurred claims while the share developed goes from ``then`` to ``now``.

    The ultimate emerges on the pattern. Whatever IBNR was booked beyond the pattern's emerges as the reserve is paid,
    of which ``run_off`` is the share. The whole IBNR is thus used up in the end, and nothing is divided by the share
    still to develop, which an incurred pattern takes through zero.

    >>> expect_incurred(*(np.array([each]) for each in (1000.0, 500.0, 0.5, 0.75, 0.2))).tolist()
    [250.0]
    """
    return ultimate * (now - then) + (ibnr - ultimate * (1 - then)) * run_off
