"""Options of the one-year reserve risk."""

from ..options import Options


class ReserveRiskOptions(Options):
    """One-year reserve risk and undertaking-specific parameters."""
