"""Bornhuetter-Ferguson (1972)."""

from ..development.pattern import develop
from ..development.priors import PriorOptions, on_priors, prior_ultimates
from ..estimate import Estimate
from ..registry import method
from ..triangles.segment import SegmentData


@method(
    "Bornhuetter-Ferguson",
    PriorOptions,
    needs="paid or incurred, and prior ultimates or an exposure with prior ratios",
    use="Young or thin origins, whose latest amount says little and for which a prior is at hand.",
)
def bornhuetter_ferguson(data: SegmentData, options: PriorOptions) -> Estimate:
    """The latest amount, plus the share of the prior ultimate that the pattern has still to come."""
    development = develop(data, options)
    return on_priors(data, options, development, prior_ultimates(data, options, development))
