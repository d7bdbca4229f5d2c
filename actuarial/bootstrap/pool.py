"""The residuals that a simulation draws from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..errors import NotApplicable
from .residuals import FittedTriangle


@dataclass(frozen=True, eq=False)
class ResidualPool:
    """The same cells of one or more triangles, so that one position gives each triangle its own residual."""

    residuals: Floats
    """Triangles by positions: zone after zone, and row by row within a zone."""
    bounds: Integers
    """By development: the first position of its zone, and the one after its last."""

    def draw(self, stream: np.random.Generator, development: int, shape: tuple[int, ...]) -> Integers:
        """Positions, with replacement. The tail belongs to the last zone."""
        first, end = self.bounds[min(development, len(self.bounds) - 1)]
        return stream.integers(first, end, shape, dtype=np.int32)


def pool_of(fits: Sequence[FittedTriangle], centred: Sequence[bool], zones: Integers) -> ResidualPool:
    """The cells that every fit may draw."""
    common = np.all([fit.drawn for fit in fits], axis=0)
    parts = []
    for zone in range(zones[-1] + 1):
        columns = zones == zone
        residuals = np.array([fit.adjusted[common & columns] for fit in fits])
        if residuals.shape[1] >= 2:
            parts.append(residuals - residuals.mean(axis=1, keepdims=True) * np.array(centred)[:, None])
        elif any(fit.adjusted[:, columns].any() for fit in fits):
            raise NotApplicable(
                f"There are fewer than two residuals to draw from development {columns.argmax()} on. "
                "Exclude fewer, or merge zones."
            )
        else:
            parts.append(np.zeros((len(fits), 1)))
    ends = np.cumsum([0, *(part.shape[1] for part in parts)])
    return ResidualPool(np.hstack(parts), np.column_stack([ends[zones], ends[zones + 1]]))
