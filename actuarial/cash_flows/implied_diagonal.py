"""The payment pattern that the booked ultimates imply (ACTUARIS, IBNRS user manual, 11.9.4)."""

import numpy as np

from ..arrays import Floats
from ..estimate import future_flows
from ..triangles.calendar import Calendar


def _implied_pattern(calendar: Calendar, paid: Floats, ultimate: Floats) -> Floats:
    """By development, and one more: paid over ultimate of the origin that stands there, else interpolated."""
    latest = calendar.latest_development
    # Of several origins in the last column, the youngest is the one that has just reached it.
    shares = {int(latest[origin]): paid[origin] / ultimate[origin] for origin in np.flatnonzero(ultimate)}
    developments, known = zip(*sorted({**shares, calendar.developments: 1.0}.items()), strict=True)
    return np.asarray(np.interp(np.arange(calendar.developments + 1), developments, known))


def implied_diagonal(calendar: Calendar, paid: Floats, ultimate: Floats) -> Floats:
    """Flows by which each origin comes to have paid the share that the older ones have paid today.

    The ultimates cover whole origin periods. The pattern is not cleaned, so flows may be negative.
    """
    projected = np.outer(ultimate, _implied_pattern(calendar, paid, ultimate))
    future = np.arange(projected.shape[1]) > calendar.latest_development[:, None]
    return future_flows(calendar, np.diff(np.where(future, projected, paid[:, None]), axis=1, prepend=0.0))
