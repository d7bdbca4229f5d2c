"""Each unit's share of an origin. Every matrix is origins by units."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Mask, quotient

Driver = Literal["incurred", "case_reserve", "premium", "blend"]

_NIL = 0.005


@dataclass(frozen=True, eq=False)
class Shares:
    values: Floats
    """Each origin adds up to 1."""
    fell_back: Mask
    """By origin: its own driver is nil or of mixed sign."""


def compute_shares(driver: Floats, *fallbacks: Floats) -> Shares:
    """An origin that cannot be shared takes the segment's driver or, if that is nil too, the first fallback that is
    not. A unit whose total is negative gets no share of the segment."""
    driver = np.where(np.abs(driver) < _NIL, 0.0, driver)
    usable = (driver > 0).any(axis=1) != (driver < 0).any(axis=1)
    totals = (np.maximum(each.sum(axis=0), 0.0) for each in (driver, *fallbacks))
    segment = next((each for each in totals if each.sum() >= _NIL), np.ones(driver.shape[1]))
    weights = np.where(usable[:, None], driver, segment)
    return Shares(weights / weights.sum(axis=1, keepdims=True), ~usable)


def blend_shares(premium: Shares, incurred: Shares, reported: Floats, ibnr: Floats) -> Shares:
    """Premium counts for the part of each origin's ultimate that is not yet reported, and incurred for the rest."""
    ahead = np.maximum(ibnr, 0.0)
    unreported = quotient(ahead, ahead + np.maximum(reported, 0.0), 0.0)
    return Shares(
        unreported[:, None] * premium.values + (1 - unreported[:, None]) * incurred.values,
        (premium.fell_back & (unreported > 0)) | (incurred.fell_back & (unreported < 1)),
    )


def weigh_positive(amounts: Floats, *fallbacks: Floats) -> Floats:
    """Shares along the last axis, of the amounts that have the sign of their sum: those of both signs that nearly
    cancel would blow the shares up. Where all are nil, those of the next fallback, and in the end equal ones."""
    sign = np.where(amounts.sum(axis=-1, keepdims=True) < 0, -1.0, 1.0)
    weights = np.maximum(sign * amounts, 0.0)
    total = weights.sum(axis=-1, keepdims=True)
    otherwise = weigh_positive(*fallbacks) if fallbacks else 1 / amounts.shape[-1]
    return np.where(total >= _NIL, weights / np.maximum(total, _NIL), otherwise)


def scale_to_total(own: Floats, total: Floats | float, shares: Floats) -> Floats:
    """Each unit keeps its ``own`` amount, and what those leave of the total is shared."""
    return np.asarray(own + (total - own.sum(axis=-1))[..., None] * shares)
