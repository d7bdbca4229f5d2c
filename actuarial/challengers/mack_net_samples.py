"""What the networks of Mack-Net read: for each cell, a window on the developments before it."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Mask, quotient
from ..triangles.segment import SegmentData
from .inputs import ladder_square


@dataclass(frozen=True, eq=False)
class Samples:
    """Arrays of origins by developments. All but the features have one more column, for the step after the last."""

    features: Floats
    """The increment over the exposure, the age, and paid over incurred. Future increments are the chain ladder's."""
    targets: Floats
    training: Mask
    validation: Mask

    @classmethod
    def of(cls, data: SegmentData, target: str, scale: Floats, *, tail_samples: bool = True) -> "Samples":
        calendar = data.calendar
        increments = np.diff(ladder_square(data.triangle(target, complete=True)), prepend=0.0) / scale[:, None]
        paid, incurred = (
            np.nansum(data.triangle(name, complete=True).cumulative / scale[:, None], axis=0)
            for name in ("paid", "incurred")
        )
        ages = np.arange(1, calendar.developments + 1) / calendar.developments
        beyond = ((0, 0), (0, 1))
        return cls(
            np.stack(np.broadcast_arrays(increments, ages, quotient(paid, incurred, 1.0)), axis=-1),
            np.pad(increments, beyond),
            np.pad(calendar.periods < calendar.latest_period, beyond, constant_values=tail_samples),
            np.pad(calendar.periods == calendar.latest_period, beyond),
        )

    @property
    def windows(self) -> Floats:
        """For each cell, steps (the oldest first) by features. Steps before the first development are zeros."""
        length = self.features.shape[1] - 2
        padded = np.pad(self.features, ((0, 0), (length, 0), (0, 0)))
        return sliding_window_view(padded, length, axis=1).swapaxes(2, 3)
