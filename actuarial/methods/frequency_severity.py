"""Frequency and severity of the large claims (Casalnuovo 2015, chapter 3; Regazzoni and Sander 1997)."""

from dataclasses import replace
from typing import Self

from pydantic import Field, model_validator

from ..errors import NotApplicable
from ..estimate import Estimate
from ..large_claims.layers import LargeLayer
from ..large_claims.ledger import Ledger
from ..large_claims.model import DropOut, build_model, estimate_drop_out
from ..large_claims.model_options import ClaimModelOptions
from ..large_claims.outcomes import value_open_claims
from ..large_claims.projection import pinned, project
from ..large_claims.threshold import cost_levels
from ..notes import in_segment, warning
from ..registry import method
from ..triangles.segment import SegmentData


class FrequencySeverityOptions(ClaimModelOptions):
    """How the large claims are counted, costed and paid."""

    drop_out_share: float | None = Field(None, ge=0, lt=1)
    """The share of the claims that cross the threshold yet settle at or under it. By default, estimated."""
    drop_out_cost: float | None = Field(None, ge=0, le=1)
    """What such a claim costs, as a share of the threshold; only the whole modes hold it. By default, estimated."""

    @model_validator(mode="after")
    def _covers_large_claims(self) -> Self:
        if self.reinsurance and self.reinsurance.stop_loss:
            raise ValueError("a stop loss covers attritional claims too: value it under [methods.claim_by_claim].")
        if self.reinsurance and self.reinsurance.surplus:
            raise ValueError("a surplus covers attritional claims too: value it under [methods.claim_by_claim].")
        return self


@method(
    "Frequency and severity",
    FrequencySeverityOptions,
    needs="claim transactions, split at a large-claim threshold",
    use="Large claims are too few and too uneven for a triangle.",
    needs_claims=True,
)
def frequency_severity(data: SegmentData, options: FrequencySeverityOptions) -> Estimate:
    """The open large claims, each given what is known of it, and the claims that have yet to cross."""
    if not isinstance(data, LargeLayer) or data.claims is None or data.threshold is None:
        raise NotApplicable("It runs on the large layer of a split only.")
    data.triangle("paid", complete=True)
    rule = data.rule
    ledger = Ledger.of_large(data.capping, cost_levels(data, rule.index))
    ledger, outcomes = value_open_claims(data.claims, ledger, options)
    seen = estimate_drop_out(ledger, outcomes)
    drop_out = DropOut(
        seen.share if options.drop_out_share is None else options.drop_out_share,
        seen.cost if options.drop_out_cost is None else options.drop_out_cost,
    )
    model = build_model(data, ledger, options, rule.min_large, drop_out, outcomes)
    estimate = replace(
        project(data, model),
        assumptions=pinned(
            options,
            model,
            drop_out_share=drop_out.share,
            drop_out_cost=None if rule.mode == "excess" else drop_out.cost,
        ),
    )
    if rule.mode == "excess" and options.drop_out_cost:
        message = (
            "A cost is entered for claims that fall back under the threshold. It does nothing when only the excess is "
            "large, since such a claim costs this layer nothing. Remove it."
        )
        return estimate.with_notes(warning("options_ignored", message))
    if rule.mode != "whole_restated":
        return estimate
    message = (
        "Moving whole claims, with their history, counts twice and overstates the reserve: young origins hold claims "
        "that have yet to cross the threshold, which are developed as attritional and reserved again as large. Split "
        "off the excess alone."
    )
    return estimate.with_notes(warning("double_counting", message, in_segment(large_claims={"mode": "excess"})))
