"""Who has reviewed a segment."""

from datetime import date

from ...actuarial.options import Options


class SegmentReview(Options):
    """The review of one segment at one valuation, as the workbench writes it. No figure depends on it."""

    valuation: date
    """At any other, the segment counts as not reviewed."""
    reserve: float | None = None
    """The booked reserve that was reviewed. The mark lapses when that moves; without it, there is only a comment."""
    by: str = ""
    """Who reviewed it."""
    comment: str = ""
    """Shown in the report."""

    def covers(self, reserve: float) -> bool:
        return self.reserve is not None and abs(self.reserve - reserve) < 0.5
