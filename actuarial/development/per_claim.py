"""The ultimate number of claims, for the methods that cost a claim."""

from ..errors import listed
from ..notes import Note, warning
from ..triangles.segment import SegmentData
from .estimates import about, unreliable_origins
from .indexing import require_counts
from .options import DevelopmentOptions
from .pattern import Development, develop


def ultimate_counts(data: SegmentData, options: DevelopmentOptions, amounts: str) -> tuple[Development, list[Note]]:
    """The chain ladder on the counts. An amount without any claim makes the method not applicable."""
    require_counts(data.triangle(amounts), data.triangle(options.triangle))
    counts = develop(data, options)
    notes = [*about("Counts", counts.notes), *unreliable_origins(counts)]
    if (empty := counts.latest <= 0).any():
        origins = listed(data.calendar.labels_of(empty))
        message = (
            f"There is no claim yet in {origins}, so nothing is reserved there. If claims are expected, book a method "
            "that starts from an expected cost."
        )
        notes.append(warning("no_claims", message))
    return counts, notes
