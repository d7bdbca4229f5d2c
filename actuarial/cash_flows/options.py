"""Options of the payment pattern."""

from ..options import Options


class CashFlowOptions(Options):
    """How the booked reserve is laid out in time."""
