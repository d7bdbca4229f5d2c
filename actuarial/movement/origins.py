"""The months that origins cover, and how the origins of two closings correspond."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..errors import NotApplicable
from ..triangles.periods import Month, parse_period
from ..triangles.segment import PRIOR


@dataclass(frozen=True)
class Origin:
    """An origin period, or all those before the first."""

    label: str
    first: Month
    last: Month


def origins_of(labels: Sequence[str], months: int) -> tuple[Origin, ...]:
    """Origins of so many months from their labels, oldest first. ``PRIOR`` covers all that lies before them."""
    starts = {label: parse_period(label)[0] for label in labels if label != PRIOR}
    prior = [Origin(PRIOR, -1, min(starts.values()) - 1)] if PRIOR in labels else []
    return (*prior, *(Origin(label, start, start + months - 1) for label, start in starts.items()))


@dataclass(frozen=True, eq=False)
class Cohorts:
    """The finest groups of claims that two closings both tell apart: their origins, unless these were regrouped."""

    origins: tuple[Origin, ...]
    opening_rows: Integers
    """By origin of the opening: its cohort."""
    closing_rows: Integers
    """By origin of the closing: its cohort."""

    @classmethod
    def matching(cls, opening: Sequence[Origin], closing: Sequence[Origin], opened: Month) -> "Cohorts":
        """An origin of the opening counts only up to that valuation, ``opened``: it held no later claim."""
        spans = [*closing, *(Origin(each.label, each.first, min(each.last, opened)) for each in opening)]
        cohorts: list[Origin] = []
        for span in sorted(spans, key=lambda each: (each.first, -each.last)):
            if not cohorts or span.first > cohorts[-1].last:
                cohorts.append(span)
            elif span.last > cohorts[-1].last:
                raise NotApplicable(
                    f"The origins have shifted: {cohorts[-1].label} of one closing overlaps {span.label} of the other."
                )
        starts = [cohort.first for cohort in cohorts]
        rows = (np.searchsorted(starts, [each.first for each in side], side="right") - 1 for side in (opening, closing))
        return cls(tuple(cohorts), *rows)

    @property
    def labels(self) -> list[str]:
        return [origin.label for origin in self.origins]

    def of_opening(self, values: Floats) -> Floats:
        """Values by origin of the opening, added up by cohort."""
        return np.bincount(self.opening_rows, values, len(self.origins)).astype(np.float64)

    def of_closing(self, values: Floats) -> Floats:
        return np.bincount(self.closing_rows, values, len(self.origins)).astype(np.float64)

    @property
    def in_both(self) -> Mask:
        every = np.arange(len(self.origins))
        return np.isin(every, self.opening_rows) & np.isin(every, self.closing_rows)
