"""A segment with its attritional and large parts."""

from dataclasses import dataclass

from ..notes import Note
from ..triangles.segment import Layer, SegmentData


@dataclass(frozen=True, eq=False)
class Layers:
    """Either both parts, which add up to the total in every cell of an amount, or neither."""

    total: SegmentData
    attritional: SegmentData | None = None
    large: SegmentData | None = None
    notes: tuple[Note, ...] = ()

    @property
    def by_name(self) -> dict[Layer, SegmentData]:
        return {data.layer: data for data in (self.total, self.attritional, self.large) if data is not None}
