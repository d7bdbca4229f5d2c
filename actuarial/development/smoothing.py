"""Evening out groups of link ratios (ACTUARIS, IBNRS user manual 1.7, section 11.3.1)."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Mask
from ..errors import InputError
from ..triangles.calendar import Calendar
from .averages import Pairs, weighted_mean
from .columns import Unfit
from .curves import fit_curve
from .links import SmoothedLinks


def smoothed(pairs: Pairs, groups: Sequence[SmoothedLinks], excluded: Mask) -> Pairs:
    """The pairs of the triangle rebuilt from the smoothed ratios. They serve as weights only."""
    calendar, ratios = pairs.calendar, pairs.ratios.copy()
    taken = np.zeros(ratios.shape, dtype=bool)
    for group in groups:
        cells = group.mark(calendar)
        if (shared := cells & taken).any():
            raise InputError(
                f"smooth: two groups hold {calendar.describe_cells(shared, as_steps=True)}. Keep each in one."
            )
        taken |= cells
        if group.kind == "geometric":
            _geometric(calendar, ratios, cells & pairs.known & ~excluded)
        elif cells.any():
            _exponential(ratios, cells & ~np.isnan(ratios))
    base, after = pairs.base.copy(), pairs.after.copy()
    for step in range(ratios.shape[1]):
        rated = ~np.isnan(ratios[:, step])
        if step:
            base[rated, step] = after[rated, step - 1]
        after[rated, step] = base[rated, step] * ratios[rated, step]
    return Pairs(calendar, base, after)


def _geometric(calendar: Calendar, ratios: Floats, cells: Mask) -> None:
    if (unfit := cells & ~(ratios > 0)).any():
        raise Unfit(
            f"smooth: there is no positive ratio at {calendar.describe_cells(unfit, as_steps=True)}. Take it out."
        )
    if cells.any():
        ratios[cells] = np.exp(np.log(ratios[cells]).mean())


def _exponential(ratios: Floats, cells: Mask) -> None:
    curve = fit_curve("exponential", weighted_mean(ratios, cells, 1.0), np.ones(ratios.shape[1]))
    if np.isnan(curve.slope):
        raise Unfit("smooth: an exponential group needs two columns whose mean ratio is above 1. Widen it.")
    np.copyto(ratios, curve.factors(0, ratios.shape[1]), where=cells)
