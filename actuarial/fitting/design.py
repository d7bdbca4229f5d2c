"""The design of a regression of increments on their origin and their development."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..errors import NotApplicable, listed
from ..notes import Note, warning
from ..triangles.calendar import Calendar
from ..triangles.triangle import Triangle

_MAX_ENTRIES = 20_000_000


@dataclass(frozen=True, eq=False)
class Design:
    """Origins and developments without any movement stay out of the fit, and are forecast as zero."""

    calendar: Calendar
    increments: Floats
    origins: Mask
    developments: Mask

    @classmethod
    def of(cls, triangle: Triangle) -> "Design":
        increments = np.nan_to_num(triangle.incremental)
        design = cls(triangle.calendar, increments, np.any(increments, axis=1), np.any(increments, axis=0))
        cells = int(design.fitted.sum())
        if cells <= design.parameters or not cells:
            raise NotApplicable(f"{cells} cells with movement are too few for the model's parameters.")
        if cells * design.parameters > _MAX_ENTRIES:
            raise NotApplicable("The triangle is too large for a regression. Choose a coarser grain.")
        return design

    @property
    def parameters(self) -> int:
        return int(self.origins.sum() + self.developments.sum()) - 1

    @property
    def fitted(self) -> Mask:
        return self.calendar.observed & self.origins[:, None] & self.developments

    @property
    def future(self) -> Mask:
        return ~self.calendar.observed & self.origins[:, None] & self.developments

    @property
    def observations(self) -> Floats:
        return self.increments[self.fitted]

    @property
    def freedom(self) -> int:
        return len(self.observations) - self.parameters

    def matrix(self, cells: Mask) -> Floats:
        """One row for each cell: a constant, then indicators of all origins and developments but the first."""
        origin, development = np.nonzero(cells)
        by_origin = origin[:, None] == np.flatnonzero(self.origins)[1:]
        by_development = development[:, None] == np.flatnonzero(self.developments)[1:]
        return np.column_stack([np.ones(len(origin)), by_origin, by_development])

    def on_grid(self, cells: Mask, values: Floats, elsewhere: float = 0.0) -> Floats:
        grid = np.full(self.calendar.shape, elsewhere)
        grid[cells] = values
        return grid

    def refuse(self, cells: Mask, need: str) -> None:
        if (cells := cells & self.fitted).any():
            raise NotApplicable(f"The model needs {need}: see {self.calendar.describe_cells(cells)}.")

    @property
    def notes(self) -> list[Note]:
        left_out = [
            *(f"origin {label}" for label in self.calendar.labels_of(~self.origins)),
            *(f"{age} months" for age in self.calendar.ages[~self.developments]),
        ]
        message = f"Left out of the fit and forecast as zero, for want of any movement: {listed(left_out)}."
        return [warning("no_movement", message)] if left_out else []
