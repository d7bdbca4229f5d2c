"""The claims behind a cell of a triangle."""

import numpy as np

from ...actuarial.arrays import Floats, Mask
from ...actuarial.notes import show_amount
from ...actuarial.triangles.claims import Claims
from ...actuarial.triangles.segment import SegmentData
from ..findings import EXAMPLES

_NAMED = 3


def name_claims(
    data: SegmentData, measure: str, cells: Mask, amounts: Floats, *, as_steps: bool = False, to_date: bool = False
) -> list[str | None] | None:
    """For each marked cell, the claims that moved it most, in the direction of its amount.

    Only the cells that are shown as examples are traced. ``as_steps`` takes the movements of the next cell, and
    ``to_date`` all movements up to this one.
    """
    claims = data.claims
    if claims is None or not cells.any() or (balances := _find_balances(claims, measure)) is None:
        return None
    movements, flat = claims.movements(balances), claims.cells(data.calendar)
    marked, sizes = np.argwhere(cells), amounts[cells]
    named: list[str | None] = [None] * len(marked)
    for at in np.argsort(-np.abs(sizes), kind="stable")[:EXAMPLES]:
        origin, development = marked[at]
        start = origin * data.calendar.developments
        last = start + development + as_steps
        rows = np.flatnonzero((flat >= (start if to_date else last)) & (flat <= last))
        own, places = np.unique(claims.claim[rows], return_inverse=True)
        moved = np.bincount(places, movements[rows], len(own))
        towards = moved * np.sign(sizes[at])
        largest = [each for each in np.argsort(-towards, kind="stable")[:_NAMED] if towards[each] >= 0.005]
        prefix = "" if claims.identified else "row "
        named[at] = (
            "; ".join(f"{prefix}{claims.ids[own[each]]}: {show_amount(moved[each])}" for each in largest) or None
        )
    return named


def _find_balances(claims: Claims, measure: str) -> Floats | None:
    if measure == "paid":
        return claims.paid
    if claims.case_reserve is None:
        return None
    return claims.case_reserve if measure == "case_reserve" else claims.paid + claims.case_reserve
