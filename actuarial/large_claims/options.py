"""Options of the attritional / large split."""

from pydantic import Field

from ..options import Options, Probability


class LargeClaimOptions(Options):
    """Which claims are large, and how their layer is reserved."""

    enabled: bool = True
    """False reserves every segment unsplit."""
    quantile: Probability = 0.99
    """The threshold, as a quantile of the positive claim amounts."""
    threshold: float | None = Field(None, gt=0)
    """A fixed threshold, which overrides the quantile."""
    method: str = "frequency_severity"
    """The name, under [methods], of the run that reserves the large layer."""

    @property
    def needs_peers(self) -> bool:
        """Whether the split reads the other segments."""
        return False
