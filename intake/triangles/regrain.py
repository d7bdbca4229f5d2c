"""Puts supplied triangles on the origins and the grains that the settings ask for."""

from collections.abc import Mapping

import numpy as np

from ...actuarial.arrays import Floats
from ...actuarial.errors import InputError
from ...actuarial.triangles.periods import MONTHS_IN, period_label
from ...actuarial.triangles.segment import Prior, SegmentData
from ...actuarial.triangles.triangle import Triangle
from ...schemas.geometry import declared_first_origin, origin_start
from ...schemas.settings.inputs import CalendarSettings


def on_settings(
    triangles: Mapping[str, Triangle], settings: CalendarSettings, prior: Prior | None = None
) -> tuple[Mapping[str, Triangle], Prior | None]:
    """The triangles, and the origins before the first where they are grouped, with any ``prior`` row of the file."""
    old = next(iter(triangles.values())).calendar
    origin_grain = settings.origin_grain or old.origin_grain
    development_grain = settings.development_grain or old.development_grain
    first = max(declared_first_origin(settings) or 0, old.first_origin)
    if origin_grain != old.origin_grain and first != (start := origin_start(settings, first, MONTHS_IN[origin_grain])):
        whole = period_label(start + MONTHS_IN[origin_grain], origin_grain)
        raise InputError(
            f"the first origin, {old.origin_labels[0]}, does not start a {origin_grain}. "
            f'Set first_origin = "{whole}" with earlier_origins, or keep the grain of the file.'
        )
    if origin_grain != old.origin_grain and old.first_age > old.development_months:
        raise InputError(
            f"its origins start at {old.first_age} months, so they do not add up to {origin_grain}s. "
            "Keep the grain of the file."
        )
    shaped = triangles
    if origin_grain != old.origin_grain or first != old.first_origin:
        shaped = {name: each.regrain_origins(origin_grain, first) for name, each in shaped.items()}
    if development_grain != old.development_grain:
        shaped = {name: each.regrain_developments(development_grain) for name, each in shaped.items()}
    if (first == old.first_origin and prior is None) or settings.earlier_origins == "exclude":
        return shaped, None
    if first != old.first_origin and settings.earlier_origins == "refuse":
        raise InputError(f"it starts before first_origin, in {old.origin_labels[0]}. Set calendar.earlier_origins.")
    new = next(iter(shaped.values())).calendar
    periods = old.period_of(np.minimum([new.period_end(each) for each in range(new.latest_period + 1)], old.valuation))
    earlier = np.flatnonzero(old.origin_starts < first)
    columns = np.minimum(periods - old.periods[earlier, :1], old.developments - 1)

    derived = SegmentData(triangles).triangles
    if "paid" not in derived:
        raise InputError('a Prior row needs a paid triangle. Supply one, or set earlier_origins = "exclude".')

    def total(name: str) -> Floats:
        grouped = np.take_along_axis(derived[name].cumulative[earlier], columns, axis=1).sum(axis=0)
        given = getattr(prior, name, None)
        return np.asarray(grouped if given is None else grouped + given[periods])

    has_case = "case_reserve" in derived and (earlier.size or (prior and prior.case_reserve is not None))
    return shaped, Prior(total("paid"), total("case_reserve") if has_case else None)
