"""Cape Cod, with the trend and decay of Gluck (1997) and on-level premium."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ..arrays import Floats
from ..development.exposure import ExposureOptions, by_label, find_exposure
from ..development.options import DevelopmentOptions
from ..development.pattern import Development, develop
from ..development.priors import Trend, carried_on, check_ratios, from_ratios, given_ratios, on_priors
from ..errors import InputError, NotApplicable, listed
from ..estimate import Detail, Estimate
from ..options import ByOrigin, Label
from ..registry import method
from ..triangles.rate_levels import rate_levels
from ..triangles.segment import SegmentData


class CapeCodOptions(ExposureOptions, DevelopmentOptions):
    """Which origins lend each other their loss ratio."""

    decay: float = Field(1.0, ge=0, le=1)
    """The weight of an origin is this to the power of its distance: 1 pools all, 0 is the chain ladder."""
    groups: tuple[int, ...] | dict[Label, int] | None = None
    """A number for each origin; only origins with the same number are pooled. In a table, an origin that is
    left out belongs to the group of the one before it."""
    ratios: ByOrigin | None = None
    """Ratios to use in place of the estimated ones, as a closing pins them for the next."""

    claims_trend: Trend = 0.0
    """The growth of claims from one origin to the next, for a unit of exposure: one rate, or a rate by origin."""
    rate_changes: dict[date, Annotated[float, Field(gt=-1, lt=5)]] = Field(default_factory=dict)
    """Changes in premium rates by the date from which policies renew at them, such as { 2024-07-01 = 0.05 }.
    The premiums are brought to one rate level before they are pooled."""
    policy_months: int = Field(12, ge=0, le=120)
    """The term of a policy, over which a rate change is earned. With 0 it applies at once to all in force."""

    @classmethod
    def find_unread(cls, chosen: Mapping[str, Any]) -> dict[str, str]:
        unread = {} if chosen["rate_changes"] else {"policy_months": "it serves rate_changes"}
        if isinstance(chosen["ratios"], float | int):
            unread |= dict.fromkeys(("claims_trend", "rate_changes"), "one ratio is given for all origins")
        return super().find_unread(chosen) | unread

    def states_amounts(self) -> bool:
        return self.ratios is not None


@method(
    "Cape Cod",
    CapeCodOptions,
    needs="paid or incurred, and an exposure",
    use="As Bornhuetter-Ferguson, when the prior loss ratio should come from the book's own experience.",
)
def cape_cod(data: SegmentData, options: CapeCodOptions) -> Estimate:
    """Bornhuetter-Ferguson, the prior ratio being the latest amounts over the exposure used up so far."""
    calendar, development = data.calendar, develop(data, options)
    volume = find_exposure(data, options.exposure, options.premium)
    if options.rate_changes and volume.kind != "premium":
        raise InputError(
            f'rate_changes apply to a premium, and the exposure "{options.exposure}" is none. Remove them.'
        )
    growth = 1 + calendar.by_origin(options.claims_trend, "claims_trend", 0.0)
    costs, rates = growth.cumprod(), rate_levels(calendar, options.rate_changes, options.policy_months)
    if options.ratios is None:
        pooled = _pooled_ratios(development, development.raised / costs, volume.values / rates, options)
        ratios, notes = pooled * costs / rates, []
    else:
        ratios = carried_on(given_ratios(calendar, options.ratios), growth * np.r_[1.0, rates[:-1] / rates[1:]])
        notes = check_ratios(ratios, volume)
    pinned = {"ratios": by_label(calendar, ratios), "groups": None, "premium": volume.pinned}
    if isinstance(options.claims_trend, tuple):
        pinned["claims_trend"] = by_label(calendar, growth - 1)
    priors = from_ratios(calendar, volume, ratios, notes, pinned)
    if options.rate_changes:
        current = np.prod([1 + change for change in options.rate_changes.values()])
        priors = replace(priors, details={**priors.details, "on_level_factor": Detail("origin", current / rates)})
    return on_priors(data, options, development, priors)


def _pooled_ratios(development: Development, claims: Floats, exposure: Floats, options: CapeCodOptions) -> Floats:
    calendar, exposed = development.calendar, ~np.isnan(exposure)
    groups = calendar.by_origin(0 if options.groups is None else options.groups, "groups")
    groups = np.nan_to_num(carried_on(groups, np.ones(calendar.origins)))
    origins = np.arange(calendar.origins)
    weights = (options.decay ** np.abs(origins[:, None] - origins) * (groups[:, None] == groups))[:, exposed]
    used_up = (weights * (exposure * development.reached)[exposed]).sum(axis=1)
    if (unfounded := exposed & (used_up <= 0)).any():
        raise NotApplicable(f"No exposure has been used up in the group of {listed(calendar.labels_of(unfounded))}.")
    return np.asarray((weights * claims[exposed]).sum(axis=1) / np.where(used_up > 0, used_up, np.nan))
