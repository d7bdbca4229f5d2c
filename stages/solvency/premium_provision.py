"""A segment's premium provision, from its settings and the unearned premium of its premium data."""

from collections.abc import Iterator

import numpy as np

from ...actuarial.curves.curve import Curve
from ...actuarial.errors import NotApplicable
from ...actuarial.provisions.flows import ProvisionFlows
from ...actuarial.solvency.premium import PremiumProvision, premium_provision
from ...actuarial.triangles.periods import month_of
from ...schemas.inputs import Inputs
from ...schemas.tables.solvency import PREMIUM_BASIS, PREMIUM_FLOWS, PREMIUM_PROVISION
from ...schemas.tables.table import Rows
from ..context import Context, Outcome, not_run, note_rows

STAGE = "premium_provision"


def value_premium(
    context: Context, inputs: Inputs, claims: ProvisionFlows, curve: Curve | None
) -> Outcome[PremiumProvision | None]:
    segment = claims.segment
    if curve is None:
        return Outcome(None)
    options = context.settings.segment(segment).solvency
    try:
        provision, notes = premium_provision(claims, options, _unearned_premium(context, inputs, segment))
    except NotApplicable as reason:
        return Outcome(None, [not_run(STAGE, segment, str(reason))])
    basis = PREMIUM_BASIS.rows(
        segment=segment,
        method=options.premium_method,
        unearned_premium=provision.unearned,
        future_premium=provision.future,
        loss_ratio=provision.loss_ratio,
        combined_ratio=provision.combined_ratio,
        cession=provision.cession,
    )
    return Outcome(provision, [basis, *_components(segment, provision, curve), note_rows(STAGE, segment, notes)])


def _unearned_premium(context: Context, inputs: Inputs, segment: str) -> float:
    """In the currency of the business: as set, else the balance of the period that ends at the valuation."""
    settings = context.settings.segment(segment)
    if settings.solvency.unearned_premium is not None:
        return settings.solvency.unearned_premium
    if (premiums := inputs.premiums) is not None and "unearned" in premiums:
        elapsed = month_of(context.valuation) + 1 - premiums["first_month"]
        to_date = settings.premiums is not None and settings.premiums.to_date
        latest = (elapsed > 0) & (elapsed <= premiums["months"]) if to_date else elapsed == premiums["months"]
        balances = premiums.loc[latest & (premiums["segment"] == segment), "unearned"]
        if len(balances) and balances.notna().all():
            if (unearned := float(balances.sum())) < 0:
                raise NotApplicable(f"The unearned premium is negative ({unearned:,.2f}). Correct the premium data.")
            return unearned
    raise NotApplicable(
        f"There is no unearned premium at {context.valuation}. Add the column unearned to the premium data, or set "
        "unearned_premium under [solvency]: 0 for a book in run-off."
    )


def _components(segment: str, provision: PremiumProvision, curve: Curve) -> Iterator[Rows]:
    flows = dict(provision.components) if provision.combined_ratio is None else {}
    values = provision.gross(curve)
    if provision.ceded.any():
        flows["ceded"] = provision.ceded
        values |= {"ceded": provision.recoverable(curve), "default_adjustment": provision.default_adjustment(curve)}
    yield PREMIUM_PROVISION.rows(
        segment=segment,
        component=list(values),
        undiscounted=[flows[name].sum() if name in flows else None for name in values],
        discounted=list(values.values()),
    )
    for name, amounts in flows.items():
        due = np.flatnonzero(amounts)
        yield PREMIUM_FLOWS.rows(segment=segment, component=name, period=due + 1, amount=amounts[due])
