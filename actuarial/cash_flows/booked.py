"""The booked reserve of a segment as quarterly payments: where the valuations start."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from ..amounts.booked import BookedLayer
from ..arrays import Floats
from ..estimate import add_flows
from ..triangles.segment import SegmentData


@dataclass(frozen=True, eq=False)
class BookedFlows:
    """Undiscounted claims that have occurred, gross of reinsurance, in the reporting currency."""

    data: SegmentData
    """All claims, named ones included."""
    origins: tuple[str, ...]
    """The calendar's labels, after ``PRIOR`` where earlier origins are grouped. The arrays follow them."""
    paid: Floats
    case_reserve: Floats | None
    ultimate: Floats
    by_layer: Mapping[BookedLayer, Floats]
    """Origins by future quarters. All layers together add up to ``ultimate - paid`` on each origin."""
    paid_pattern: Floats
    """The share of an origin paid by each development of the calendar, tail included; cleaned."""
    named_ultimate: Floats | float = 0.0
    """The part of ``ultimate`` that belongs to named claims and events."""

    @cached_property
    def flows(self) -> Floats:
        return add_flows(*self.by_layer.values())
