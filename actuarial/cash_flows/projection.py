"""One booked layer laid out in time: the spreads compared, and the one retained."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Mask
from ..estimate import Estimate, add_flows
from ..notes import Note, in_segment, info, show_amount, warning
from .constrained import DistributionFitter
from .distributions import DISTRIBUTIONS
from .implied_diagonal import implied_diagonal
from .indicators import Indicators, Trial, choose
from .options import CashFlowOptions
from .paid_pattern import PaidPattern
from .pro_rata import cleaned
from .run_off import RunOff

_SWING = 1.5


@dataclass(frozen=True, eq=False)
class Spread:
    name: str
    flows: Floats
    """Origins by the future development periods of the segment's calendar."""
    trial: Trial | None = None
    objection: str = ""
    """Why a constrained fit is not admissible."""


@dataclass(frozen=True, eq=False)
class FlowProjection:
    pattern: PaidPattern
    predicted: Spread
    pro_rata: Spread
    others: tuple[Spread, ...]
    retained: Spread
    notes: tuple[Note, ...] = ()

    @property
    def spreads(self) -> tuple[Spread, ...]:
        return self.predicted, self.pro_rata, *self.others


def project_part(
    part: Estimate, whole: Estimate, own_timing: Mask, pattern: PaidPattern, options: CashFlowOptions
) -> FlowProjection:
    """``part`` holds the claims that have occurred, and ``whole`` the same booking for whole origin periods."""
    flows, notes = pattern.pro_rata(part.reserve, options.pattern_rule)
    pro_rata, others = Spread("pro_rata", flows), []
    own = own_timing[:, None]
    if own.any():
        others.append(Spread("own_timing", add_flows(np.where(own, part.flows, 0.0), np.where(own, 0.0, flows))))
    if options.spread == "implied_diagonal":
        implied = replace(whole, flows=implied_diagonal(whole.calendar, whole.latest, whole.ultimate))
        others.append(Spread("implied_diagonal", implied.with_ultimates(part.ultimate).flows))
    if options.spread == "implied_diagonal" or (options.spread == "pro_rata" and own.all()):
        # The pattern is then there for comparison alone, and its faults reach no booked figure.
        notes = [replace(note, severity="info") for note in notes]
    retained = others[-1] if others else pro_rata
    if retained.name == "implied_diagonal":
        notes += _swings(retained.flows, part)
    layout = FlowProjection(
        pattern, Spread("predicted", pattern.predicted), pro_rata, tuple(others), retained, tuple(notes)
    )
    return _constrained(layout, part.reserve, options) if options.spread == "constrained" else layout


def _swings(flows: Floats, part: Estimate) -> list[Note]:
    """An erratic diagonal gives large flows of both signs, which cancel in the reserve but not once discounted."""
    if (gross := np.abs(flows).sum()) <= _SWING * np.abs(part.reserve).sum() + 1e-9 * np.abs(part.latest).sum():
        return []
    message = (
        f"The implied pattern rises and falls: flows of both signs, {show_amount(gross)} in all, make up a reserve of "
        f"{show_amount(part.total_reserve)}. Its present value is unreliable. Spread the reserve in proportion to the "
        "paid pattern instead."
    )
    return [warning("erratic_flows", message, in_segment(cash_flows={"spread": "pro_rata"}))]


def _constrained(default: FlowProjection, reserve: Floats, options: CashFlowOptions) -> FlowProjection:
    """Add a fit for each distribution and effort rate to the default layout, which stands if none is admissible."""
    pattern, predicted = default.pattern, default.predicted.flows.sum(axis=0)
    paid, a_year = pattern.development, pattern.data.calendar.periods_per_year
    run_off = RunOff.until(options.horizon, paid.calendar, reserve, len(paid.developed))
    early = float(predicted[: options.n_flows * a_year].sum())
    if min(reserve.sum(), predicted.sum(), early) <= 0:
        return _declined(default, "the reserve or the predicted payments are not positive")

    def duration(flows: Floats) -> float:
        return Indicators.of(flows, predicted, 1 / a_year, pattern.data.conventions.timing, None).duration

    targets = [*options.efforts, *([] if options.effort is None else [options.effort])]
    fitted = {}
    for distribution in (name for name in DISTRIBUTIONS if name in (*options.laws, options.law)):
        fitter = DistributionFitter(
            distribution, run_off, cleaned(paid.developed), options.n_flows * paid.calendar.periods_per_year
        )
        for fit in fitter.fit(early, targets, options.penalty):
            flows = run_off.flows(DISTRIBUTIONS[distribution].survival(fit.parameters, run_off.ages))
            regridded = pattern.regridded(flows)
            trial = Trial(fit, duration(regridded.sum(axis=0)), run_off.closing_share(flows))
            fitted[trial] = Spread("constrained", regridded, trial, trial.objection(duration(predicted), options))
    compared = replace(default, others=(*default.others, *fitted.values()))
    imposed = [trial for trial in fitted if (trial.fit.law, trial.fit.target) == (options.law, options.effort)]
    chosen = imposed[0] if imposed else choose(list(fitted), duration(predicted), options)
    if chosen is None:
        return _declined(compared, "no fit is admissible")
    return replace(compared, retained=fitted[chosen], notes=(*default.notes, _verdict(chosen, fitted[chosen])))


def _declined(default: FlowProjection, reason: str) -> FlowProjection:
    kept = "pro rata is used" if default.retained is default.pro_rata else "the methods' own timing is kept"
    message = (
        f"No constrained spread: {reason}, so {kept}. The reserve is the same, and only its timing differs. Allow more "
        "curves or effort rates, or accept that timing."
    )
    note = warning("constrained_declined", message)
    return replace(default, notes=(*default.notes, note))


def _verdict(trial: Trial, spread: Spread) -> Note:
    fit = f"{trial.fit.law} curve at an effort rate of {trial.fit.target:.0%}"
    if spread.objection:
        message = (
            f"The imposed {fit} is used although {spread.objection}, so the present value may be wrong. Impose "
            "another, or leave the choice to Closebook."
        )
        return warning("inadmissible_fit", message)
    return info("constrained_fit", f"The reserve is spread on the {fit}.")
