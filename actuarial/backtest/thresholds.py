"""What the booked reserve and its backtest would be at other large-claim thresholds."""

import math
from dataclasses import dataclass, replace

from ..errors import InputError, NotApplicable
from ..large_claims.split import split
from ..selection.book import book
from ..selection.estimates import estimate_layers
from ..selection.plan import Plan
from ..selection.runs import BOOKED_RUN
from ..triangles.segment import SegmentData
from .options import BacktestOptions
from .rolling import backtest
from .scores import Score


@dataclass(frozen=True)
class ThresholdTrial:
    quantile: float
    threshold: float | None
    """Today's, as are the reserve and whether it is booked in two parts."""
    reserve: float
    booked_split: bool
    cuts_split: int
    score: Score | None
    """Of both layers together, whose actual is the same at every threshold; none if some cut has no booking."""


def try_quantile(data: SegmentData, plan: Plan, options: BacktestOptions, quantile: float) -> ThresholdTrial:
    """Only the booked runs are made. Their means are exact, so next to nothing is simulated."""
    rule = plan.large_claims.with_changes(quantile=quantile, threshold=None, book=True)
    ladder = plan.ladder("paid"), plan.ladder("paid", "attritional"), plan.ladder("paid", "large")
    runs = {name: run for name, run in plan.methods.items() if name in (*plan.booked_names, *ladder)}
    plan = replace(plan, methods=runs, large_claims=rule)
    data = replace(data, conventions=data.conventions.with_changes(simulations=2))
    replayed = backtest(data, plan, options)
    forecasts = replayed.complete(("total", BOOKED_RUN))
    layers = split(data, rule)
    try:
        booking = book(layers, estimate_layers(layers, plan, plan.booked_names), plan)
        reserve, in_parts = booking.reserve, "large" in booking.parts
    except (InputError, NotApplicable):
        reserve, in_parts = math.nan, False
    cuts_split = sum(cut.booked_split for cut in replayed.cuts)
    score = Score.of(forecasts, options.tolerance) if forecasts else None
    return ThresholdTrial(quantile, layers.threshold, reserve, in_parts, cuts_split, score)
