"""A payment pattern applied as it stands."""

from ..development.estimates import by_factors
from ..development.options import DevelopmentOptions
from ..estimate import Estimate
from ..registry import method
from ..triangles.segment import SegmentData


@method(
    "Pure pattern",
    DevelopmentOptions,
    needs="any triangle, and a pattern",
    use="A market or pricing pattern is trusted over the book's own history. Without one it is the chain ladder.",
)
def pure_pattern(data: SegmentData, options: DevelopmentOptions) -> Estimate:
    """The latest amount over the share developed."""
    return by_factors(data, options)
