"""One booked layer laid out in time: the spreads compared, and the one retained."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Mask
from ..errors import InputError
from ..estimate import Estimate, add_flows, regrid_flows
from ..notes import Note, info, warning
from ..options import Timing
from .constrained import LawFitter
from .implied_diagonal import implied_diagonal
from .indicators import Indicators, Trial, choose
from .options import CashFlowOptions
from .paid_pattern import PaidPattern
from .payment_laws import LAWS
from .pro_rata import cleaned, pro_rata
from .run_off import RunOff


@dataclass(frozen=True, eq=False)
class Spread:
    name: str
    """``predicted``, ``pro_rata``, ``own_timing``, ``implied_diagonal`` or ``constrained``."""
    flows: Floats
    """Origins by the future development periods of the segment's calendar."""
    trial: Trial | None = None
    objection: str = ""


@dataclass(frozen=True, eq=False)
class Layout:
    pattern: PaidPattern | None
    spreads: tuple[Spread, ...]
    retained: Spread
    notes: tuple[Note, ...] = ()

    def named(self, name: str) -> Spread | None:
        return next((spread for spread in self.spreads if spread.name == name), None)


def needs_pattern(own_timing: Mask, options: CashFlowOptions) -> bool:
    if options.spread == "pro_rata":
        return not (options.own_timing and own_timing.all())
    return options.spread == "constrained"


def lay_out_part(
    part: Estimate,
    whole: Estimate,
    own_timing: Mask,
    pattern: PaidPattern | None,
    options: CashFlowOptions,
    timing: Timing = "mid",
) -> Layout:
    """``part`` holds the claims that have occurred, and ``whole`` the same booking for whole origin periods."""
    if np.isnan(part.reserve).any():
        raise InputError(f"The reserve of {part.calendar.labels_of(np.isnan(part.reserve))[0]} is undefined.")
    spreads, notes = [], []
    if pattern is not None:
        flows, notes = pro_rata(pattern.calendar, part.reserve, pattern.developed, options.pattern_rule)
        spreads = [Spread("predicted", pattern.predicted.flows), Spread("pro_rata", _regridded(flows, pattern, part))]
    if options.own_timing and own_timing.any():
        others = [spreads[-1].flows * ~own_timing[:, None]] if spreads else []
        spreads.append(Spread("own_timing", add_flows(part.flows * own_timing[:, None], *others)))
    if options.spread == "implied_diagonal":
        implied = replace(whole, flows=implied_diagonal(whole.calendar, whole.latest, whole.ultimate))
        spreads.append(Spread("implied_diagonal", implied.with_ultimates(part.ultimate).flows))
    if not needs_pattern(own_timing, options):
        notes = [replace(note, severity="info") for note in notes]
    layout = Layout(pattern, tuple(spreads), spreads[-1], tuple(notes))
    if options.spread == "constrained" and pattern is not None:
        return _constrained(layout, part, pattern, options, timing)
    return layout


def _regridded(flows: Floats, pattern: PaidPattern, part: Estimate) -> Floats:
    return regrid_flows(flows, pattern.calendar.development_months, part.calendar.development_months)


def _constrained(
    default: Layout, part: Estimate, pattern: PaidPattern, options: CashFlowOptions, timing: Timing
) -> Layout:
    """Add a fit for each law and effort rate to the default layout, which stands if none is admissible."""
    run_off = RunOff.until(options.horizon, pattern.calendar, part.reserve, len(pattern.developed))
    predicted = pattern.predicted.flows.sum(axis=0)
    early = float(predicted[: options.n_flows * part.calendar.periods_per_year].sum())
    if min(part.total_reserve, predicted.sum(), early) <= 0:
        return _declined(default, "the reserve or the predicted payments are not positive")

    def duration(flows: Floats) -> float:
        return Indicators.of(flows, predicted, part.calendar.development_months / 12, timing, None).duration

    targets = [*options.efforts, *([] if options.effort is None else [options.effort])]
    fitted = {}
    for law in (name for name in LAWS if name in (*options.laws, options.law)):
        periods = options.n_flows * pattern.calendar.periods_per_year
        for fit in LawFitter(law, run_off, cleaned(pattern.developed), periods).fit(early, targets, options.penalty):
            flows = run_off.flows(LAWS[law].survival(fit.parameters, run_off.ages))
            regridded = _regridded(flows, pattern, part)
            trial = Trial(fit, duration(regridded.sum(axis=0)), run_off.closing_share(flows))
            fitted[trial] = Spread("constrained", regridded, trial, trial.objection(duration(predicted), options))
    compared = replace(default, spreads=(*default.spreads, *fitted.values()))
    imposed = [trial for trial in fitted if (trial.fit.law, trial.fit.target) == (options.law, options.effort)]
    chosen = imposed[0] if imposed else choose(list(fitted), duration(predicted), options)
    if chosen is None:
        return _declined(compared, "no fit is admissible")
    return replace(compared, retained=fitted[chosen], notes=(*default.notes, _verdict(chosen, fitted[chosen])))


def _declined(default: Layout, reason: str) -> Layout:
    kept = "the methods' own timing is kept" if default.retained.name == "own_timing" else "pro rata is used"
    note = warning("constrained_declined", f"No constrained spread: {reason}, so {kept}.")
    return replace(default, notes=(*default.notes, note))


def _verdict(trial: Trial, spread: Spread) -> Note:
    fit = f"{trial.fit.law} law at an effort rate of {trial.fit.target:.0%}"
    if spread.objection:
        return warning("inadmissible_fit", f"The imposed {fit} is used although {spread.objection}.")
    return info("constrained_fit", f"The reserve is spread on the {fit}.")
