"""A chain ladder made ready for simulation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..development.estimates import from_pattern, unreliable_origins
from ..development.pattern import Development, develop
from ..errors import NotApplicable, listed
from ..estimate import Estimate
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from .options import BootstrapOptions
from .residuals import FittedTriangle, fit_residuals, zones_of


@dataclass(frozen=True, eq=False)
class Bootstrap:
    options: BootstrapOptions
    development: Development
    fit: FittedTriangle
    ladder: Estimate
    """The chain ladder's own result."""
    zones: Integers
    """The zone of each development."""

    @classmethod
    def of(cls, data: SegmentData, options: BootstrapOptions) -> "Bootstrap":
        development = develop(data, options)
        if (undefined := np.isnan(development.triangle.latest)).any():
            origins = listed(data.calendar.labels_of(undefined))
            raise NotApplicable(f"{options.triangle} has no latest value for {origins}.")
        notes = unreliable_origins(development)
        ladder = from_pattern(data, development, development.increments, notes, None, development.pinned(options))
        fit = fit_residuals(development, options)
        return cls(options, development, fit, ladder, zones_of(data.calendar, options.zones))

    @property
    def calendar(self) -> Calendar:
        return self.development.calendar

    @property
    def times_itself(self) -> bool:
        """Whether the future cells are the flows. On incurred they are changes of estimate, and not payments."""
        return self.options.triangle == "paid" or self.ladder.measure != "claims"

    @cached_property
    def observed_origins(self) -> list[int]:
        """By development, tail columns included: how many origins, from the oldest, have reached it."""
        return [*self.calendar.observed.sum(axis=0).tolist(), *[0] * len(self.development.tail_factors)]

    @cached_property
    def scales(self) -> Floats:
        """By development, tail columns included."""
        return np.pad(self.fit.scales(self.zones), (0, len(self.development.tail_factors)), mode="edge")

    @cached_property
    def certain(self) -> Floats:
        """By origin: the part of the reserve outside the future cells, which is the gross-up and the case reserves."""
        return self.development.added + (self.development.latest - self.ladder.latest)

    @cached_property
    def timing(self) -> Floats:
        """Origins by future periods: the share of the chain ladder's reserve that falls in each."""
        flows = self.ladder.with_ultimates(self.ladder.ultimate + 2 * np.abs(self.ladder.reserve) + 1).flows
        return np.asarray(flows / flows.sum(axis=1, keepdims=True))
