"""What the stored triangles of a closing tell of the corrections that may touch it."""

from typing import TYPE_CHECKING

import numpy as np

from ...actuarial.triangles.periods import MONTHS_IN

if TYPE_CHECKING:
    from ..manifest import Closing


def has_idle_columns(closing: "Closing") -> bool:
    """Whether an amount starts from a column of zeros, or never moves at some time of year."""
    cells = closing.tables["triangles"]
    cells = cells[cells["measure"].isin(["paid", "incurred"]) & (cells["layer"] != "large")]
    grains = closing.tables["segments"].set_index("segment")["development_grain"]
    for (segment, _, _), own in cells.groupby(["segment", "layer", "measure"]):
        values = own.pivot(index="origin", columns="development", values="value").to_numpy(float, na_value=np.nan)
        moves = np.asarray((np.abs(np.diff(values, axis=1)) > 1e-6).any(axis=0))
        if moves.any():
            seasons = np.bincount(np.arange(len(moves)) % (12 // MONTHS_IN[grains[str(segment)]]), moves)
            if not seasons.all() or not values[~np.isnan(values[:, 1]), 0].any():
                return True
    return False


def has_unknown_cells(closing: "Closing") -> bool:
    return bool(closing.tables["triangles"]["value"].isna().any())
