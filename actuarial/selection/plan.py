"""How one segment is reserved, and what comes of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..amounts.booked import AddedLayer, BookedAmounts
from ..arrays import Floats, Mask
from ..development.judgements import DevelopmentJudgements
from ..development.options import DevelopmentOptions
from ..estimate import Estimate, add_flows
from ..large_claims.layers import Layers
from ..large_claims.options import LargeClaimOptions
from ..notes import Note
from ..registry import get_method
from ..triangles.segment import Layer
from .judged import judge_options, judge_runs
from .options import SelectionOptions
from .runs import MethodRun

ALWAYS_RUN = ("chain_ladder", "mack", "three_views")
"""Shown beside whatever is booked, and lent to a selection that has no range of its own."""

Estimates = Mapping[tuple[Layer, str], Estimate]
"""By layer and name of the run, each for whole origin periods."""


@dataclass(frozen=True, eq=False)
class Plan:
    """All that it takes to reserve a segment, today or as of a past cut."""

    methods: Mapping[str, MethodRun]
    selection: SelectionOptions
    large_claims: LargeClaimOptions
    development: DevelopmentJudgements = field(default_factory=dict)
    """The runs hold these already, if the plan was made by ``of``."""

    @classmethod
    def of(
        cls,
        methods: Mapping[str, MethodRun],
        selection: SelectionOptions,
        large_claims: LargeClaimOptions,
        development: DevelopmentJudgements,
    ) -> "Plan":
        return cls(judge_runs(methods, development), selection, large_claims, development)

    @property
    def needs_peers(self) -> bool:
        pools = any(get_method(run.method).pools_segments for run in self.methods.values())
        return pools or self.large_claims.needs_peers

    @property
    def booked_names(self) -> tuple[str, ...]:
        """The runs that a booking reads."""
        names = (*self.selection.names, *self.large_claims.names)
        return tuple(name for name in dict.fromkeys(names) if name in self.methods)

    def ladder(self, triangle: str, layer: Layer = "total") -> str | None:
        """The name of the first chain ladder on a triangle, whose choices other results on it follow."""
        return next((name for name, run in self.methods.items() if run.is_ladder(triangle, layer)), None)

    def ladder_options(self, triangle: str, layer: Layer = "total") -> DevelopmentOptions:
        """The choices of that chain ladder, or if there is none those under [development] alone."""
        name = self.ladder(triangle, layer)
        options = None if name is None else self.methods[name].options
        if isinstance(options, DevelopmentOptions):
            return options
        return judge_options(DevelopmentOptions(triangle=triangle), self.development, {})


@dataclass(frozen=True, eq=False)
class Booking:
    """The reserve booked for one segment."""

    layers: Layers
    estimates: Estimates
    parts: Mapping[Layer, Estimate]
    """What the methods book: the total layer, or the attritional and large ones. Claims that have occurred only.

    A part keeps the error and distribution of its method where that method is its whole selection.
    """
    whole_parts: Mapping[Layer, Estimate]
    """The same for whole origin periods, which is what a backtest can compare with later payments."""
    weights: Mapping[str, Floats]
    """By run and origin, for the total or attritional part. They add up to 1, or to 0 on an entered ultimate."""
    own_timing: Mapping[Layer, Mask]
    """By part and origin: the flows are the method's own, rather than spread on the paid pattern."""
    prior_reserve: float | None = None
    """The reserve of the origins before the first, where they are grouped."""
    notes: tuple[Note, ...] = ()
    large_weights: Mapping[str, Floats] = field(default_factory=dict)
    """As ``weights``, for the large part."""
    amounts: BookedAmounts | None = None
    """The named claims, events and adjustments, which ``total`` and ``reserve`` include and ``parts`` do not."""

    @property
    def added_parts(self) -> Mapping[AddedLayer, Estimate]:
        return self.amounts.parts if self.amounts else {}

    @property
    def by_methods(self) -> "Booking":
        """The same without named claims, events and adjustments."""
        return self if self.amounts is None else replace(self, amounts=None)

    @cached_property
    def total(self) -> Estimate:
        """All parts added up, without the prior origins."""
        parts = [*self.parts.values(), *self.added_parts.values()]
        if len(parts) == 1:
            return parts[0]
        latest = np.sum([part.latest for part in parts], axis=0)
        ultimate = np.sum([part.ultimate for part in parts], axis=0)
        flows = add_flows(*(part.flows for part in parts))
        unexpired = [part.unexpired for part in parts if part.unexpired is not None]
        return Estimate(
            parts[0].calendar, latest, ultimate, flows, unexpired=np.sum(unexpired, axis=0) if unexpired else None
        )

    @property
    def reserve(self) -> float:
        return self.total.total_reserve + (self.prior_reserve or 0.0)
