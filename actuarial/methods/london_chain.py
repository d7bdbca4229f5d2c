"""London Chain (Benjamin and Eagles 1986)."""

import numpy as np
from pydantic import Field

from ..arrays import quotient
from ..estimate import Estimate
from ..fitting.lines import OneTriangleOptions, along_lines, step_pairs
from ..notes import info, warning
from ..registry import method
from ..triangles.segment import SegmentData


class LondonChainOptions(OneTriangleOptions):
    min_points: int = Field(3, ge=2)
    """A step with fewer pairs takes the volume factor and no intercept. Two points fit exactly, and wildly."""


@method(
    "London Chain",
    LondonChainOptions,
    needs="paid or incurred",
    use="Successive cumulative amounts lie on a straight line that misses the origin.",
    geometry="equal_grains",
)
def london_chain(data: SegmentData, options: LondonChainOptions) -> Estimate:
    """Least squares of each cumulative amount on the one before, with an intercept for each step."""
    before, after, paired = step_pairs(data.triangle(options.triangle))
    count = paired.sum(axis=0)
    mean_before, mean_after = quotient(before.sum(axis=0), count, 0.0), quotient(after.sum(axis=0), count, 0.0)
    centred = np.where(paired, before - mean_before, 0.0)
    varies = np.abs(centred).max(axis=0) > 1e-12 * np.abs(mean_before)
    fitted = varies & (count >= options.min_points)
    volume = np.where(mean_before > 0, quotient(mean_after, mean_before), 1.0)
    slopes = np.where(fitted, quotient((centred * (after - mean_after)).sum(axis=0), (centred**2).sum(axis=0)), volume)
    notes = []
    if not fitted.all():
        message = f"Too few distinct points for a line at {data.calendar.describe_steps(~fitted)}"
        notes.append(info("volume_factor", f"{message}: the volume factor is used."))
    if (empty := ~fitted & (mean_before <= 0)).any():
        message = (
            f"There is no positive amount to start from at {data.calendar.describe_steps(empty)}: a factor of 1 is "
            "used, which may understate the reserve of younger origins."
        )
        notes.append(warning("factor_of_one", message))
    intercepts = np.where(fitted, mean_after - slopes * mean_before, 0.0)
    return along_lines(data, options.triangle, slopes, intercepts, notes, {})
