"""Finding the claims that entries name, and building a segment with and without them."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from ...actuarial.amounts.apart import SetApart
from ...actuarial.amounts.options import ClaimFilter
from ...actuarial.arrays import Integers, Mask, starts_run
from ...actuarial.errors import InputError, listed
from ...actuarial.triangles.periods import months_of
from ...actuarial.triangles.segment import PRIOR, SegmentData
from ...schemas.geometry import ORIGIN_DATE
from ...schemas.inputs import Inputs
from ...schemas.settings.closing import Settings
from ..segments import rebuild_segment


def set_claims_apart(
    inputs: Inputs, whole: SegmentData, filters: Sequence[ClaimFilter], settings: Settings, valuation: date
) -> SetApart:
    """``whole`` is the segment as built from these inputs. An entry may find no claim: it is not reported yet."""
    if not filters:
        return SetApart(whole, whole)
    table, place = inputs.claims, f'Segment "{whole.name}"'
    if table is None or whole.claims is None:
        if events := [each.title for each in filters if each.claim is None]:
            raise InputError(
                f"{place}: the {events[0]} cannot be taken out of ready-made triangles. Supply the transactions "
                "under [claims], or enter what the triangles lack under [[adjustments]]."
            )
        return SetApart(whole, whole)
    at = np.flatnonzero(table["segment"] == whole.name)
    is_first = starts_run(table["claim"].to_numpy()[at])
    firsts, claim = at[is_first], np.cumsum(is_first) - 1
    outside = months_of(table[ORIGIN_DATE[whole.calendar.basis]].to_numpy()[firsts]) < whole.calendar.first_origin
    owner = np.full(len(firsts), -1)
    for number, wanted in enumerate(filters):
        found = find_claims(table, at, claim, wanted, f"{place}: the {wanted.title}")
        if (found & outside).any():
            raise InputError(
                f"{place}: the {wanted.title} lies before the first origin, wholly or in part. Move "
                f"calendar.first_origin back, or allow for it in selection.ultimates.{PRIOR}."
            )
        if (taken := owner[found & (owner >= 0)]).size:
            raise InputError(
                f"{place}: a claim belongs to both the {filters[taken[0]].title} and the {wanted.title}, and would be "
                "reserved twice. Keep it in one entry."
            )
        owner[found] = number
    if not (is_named := owner >= 0).any():
        return SetApart(whole, whole)
    if (is_named | outside).all():
        raise InputError(
            f"{place}: every claim is set apart, which leaves no pattern. Enter selection.ultimates instead."
        )
    rest, named = (
        rebuild_segment(table, at[rows[claim]], whole, settings, valuation) for rows in (~is_named, is_named)
    )
    owners = owner[~outside]
    histories = tuple((filters[number], whole.claims.subset(owners == number)) for number in np.unique(owner[is_named]))
    return SetApart(whole, rest, named, histories)


def find_claims(table: pd.DataFrame, at: Integers, claim: Integers, wanted: ClaimFilter, place: str) -> Mask:
    """By claim of the segment, whose rows are ``at``. One row that bears an event's code is enough."""
    column = "claim_id" if wanted.claim else "event" if wanted.code else "accident_date"
    if column not in table or not table[column].iloc[at].notna().any():
        raise InputError(f"{place} needs the column {column} of the claims, which is absent or empty. Add or map it.")
    if wanted.accidents:
        days = table[column].to_numpy()[at[starts_run(claim)]].astype("datetime64[D]")
        first, last = map(np.datetime64, wanted.accidents)
        return np.asarray((days >= first) & (days <= last))
    matches = (table[column] == (wanted.claim or wanted.code)).to_numpy(bool, na_value=False)
    found = np.bincount(claim[matches[at]], minlength=claim[-1] + 1) > 0
    if wanted.claim and matches.any() and not found.any():
        others = listed(table["segment"][matches].unique())
        raise InputError(f"{place} is not among its claims, but among those of {others}. Correct the entry's segment.")
    return found
