"""Options of the Solvency II valuation."""

from ...options import Options


class SolvencyOptions(Options):
    """Solvency II technical provisions."""

    line: int | None = None
    """The segment's line of business, 1 to 28, as in Annex I of Delegated Regulation (EU) 2015/35."""
