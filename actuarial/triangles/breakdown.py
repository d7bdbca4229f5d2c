"""The claims behind one cell of a triangle."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .calendar import Calendar
from .claims import Claims


@dataclass(frozen=True, eq=False)
class Breakdown:
    """By claim and measure. Each measure adds up to that cell of the triangle that the same claims give."""

    ids: NDArray[Any]
    cumulative: dict[str, Floats]
    incremental: dict[str, Floats]


def break_down(claims: Claims, calendar: Calendar, origin: int, development: int) -> Breakdown:
    """All the claims of the origin, with what each had reached at that development and what it added in it."""
    own = claims.subset(calendar.origin_of(claims.origin_month) == origin)
    period = int(calendar.periods[origin, development])

    def add_up(last: int) -> dict[str, Floats]:
        is_known = calendar.period_of(own.month) <= last
        balances = {"paid": own.paid, "case_reserve": own.case_reserve}
        sums = {
            name: np.bincount(own.claim, own.movements(each) * is_known, len(own)).astype(np.float64)
            for name, each in balances.items()
            if each is not None
        }
        if own.case_reserve is not None:
            sums["incurred"] = sums["paid"] + sums["case_reserve"]
        sums["count"] = is_known[own.first_rows].astype(np.float64)
        if own.closed_month is not None:
            sums["closed_count"] = sums["count"] * (own.closed_month <= calendar.period_end(last))
        return sums

    now, before = add_up(period), add_up(period - 1)
    return Breakdown(own.ids, now, {name: values - before[name] for name, values in now.items()})
