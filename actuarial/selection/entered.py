"""The amounts entered by hand, as ultimates."""

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..notes import Note, in_segment, info, show_amount, warning
from ..triangles.segment import PRIOR, SegmentData
from .options import EnteredUltimate, SelectionOptions
from .plan import Plan
from .results import latest_of, ultimate_premium


def entered_ultimates(data: SegmentData, plan: Plan) -> Floats:
    """By origin, for the claims that have occurred; NaN where nothing is entered."""
    ultimates, entries = np.full(data.calendar.origins, np.nan), plan.selection.entries(data.calendar)
    if not entries:
        return ultimates
    paid, incurred, premium = latest_of(data, "paid"), latest_of(data, "incurred"), ultimate_premium(data, plan)
    premium = np.where(premium > 0, premium * data.elapsed_share, np.nan)
    for origin, entry in entries.items():
        figures = paid[origin], incurred[origin], premium[origin]
        ultimates[origin] = _to_ultimate(data, data.calendar.origin_labels[origin], entry, *figures)
    return ultimates


def prior_reserve(data: SegmentData, selection: SelectionOptions) -> tuple[float | None, list[Note]]:
    """The grouped earlier origins stand at the amount entered for them, or else at their case reserves."""
    entered = None if data.calendar.is_cut else selection.ultimates.get(PRIOR)
    if data.prior is None:
        if entered:
            raise InputError(
                f'selection.ultimates.{PRIOR}: segment "{data.name}" has no claims grouped before its first origin. '
                'Remove the entry, or set calendar.earlier_origins = "group".'
            )
        return None, []
    paid = float(data.prior.paid[-1])
    case_reserve = np.nan if data.prior.case_reserve is None else float(data.prior.case_reserve[-1])
    if entered:
        return _to_ultimate(data, PRIOR, entered, paid, paid + case_reserve, np.nan) - paid, []
    if data.prior.case_reserve is not None:
        return case_reserve, [info("prior_at_case", f"{PRIOR} is reserved at case, without IBNR.")]
    message = (
        f"Nothing is reserved for the {PRIOR} origins, which have paid {show_amount(paid)}: the data hold no case "
        "reserves. If claims are still open there, the reserve is too low. Enter their ultimate."
    )
    return 0.0, [
        warning(
            "prior_unreserved",
            message,
            in_segment(selection={"ultimates": {PRIOR: {"ultimate": round(float(paid), 2), "reason": "..."}}}),
        )
    ]


def _to_ultimate(data: SegmentData, origin: str, entry: EnteredUltimate, *figures: float) -> float:
    if np.isnan(ultimate := entry.to_ultimate(*figures)):
        lacking = "payments" if entry.reserve is not None else "case reserves" if entry.ibnr is not None else "premium"
        raise InputError(
            f'selection.ultimates.{origin} ({entry.describe()}): segment "{data.name}" has no {lacking} for that '
            "origin. Supply the data, or enter its ultimate."
        )
    return ultimate
