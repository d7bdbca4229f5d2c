"""From the projection of any triangle to an ``Estimate``."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Floats, quotient
from ..cash_flows.pro_rata import cleaned, pro_rata
from ..errors import NotApplicable, listed
from ..estimate import Detail, Estimate, future_flows
from ..notes import Note, info, show_amount, warning
from ..options import Options
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from ..triangles.triangle import Triangle
from .averages import estimate_factors
from .gross_up import delayed, incomplete_diagonal
from .indexing import AVERAGE, source_triangle
from .options import DevelopmentOptions
from .pattern import Development, develop

HUGE_FACTOR = 10
"""An origin whose latest value is multiplied by more than this is flagged as unreliable."""

_PLAIN = DevelopmentOptions.model_construct()


def payment_pattern(data: SegmentData, options: DevelopmentOptions = _PLAIN) -> tuple[Development, list[Note]]:
    """The paid chain ladder that times a reserve. Where it fails, volume factors do, with 1 for any not positive."""
    try:
        return develop(data, options), []
    except NotApplicable as reason:
        factors = estimate_factors(data.triangle("paid").cumulative, data.calendar)
        repaired = DevelopmentOptions(select=dict.fromkeys(np.flatnonzero(factors <= 0).tolist(), 1.0))
        message = f"Payments are timed by plain volume factors, with 1 for any that is not positive. {reason}"
        return develop(data, repaired), [warning("pattern_fallback", message)]


def spread(paid: Development, reserve: Floats) -> tuple[Floats, list[Note]]:
    """Flows that add up to each origin's reserve, pro rata to a paid pattern with its inflation and gross-up."""
    calendar = paid.calendar
    if paid.future_index is None and not paid.missing_share:
        return pro_rata(calendar, reserve, paid.developed)
    _, notes = pro_rata(calendar, reserve, paid.developed)
    pattern = cleaned(paid.developed)
    index = np.ones((calendar.origins, 1)) if paid.future_index is None else paid.future_index
    weights = future_flows(calendar, np.diff(pattern, prepend=0.0) * index)
    if paid.missing_share:
        rest = pattern[calendar.latest_development] * np.maximum(quotient(paid.added, paid.triangle.latest, 0.0), 0)
        weights = delayed(weights, rest, paid.missing_share)
    weights[weights.sum(axis=1) == 0, 0] = 1.0
    return weights / weights.sum(axis=1, keepdims=True) * reserve[:, None], notes


def from_ultimates(
    data: SegmentData, ultimate: Floats, notes: Iterable[Note] = (), paid: Development | None = None
) -> Estimate:
    """Ultimate claims without payments of their own: the reserve is net of paid, and follows the paid pattern."""
    paid, fallback = (paid, []) if paid else payment_pattern(data)
    flows, remarks = spread(paid, ultimate - paid.latest)
    return Estimate(data.calendar, paid.latest, ultimate, flows, notes=(*notes, *fallback, *remarks))


def from_projection(
    data: SegmentData,
    triangle: str,
    flows: Floats,
    notes: Iterable[Note] = (),
    details: Mapping[str, Detail] | None = None,
    assumptions: Options | None = None,
) -> Estimate:
    """The estimate of a method whose ``flows`` are the future changes of the triangle named.

    Only on paid are they payments. On incurred they give the ultimate, and any other triangle gives no
    claims reserve at all.
    """
    latest = source_triangle(data, triangle).latest
    ultimate = latest + flows.sum(axis=1)
    if triangle == "incurred" and "paid" in data.triangles:
        return replace(from_ultimates(data, ultimate, notes), details=details or {}, assumptions=assumptions)
    if triangle == "incurred":
        notes = (*notes, info("no_paid", "Without payments, the reserve shown is the IBNR: ultimate less incurred."))
    return Estimate(
        data.calendar,
        latest,
        ultimate,
        flows,
        measure="claims" if triangle == "paid" else triangle,
        notes=tuple(notes),
        details=details or {},
        assumptions=assumptions,
        # Neither premium nor the cost of a claim has a part that is yet to occur, so ``to_date`` leaves them whole.
        unexpired=np.full(len(latest), np.nan) if triangle == "premium" or triangle.startswith(AVERAGE) else None,
    )


def from_increments(
    data: SegmentData,
    triangle: str,
    increments: Floats,
    notes: Iterable[Note],
    details: Mapping[str, Detail],
    assumptions: Options | None,
) -> Estimate:
    """The estimate of a method that fits increments by origin and development, and does not gross up."""
    calendar = data.calendar
    details = {**details, "completed": completed(calendar, data.triangle(triangle).latest, increments)}
    flows = _undefined_with(future_flows(calendar, increments), increments)
    return from_projection(data, triangle, flows, (*incomplete_diagonal(calendar), *notes), details, assumptions)


def _undefined_with(flows: Floats, increments: Floats) -> Floats:
    """An origin without an estimate has none even if no cell of it is left to project."""
    return np.where(np.isnan(increments).any(axis=1, keepdims=True), np.nan, flows)


def completed(calendar: Calendar, latest: Floats, increments: Floats) -> Detail:
    """The completed triangle, from each origin's latest value on."""
    ahead = np.arange(increments.shape[1]) - calendar.latest_development[:, None]
    values = latest[:, None] + np.cumsum(np.where(ahead > 0, increments, 0.0), axis=1)
    return Detail("cell", np.where(ahead >= 0, values, np.nan))


def from_pattern(
    data: SegmentData,
    development: Development,
    increments: Floats,
    notes: Iterable[Note] = (),
    details: Mapping[str, Detail] | None = None,
    assumptions: Options | None = None,
) -> Estimate:
    """The estimate of a method that lays its own future ``increments`` on a chain ladder's pattern."""
    raised = development.raised
    shown = {
        "developed": Detail("development", development.developed),
        "completed": completed(data.calendar, raised, increments),
        **({"grossed_up": Detail("origin", raised)} if development.missing_share else {}),
        **(details or {}),
    }
    triangle = development.options.triangle
    flows = _undefined_with(development.flows(increments), increments)
    return from_projection(data, triangle, flows, (*development.notes, *notes), shown, assumptions)


def about(subject: str, notes: Iterable[Note]) -> list[Note]:
    """The notes of a method's second pattern, saying which it is."""
    return [replace(note, message=f"{subject}: {note.message}") for note in notes]


def unreliable_origins(development: Development) -> list[Note]:
    """Warnings for a method that multiplies each origin's latest value by its factor to ultimate."""
    return leverage(development.triangle, development.origin_factors, development.options.triangle)[0]


def leverage(triangle: Triangle, factors: Floats, name: str) -> tuple[list[Note], Detail]:
    """Warn of the undeveloped origins that stand at zero or under a huge factor to ultimate, and mark them with 1."""
    calendar, latest, notes = triangle.calendar, triangle.latest, []
    if (undefined := np.isnan(latest)).any():
        message = (
            f"There is no claim to average in {listed(calendar.labels_of(undefined))}, so there is no estimate there. "
            "Book another method for those origins."
        )
        notes.append(warning("no_claims", message))
    if (empty := (latest == 0) & (factors > 1 + 1e-9)).any():
        message = (
            f"Unreliable: {name.replace('_', ' ')} is still zero for {listed(calendar.labels_of(empty))}, so nothing "
            "is projected there although more is expected, and the reserve is too low. Prefer a method that starts "
            "from an expected cost, such as Bornhuetter-Ferguson."
        )
        notes.append(warning("unreliable_origin", message))
    if (levered := (np.abs(latest) > 0) & (factors > HUGE_FACTOR)).any():
        origins = listed(f"{calendar.origin_labels[i]} (x {factors[i]:,.1f})" for i in np.flatnonzero(levered)[::-1])
        to_come = float(latest[levered] @ (factors[levered] - 1))
        message = (
            f"Unreliable: a small {name.replace('_', ' ')} figure is multiplied by a huge factor to ultimate for "
            f"{origins}. That gives {show_amount(to_come)} to come, which may be far "
            "too much or too little. Prefer a method that starts from an expected cost, such as Bornhuetter-Ferguson."
        )
        notes.append(warning("unreliable_origin", message))
    return notes, Detail("origin", np.where(empty | levered, 1.0, np.nan))


def by_factors(data: SegmentData, options: DevelopmentOptions) -> Estimate:
    """Each origin's latest value times its factor to ultimate."""
    development = develop(data, options)
    notes, unreliable = leverage(development.triangle, development.origin_factors, options.triangle)
    details = {
        "factors": Detail("development", development.factors),
        "tail": Detail("scalar", development.tail),
        "factor_to_ultimate": Detail("origin", development.origin_factors),
        "unreliable": unreliable,
    }
    return from_pattern(data, development, development.increments, notes, details, development.pinned(options))
