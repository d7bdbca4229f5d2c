"""The booked reserve beside the other evidence: the sum of the layers, and the range of the unsplit three views."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, quotient
from ..development.judgements import ChosenFactor, ChosenTail
from ..entries import find_entries
from ..errors import InputError, NotApplicable
from ..estimate import Estimate
from ..large_claims.projection import ClaimEstimate
from ..registry import get_method
from ..triangles.segment import Layer
from .book import book
from .options import SelectionOptions
from .plan import Booking, Plan
from .runs import MethodRun

REFERENCE = "three_views"
RANGE = (0.005, 0.995)

FAR_MULTIPLE = 2.0
"""A method on the unsplit triangles reads the same evidence as the reference, and an actuary chose it. It is far
off only when it is also this many times the reference, or that much smaller."""

IMMATERIAL = 0.01
"""Of the ultimate. The last remains of a run-off have a narrow range, and no gap there is worth a stop."""

_STATED_KEYS = frozenset(
    {"tail", "select", "user_factors", "pattern", "paid_factors", "incurred_factors", "inflation", "parameters"}
)
"""Options with which the user, and not the data, sets the size of a reserve."""


def book_other_way(booking: Booking, plan: Plan) -> Booking | None:
    """Unsplit if the booking is in layers, and in layers if it is not; ``None`` where that cannot be done.

    The default selection stands in for one whose runs are meant for a single layer.
    """
    in_layers = "large" not in booking.parts
    rule = plan.large_claims.with_changes(book=in_layers)
    for selection in (plan.selection, SelectionOptions(ultimates=plan.selection.ultimates)):
        with suppress(InputError, NotApplicable):
            other = book(booking.layers, booking.estimates, replace(plan, selection=selection, large_claims=rule))
            if ("large" in other.parts) == in_layers:
                return other
    return None


@dataclass(frozen=True)
class CrossCheck:
    least: float
    """The booked reserve with whatever the user entered taken at its lowest: as entered, or as the reference has it."""
    most: float
    """The same, taken at its highest."""
    reference: float
    lower: float
    upper: float
    layer: Layer
    """With ``method``, the booked run that lies furthest from its share of the reference."""
    method: str

    @property
    def is_far(self) -> bool:
        return self.least > self.upper or self.most < self.lower


def cross_check(booking: Booking, plan: Plan) -> CrossCheck:
    """Raises ``NotApplicable`` where the reference has no range, or is itself all that the models give."""
    reference = _to_date(booking, "total", REFERENCE)
    if reference is None or reference.law is None or not reference.total_standard_error:
        raise NotApplicable("The unsplit three views give no range to hold the reserve against.")
    computed = ~plan.selection.is_entered(booking.layers.total.calendar)
    least = most = float(reference.reserve[~computed].sum())
    departures: dict[tuple[Layer, str], float] = {}
    for layer in booking.parts:
        expected = reference.reserve * _share_of(booking, layer)
        weights = booking.large_weights if layer == "large" else booking.weights
        for name, weight in weights.items():
            run = _to_date(booking, layer, name)
            assert run is not None
            reserve, usual = (float((weight * each)[weight > 0].sum()) for each in (run.reserve, expected))
            if _is_stated(plan.methods[name]):
                low, high = sorted((reserve, usual))
            else:
                entered, at_case = _stated_claims(booking.estimates[layer, name], weight)
                low, high = reserve - entered, reserve + at_case
                if (layer, name) != ("total", REFERENCE):
                    departures[layer, name] = reserve - usual
            least, most = least + low, most + high
    if not departures:
        raise NotApplicable("The reserve is that of the unsplit three views, or rests on figures that you entered.")
    centre, (lower, upper) = reference.total_reserve, reference.law.quantile(RANGE).tolist()
    if all(layer == "total" and not get_method(plan.methods[name].method).needs_claims for layer, name in departures):
        lower, upper = min(lower, centre / FAR_MULTIPLE), max(upper, centre * FAR_MULTIPLE)
    slack = IMMATERIAL * abs(float(reference.ultimate.sum()))
    lower, upper = min(lower, centre - slack), max(upper, centre + slack)
    side = np.sign(sum(departures.values()))
    return CrossCheck(least, most, centre, lower, upper, *max(departures, key=lambda run: side * departures[run]))


def _to_date(booking: Booking, layer: Layer, name: str) -> Estimate | None:
    estimate, data = booking.estimates.get((layer, name)), booking.layers.total
    if estimate is None or not estimate.applicable or estimate.calendar != data.calendar:
        return None
    return estimate.to_date(data.elapsed_share)


def _share_of(booking: Booking, layer: Layer) -> float:
    """A layer's share of the case reserves, or else of the payments."""
    total, own = booking.layers.total.triangles, booking.layers.by_name[layer].triangles
    name = "case_reserve" if "case_reserve" in total and total["case_reserve"].latest.sum() > 0 else "paid"
    return float(np.clip(quotient(own[name].latest.sum(), total[name].latest.sum(), 1.0), 0.0, 1.0))


def _is_stated(run: MethodRun) -> bool:
    options = run.options
    chosen = (entry for _, entry in find_entries(options) if isinstance(entry, ChosenFactor | ChosenTail))
    stated = _STATED_KEYS & options.model_dump(exclude_defaults=True).keys()
    return options.states_amounts() or bool(stated) or any(entry.factor for entry in chosen)


def _stated_claims(estimate: Estimate, weight: Floats) -> tuple[float, float]:
    """The reserves, and the case reserves, of the claims that stand at an entered amount or at case."""
    if not isinstance(estimate, ClaimEstimate) or (model := estimate.model) is None:
        return 0.0, 0.0
    counted = np.isin(model.treatment, ("entered", "case")) * weight[model.ledger.origin]
    return float(counted @ np.maximum(model.claim_reserves, 0.0)), float(counted @ np.nan_to_num(model.case_reserves))
