"""The booked reserve of a segment as quarterly payments: where the valuations start."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from ..arrays import Floats
from ..estimate import add_flows
from ..triangles.segment import Layer, SegmentData


@dataclass(frozen=True, eq=False)
class BookedFlows:
    """Undiscounted claims that have occurred, gross of reinsurance, in the reporting currency."""

    data: SegmentData
    """The total layer."""
    origins: tuple[str, ...]
    """The calendar's labels, after ``PRIOR`` where earlier origins are grouped. The arrays follow them."""
    paid: Floats
    case_reserve: Floats | None
    ultimate: Floats
    by_layer: Mapping[Layer, Floats]
    """Origins by future quarters. All layers together add up to ``ultimate - paid`` on each origin."""
    paid_pattern: Floats
    """The share of an origin paid by each development of the calendar, tail included; cleaned."""

    @cached_property
    def flows(self) -> Floats:
        return add_flows(*self.by_layer.values())
