"""A whole segment simulated claim by claim, without a triangle (Regazzoni and Sander 1997)."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..arrays import Floats
from ..errors import NotApplicable
from ..estimate import Estimate
from ..large_claims.ledger import Ledger, open_claims
from ..large_claims.model import ClaimModel, DropOut, build_model
from ..large_claims.model_options import ClaimModelOptions
from ..large_claims.outcomes import value_open_claims
from ..large_claims.projection import pinned, project
from ..large_claims.threshold import DUST, cost_levels
from ..notes import show_amount, warning
from ..registry import method
from ..triangles.claims import Claims
from ..triangles.segment import SegmentData


class ClaimByClaimOptions(ClaimModelOptions):
    """How all the claims of a segment are counted, costed and paid."""

    min_claims: int = Field(30, ge=2)
    """No severity distribution is fitted to fewer claims."""
    index: str | None = None
    """The name of an inflation vector, by which costs are restated to the money of the newest origin."""
    nil_probability: Annotated[float, Field(ge=0, lt=1)] | Literal["estimate"] = 0.0
    """At 0, claims closed without payment are left out. Otherwise they are counted, and a claim that has paid
    nothing costs nothing with this probability; "estimate" takes their share of the closed claims."""
    recoveries: bool = False
    """Payments are modelled gross of recoveries. True simulates future recoveries apart, and subtracts them."""


@method(
    "Claim-by-claim simulation",
    ClaimByClaimOptions,
    needs="claim transactions, with closing dates or case reserves",
    use="The book is small, or its claims are too rare or too dispersed for a triangle.",
    slow=True,
    needs_claims=True,
)
def claim_by_claim(data: SegmentData, options: ClaimByClaimOptions) -> Estimate:
    """Each open claim given what is known of it, and each unreported one from the distribution of final costs."""
    if data.claims is None or data.layer != "total":
        raise NotApplicable("It needs claim transactions, and runs on the total layer only.")
    data.triangle("paid", complete=True)
    claims, levels = data.claims, cost_levels(data, options.index, "index")
    recovered = _recovered(claims)
    gross = replace(claims, paid=claims.paid + recovered)
    closed = ~open_claims(gross, data.calendar)
    nil = closed & (gross.paid[gross.last_rows] <= DUST)
    nil_share = float(nil.sum() / max(closed.sum(), 1))
    probability = nil_share if options.nil_probability == "estimate" else options.nil_probability
    if probability == 1:
        raise NotApplicable("Every closed claim is nil, so their share is no guide. Give nil_probability a number.")
    ledger = Ledger.of_all(gross if probability else gross.subset(~nil), data.calendar, levels)
    ledger, outcomes = value_open_claims(gross, ledger, options)
    model = build_model(data, ledger, options, options.min_claims, DropOut(probability, 0.0), outcomes)
    recoveries = _recovery_model(data, claims, recovered, levels, options) if options.recoveries else None
    estimate = project(data, model, recoveries)
    if recoveries is None:
        estimate = replace(estimate, assumptions=pinned(options, model, nil_probability=probability))
    notes = []
    if outcomes is None and not probability and nil_share > 0.02 and not closed.all():
        message = (
            f"{nil_share:.0%} of the closed claims cost nothing, yet every open claim is taken to cost something, "
            "which overstates the reserve. Allow for claims that close at nil."
        )
        notes.append(warning("nil_claims", message, {"nil_probability": "estimate"}))
    if recoveries is None and (total := recovered[claims.last_rows].sum()) > DUST:
        message = (
            f"Recoveries of {show_amount(total)} have been made, but the reserve anticipates none, so it may be too "
            "high. Enter the recoveries that you expect."
        )
        notes.append(warning("gross_of_recoveries", message))
    return estimate.with_notes(*notes)


def _recovered(claims: Claims) -> Floats:
    """By row: the falls in the claim's paid balance so far."""
    falls = np.maximum(-claims.movements(claims.paid), 0.0)
    falls[falls <= DUST] = 0.0
    running = np.cumsum(falls)
    return np.asarray(running - (running - falls)[claims.first_rows][claims.claim])


def _recovery_model(
    data: SegmentData, claims: Claims, recovered: Floats, levels: Floats, options: ClaimByClaimOptions
) -> ClaimModel:
    rows = recovered > DUST
    kept, position = np.unique(claims.claim[rows], return_inverse=True)
    negative = Claims(position, claims.month[rows], recovered[rows], None, claims.ids[kept], claims.origin_month[kept])
    own = ClaimModelOptions(
        sample="latest",
        open_claims="severity",
        exposure=options.exposure,
        window=options.window,
        gof_simulations=options.gof_simulations,
        parameter_risk=options.parameter_risk,
    )
    ledger = Ledger.of_all(negative, data.calendar, levels)
    try:
        return build_model(data, ledger, own, options.min_claims, DropOut(0.0, 0.0))
    except NotApplicable as reason:
        raise NotApplicable(f"The recoveries cannot be modelled. {reason}") from None
