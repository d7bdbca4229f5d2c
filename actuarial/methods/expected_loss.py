"""The loss ratio method."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from ..arrays import Floats
from ..development.estimates import from_ultimates, payment_pattern
from ..development.exposure import ExposureOptions, by_label, find_exposure
from ..development.options import DevelopmentOptions
from ..development.pattern import develop
from ..development.priors import check_ratios, from_ratios
from ..errors import NotApplicable
from ..estimate import Estimate
from ..options import ByOrigin
from ..registry import method
from ..triangles.segment import SegmentData

Rule = Literal["oldest", "mean", "pooled"]


class ExpectedLossOptions(ExposureOptions, DevelopmentOptions):
    """The chain ladder's options serve the rules, and the timing of the payments."""

    ratios: Rule | ByOrigin | None = None
    """Required. Loss ratios as decimals, one for all or one for each origin; or a rule on the chain ladder's
    loss ratios: that of the oldest origin, their mean, or pooled, which gives the chain ladder's total."""

    @model_validator(mode="after")
    def _has_ratios(self) -> Self:
        if self.ratios is None:
            raise ValueError('ratios is required: add a loss ratio such as 0.7, or "oldest", "mean" or "pooled".')
        if self.triangle not in ("paid", "incurred"):
            raise ValueError('triangle should be "paid" or "incurred".')
        return self

    @classmethod
    def find_unread(cls, chosen: Mapping[str, Any]) -> dict[str, str]:
        return {} if isinstance(chosen["ratios"], str) else {"triangle": "remove it, or give ratios as a rule"}

    def states_amounts(self) -> bool:
        return not isinstance(self.ratios, str)


@method(
    "Expected loss ratio",
    ExpectedLossOptions,
    needs="paid, premium and a loss ratio",
    use="New business or an origin so young that its claims say nothing yet.",
)
def expected_loss(data: SegmentData, options: ExpectedLossOptions) -> Estimate:
    """Premium times a loss ratio, whatever has been paid."""
    calendar, volume = data.calendar, find_exposure(data, options.exposure, options.premium)
    if volume.kind != "premium":
        raise NotApplicable('A loss ratio needs a premium, or an exposure of type = "premium".')
    given = options.ratios
    if isinstance(given, str):
        development = develop(data, options)
        given, notes = _by_rule(given, development.nominal_ultimate, volume.values), list(development.notes)
        ratios = np.full(calendar.origins, given)
    else:
        ratios = calendar.by_origin(() if given is None else given, "ratios")
        notes = check_ratios(ratios, volume)
    pinned = {"ratios": given if isinstance(given, float) else by_label(calendar, ratios), "premium": volume.pinned}
    priors = from_ratios(calendar, volume, ratios, notes, pinned)
    paid, fallback = payment_pattern(data, options) if options.triangle == "paid" else payment_pattern(data)
    estimate = from_ultimates(data, priors.ultimates, (*priors.notes, *fallback), paid)
    return replace(estimate, details=priors.details, assumptions=paid.pinned(options, **pinned, triangle="paid"))


def _by_rule(rule: Rule, ultimates: Floats, premium: Floats) -> float:
    exposed = ~np.isnan(premium)
    ultimates, premium = ultimates[exposed], premium[exposed]
    if rule == "pooled":
        return float(ultimates.sum() / premium.sum())
    return float((ultimates / premium)[: 1 if rule == "oldest" else None].mean())
