"""Moving a distribution onto another mean."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Mask, quotient

Align = Literal["scale_reserve", "shift_reserve", "scale_ultimate"]

FREE_SCALE = 2.0
"""Any spread may be multiplied by this much; by more only while it stays below its new mean."""


@dataclass(frozen=True, eq=False)
class Alignment:
    """For each amount, such as an origin's reserve: the aligned outcome is ``scale * outcome + shift``."""

    scale: Floats
    shift: Floats
    shifted: Mask
    """Where scaling was asked for but would be meaningless, so that some or all of the gap is added instead."""


def align(rule: Align, mean: Floats, deviation: Floats, target: Floats, paid: Floats) -> Alignment:
    """What takes reserves of this mean and standard deviation to ``target``, in total at least.

    ``scale_reserve`` keeps each coefficient of variation, and ``shift_reserve`` each standard deviation.
    ``scale_ultimate`` multiplies all ultimates by one ratio, and so meets the target in total only.

    >>> moved = align("scale_reserve", *np.array([[100, -5], [20, 8], [150, 10], [0, 0]]))
    >>> moved.scale.tolist(), moved.shift.tolist()
    ([1.5, 1.0], [0.0, 15.0])
    """
    unscaled = np.ones(len(mean))
    if rule == "scale_ultimate" and min((paid + mean).sum(), (paid + target).sum()) > 0:
        ratio = (paid + target).sum() / (paid + mean).sum()
        return Alignment(ratio * unscaled, (ratio - 1) * paid, unscaled == 0)
    if rule != "scale_reserve":
        return Alignment(unscaled, target - mean, (target != mean) & (rule != "shift_reserve"))
    scalable = (mean > 0) & (target > 0)
    wanted = np.where(scalable, quotient(target, mean), 1.0)
    # The coefficient of variation of a mean near zero is huge, and says nothing about a much larger reserve.
    scale = np.minimum(wanted, np.maximum(FREE_SCALE, quotient(target, deviation, np.inf)))
    shifted = np.where(scalable, (scale < wanted) | (deviation == 0), True) & ~np.isclose(target, mean, atol=1e-9)
    return Alignment(scale, target - scale * mean, shifted)
