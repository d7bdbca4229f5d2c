"""Cape Cod, with the decay of Gluck (1997)."""

import numpy as np
from pydantic import Field

from ..arrays import Floats
from ..development.exposure import ExposureOptions, by_label, find_exposure
from ..development.options import DevelopmentOptions
from ..development.pattern import Development, develop
from ..development.priors import carried_on, check_ratios, from_ratios, given_ratios, on_priors
from ..errors import NotApplicable, listed
from ..estimate import Estimate
from ..options import ByOrigin, Label
from ..registry import method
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
    if options.ratios is None:
        ratios, notes = _pooled_ratios(development, volume.values, options), []
    else:
        ratios = carried_on(given_ratios(calendar, options.ratios), np.ones(calendar.origins))
        notes = check_ratios(ratios, volume)
    pinned = {"ratios": by_label(calendar, ratios), "groups": None, "premium": volume.pinned}
    return on_priors(data, options, development, from_ratios(calendar, volume, ratios, notes, pinned))


def _pooled_ratios(development: Development, exposure: Floats, options: CapeCodOptions) -> Floats:
    calendar, exposed = development.calendar, ~np.isnan(exposure)
    groups = calendar.by_origin(0 if options.groups is None else options.groups, "groups")
    groups = np.nan_to_num(carried_on(groups, np.ones(calendar.origins)))
    origins = np.arange(calendar.origins)
    weights = (options.decay ** np.abs(origins[:, None] - origins) * (groups[:, None] == groups))[:, exposed]
    used_up = (weights * (exposure * development.reached)[exposed]).sum(axis=1)
    if (unfounded := exposed & (used_up <= 0)).any():
        raise NotApplicable(f"No exposure has been used up in the group of {listed(calendar.labels_of(unfounded))}.")
    return np.asarray((weights * development.raised[exposed]).sum(axis=1) / np.where(used_up > 0, used_up, np.nan))
