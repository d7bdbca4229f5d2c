"""The exposure that a method rests on."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..errors import NotApplicable, listed, nearest
from ..notes import Note, warning
from ..registry import MethodOptions
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from .estimates import about
from .options import DevelopmentOptions, PremiumPattern
from .pattern import develop

ULTIMATE_PREMIUM = "ultimate_premium"


class ExposureOptions(MethodOptions):
    """The part of a method's options that chooses its exposure."""

    exposure: str = ULTIMATE_PREMIUM
    """The name of an exposure. The default is the chain ladder's ultimate of a premium triangle, or else the
    premium, or else the segment's only exposure."""
    premium: PremiumPattern = DevelopmentOptions.model_construct(triangle="premium")
    """How a premium triangle is developed. By default as by the chain ladder on it."""

    def exposure_name(self) -> str | None:
        return self.exposure


@dataclass(frozen=True, eq=False)
class Volume:
    """An exposure as a method uses it."""

    values: Floats
    """By origin; NaN where it is missing or not positive."""
    kind: Literal["premium", "count", "other"]
    notes: tuple[Note, ...]
    pinned: DevelopmentOptions
    """The options of the premium triangle, with its pattern pinned if it was developed."""


def find_exposure(data: SegmentData, name: str, premium: DevelopmentOptions) -> Volume:
    """An exposure by name, with a warning on the origins that have none."""
    kind: Literal["premium", "count", "other"] = "premium"
    notes: list[Note] = []
    if name == ULTIMATE_PREMIUM and name not in data.exposures and premium.triangle in data.triangles:
        development = develop(data, premium)
        values, premium = development.nominal_ultimate, development.pinned(premium) or premium
        notes = about("Premium", development.notes)
    else:
        exposure = data.exposures[_given_name(data, name)]
        values, kind = exposure.values, exposure.kind
    if not (usable := values > 0).any():
        raise NotApplicable(f"No origin has a positive {name}.")
    if not usable.all():
        origins = listed(data.calendar.labels_of(~usable))
        message = (
            f"No estimate for {origins}: the exposure is missing or not positive. Supply it, or book another method "
            "there."
        )
        notes.append(warning("no_exposure", message))
    return Volume(np.where(usable, values, np.nan), kind, tuple(notes), premium)


def by_label(calendar: Calendar, values: Floats) -> dict[str, float]:
    """Values by origin as a setting that still fits when origins have been added. Undefined ones are left out."""
    pairs = zip(calendar.origin_labels, values.tolist(), strict=True)
    return {label: value for label, value in pairs if not np.isnan(value)}


def _given_name(data: SegmentData, name: str) -> str:
    if name in data.exposures:
        return name
    if name == ULTIMATE_PREMIUM and "premium" in data.exposures:
        return "premium"
    if name == ULTIMATE_PREMIUM and len(data.exposures) == 1:
        return next(iter(data.exposures))
    if not data.exposures:
        raise NotApplicable("There is no premium or other exposure. Supply [premiums], or one under [vectors].")
    raise NotApplicable(f'There is no exposure "{name}". {nearest(name, data.exposures)}')
