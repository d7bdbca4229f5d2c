"""Projecting cumulative amounts along a straight line at each step."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..arrays import Floats, Mask
from ..development.estimates import from_increments
from ..estimate import Detail, Estimate
from ..notes import Note
from ..registry import MethodOptions
from ..triangles.segment import SegmentData
from ..triangles.triangle import Triangle


class OneTriangleOptions(MethodOptions):
    """The options of a method that fits one triangle without the chain ladder's factors."""

    triangle: str = "paid"
    """The triangle to project."""


def step_pairs(triangle: Triangle) -> tuple[Floats, Floats, Mask]:
    """Origins by steps: the values before and after, and where both are known. Elsewhere they are 0."""
    paired = triangle.known[:, :-1] & triangle.known[:, 1:]
    return np.where(paired, triangle.cumulative[:, :-1], 0), np.where(paired, triangle.cumulative[:, 1:], 0), paired


def along_lines(
    data: SegmentData,
    name: str,
    slopes: Floats,
    intercepts: Floats,
    notes: Iterable[Note],
    details: Mapping[str, Detail],
) -> Estimate:
    """From each origin's latest value on, the next is the slope times it plus the intercept."""
    reached, increments = data.triangle(name).latest.copy(), np.zeros(data.calendar.shape)
    for step, (slope, intercept) in enumerate(zip(slopes, intercepts, strict=True)):
        ahead = data.calendar.latest_development <= step
        increments[ahead, step + 1] = (slope - 1) * reached[ahead] + intercept
        reached += increments[:, step + 1]
    lines = {"slope": Detail("development", slopes), "intercept": Detail("development", intercepts)}
    return from_increments(data, name, increments, notes, {**lines, **details}, None)
