"""Chain ladder."""

from ..development.estimates import by_factors
from ..development.options import DevelopmentOptions
from ..estimate import Estimate
from ..registry import method
from ..triangles.segment import SegmentData


@method(
    "Chain ladder",
    DevelopmentOptions,
    needs="any triangle",
    use="The past development is a fair guide to the future, and each origin has a credible latest amount.",
)
def chain_ladder(data: SegmentData, options: DevelopmentOptions) -> Estimate:
    return by_factors(data, options)
