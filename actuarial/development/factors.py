"""From link ratios to the selected factors and the tail."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..errors import NotApplicable, listed
from ..notes import Note, info, warning
from .averages import Pairs, average_of, with_fallback
from .choices import StepChoices
from .columns import Unfit
from .curves import FittedCurve
from .judgements import StableAge
from .links import ExcludedLinks, SmoothedLinks
from .smoothing import smoothed


@dataclass(frozen=True, eq=False)
class Selection:
    """The working of one triangle's factors."""

    choices: StepChoices
    pairs: Pairs
    """After smoothing."""
    excluded: Mask
    used: Mask
    undefined: Mask
    """By step: its average was undefined, so it fell back."""
    before_curves: Floats


def select_factors(pairs: Pairs, choices: StepChoices, reverse: tuple[int, int] | None = None) -> Selection:
    """Smooth and average the link ratios. ``reverse`` names one whose status is to be turned round."""
    excluded = choices.marked(ExcludedLinks)
    used = choices.used(pairs, excluded, choices.windows)
    if reverse and pairs.known[reverse]:
        excluded[reverse], used[reverse] = used[reverse], not used[reverse]
    if groups := choices.each(SmoothedLinks):
        pairs = smoothed(pairs, groups, excluded)
    factors = choices.before_fallback(pairs, used)
    return Selection(choices, pairs, excluded, used, np.isnan(factors), with_fallback(factors, pairs, used))


def final_factors(selection: Selection) -> tuple[Floats, Floats, list[Note]]:
    """The selected factors, the steps of the tail, and what a reader must know about them."""
    choices = selection.choices
    notes = [*_fallback_notes(selection), *check_curves(choices, selection.before_curves)]
    factors, tail_factors = choices.with_curves(selection.before_curves)
    if (factors <= 0).any():
        raise NotApplicable(
            f"The factor at {selection.pairs.calendar.describe_steps(factors <= 0)} is not positive. "
            "Exclude the ratios behind it, or enter a factor."
        )
    if not tail_factors.size and factors.size and abs(factors[-1] - 1) > 0.01 and not choices.last(StableAge):
        message = (
            f"The last factor, up to {selection.pairs.calendar.age_of(len(factors))} months, is {factors[-1]:.4f} and "
            "there is no tail: later development is left out, so the reserve is probably too "
            f"{'low' if factors[-1] > 1 else 'high'}. Fit or enter a tail, or say at what age development ends."
        )
        notes.append(warning("no_tail", message))
    return factors, tail_factors, notes


def check_curves(choices: StepChoices, factors: Floats) -> list[Note]:
    """Refuse a chosen curve that does not fit these factors, and say what is doubtful in one that does."""
    tail = choices.tail.curve if choices.tail else None
    names = dict.fromkeys([*choices.curves, *([tail] if tail else [])])
    return [note for name in names for note in _curve_notes(choices.fit(name, factors), is_tail=name == tail)]


def _fallback_notes(selection: Selection) -> list[Note]:
    pairs, choices, notes = selection.pairs, selection.choices, []
    if (unrated := pairs.known & (pairs.base <= 0) & ((pairs.base != 0) | (pairs.after != 0))).any():
        fate = "are left out" if choices.options.zero_base == "skip" else "count in volume averages only"
        cells = pairs.calendar.describe_cells(unrated, as_steps=True)
        message = (
            f"Development starts from zero or less in {cells}. These steps have no link ratio, and {fate}. The factors "
            "at those ages are unsteady: for origins that young, prefer a method that starts from an expected cost."
        )
        notes.append(warning("zero_base", message))
    if selection.undefined.any():
        undefined = selection.undefined & choices.estimated
        empty = undefined & np.isnan(average_of(pairs, selection.used, "volume"))
        if (on_volume := undefined & ~empty).any():
            steps = pairs.calendar.describe_steps(on_volume)
            message = (
                f"There are too few link ratios for the chosen average at {steps}, so the volume average is used. "
                "Widen the window, or enter a factor."
            )
            notes.append(warning("factor_fallback", message))
        if empty.any():
            message = (
                f"No factor can be estimated at {pairs.calendar.describe_steps(empty)}, for want of an amount to start "
                "from, so 1 is used. An origin that has yet to pass those ages may be reserved too low: enter a "
                "factor, or choose longer developments."
            )
            notes.append(warning("factor_fallback", message))
    return notes


def _curve_notes(curve: FittedCurve, *, is_tail: bool) -> list[Note]:
    if not curve.ignored.size or np.isnan(curve.slope):
        raise Unfit(f"The {curve.name} curve needs two factors above 1 that have a weight. Enter numbers instead.")
    notes = []
    if curve.ignored.any():
        steps = listed(np.flatnonzero(curve.ignored))
        notes.append(info("curve_points", f"The {curve.name} curve ignores development {steps}: not above 1."))
    if is_tail:
        if not curve.decreases:
            raise Unfit(f"tail: the {curve.name} curve does not decrease. Change curve_weights, or enter a number.")
        if curve.name == "inverse_power" and curve.parameters[1] <= 1:
            message = (
                "The inverse power curve falls so slowly that its tail has no limit: the reserve depends on the age "
                "at which the tail is cut. Choose that age with care, or another curve."
            )
            notes.append(warning("unbounded_tail", message))
    return notes
