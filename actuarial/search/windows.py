"""The two volume averages of the chain ladder for every window at once.

With a column's link ratios laid out from the newest back, each window is a running sum. The factors are those
of ``development.averages``, which would go through the whole triangle again for each window.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..development.averages import Pairs
from .options import Average

_TIE_DECIMALS = 12


@dataclass(frozen=True, eq=False)
class NewestFirst:
    """Pairs by depth, vintage and step; depth 0 is the newest that was known then. Past the oldest they are zero."""

    base: Floats
    after: Floats

    @classmethod
    def of(cls, pairs: Pairs, vintages: Integers) -> "NewestFirst":
        """A vintage is the calendar period of a past diagonal."""
        steps = np.arange(pairs.known.shape[1])
        known_then = (pairs.known & (pairs.end_periods <= vintages[:, None, None])).sum(axis=1)
        # The known pairs of each column, oldest first, below one row of zeros.
        packed = np.argsort(~pairs.known, axis=0, kind="stable"), steps
        rows = np.maximum(known_then - np.arange(known_then.max(initial=1))[:, None, None], 0)
        base, after = (np.pad(cells[packed], ((1, 0), (0, 0)))[rows, steps] for cells in (pairs.base, pairs.after))
        return cls(base, after)

    def factors(self, window: int | None, average: Average) -> Floats:
        """Vintages by steps. An undefined average gives way to the volume average, and that to 1."""
        depth = min(window or len(self.base), len(self.base)) - 1
        factors = np.ones(self.base.shape[1:])
        for bases, afters in [self._sums] if average == "volume" else [self._sums, self._sums_without_extremes]:
            np.divide(afters[depth], bases[depth], out=factors, where=bases[depth] > self._dust)
        return factors

    @cached_property
    def _dust(self) -> Floats:
        """What rounding may leave of bases of both signs that cancel. It is nothing to divide by."""
        return np.asarray(-1e-12 * self.base.min(axis=0, initial=0.0))

    @cached_property
    def _sums(self) -> tuple[Floats, Floats]:
        return self.base.cumsum(axis=0), self.after.cumsum(axis=0)

    @cached_property
    def _sums_without_extremes(self) -> tuple[Floats, Floats]:
        """From the third on, each ratio adds one pair: its own, or that of the extreme that it displaces.

        Taking the extremes off the whole sums instead would leave rounding errors that break ties.
        """
        rated = self.base > 0
        ratios = (self.after / np.where(rated, self.base, np.nan)).round(_TIE_DECIMALS)
        highest = np.fmax.accumulate(ratios, axis=0)
        # Of equal ratios the oldest counts as the lowest, and the newest as the highest.
        new_low = ratios == np.fmin.accumulate(ratios, axis=0)
        new_high = ratios == highest
        new_high[1:] &= ratios[1:] != highest[:-1]
        added = depths = np.arange(len(ratios), dtype=np.int16)[:, None, None]
        for new in (new_low, new_high):
            added = np.where(new, np.roll(np.maximum.accumulate(new * depths, axis=0), 1, axis=0), added)
        counted = rated & (rated.cumsum(axis=0, dtype=np.int16) >= 3)
        bases, afters = (np.take_along_axis(cells, added, axis=0) * counted for cells in (self.base, self.after))
        return bases.cumsum(axis=0, out=bases), afters.cumsum(axis=0, out=afters)
