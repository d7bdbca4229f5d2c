"""A booking that stops at the last development although claims are still being paid there."""

from dataclasses import dataclass

import numpy as np

from ..arrays import quotient
from ..cash_flows.within_period import share_developed
from ..development.curves import fit_curve
from ..development.judgements import ChosenTail, StableAge
from ..development.options import DevelopmentOptions
from ..entries import find_entries
from ..estimate import Estimate
from ..registry import MethodOptions
from ..three_views.views import TAIL_YEARS
from ..triangles.segment import Layer
from .plan import Booking, Plan

STILL_PAYING = 0.05
"""Growth of paid in the last year of development beyond which a triangle has plainly not run off."""
MATERIAL = 0.05
"""A fitted tail that adds less than this share of the reserve is not worth a reader's first look."""


@dataclass(frozen=True)
class MissingTail:
    growth: float
    """Of paid, in the last year of development."""
    run: str
    """The booked run that weighs most on the oldest origin."""
    tail: str | None = None
    """The value of that run's option ``tail``, as TOML; ``None`` if the factors do not fall towards 1."""
    effect: float = 0.0
    """What that tail adds to the booked reserve."""


def find_missing_tail(booking: Booking, plan: Plan) -> MissingTail | None:
    """``None`` if payments have all but ended, or if the user or the case reserves provide for the rest."""
    data = booking.layers.total
    calendar, paid = data.calendar, data.triangle("paid")
    year = calendar.periods_per_year
    weights = {name: weight[0] for name, weight in booking.weights.items() if weight[0] > 0}
    if not weights or calendar.developments < 2 * year:
        return None
    growth = float(quotient(1.0, share_developed(paid)[-1 - year], 1.0)) - 1
    name = max(weights, key=weights.__getitem__)
    if growth < STILL_PAYING or _has_chosen_tail(plan.methods[name].options):
        return None
    layer: Layer = "total" if "total" in booking.parts else "attritional"
    run, bare = plan.methods[name], booking.estimates[layer, name]
    case = data.triangles.get("case_reserve")
    left = paid.latest[0] * growth / (1 + growth) if case is None else case.latest[0]
    # Between year ends the three views hold a reserve on the oldest origin that is no tail.
    provided = np.asarray(bare.details["tail_reserve"].values) if run.method == "three_views" else booking.total.reserve
    if not provided[0] < left / 10:
        return None
    value: object
    if isinstance(run.options, DevelopmentOptions):
        value, text = {"curve": "exponential"}, '{ curve = "exponential" }'
    elif run.method == "three_views" and (factor := _fit_tail(bare)):
        value, text = factor, f"{factor:g}"
    else:
        return MissingTail(growth, name)
    tailed = run.model_copy(update={"options": run.options.with_changes(tail=value)})(booking.layers.by_name[layer])
    before, after = (each.to_date(data.elapsed_share).reserve for each in (bare, tailed))
    if not (effect := float(np.nansum(booking.weights[name] * (after - before)))) > 0:
        return MissingTail(growth, name)
    return MissingTail(growth, name, text, effect) if effect > MATERIAL * abs(booking.reserve) else None


def _has_chosen_tail(options: MethodOptions) -> bool:
    """A tail of 1 counts where it is not the default: the user then says that there is none."""
    by_age = any(isinstance(entry, ChosenTail | StableAge) for _, entry in find_entries(options))
    return by_age or bool(options.model_dump(exclude_defaults=True).keys() & {"tail", "pattern"})


def _fit_tail(estimate: Estimate) -> float | None:
    """An exponential curve through the paid factors of the three views, carried on for ten years."""
    developed = np.asarray(estimate.details["paid_developed"].values)
    factors = quotient(developed[1:], developed[:-1], 1.0)
    curve = fit_curve("exponential", factors, np.ones(len(factors)))
    steps = TAIL_YEARS * 12 // estimate.calendar.origin_months
    return round(float(curve.factors(len(factors), len(factors) + steps).prod()), 3) if curve.decreases else None
