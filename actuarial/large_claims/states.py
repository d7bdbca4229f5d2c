"""What was known of each claim at the end of a past month."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..triangles.claims import Claims
from .threshold import DUST

YEAR = 12

_PAID_WEIGHT = 0.1
"""A claim whose case reserve or recent payments have run down may still pay, and the more so the larger it is."""


@dataclass(frozen=True, eq=False)
class ClaimStates:
    """Some claims, each at a date of its own. Amounts are in the money of the newest origin."""

    is_open: Mask
    paid: Floats
    case_reserve: Floats | None
    size: Floats
    """What its later payments are taken to be proportional to, among claims like it. Always positive."""
    quiet_months: Integers
    """Since its payments or its case reserve last moved."""

    def __getitem__(self, wanted: Mask | Integers) -> "ClaimStates":
        return replace(self, **{name: values[wanted] for name, values in vars(self).items() if values is not None})

    @property
    def traits(self) -> Floats:
        """Traits by claims: what tells apart claims of one age. The first is the amount so far."""
        amount = self.paid if self.case_reserve is None else self.paid + self.case_reserve
        return np.array([amount, self.size, self.paid / self.size, self.quiet_months, self.quiet_months >= YEAR])


@dataclass(frozen=True, eq=False)
class ClaimHistories:
    """Claims that can be looked up at any month since their report."""

    claims: Claims
    levels: Floats
    """By claim: the cost level of its origin."""
    least_size: float
    """The size of a claim that has neither paid nor been estimated."""
    reads_case: bool
    """Whether case reserves set the size. Otherwise the payments of the latest year do."""

    @cached_property
    def reported(self) -> Integers:
        """By claim: the month of its first row."""
        return self.claims.month[self.claims.first_rows].astype(np.int64)

    def at(self, claim: Integers, month: Integers | int) -> ClaimStates:
        """Without closing dates or case reserves any claim may yet pay, so all are open."""
        claims, row, levels = self.claims, self._row(claim, month), self.levels[claim]
        paid = claims.paid[row] / levels
        is_open = np.full(len(claim), claims.closed_month is None and claims.case_reserve is None)
        if claims.closed_month is not None:
            is_open |= claims.closed_month[claim] > month
        if claims.case_reserve is not None:
            is_open |= claims.case_reserve[row] > DUST
        case = None
        if self.reads_case and claims.case_reserve is not None:
            ahead = case = np.maximum(claims.case_reserve[row], 0.0) / levels
        else:
            before = claims.paid[self._row(claim, month - YEAR)] * (self.reported[claim] <= month - YEAR)
            ahead = np.maximum(paid - before / levels, 0.0)
        size = ahead + _PAID_WEIGHT * np.maximum(paid, 0.0) + self.least_size
        return ClaimStates(is_open, paid, case, size, month - self._last_moved[row])

    def _row(self, claim: Integers, month: Integers | int) -> Integers:
        """The latest row up to the month."""
        return np.searchsorted(self._keys, (claim.astype(np.int64) << 32) + month, side="right") - 1

    @cached_property
    def _keys(self) -> Integers:
        return (self.claims.claim.astype(np.int64) << 32) + self.claims.month

    @cached_property
    def _last_moved(self) -> Integers:
        """By row: the month of the latest movement. A loss run repeats a claim that has not moved."""
        claims = self.claims
        moved = claims.is_first | (np.abs(claims.movements(claims.paid)) > DUST)
        if self.reads_case and claims.case_reserve is not None:
            moved |= np.abs(claims.movements(claims.case_reserve)) > DUST
        return claims.month[np.maximum.accumulate(np.where(moved, np.arange(len(moved)), 0))].astype(np.int64)


def has_case_history(claims: Claims) -> bool:
    """False of an extract that gives only the latest case reserves, whose past payments seem to come unreserved."""
    if claims.case_reserve is None:
        return False
    later = np.flatnonzero(~claims.is_first)
    payments = np.maximum(claims.paid[later] - claims.paid[later - 1], 0.0)
    return bool(2 * payments[claims.case_reserve[later - 1] > DUST].sum() >= payments.sum())
