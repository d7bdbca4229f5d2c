"""Each diagonal beside the one a year before, at the same ages (Friedland 2010, chapter 6)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, quotient
from ..notes import Note, warning
from ..triangles.segment import SegmentData

_MATURE = 0.9
"""Ages at which this share is closed or paid are left out: they would only dilute a change."""
_EARLIER_YEARS = 4
_DEVIATIONS = 5
_SMALLEST = {"average_case_reserve": 0.2, "closure_rate": 0.07, "paid_to_incurred": 0.1}


@dataclass(frozen=True, eq=False)
class Diagonals:
    """A ratio on the latest diagonal and on those whole years before it, oldest first."""

    periods: list[int]
    value: Floats
    year_before: Floats
    """The ratios of the same ages a year earlier, on this diagonal's weights."""

    @property
    def change(self) -> Floats:
        return quotient(self.value, self.year_before) - 1

    def find_break(self, smallest: float) -> float:
        """How far the last change lies from the usual one, if that is more than the earlier ones scatter; else 0."""
        *earlier, last = self.change
        known = np.array(earlier)[np.isfinite(earlier)]
        if len(known) < _EARLIER_YEARS or not np.isfinite(last):
            return 0.0
        gap = float(last - np.median(known))
        return gap if abs(gap) > max(smallest, _DEVIATIONS * known.std(ddof=1)) else 0.0


def compare_diagonals(data: SegmentData) -> dict[str, Diagonals]:
    """The average case reserve, the closure rate and paid over incurred, as far as the triangles give them."""
    cells = {name: each.cumulative for name, each in data.triangles.items()}
    ratios = {}
    if {"count", "closed_count"} <= cells.keys():
        if "case_reserve" in cells:
            ratios["average_case_reserve"] = cells["case_reserve"], cells["count"] - cells["closed_count"]
        ratios["closure_rate"] = _while_young(cells["closed_count"], cells["count"])
    if {"paid", "incurred"} <= cells.keys():
        ratios["paid_to_incurred"] = _while_young(cells["paid"], cells["incurred"])
    found = {name: _by_diagonal(data, *pair) for name, pair in ratios.items()}
    return {name: each for name, each in found.items() if np.isfinite(each.change).any()}


def warn_of_changes(found: Mapping[str, Diagonals]) -> Iterator[Note]:
    """A break in the last year. One in the case reserves counts only if paid over incurred moves against it."""
    breaks = {name: each.find_break(_SMALLEST[name]) for name, each in found.items()}
    paid_share = found["paid_to_incurred"].change[-1] if "paid_to_incurred" in found else np.nan
    remedy = "Ask the claims department what changed, and compare the reserve with the Berquist-Sherman method's."
    if gap := breaks.get("closure_rate"):
        message = (
            f"Claims are closed {'faster' if gap > 0 else 'more slowly'}: the share closed is {abs(gap):.0%} "
            f"{'above' if gap > 0 else 'below'} what the year before leads one to expect at the same ages. Methods "
            f"on payments then give too {'much' if gap > 0 else 'little'}. {remedy}"
        )
        yield warning("settlement_changed", message)
    elif (gap := breaks.get("average_case_reserve")) and gap * paid_share < 0:
        message = (
            f"Case reserves look {'stronger' if gap > 0 else 'weaker'}: the average for an open claim is "
            f"{abs(gap):.0%} {'above' if gap > 0 else 'below'} its trend at the same ages. Methods on incurred and on "
            f"case reserves, two of the three views, then give too {'much' if gap > 0 else 'little'}. {remedy}"
        )
        yield warning("case_reserving_changed", message)
    elif (gap := breaks.get("paid_to_incurred")) and "closure_rate" not in found:
        cause = "weaker or claims are paid faster" if gap > 0 else "stronger or claims are paid more slowly"
        message = (
            f"Paid over incurred is {abs(gap):.0%} {'above' if gap > 0 else 'below'} what the year before leads one "
            f"to expect at the same ages: case reserves are {cause}. In the first case two of the three views give "
            f"too {'little' if gap > 0 else 'much'}. Ask the claims department, and supply the counts of reported and "
            "closed claims to tell which."
        )
        yield warning("case_reserving_changed", message)


def _while_young(part: Floats, whole: Floats) -> tuple[Floats, Floats]:
    share = quotient(np.nansum(part, axis=0), np.nansum(whole, axis=0))
    return np.where(share < _MATURE, part, np.nan), whole


def _by_diagonal(data: SegmentData, part: Floats, whole: Floats) -> Diagonals:
    calendar = data.calendar
    lag = 12 // calendar.origin_months
    ratio = quotient(part, np.where(whole > 0, whole, np.nan))
    before = np.full(calendar.shape, np.nan)
    before[lag:] = ratio[:-lag]
    paired = ~np.isnan(ratio + before)
    periods = list(range(calendar.latest_period, 0, -calendar.periods_per_year))[::-1]

    def total(values: Floats) -> Floats:
        return np.asarray(
            np.bincount(calendar.periods[paired], values[paired], calendar.latest_period + 1), np.float64
        )[periods]

    return Diagonals(periods, quotient(total(part), total(whole)), quotient(total(before * whole), total(whole)))
