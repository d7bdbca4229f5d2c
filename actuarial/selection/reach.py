"""Whether the judgements on a segment's triangles point to something that it has."""

from collections.abc import Iterator

from ..development.judgements import ChosenTail, DevelopmentJudgements, HeldPattern
from ..development.links import DevelopmentEntry, Links, SmoothedLinks, read_months
from ..development.options import JudgedOptions
from ..entries import find_entries
from ..errors import InputError, nearest
from ..notes import Note, warning
from ..triangles.calendar import Calendar
from ..triangles.periods import MONTHS_IN, parse_period
from ..triangles.segment import Layer, SegmentData
from .plan import Plan

_USUAL_TRIANGLES = (
    "paid",
    "incurred",
    "case_reserve",
    "count",
    "closed_count",
    "premium",
    "average_paid",
    "average_incurred",
)


def require_targets(data: SegmentData, plan: Plan, of_closing: DevelopmentJudgements) -> None:
    """Refuse a triangle, origin or period that is not there.

    The entries ``of_closing`` serve every segment, so they may name a triangle or an early year that this one lacks.
    """
    for triangle, tables in plan.development.items():
        is_shared = triangle in _USUAL_TRIANGLES and len(tables) == len(of_closing.get(triangle, ()))
        if triangle.removeprefix("average_") not in data.triangles and not is_shared:
            hint = nearest(triangle, data.triangles)
            raise InputError(f'development.{triangle}: segment "{data.name}" has no such triangle. {hint}')
    for triangle, entry in _each_entry(plan):
        is_shared = any(entry in table.entries for table in of_closing.get(triangle, ()))
        place = f'development.{triangle}, segment "{data.name}" ({entry.describe()})'
        cells = [*entry.cells] if isinstance(entry, SmoothedLinks) else [entry] if isinstance(entry, Links) else []
        origins = [cell.origin for cell in cells] + [*(entry.origins or () if isinstance(entry, SmoothedLinks) else ())]
        for origin in filter(None, origins):
            if not (is_shared and _precedes(data.calendar, origin)) and not _covers_origins(data.calendar, origin):
                data.calendar.find_origin(origin, place)
        for period in filter(None, (cell.period for cell in cells)):
            is_early = _precedes(data.calendar, period)
            if parse_period(period)[0] > data.calendar.valuation or (is_early and not is_shared):
                data.calendar.find_period(period, place)


def reach_notes(data: SegmentData, plan: Plan) -> Iterator[Note]:
    """What an entry cannot do on this segment."""
    last = int(data.calendar.ages[-1])
    layer: Layer = "attritional" if plan.large_claims.books_layers and data.claims is not None else "total"
    for triangle, entry in _each_entry(plan):
        if triangle not in data.triangles:
            continue
        if isinstance(entry, HeldPattern) and not entry.find(data.name, entry.layer or layer):
            message = (
                f"There is no {triangle} pattern of a previous closing to hold, so it is estimated on today's data."
            )
            yield warning("no_previous_pattern", message)
        if isinstance(entry, ChosenTail) and entry.from_age and entry.from_age > last:
            message = (
                f"The {triangle} triangle ends at {last} months, before the {entry.describe()} starts. Nothing "
                f"develops in between, so the reserve is too low. Enter a factor for {last} to {entry.from_age} months."
            )
            yield warning("gap_before_tail", message)


def _each_entry(plan: Plan) -> Iterator[tuple[str, DevelopmentEntry]]:
    """The section's, then the runs', which repeat them."""
    own = (run.options.development for run in plan.methods.values() if isinstance(run.options, JudgedOptions))
    for judgements in (plan.development, *own):
        for place, entry in find_entries(judgements):
            if isinstance(entry, DevelopmentEntry):
                yield str(place[0]), entry


def _precedes(calendar: Calendar, label: str) -> bool:
    return read_months(label, 1)[1] <= calendar.first_origin


def _covers_origins(calendar: Calendar, label: str) -> bool:
    """Whether it is a longer period than the origins, such as the year of some quarters, and holds one of them."""
    first, grain = parse_period(label)
    starts = calendar.origin_starts
    return MONTHS_IN[grain] > calendar.origin_months and bool(
        ((starts >= first) & (starts < first + MONTHS_IN[grain])).any()
    )
