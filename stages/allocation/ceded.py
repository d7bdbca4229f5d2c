"""Each unit's part of what the treaties take. The totals are the treaties' own; only their sharing is approximate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...actuarial.allocation.shares import scale_to_total, weigh_positive
from ...actuarial.amounts.options import LossEvent
from ...actuarial.arrays import Floats, quotient
from ...actuarial.reinsurance.treaty import Treaty
from ...intake.allocation.volumes import UnitClaims
from .drivers import SegmentUnits


def share_cessions(units: SegmentUnits, ceded: pd.DataFrame, treaties: Sequence[Treaty]) -> tuple[Floats, Floats]:
    """The ceded case reserves and the ceded reserve, as origins by units. ``ceded`` holds the segment's rows."""
    by_name = {each.name: each for each in treaties}
    gross = np.array([units.case_reserve, units.reserve])
    taken, driver = np.zeros_like(gross), units.shares.values
    for name in (name for name in dict.fromkeys([*by_name, *ceded["treaty"]]) if (ceded["treaty"] == name).any()):
        rows = ceded[ceded["treaty"] == name].set_index("origin")[["ceded_case_reserve", "ceded_reserve"]]
        totals, left = rows.reindex(units.figures.index).fillna(0.0).to_numpy().T, gross - taken
        if units.claims and (treaty := by_name.get(name)) and treaty.needs_claims:
            in_cover, named, weights = _weigh_claims(units, units.claims, treaty)
            case = totals[0][:, None] * weigh_positive(in_cover, left[0], driver)
            ibnr = totals[1] - totals[0]
            named = named * np.clip(quotient(ibnr, named.sum(axis=1), 0.0), 0.0, treaty.placed)[:, None]
            taken += [case, case + scale_to_total(named, ibnr, weigh_positive(weights, driver))]
        else:
            share = np.clip(quotient(totals, left.sum(axis=2), 0.0), 0.0, 1.0)
            taken += scale_to_total(left * share[..., None], totals, weigh_positive(left, driver))
    return taken[0], taken[1]


def _weigh_claims(units: SegmentUnits, claims: UnitClaims, treaty: Treaty) -> tuple[Floats, Floats, Floats]:
    """The case reserves in the cover, the IBNR of named claims in it, and the weights of the other ceded IBNR."""
    incurred, named = claims.paid + claims.case_reserve, np.zeros_like(units.reserve)
    if treaty.kind == "surplus":
        share = treaty.cede_risk(claims.sum_insured)
        return units.sum_claims(share * claims.case_reserve), named, units.sum_claims(share * incurred)
    in_cover = units.sum_claims(treaty.cede_loss(incurred) - treaty.cede_loss(claims.paid))
    if is_event := treaty.kind == "event":
        in_cover = np.zeros_like(named)
    for each, case, ibnr in units.named_parts:
        if isinstance(each.entry, LossEvent) == is_event:
            steps = np.array([each.paid.sum(), each.paid.sum() + each.case_reserve.sum(), each.ultimate.sum()])
            on_case, on_ibnr = quotient(np.diff(treaty.cede_loss(steps)), np.diff(steps), 0.0)
            named += on_ibnr * ibnr
            in_cover += on_case * case * is_event
    return in_cover, named, named if is_event else units.shares.values
