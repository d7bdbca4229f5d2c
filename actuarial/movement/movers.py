"""The claims that moved between two valuations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from ..triangles.claims import Claims
from ..triangles.periods import Month

LARGEST = 5
"""How many claims of an origin are named for their payments, and how many for their incurred."""

_CENT = 0.005


@dataclass(frozen=True, eq=False)
class Movers:
    """By claim named, in order of origin and then of size."""

    claim: Integers
    group: Integers
    paid: Floats
    incurred: Floats
    """Undefined without case reserves."""
    cause: NDArray[np.str_]


def find_movers(claims: Claims, groups: Integers, opened: Month, valuation: Month) -> Movers:
    """The largest changes after the month ``opened`` in each group. ``groups`` is by claim."""
    moved = np.flatnonzero(claims.month[claims.last_rows] > opened)
    rows_before = np.bincount(claims.claim[claims.month <= opened], minlength=len(claims))[moved]
    is_new, last = rows_before == 0, claims.last_rows[moved]
    before = claims.first_rows[moved] + np.maximum(rows_before - 1, 0)

    def read_ends(balances: Floats | None) -> tuple[Floats, Floats]:
        if balances is None:
            return np.full(len(moved), np.nan), np.full(len(moved), np.nan)
        return np.where(is_new, 0.0, balances[before]), balances[last]

    (paid_then, paid_now), (case_then, case_now) = read_ends(claims.paid), read_ends(claims.case_reserve)
    paid = paid_now - paid_then
    incurred = paid + case_now - case_then
    # Only a claim's last closing is known, so an earlier one shows as a claim that had moved and held no reserve.
    was_closed = (case_then == 0) & ((rows_before > 1) | (paid_then != 0))
    is_closed = case_now == 0
    if claims.closed_month is not None:
        was_closed |= claims.closed_month[moved] <= opened
        is_closed = claims.closed_month[moved] <= valuation
    cause = np.select([is_new, was_closed, is_closed], ["new", "reopened", "settled"], "revised")

    group, sizes = groups[moved], np.nan_to_num(np.abs([paid, incurred]))
    named = np.union1d(*(_find_largest(size, group) for size in sizes))
    named = named[np.lexsort((-sizes.max(axis=0)[named], group[named]))]
    return Movers(moved[named], group[named], paid[named], incurred[named], cause[named])


def _find_largest(sizes: Floats, groups: Integers) -> Integers:
    order = np.lexsort((-sizes, groups))
    rank = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return order[(rank < LARGEST) & (sizes[order] >= _CENT)]
