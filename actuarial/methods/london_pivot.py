"""London Pivot (Straub 1988)."""

import numpy as np

from ..arrays import Floats, quotient
from ..errors import NotApplicable
from ..estimate import Detail, Estimate
from ..fitting.lines import OneTriangleOptions, along_lines, step_pairs
from ..notes import warning
from ..registry import method
from ..triangles.segment import SegmentData

_EXPONENTS = np.linspace(-6, 3, 181)
"""The pivot is searched at these powers of ten, times the largest amount, above the lowest that is allowed."""


@method(
    "London Pivot",
    OneTriangleOptions,
    needs="paid or incurred",
    use="As London Chain with one parameter fewer a step: all the lines meet in one point.",
    geometry="equal_grains",
    slow=True,
)
def london_pivot(data: SegmentData, options: OneTriangleOptions) -> Estimate:
    """Least squares of the amounts shifted by one constant, which keeps them all positive."""
    from scipy.optimize import minimize_scalar

    triangle = data.triangle(options.triangle)
    before, after, paired = step_pairs(triangle)
    highest, lowest = np.where(paired, before, -np.inf).max(axis=0), np.where(paired, before, np.inf).min(axis=0)
    if not (highest > lowest).any():
        raise NotApplicable("No step has two pairs that start from different amounts.")
    floor, size = np.nanmin(triangle.cumulative), np.nanmax(np.abs(triangle.cumulative))
    increments = after - before

    def shift(exponent: float) -> float:
        return float(size * 10**exponent - floor)

    def growth(exponent: float) -> Floats:
        """Each factor less 1, which keeps its digits under a large shift."""
        bases = np.where(paired, before + shift(exponent), 0.0)
        return quotient((bases * increments).sum(axis=0), (bases**2).sum(axis=0), 0.0)

    def misfit(exponent: float) -> float:
        residuals = increments - growth(exponent) * (before + shift(exponent))
        return float(((residuals[paired] / size) ** 2).sum())

    best = int(np.argmin([misfit(exponent) for exponent in _EXPONENTS]))
    if best == len(_EXPONENTS) - 1:
        means = quotient(increments.sum(axis=0), paired.sum(axis=0), 0.0)
        note = warning("pivot_at_limit", "The pivot is at infinity: each step adds its mean increment.")
        return along_lines(data, options.triangle, np.ones(len(means)), means, [note], {})
    bounds = _EXPONENTS[max(best - 1, 0)], _EXPONENTS[best + 1]
    exponent = float(minimize_scalar(misfit, bounds=bounds, method="bounded", options={"xatol": 1e-10}).x)
    notes = [warning("pivot_at_limit", "The pivot is at the lowest amount of the triangle.")] if best == 0 else []
    rates, pivot = growth(exponent), shift(exponent)
    return along_lines(data, options.triangle, 1 + rates, rates * pivot, notes, {"pivot": Detail("scalar", pivot)})
