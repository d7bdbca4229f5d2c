"""Benktander's credibility reserve (Benktander 1976)."""

from pydantic import Field

from ..development.pattern import develop
from ..development.priors import PriorOptions, on_priors, prior_ultimates
from ..estimate import Estimate
from ..registry import method
from ..triangles.segment import SegmentData


class BenktanderOptions(PriorOptions):
    """The prior is given as for Bornhuetter-Ferguson."""

    passes: int = Field(2, ge=1, le=1000)
    """1 is Bornhuetter-Ferguson; the more passes, the nearer the chain ladder."""


@method(
    "Benktander",
    BenktanderOptions,
    needs="paid or incurred, and prior ultimates or an exposure with prior ratios",
    use="A middle way that trusts the chain ladder over the prior as far as the origin has developed.",
)
def benktander(data: SegmentData, options: BenktanderOptions) -> Estimate:
    """Bornhuetter-Ferguson again, with its own ultimate for the prior."""
    development = develop(data, options)
    return on_priors(data, options, development, prior_ultimates(data, options, development), options.passes)
