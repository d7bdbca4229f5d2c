"""Ratios of triangles, cell by cell on cumulative values."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from ..arrays import Floats, quotient
from ..errors import InputError, nearest
from ..options import Options
from .segment import SegmentData
from .triangle import Triangle


class Ratio(Options):
    """One weighted sum of triangles over another."""

    numerator: dict[str, float] = Field(min_length=1)
    """A constant for each triangle that is added up, such as { incurred = 1, paid = -1 }."""
    denominator: dict[str, float] = Field(min_length=1)
    """The same for the divisor, such as { premium = 1 }."""


STANDARD_RATIOS = {
    "paid_to_premium": ("paid", "premium"),
    "incurred_to_premium": ("incurred", "premium"),
    "paid_to_incurred": ("paid", "incurred"),
    "average_paid": ("paid", "count"),
    "average_incurred": ("incurred", "count"),
}


def ratio_triangles(data: SegmentData, custom: Mapping[str, Ratio]) -> dict[str, Triangle]:
    """The standard ratios whose inputs exist, then the user's. A cell with a zero divisor is unknown.

    Where there is no triangle of a name, an exposure of that name stands in for it at every development.
    """
    inputs = {name: np.broadcast_to(each.values[:, None], data.calendar.shape) for name, each in data.exposures.items()}
    inputs |= {name: triangle.cumulative for name, triangle in data.triangles.items()}
    ratios = {
        name: quotient(inputs[top], inputs[bottom])
        for name, (top, bottom) in STANDARD_RATIOS.items()
        if top in inputs and bottom in inputs
    }
    if {"count", "closed_count"} <= inputs.keys():
        # A ratio of the user's may bear one of these two names, and then replaces it.
        ratios["closure_rate"] = quotient(inputs["closed_count"], inputs["count"])
        if "case_reserve" in inputs:
            ratios["average_case_reserve"] = quotient(inputs["case_reserve"], inputs["count"] - inputs["closed_count"])
    for name, ratio in custom.items():
        place = f'ratios.{name}, segment "{data.name}"'
        if name in STANDARD_RATIOS:
            raise InputError(f"{place}: that is the name of a standard ratio. Choose another.")
        ratios[name] = quotient(_sum(inputs, ratio.numerator, place), _sum(inputs, ratio.denominator, place))
    return {name: Triangle(data.calendar, values) for name, values in ratios.items()}


def _sum(inputs: Mapping[str, Floats], constants: Mapping[str, float], place: str) -> Floats:
    total = np.zeros(next(iter(inputs.values())).shape)
    for name, constant in constants.items():
        if constant and name not in inputs:
            raise InputError(f'{place}: there is no triangle or exposure "{name}". {nearest(name, inputs)}')
        total += constant * inputs[name] if constant else 0.0
    return total
