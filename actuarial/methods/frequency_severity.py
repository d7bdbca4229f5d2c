"""Frequency and severity of the large claims."""

import numpy as np

from ..arrays import quotient
from ..errors import NotApplicable
from ..estimate import Estimate, future_flows
from ..large_claims.layers import LargeLayer
from ..registry import MethodOptions, method
from ..triangles.segment import SegmentData


class FrequencySeverityOptions(MethodOptions):
    """How the large claims are counted and costed."""


@method(
    "Frequency and severity",
    FrequencySeverityOptions,
    needs="claim transactions, split at a large-claim threshold",
    use="Large claims are too few and too uneven for a triangle.",
    needs_claims=True,
)
def frequency_severity(data: SegmentData, options: FrequencySeverityOptions) -> Estimate:
    if not isinstance(data, LargeLayer):
        raise NotApplicable("It runs on the large layer of a split only.")
    count, paid = data.triangle("count", complete=True), data.triangle("paid")
    if count.latest.sum() < data.rule.min_large:
        raise NotApplicable(f"There are fewer than {data.rule.min_large} large claims (min_large).")
    amounts = data.triangles.get("incurred", paid).latest
    rates = np.nanmean(count.incremental, axis=0) * float(quotient(amounts.sum(), count.latest.sum()))
    flows = future_flows(data.calendar, np.tile(rates, (data.calendar.origins, 1)))
    flows[:, 0] += amounts - paid.latest
    return Estimate.from_flows(data.calendar, paid.latest, flows)
