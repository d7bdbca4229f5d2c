"""The one-year risk as it stood at each past year end, and what the next year brought."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import NotApplicable
from ..fitting.case_run_off import CaseBasis, Eclrm
from ..range.mack_model import LastSigma
from ..solvency.parameters import SHORTEST_HISTORY
from ..triangles.segment import SegmentData
from .method_1 import fit_run_off
from .one_year import PaidLadder
from .series import RunOffSeries

MOST_YEARS = 10
"""Before the latest year end."""


@dataclass(frozen=True, eq=False)
class YearEndOutlook:
    """What a method says at one year end."""

    reserve: Floats
    """By origin."""
    error: float
    payments: float
    """Those expected in the next year."""


@dataclass(frozen=True)
class YearEnd:
    """``actual`` and ``development_result`` are those of the next year, on the origins known at this year end."""

    financial_year: int
    years: int
    reserve: float
    one_year_error: float
    expected: float
    actual: float | None
    development_result: float | None


def look_by_ladder(years: SegmentData, last_sigma: LastSigma) -> YearEndOutlook:
    formula = PaidLadder.of(years, last_sigma).formula
    payments = np.diff(formula.projected, axis=1)[formula.moves_next].sum()
    return YearEndOutlook(formula.reserve, formula.total_standard_error, float(payments))


def look_by_eclrm(years: SegmentData, basis: CaseBasis) -> YearEndOutlook:
    model = Eclrm.of(years, basis)
    payments = model.run_off.increments(0.0)
    is_next = np.arange(payments.shape[1]) == years.calendar.latest_development[:, None] + 1
    return YearEndOutlook(
        model.increments.sum(axis=1), float(model.one_year_errors()[-1]), float(payments[is_next].sum())
    )


def trace_year_ends(years: SegmentData, look: Callable[[SegmentData], YearEndOutlook]) -> list[YearEnd]:
    """Oldest first, while five origins remain. A year end at which the method does not apply is left out."""
    found: list[YearEnd] = []
    later: tuple[Floats, YearEndOutlook | None] | None = None
    for back in range(min(MOST_YEARS, years.calendar.origins - SHORTEST_HISTORY) + 1):
        then = years.cut(back)
        paid, origins = then.triangle("paid").latest, then.calendar.origins
        try:
            outlook = look(then)
        except NotApplicable:
            later = paid, None
            continue
        actual, result, reserve = None, None, float(outlook.reserve.sum())
        if later:
            actual = float((later[0][:origins] - paid).sum())
            result = reserve - actual - float(later[1].reserve[:origins].sum()) if later[1] else None
        year = then.calendar.valuation_date.year
        found.append(YearEnd(year, origins, reserve, outlook.error, outlook.payments, actual, result))
        later = paid, outlook
    return found[::-1]


def trace_method_1(series: RunOffSeries) -> Iterator[tuple[int, int, float]]:
    """Each financial year, the length of the series up to it, and the sigma fitted on that."""
    for count in range(max(SHORTEST_HISTORY, len(series) - MOST_YEARS), len(series) + 1):
        try:
            sigma = fit_run_off(
                RunOffSeries(series.years[:count], series.opening[:count], series.outcome[:count])
            ).sigma()
        except NotApplicable:
            continue
        yield int(series.years[count - 1]), count, sigma
