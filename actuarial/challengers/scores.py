"""A model scored on the latest diagonal (Balona and Richman 2020)."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, quotient
from ..triangles.triangle import Triangle


@dataclass(frozen=True)
class DiagonalScores:
    """The first two are root mean squares, weighted by the size of the year's increments."""

    ave_score: float
    """Of expected less actual."""
    cdr_score: float
    """Of the revisions of the ultimates."""
    mae: float
    mape: float

    @classmethod
    def of(cls, triangle: Triangle, old: Floats, new: Floats) -> "DiagonalScores":
        """``old`` is the square completed without the latest diagonal, and ``new`` that completed with it.

        Ultimates are taken at the last development that the old fit sees.
        """
        calendar, (origins, developments) = triangle.calendar, old.shape
        cells = np.nonzero(calendar.periods[:origins, :developments] == calendar.latest_period)
        actual, weights = triangle.cumulative[cells], np.abs(triangle.incremental[cells])
        errors, revisions = old[cells] - actual, old[cells[0], -1] - new[cells[0], developments - 1]
        ave, cdr = np.sqrt(quotient([weights @ errors**2, weights @ revisions**2], weights.sum())).tolist()
        relative = np.abs(quotient(errors, actual, 0.0))
        mape = quotient(relative.sum(), np.count_nonzero(actual))
        return cls(ave, cdr, float(np.abs(errors).mean()), float(mape))


def combined(cdr_scores: Floats, ave_scores: Floats, cdr_weight: float) -> Floats:
    """Blend the two scores of some candidates, each centred and divided by its range.

    >>> combined(np.array([1.0, 3.0]), np.array([7.0, 7.0]), 0.6).tolist()
    [-0.3, 0.3]
    """
    cdr, ave = (quotient(scores - scores.mean(), np.ptp(scores), 0.0) for scores in (cdr_scores, ave_scores))
    return cdr_weight * cdr + (1 - cdr_weight) * ave
