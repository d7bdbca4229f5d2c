"""Prior ultimates, and the reserve that a pattern makes of them (Bornhuetter and Ferguson 1972)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveInt, model_validator

from ..arrays import Floats
from ..errors import InputError, listed
from ..estimate import Detail, Estimate
from ..notes import Note, warning
from ..options import ByOrigin, Label
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from .estimates import from_pattern
from .exposure import ExposureOptions, Volume, by_label, find_exposure
from .options import DevelopmentOptions
from .pattern import Development

_Rate = Annotated[float, Field(gt=-1)]
Trend = _Rate | tuple[_Rate, ...] | dict[Label, _Rate]

HIGHEST_LOSS_RATIO = 10
"""A loss ratio that is entered above this was probably typed in percent."""


class PriorOptions(ExposureOptions, DevelopmentOptions):
    """One of ratios, from_chain_ladder and priors gives the prior. Beside from_chain_ladder, a table of ratios or
    of priors changes the origins that it names."""

    ratios: ByOrigin | None = None
    """Loss ratios as decimals, or costs for a unit of an exposure that is no premium: one for all origins, a
    list for the first ones, or by origin. An origin without one follows the origin before it, with the trends."""
    from_chain_ladder: PositiveInt | Literal["all"] | None = None
    """Take the ratios of so many first origins, or of "all", from the chain ladder's ultimates."""
    priors: tuple[float, ...] | dict[Label, float] | None = None
    """The prior ultimates themselves, in the reporting currency, one for each whole origin period."""
    claims_trend: Trend = 0.0
    """The growth of claims from one origin to the next: one rate, or a rate by origin."""
    exposure_trend: Trend = 0.0
    """The same for the exposure, such as a rise in rates."""

    @model_validator(mode="after")
    def _one_prior(self) -> Self:
        own = [given for given in (self.ratios, self.priors) if given is not None]
        if not all(isinstance(given, dict) for given in own) if self.from_chain_ladder else len(own) != 1:
            raise ValueError(
                "give the prior as exactly one of ratios (such as 0.7), from_chain_ladder or priors. Beside "
                "from_chain_ladder, give ratios or priors by origin, such as { 2025 = 0.7 }."
            )
        if (
            isinstance(self.ratios, dict)
            and isinstance(self.priors, dict)
            and (both := self.ratios.keys() & self.priors)
        ):
            raise ValueError(f"{min(both)} has both a ratio and a prior: keep one.")
        is_complete = self.exposure_name() is None or self.from_chain_ladder == "all" or isinstance(self.ratios, float)
        if (self.claims_trend or self.exposure_trend) and is_complete:
            raise ValueError(
                "the trends only reach origins without a prior of their own. Give the first origin's ratio as a "
                "list, such as ratios = [0.7], or remove them."
            )
        return self

    def states_amounts(self) -> bool:
        return self.ratios is not None or self.priors is not None

    def exposure_name(self) -> str | None:
        in_amounts = self.ratios is None and self.from_chain_ladder in (None, "all")
        return None if in_amounts else self.exposure


@dataclass(frozen=True, eq=False)
class Priors:
    ultimates: Floats
    notes: tuple[Note, ...]
    details: Mapping[str, Detail]
    pinned: Mapping[str, Any]
    """The options that give the same priors on later data."""


def prior_ultimates(data: SegmentData, options: PriorOptions, development: Development) -> Priors:
    calendar = data.calendar
    given = calendar.by_origin({} if options.priors is None else options.priors, "priors")
    if options.exposure_name() is None:
        if options.from_chain_ladder:
            given = np.where(np.isnan(given), development.nominal_ultimate, given)
        fixed = {"priors": by_label(calendar, given), "from_chain_ladder": None}
        return Priors(given, undefined_for(calendar, given, "prior"), {}, fixed)
    volume = find_exposure(data, options.exposure, options.premium)
    known = given_ratios(calendar, {} if options.ratios is None else options.ratios)
    notes = check_ratios(known, volume)
    if count := calendar.origins if options.from_chain_ladder == "all" else options.from_chain_ladder:
        first = np.arange(calendar.origins) < _at_most_origins(calendar, count, "from_chain_ladder")
        ultimates = np.where(np.isnan(given) & first, development.nominal_ultimate, given)
        known = np.where(np.isnan(known), ultimates / volume.values, known)
    trends = {key: calendar.by_origin(getattr(options, key), key, 0.0) for key in ("claims_trend", "exposure_trend")}
    ratios = carried_on(known, (1 + trends["claims_trend"]) / (1 + trends["exposure_trend"]))
    pinned = {
        "ratios": options.ratios if isinstance(options.ratios, float) else by_label(calendar, ratios),
        "from_chain_ladder": None,
        "priors": None,
        "premium": volume.pinned,
        **{key: by_label(calendar, rates) for key, rates in trends.items() if isinstance(getattr(options, key), tuple)},
    }
    return from_ratios(calendar, volume, ratios, notes, pinned)


def from_ratios(
    calendar: Calendar, volume: Volume, ratios: Floats, notes: Iterable[Note], pinned: Mapping[str, Any]
) -> Priors:
    unrated = undefined_for(calendar, np.where(np.isnan(volume.values), 0.0, ratios), "ratio")
    details = {"exposure": Detail("origin", volume.values), "prior_ratio": Detail("origin", ratios)}
    return Priors(ratios * volume.values, (*volume.notes, *notes, *unrated), details, pinned)


def given_ratios(calendar: Calendar, ratios: ByOrigin) -> Floats:
    """By origin; NaN after the end of a list, or where a table has none."""
    if isinstance(ratios, tuple):
        ratios = (*ratios, *[np.nan] * (calendar.origins - _at_most_origins(calendar, len(ratios), "ratios")))
    return calendar.by_origin(ratios, "ratios")


def check_ratios(ratios: Floats, volume: Volume) -> list[Note]:
    """Warn of entered ratios that cannot be meant."""
    if (ratios < 0).any():
        return [warning("absurd_result", "A negative ratio is given: check its sign.")]
    if volume.kind != "premium" or not (ratios > HIGHEST_LOSS_RATIO).any():
        return []
    message = f"A loss ratio of {np.nanmax(ratios):,.0%} is given. Ratios are decimals: write 0.7 for 70%."
    return [warning("absurd_result", message)]


def carried_on(ratios: Floats, growth: Floats) -> Floats:
    """An origin without a ratio takes that of the origin before it, times its growth.

    >>> carried_on(np.array([0.5, np.nan, np.nan]), np.array([1.0, 1.1, 1.1])).round(3).tolist()
    [0.5, 0.55, 0.605]
    """
    filled = ratios.copy()
    for origin in np.flatnonzero(np.isnan(ratios[1:])) + 1:
        filled[origin] = filled[origin - 1] * growth[origin]
    return filled


def undefined_for(calendar: Calendar, values: Floats, what: str) -> tuple[Note, ...]:
    if not (undefined := np.isnan(values)).any():
        return ()
    message = (
        f"No estimate for {listed(calendar.labels_of(undefined))}: there is no {what}. Enter it, or book another "
        "method there."
    )
    return (warning("no_prior", message),)


def on_priors(
    data: SegmentData, options: DevelopmentOptions, development: Development, priors: Priors, passes: int = 1
) -> Estimate:
    """What is still to come of each prior. Each further pass takes the last ultimate for its prior."""
    to_come, expected, notes = 1 - development.reached, priors.ultimates, list(priors.notes)
    with np.errstate(over="ignore"):
        for _ in range(passes - 1):
            expected = development.raised + expected * to_come
    if (beyond := to_come < -1e-9).any():
        origins = listed(data.calendar.labels_of(beyond))
        message = (
            f"The pattern is past 100% for {origins}, so a part of the expected cost is deducted and their reserve is "
            "negative. If no savings or recoveries are due, raise the factors below 1."
        )
        notes.append(warning("pattern_above_one", message))
    details = {**priors.details, "prior_ultimate": Detail("origin", priors.ultimates)}
    assumptions = development.pinned(options, **priors.pinned)
    increments = expected[:, None] * development.future_shares
    return from_pattern(data, development, increments, notes, details, assumptions)


def _at_most_origins(calendar: Calendar, count: int, setting: str) -> int:
    if count > calendar.origins and not calendar.is_cut:
        raise InputError(f"{setting} covers {count} origins, and there are only {calendar.origins}. Shorten it.")
    return min(count, calendar.origins)
