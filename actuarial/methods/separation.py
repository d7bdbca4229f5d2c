"""The separation method (Verbeek 1972, Taylor 1977)."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ..arrays import Floats
from ..development.estimates import from_increments
from ..development.exposure import find_exposure
from ..development.options import DevelopmentOptions, PremiumPattern
from ..errors import NotApplicable, listed
from ..estimate import Detail, Estimate
from ..fitting.lines import OneTriangleOptions
from ..notes import Note, info, warning
from ..registry import method
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData


class SeparationOptions(OneTriangleOptions):
    kind: Literal["arithmetic", "geometric"] = "arithmetic"
    """Whether the shares by development add up to 1, or multiply to 1."""
    volume: str | None = None
    """The exposure that scales each origin, such as premium. Without one, growth is read as inflation."""
    premium: PremiumPattern = DevelopmentOptions.model_construct(triangle="premium")
    """How a premium triangle is developed, if its ultimate is the volume."""
    future_index: Literal["loglinear", "polynomial"] | Annotated[float, Field(gt=-1)] = "loglinear"
    """How the calendar index goes on: at its recent growth, along a polynomial, or at this rate a period."""
    trend_window: int = Field(8, ge=2)
    """The latest calendar periods to which the trend is fitted."""
    degree: int = Field(1, ge=0, le=4)
    """The degree of the polynomial."""

    @classmethod
    def find_unread(cls, chosen: Mapping[str, Any]) -> dict[str, str]:
        unread = {} if chosen["volume"] else {"premium": 'remove it, or set volume = "ultimate_premium"'}
        if chosen["future_index"] != "polynomial":
            unread["degree"] = 'remove it, or set future_index = "polynomial"'
        if not isinstance(chosen["future_index"], str):
            unread["trend_window"] = "future_index is a given rate. Remove one of the two"
        return unread

    def exposure_name(self) -> str | None:
        return self.volume


@method(
    "Separation",
    SeparationOptions,
    needs="paid, and preferably claim counts or another exposure",
    use="Inflation, or another effect of the calendar period, is to be measured and projected explicitly.",
    geometry="equal_grains",
)
def separation(data: SegmentData, options: SeparationOptions) -> Estimate:
    """Each increment per unit of volume is a share by development times an index by calendar period."""
    calendar = data.calendar
    if calendar.latest_period != calendar.origins - 1:
        raise NotApplicable("The origins stop before the valuation, so the latest diagonals are incomplete.")
    volume, notes = _volume(data, options)
    scaled = data.triangle(options.triangle, complete=True).incremental / volume[:, None]
    shares, index = (_arithmetic if options.kind == "arithmetic" else _geometric)(calendar, scaled)
    if index[-1] <= 0:
        raise NotApplicable("The calendar index of the latest period is not positive.")
    future, remarks = _future_index(index, max(calendar.developments - 1, 1), options)
    growth = future[0] / index[-1] - 1
    remarks.append(info("future_inflation", f"The flows hold future inflation: {growth:.2%} in the next period."))
    details = {
        "share": Detail("development", shares),
        "calendar_index": Detail("period", index),
        "growth": Detail("scalar", growth),
    }
    increments = volume[:, None] * shares * np.r_[index, future][calendar.periods]
    return from_increments(data, options.triangle, increments, [*notes, *remarks], details, None)


def _volume(data: SegmentData, options: SeparationOptions) -> tuple[Floats, list[Note]]:
    if options.volume is None:
        message = (
            "Without a volume, the growth of the business is read as inflation, and projected as such. Name an "
            "exposure as the volume."
        )
        return np.ones(data.calendar.origins), [warning("no_volume", message, {"volume": "premium"})]
    volume = find_exposure(data, options.volume, options.premium)
    if (missing := np.isnan(volume.values)).any():
        raise NotApplicable(f"The volume is missing or not positive for {listed(data.calendar.labels_of(missing))}.")
    return volume.values, list(volume.notes)


def _margins(calendar: Calendar, values: Floats) -> tuple[Floats, Floats]:
    """The sums of the diagonals and of the columns."""
    observed = calendar.observed
    diagonals = np.bincount(calendar.periods[observed], values[observed]).astype(np.float64)
    return diagonals, np.where(observed, values, 0.0).sum(axis=0)


def _arithmetic(calendar: Calendar, scaled: Floats) -> tuple[Floats, Floats]:
    diagonals, columns = _margins(calendar, scaled)
    shares, index = np.zeros(calendar.developments), np.zeros(calendar.origins)
    for period in reversed(range(calendar.origins)):
        seen = 1 - shares[period + 1 :].sum()
        if abs(seen) < 1e-12:
            raise NotApplicable(f"Nothing is paid up to development {period}, so its index cannot be found.")
        index[period] = diagonals[period] / seen
        if period < calendar.developments:
            if index[period:].sum() == 0:
                raise NotApplicable(f"The calendar indices from {calendar.period_label(period)} on add up to zero.")
            shares[period] = columns[period] / index[period:].sum()
    return shares, index


def _geometric(calendar: Calendar, scaled: Floats) -> tuple[Floats, Floats]:
    if (flat := scaled <= 0).any():
        raise NotApplicable(f"The geometric form needs positive increments: see {calendar.describe_cells(flat)}.")
    diagonals, columns = _margins(calendar, np.log(scaled))
    shares, index = np.zeros(calendar.developments), np.zeros(calendar.origins)
    for period in reversed(range(calendar.origins)):
        index[period] = (diagonals[period] + shares[period + 1 :].sum()) / min(period + 1, calendar.developments)
        if period < calendar.developments:
            shares[period] = (columns[period] - index[period:].sum()) / (calendar.origins - period)
    return np.exp(shares), np.exp(index)


def _future_index(index: Floats, count: int, options: SeparationOptions) -> tuple[Floats, list[Note]]:
    ahead = np.arange(1, count + 1)
    if isinstance(options.future_index, float):
        return index[-1] * (1 + options.future_index) ** ahead, []
    recent = index[-options.trend_window :]
    periods = np.arange(1 - len(recent), 1)
    if options.future_index == "polynomial":
        if len(recent) <= options.degree:
            raise NotApplicable(f"{len(recent)} periods are too few for a polynomial of degree {options.degree}.")
        return np.asarray(np.polyval(np.polyfit(periods, recent, options.degree), ahead), dtype=np.float64), []
    if (positive := recent > 0).sum() < 3:
        note = warning("no_trend", "Fewer than three recent calendar indices are positive: the index is held flat.")
        return np.full(count, index[-1]), [note]
    return index[-1] * np.exp(np.polyfit(periods[positive], np.log(recent[positive]), 1)[0] * ahead), []
