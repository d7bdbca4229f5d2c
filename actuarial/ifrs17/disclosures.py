"""The claims development table and the maturity analysis (IFRS 17, 130 and 132(b))."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..movement.origins import Origin
from ..movement.position import Position
from ..triangles.periods import Month

_SINGLE_YEARS = 5


def year_start(month: Month, year_end: int) -> Month:
    """The first month of the financial year that holds a month."""
    return month - (month - year_end) % 12


def by_year(origins: Sequence[Origin], amounts: Floats, year_end: int) -> dict[Month, float]:
    """Amounts added up by the first month of their financial year. A year that is partly grouped has none."""
    grouped_until = max((origin.last for origin in origins if origin.first < 0), default=-1)
    years: dict[Month, float] = {}
    for origin, amount in zip(origins, amounts.tolist(), strict=True):
        if (start := year_start(origin.first, year_end)) > grouped_until:
            years[start] = years.get(start, 0.0) + amount
    return years


def reconciliation(position: Position, claims: Floats, shown: Sequence[Month], year_end: int) -> dict[str, float]:
    """From the current estimates of the years ``shown`` to the present value. ``claims`` are those outstanding."""
    in_table = np.isin([year_start(origin.first, year_end) for origin in position.origins], shown)
    undiscounted = float(position.flows.sum())
    return {
        "estimates": float((position.paid + claims)[in_table].sum()),
        "paid": 0.0 - float(position.paid[in_table].sum()),
        "earlier_years": float(claims[~in_table].sum()),
        "expenses": float((position.flows.sum(axis=1) - claims).sum()),
        "discounting": float(position.present_value.sum()) - undiscounted,
    }


def maturities(position: Position) -> tuple[Floats, Floats]:
    """The flows of each of the next five years and of all later ones: undiscounted, then at present value."""
    flows = position.flows.sum(axis=0)
    band = np.minimum(np.arange(len(flows)) // 4, _SINGLE_YEARS)
    discounted = flows * position.curve.discount(position.times(len(flows)))
    undiscounted, value = (np.bincount(band, each, _SINGLE_YEARS + 1) for each in (flows, discounted))
    return undiscounted.astype(np.float64), value.astype(np.float64)
