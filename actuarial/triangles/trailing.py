"""Yearly origins read as the years that end at the valuation, so that none of them is open."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from .claims import Claims
from .segment import Exposure, SegmentData


@dataclass(frozen=True, eq=False)
class TrailingYears(SegmentData):
    """Year k holds the last months of the user's origin k - 1 and the first ``months`` of origin k."""

    months: int = 12

    def layer_claims(self) -> Claims | None:
        return self.claims

    @property
    def covered(self) -> Floats:
        """By year: the share of its months that lie in the user's origins. The first begins before them."""
        return np.append(self.months / 12, np.ones(self.calendar.origins - 1))


def read_trailing_years(data: SegmentData) -> TrailingYears | None:
    """``None`` where no origin is open, or where the data do not say in which month each claim occurred."""
    own = data.calendar
    months = (own.valuation + 1 - own.first_origin) % 12
    if own.origin_grain != "year" or own.elapsed_share[-1] == 1 or own.missing_share or own.basis == "underwriting":
        return None
    claims = data.layer_claims()
    # Where only the year is known, every claim bears the same month.
    if claims is None or not len(claims) or np.bincount(claims.origin_month % 12).max() > len(claims) / 2:
        return None
    calendar = replace(own, first_origin=own.first_origin + months - 12, first_age=0)
    calendar = replace(calendar, developments=calendar.latest_period + 1)
    cells = claims.cells(calendar)
    triangles = {"paid": claims.total(claims.paid, calendar, cells)}
    if claims.case_reserve is not None:
        triangles["case_reserve"] = claims.total(claims.case_reserve, calendar, cells)
    exposures = {name: _shift_exposure(data, each, months) for name, each in data.exposures.items()}
    kept: dict[str, Any] = {each.name: getattr(data, each.name) for each in fields(SegmentData)}
    kept |= {"triangles": triangles, "exposures": exposures, "claims": claims, "inflation": {}}
    kept |= dict.fromkeys(("prior", "threshold", "earned_share"))
    return TrailingYears(**kept, months=months)


def _shift_exposure(data: SegmentData, exposure: Exposure, months: int) -> Exposure:
    """An origin whose periods are not given earns evenly."""
    calendar = data.calendar
    whole = np.where(exposure.values >= 0, exposure.values, np.nan)
    early = whole * np.r_[np.full(calendar.origins - 1, months / 12), data.elapsed_share[-1]]
    if exposure.by_period is not None:
        early = exposure.by_period[calendar.periods[:, : months // calendar.development_months]].sum(axis=1)
    return Exposure(early + np.r_[0.0, (whole - early)[:-1]], exposure.kind)
