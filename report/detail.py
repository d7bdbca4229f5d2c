"""Which segments the report and the workbook show in full. Nobody reads fifty pages on each of a hundred."""

from .attention import ranked_segments
from .source import ClosingView, Segment

_ALL_UP_TO, _CHOSEN, _FLAGGED = 20, 12, 6

RULE = (
    f"With over {_ALL_UP_TO} segments, {_CHOSEN} are shown in full: up to {_FLAGGED} that most need a look, and the "
    "largest. closebook review shows any segment, and closebook export writes every table."
)


def choose_detailed(source: ClosingView) -> list[Segment]:
    """In the closing's order."""
    segments = list(source.segments.values())
    if len(segments) <= _ALL_UP_TO:
        return segments
    flagged = {card.link for card in ranked_segments(source)[:_FLAGGED]}
    chosen = sorted(segments, key=lambda each: (each.anchor not in flagged, -abs(each.reserve)))[:_CHOSEN]
    return [each for each in segments if each in chosen]
