"""The amount above which a claim is large."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Mask
from ..errors import InputError, nearest
from ..range.distributions import sample_quantile
from ..triangles.claims import Claims
from ..triangles.segment import SegmentData
from .options import AmountBasis, LargeClaimOptions

DUST = 1e-6
"""Less than any coin: what is left when a claim's payments and recoveries cancel in binary arithmetic."""


def exceeds(amounts: ArrayLike, threshold: ArrayLike) -> Mask:
    """Strictly above. Instalments that add up to the threshold itself do not pass it by a rounding error.

    >>> exceeds([0.1 + 0.2, 0.31], 0.3).tolist()
    [False, True]
    """
    return np.greater(amounts, np.multiply(threshold, 1 + 1e-12) + DUST)


def judged_amounts(claims: Claims, basis: AmountBasis) -> Floats:
    """By row: the balance that is compared with the threshold."""
    return claims.paid if basis == "paid" or claims.case_reserve is None else claims.paid + claims.case_reserve


def cost_levels(data: SegmentData, index: str | None, setting: str = "large_claims.index") -> Floats:
    """By origin: the mean level of a cost index over the origin period, that of the newest origin being 1."""
    calendar = data.calendar
    if index is None:
        return np.ones(calendar.origins)
    if index not in data.inflation:
        raise InputError(
            f'{setting}: segment "{data.name}" has no inflation vector "{index}". {nearest(index, data.inflation)}'
        )
    by_period = np.cumprod(1 + data.inflation[index].past)
    spans = calendar.periods[:, :1] + np.arange(calendar.periods_per_origin)
    levels = by_period[np.minimum(spans, calendar.latest_period)].mean(axis=1)
    return np.asarray(levels / levels[-1], dtype=np.float64)


def claim_amounts(data: SegmentData, options: LargeClaimOptions) -> Floats:
    """The positive amounts of a segment's claims at the valuation, in the money of the newest origin."""
    if (claims := data.claims) is None:
        return np.empty(0)
    amounts = judged_amounts(claims, options.basis)[claims.last_rows]
    if options.index is not None:
        amounts = amounts / cost_levels(data, options.index)[data.calendar.origin_of(claims.origin_month)]
    return amounts[amounts > DUST]


def threshold_sample(data: SegmentData, options: LargeClaimOptions) -> Floats:
    """The amounts of which the threshold is a quantile."""
    peers = data.peers if options.needs_peers else ()
    return np.concatenate([claim_amounts(segment, options) for segment in (data, *peers)])


def choose_threshold(data: SegmentData, options: LargeClaimOptions) -> float | None:
    """The fixed threshold or the quantile; ``None`` if there is no positive amount to take a quantile of."""
    if options.threshold is not None:
        return options.threshold
    sample = threshold_sample(data, options)
    if not sample.size:
        return None
    threshold = float(sample_quantile(sample, options.quantile, data.conventions.quantile_method))
    if options.round_to is None:
        return threshold
    return max(float(np.floor(threshold / options.round_to + 0.5)), 1.0) * options.round_to
