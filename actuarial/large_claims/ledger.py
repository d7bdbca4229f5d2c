"""The known claims of a model, one entry each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers, Mask, quotient
from ..triangles.calendar import Calendar
from ..triangles.claims import Claims
from .capping import Capping
from .threshold import DUST, exceeds


@dataclass(frozen=True, eq=False)
class Ledger:
    """Claims in an order that rests on their own figures, so that no draw depends on the order of the input."""

    calendar: Calendar
    threshold: Floats
    """By origin; zeros for a whole segment."""
    deductible: Floats
    """By origin: the part of each claim that belongs to another layer."""
    levels: Floats
    """By origin: its cost level, that of the newest origin being 1."""
    claims: Claims
    """Their histories, in the order of the input."""
    positions: Integers
    """By claim: its position in ``claims``."""
    ids: NDArray[Any]
    origin: Integers
    entry: Integers
    """The calendar period in which the claim crossed or, for a whole segment, was reported."""
    paid: Floats
    case_reserve: Floats | None
    is_open: Mask
    tells_open: bool
    """False if nothing tells the open claims apart, so that every claim passes for closed."""
    paid_by_lag: Floats
    """What the closed claims paid into the layer in their period of entry and in each one after."""
    mean_by_lag: Floats
    """The same for one claim, open or closed, among those that entered long enough ago to have reached that lag."""

    @classmethod
    def of_large(cls, capping: Capping, levels: Floats) -> "Ledger":
        claims, large = capping.claims, capping.is_large
        deductible = capping.threshold * (capping.mode == "excess")
        in_layer = capping.large_part(claims.paid)[large[claims.claim]]
        frame = capping.calendar, capping.threshold, deductible, levels
        return cls._of(claims.subset(large), capping.crossing_month, in_layer, *frame)

    @classmethod
    def of_all(cls, claims: Claims, calendar: Calendar, levels: Floats) -> "Ledger":
        zeros = np.zeros(calendar.origins)
        return cls._of(claims, claims.month[claims.first_rows], claims.paid, calendar, zeros, zeros, levels)

    @classmethod
    def _of(
        cls,
        claims: Claims,
        entry_month: Integers,
        in_layer: Floats,
        calendar: Calendar,
        threshold: Floats,
        deductible: Floats,
        levels: Floats,
    ) -> "Ledger":
        origin, entry = calendar.origin_of(claims.origin_month), calendar.period_of(entry_month)
        paid, is_open = claims.paid[claims.last_rows], open_claims(claims, calendar)
        case = None if claims.case_reserve is None else claims.case_reserve[claims.last_rows]
        lags = np.maximum(calendar.period_of(claims.month) - entry[claims.claim], 0)
        payments = claims.movements(in_layer)
        by_lag = np.bincount(lags, payments * ~is_open[claims.claim], minlength=1)
        reached = np.bincount(calendar.latest_period - entry, minlength=1)[::-1].cumsum()[::-1]
        # One payment at a lag that one or two claims have reached would otherwise stand for those of all claims.
        reached = np.maximum(reached, np.sqrt(max(len(entry), 1)))
        mean_by_lag = np.bincount(lags, payments / levels[origin[claims.claim]], len(reached)) / reached
        order = np.lexsort((is_open, np.round(paid if case is None else case, 2), np.round(paid, 2), entry, origin))
        return cls(
            calendar,
            threshold,
            deductible,
            levels,
            claims,
            order,
            claims.ids[order],
            origin[order],
            entry[order],
            paid[order],
            None if case is None else case[order],
            is_open[order],
            tells_open=claims.closed_month is not None or case is not None,
            paid_by_lag=by_lag.astype(np.float64),
            mean_by_lag=mean_by_lag,
        )

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def incurred(self) -> Floats:
        return self.paid if self.case_reserve is None else self.paid + self.case_reserve

    @property
    def counts(self) -> Floats:
        """By origin and development: the claims known by then. Future cells repeat the latest."""
        calendar = self.calendar
        entered = np.zeros(calendar.shape)
        np.add.at(entered, (self.origin, self.entry - calendar.periods_per_origin * self.origin), 1.0)
        return np.cumsum(entered, axis=1)

    @property
    def share_paid_later(self) -> float:
        """Of the closed claims' payments, after their period of entry."""
        return float(quotient(np.maximum(self.paid_by_lag[1:], 0.0).sum(), np.abs(self.paid_by_lag).sum(), 0.0))

    def above(self, amounts: Floats) -> Mask:
        return exceeds(amounts, self.threshold[self.origin])

    def excess(self, amounts: Floats) -> Floats:
        """Over the threshold, in the money of the newest origin."""
        return np.where(self.above(amounts), (amounts - self.threshold[self.origin]) / self.levels[self.origin], 0.0)

    def by_origin(self, amounts: Floats) -> Floats:
        return np.bincount(self.origin, amounts, minlength=self.calendar.origins).astype(np.float64)


def open_claims(claims: Claims, calendar: Calendar) -> Mask:
    """By claim: it has not closed, or it holds a case reserve, which no settled claim does."""
    is_open = np.zeros(len(claims), dtype=np.bool_)
    if claims.closed_month is not None:
        is_open |= claims.closed_month > calendar.valuation
    if claims.case_reserve is not None:
        is_open |= claims.case_reserve[claims.last_rows] > DUST
    return is_open
