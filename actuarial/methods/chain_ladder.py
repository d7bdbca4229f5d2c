"""Chain ladder."""

import numpy as np

from ..development.options import DevelopmentOptions
from ..development.pattern import develop
from ..estimate import Estimate, future_flows
from ..registry import method
from ..triangles.segment import SegmentData


@method(
    "Chain ladder",
    DevelopmentOptions,
    needs="any triangle",
    use="The past development is a fair guide to the future, and each origin has a credible latest amount.",
)
def chain_ladder(data: SegmentData, options: DevelopmentOptions) -> Estimate:
    development = develop(data, options)
    increments = np.outer(development.ultimate, np.diff(development.developed, prepend=0.0))
    flows = future_flows(data.calendar, increments)
    return Estimate.from_flows(data.calendar, development.triangle.latest, flows, development.notes)
