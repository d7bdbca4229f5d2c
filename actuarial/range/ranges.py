"""The distribution of the booked reserve, by segment and for a whole closing."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..arrays import Floats
from .distributions import Distribution


@dataclass(frozen=True, eq=False)
class Ranges:
    """Undiscounted, over the whole run-off. The mean of each distribution is the booked reserve."""

    by_segment: Mapping[str, Distribution]
    """Those that have a range."""
    correlation: Floats
    """The closing's one matrix, in the order of ``by_segment``."""
    total: Distribution
    """Of those segments."""
