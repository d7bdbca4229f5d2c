"""How much the total ultimate owes to each link ratio (ACTUARIS, IBNRS user manual 1.7, section 5.6)."""

from contextlib import suppress

import numpy as np

from ..arrays import Floats, Integers, Mask, quotient
from ..errors import NotApplicable
from ..triangles.segment import SegmentData
from .averages import with_fallback
from .columns import Unfit
from .links import SmoothedLinks
from .pattern import Development, develop, factors_to_ultimate

_CELLS_AT_ONCE = 1_000_000


def sensitivity(data: SegmentData, development: Development) -> Floats:
    """Origins by steps: the relative change in the total ultimate if that one ratio's status is reversed.

    It is undefined in a column with a single ratio, and where the reversal leaves no valid chain ladder.
    """
    selection, calendar = development.selection, development.calendar
    ratios = development.used | ~np.isnan(development.link_ratios)
    wanted = ratios & (ratios.sum(axis=0) > 1) & (development.options.pattern is None)
    totals = np.full(wanted.shape, np.nan)
    coupled = _coupled(development)
    origins = np.flatnonzero((wanted & ~coupled).any(axis=1))
    batch = max(_CELLS_AT_ONCE // max(selection.used.size, calendar.developments * len(development.developed)), 1)
    for start in range(0, len(origins), batch):
        totals[origins[start : start + batch]] = _totals_with_reversals(development, origins[start : start + batch])
    for origin, step in np.argwhere(wanted & coupled):
        totals[origin, step] = np.nan
        with suppress(NotApplicable, Unfit):
            totals[origin, step] = np.nansum(
                develop(data, development.options, reverse=(origin, step)).nominal_ultimate
            )
    return np.where(wanted, quotient(totals, np.nansum(development.nominal_ultimate)) - 1, np.nan)


def _coupled(development: Development) -> Mask:
    """The ratios whose status reaches beyond their own column's average, and so need a whole new run."""
    coupled = np.full(development.used.shape, bool(development.missing_share))
    for group in development.selection.choices.each(SmoothedLinks):
        if group.kind == "geometric":
            coupled |= group.mark(development.calendar)
    return coupled


def _totals_with_reversals(development: Development, origins: Integers) -> Floats:
    """Averages go column by column, so reversing a whole origin gives the new factor of each of its steps."""
    selection = development.selection
    choices, pairs = selection.choices, selection.pairs
    reversed_rows = (origins[:, None] == np.arange(development.calendar.origins))[:, :, None]
    used = (selection.used ^ reversed_rows) & pairs.known
    changed = with_fallback(choices.before_fallback(pairs, used), pairs, used)
    changed = np.broadcast_to(changed, (len(origins), used.shape[-1]))
    one_each = np.where(np.eye(used.shape[-1], dtype=bool), changed[:, None, :], selection.before_curves)
    factors, tail_factors = choices.with_curves(one_each)
    to_ultimate = factors_to_ultimate(np.where(factors > 0, factors, np.nan), tail_factors)
    calendar, latest = development.calendar, np.nan_to_num(development.triangle.latest)
    ultimates = latest * to_ultimate[..., calendar.latest_development]
    if development.future_index is None:
        totals = ultimates.sum(axis=-1)
    else:
        ahead = np.arange(to_ultimate.shape[-1]) > calendar.latest_development[:, None]
        inflated = np.diff(1 / to_ultimate, axis=-1, prepend=0.0) @ (development.future_index * ahead).T
        totals = np.nansum(development.latest) + (ultimates * inflated).sum(axis=-1)
    return np.asarray(totals)
