"""Which claims have crossed a threshold, and how much of each belongs to the large layer."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..triangles.calendar import Calendar
from ..triangles.claims import Claims
from ..triangles.triangle import Triangle
from .options import AmountBasis, Mode
from .threshold import exceeds, judged_amounts


@dataclass(frozen=True, eq=False)
class Capping:
    """The few claims that reach the large layer. Balances are split, never single payments."""

    claims: Claims
    calendar: Calendar
    threshold: Floats
    """By origin."""
    mode: Mode
    basis: AmountBasis

    @classmethod
    def of(cls, claims: Claims, calendar: Calendar, threshold: Floats, mode: Mode, basis: AmountBasis) -> "Capping":
        """Keep, of all a segment's claims, those whose paid or incurred amount ever passes the lowest threshold."""
        lowest = threshold.min()
        reaches = np.zeros(len(claims), dtype=np.bool_)
        reaches[claims.claim[(claims.paid > lowest) | (judged_amounts(claims, "incurred") > lowest)]] = True
        return cls(claims.subset(reaches), calendar, threshold, mode, basis)

    @cached_property
    def origin(self) -> Integers:
        """By claim."""
        return self.calendar.origin_of(self.claims.origin_month)

    @cached_property
    def _row_threshold(self) -> Floats:
        return self.threshold[self.origin[self.claims.claim]]

    @cached_property
    def _above(self) -> Mask:
        return exceeds(judged_amounts(self.claims, self.basis), self._row_threshold)

    @cached_property
    def _crossed(self) -> Mask:
        """By row: the claim has been above the threshold, now or before."""
        claim = self.claims.claim
        return np.equal(np.maximum.accumulate(np.where(self._above, claim, -1)), claim)

    @property
    def is_above(self) -> Mask:
        """By claim: it is above the threshold now."""
        return self._above[self.claims.last_rows]

    @cached_property
    def is_large(self) -> Mask:
        """By claim: it has crossed, and so stays large whatever its amount is now."""
        return self._crossed[self.claims.last_rows]

    @cached_property
    def crossing_month(self) -> Integers:
        """By large claim: when it crossed."""
        return self.claims.month[self.claims.movements(self._crossed) > 0]

    @property
    def moved(self) -> Floats:
        """By large claim: its payments before it crossed, which the whole modes take from the attritional layer."""
        claims = self.claims
        before = (claims.paid - claims.movements(claims.paid))[claims.movements(self._crossed) > 0]
        return np.zeros_like(before) if self.mode == "excess" else before

    @cached_property
    def _counted(self) -> Mask:
        """By row: the claim counts in the large layer."""
        return self.is_large[self.claims.claim] if self.mode == "whole_restated" else self._crossed

    def large_part(self, balances: Floats) -> Floats:
        """By row: the part of a paid or incurred balance that is in the large layer."""
        if self.mode == "excess":
            return np.where(exceeds(balances, self._row_threshold), balances - self._row_threshold, 0.0)
        return np.where(self._counted, balances, 0.0)

    def large_claims(self) -> Claims:
        """The claims with the part of their balances that is in the large layer."""
        claims = self.claims
        paid = self.large_part(claims.paid)
        case = None if claims.case_reserve is None else self.large_part(claims.paid + claims.case_reserve) - paid
        return replace(claims, paid=paid, case_reserve=case)

    def triangles(self) -> dict[str, Triangle]:
        """The large layer's share of each triangle that the claims give."""
        claims, calendar = self.claims, self.calendar
        cells = claims.cells(calendar)
        large = self.large_claims()
        built = {
            "paid": claims.total(large.paid, calendar, cells),
            "count": claims.total(self._counted.astype(np.float64), calendar, cells),
        }
        if large.case_reserve is not None:
            built["case_reserve"] = claims.total(large.case_reserve, calendar, cells)
        if claims.closed_month is not None:
            large = claims.subset(self.is_large)
            closed = claims.closed_month[self.is_large]
            if self.mode != "whole_restated":
                closed = np.maximum(closed, self.crossing_month)
            built["closed_count"] = replace(large, closed_month=closed).triangles(calendar)["closed_count"]
        return built
