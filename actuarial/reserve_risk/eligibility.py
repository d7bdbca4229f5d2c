"""What Annex XVII of Delegated Regulation (EU) 2015/35 asks of the data behind a parameter."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ..errors import NotApplicable
from ..notes import Note, show_amount, warning
from ..solvency.parameters import SHORTEST_HISTORY
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from .options import ReserveRiskOptions

_ATTESTED = {
    "representative": "data that represent the next twelve months",
    "net_of_reinsurance": "data net of the reinsurance of the next twelve months",
    "includes_expenses": "data that include the expenses of handling claims",
}


@dataclass(frozen=True)
class Requirement:
    requirement: str
    """For an attestation, the key that gives it."""
    kind: Literal["count", "check", "attestation"]
    description: str
    met: bool
    required: int | None = None
    found: int | None = None


def method_1_requirements(years: int, options: ReserveRiskOptions) -> list[Requirement]:
    return [_count("years", "consecutive financial years", SHORTEST_HISTORY, years), *_attestations(options)]


def method_2_requirements(calendar: Calendar, options: ReserveRiskOptions) -> list[Requirement]:
    """``calendar`` is that of the whole years."""
    origins, developments = calendar.shape
    settled = "only an immaterial amount unpaid in the first origin"
    return [
        _count("origins", "consecutive origin years", SHORTEST_HISTORY, origins),
        _count("developments", "development years in the first origin", SHORTEST_HISTORY, developments),
        _count("shape", "origin years, one for each development year", developments, origins),
        Requirement("accident_years", "check", "origins that are accident years", calendar.basis == "accident"),
        *_attestations(options),
        Requirement("first_origin_settled", "attestation", settled, options.first_origin_settled),
    ]


def require_counts(requirements: Iterable[Requirement]) -> None:
    for each in requirements:
        if each.kind == "count" and not each.met:
            raise NotApplicable(f"The method needs {each.required} {each.description}, and has {each.found}.")


def unsettled_first_origin(years: SegmentData, immaterial: float) -> list[Note]:
    """Method 2 has no tail, so it misses whatever the first origin has yet to pay."""
    if not {"paid", "case_reserve"} <= years.triangles.keys():
        return []
    paid, held = (years.triangles[name].latest[0] for name in ("paid", "case_reserve"))
    message = (
        f"Origin {years.calendar.origin_labels[0]} still holds case reserves of {show_amount(held)}, over "
        f"{100 * immaterial:g}% of its payments of {show_amount(paid)}. Method 2 of the undertaking-specific parameter "
        "leaves out the risk beyond that age, so the parameter may be too low. Supply older origins."
    )
    return [warning("first_origin_unsettled", message)] if held > immaterial * paid else []


def _count(name: str, description: str, required: int, found: int) -> Requirement:
    return Requirement(name, "count", description, found >= required, required, found)


def _attestations(options: ReserveRiskOptions) -> list[Requirement]:
    return [Requirement(key, "attestation", text, getattr(options, key)) for key, text in _ATTESTED.items()]
