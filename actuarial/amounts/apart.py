"""A segment's data without its named claims and events."""

from dataclasses import dataclass

from ..triangles.claims import Claims
from ..triangles.segment import SegmentData
from .options import ClaimFilter


@dataclass(frozen=True, eq=False)
class SetApart:
    """``rest`` and ``named`` add up to ``whole`` in every cell."""

    whole: SegmentData
    """All claims, as the extract and the ledger have them."""
    rest: SegmentData
    """What the methods, the threshold and the backtests see."""
    named: SegmentData | None = None
    """``None`` if no claim of the extract is set apart."""
    histories: tuple[tuple[ClaimFilter, Claims], ...] = ()
    """The claims of each entry that has any in the extract."""

    def find_history(self, wanted: ClaimFilter) -> Claims | None:
        return next((claims for found, claims in self.histories if found == wanted), None)
