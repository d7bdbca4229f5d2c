"""From link ratios to the selected factors and the tail."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..errors import InputError, NotApplicable, listed
from ..notes import Note, info, warning
from ..triangles.calendar import Calendar
from .averages import Pairs, average_of, in_window, with_fallback
from .columns import Unfit, by_column, has_column
from .curves import CURVES, FittedCurve, fit_curve
from .options import ComputedAverage, CurveName, DevelopmentOptions, TailCurve, WindowedAverage
from .smoothing import marked_links, smoothed

_TAIL_YEARS = 10


@dataclass(frozen=True, eq=False)
class Choices:
    """What the options select for each step of one triangle."""

    calendar: Calendar
    options: DevelopmentOptions
    averages: dict[ComputedAverage, Mask]
    """The steps of each average in use. A step that a curve replaces keeps one, to feed the fit."""
    entered: Floats
    """By step: a number or user factor; NaN elsewhere."""
    curves: dict[CurveName, Mask]
    windows: int | Integers | None

    @classmethod
    def of(cls, calendar: Calendar, options: DevelopmentOptions) -> "Choices":
        steps = calendar.developments - 1
        entered = np.full(steps, np.nan)
        if not options.select and not options.user_factors and options.average != "user":
            return cls(calendar, options, {options.average: np.isnan(entered)}, entered, {}, options.window)
        names = np.full(steps, options.average, dtype=object)
        windows = np.full(steps, options.window or calendar.origins)
        curves: dict[CurveName, Mask] = {}
        for step, choice in options.select.items():
            if not has_column(calendar, step, steps, "select"):
                continue
            if isinstance(choice, WindowedAverage):
                names[step] = choice.average
                windows[step] = calendar.origins if choice.window == "all" else choice.window or windows[step]
            elif not isinstance(choice, str):
                names[step], entered[step] = "", choice
            elif choice in CURVES:
                curves.setdefault(choice, np.zeros(steps, dtype=bool))[step] = True
            else:
                names[step] = choice
        entered = np.where(names == "user", user_factors(calendar, options), entered)
        if (unset := (names == "user") & np.isnan(entered) & ~_any_of(curves, steps)).any():
            raise InputError(f"user_factors has no factor for development {listed(np.flatnonzero(unset))}. Add it.")
        averages = {name: names == name for name in dict.fromkeys(names) if name not in ("", "user")}
        return cls(calendar, options, averages, entered, curves, windows)

    @property
    def on_curve(self) -> Mask:
        return _any_of(self.curves, len(self.entered))

    @property
    def estimated(self) -> Mask:
        """By step: its factor is an average of link ratios."""
        return np.isnan(self.entered) & ~self.on_curve

    def excluded(self, pairs: Pairs) -> Mask:
        """Origins by steps: the ratios left out one by one or by diagonal."""
        calendar, options = self.calendar, self.options
        excluded = marked_links(calendar, options.exclude, "exclude")
        for label in options.exclude_diagonals:
            if (period := calendar.find_period(label, "exclude_diagonals")) is not None:
                excluded |= pairs.end_periods == period
        return excluded & ~marked_links(calendar, options.include, "include") if options.include else excluded

    def used(self, pairs: Pairs, excluded: Mask, windows: int | Integers | None) -> Mask:
        """The window comes first, so an older ratio does not take the place of an excluded one."""
        used = in_window(pairs.known, windows) & ~excluded
        if self.options.include:
            used |= marked_links(self.calendar, self.options.include, "include") & pairs.known
        return used & (pairs.base > 0) if self.options.zero_base == "skip" else used

    def before_fallback(self, pairs: Pairs, used: Mask) -> Floats:
        """Each step's average or entered factor; NaN where it is undefined. Leading axes are carried along."""
        factors = self.entered
        for average, steps in self.averages.items():
            factors = np.where(steps, average_of(pairs, used, average), factors)
        return factors

    def fit(self, name: CurveName, factors: Floats) -> FittedCurve:
        """One curve through the factors as they stand before any is replaced by a curve."""
        options, steps = self.options, len(self.entered)
        weights = by_column(self.calendar, options.curve_weights.get(name, ()), steps, f"curve_weights.{name}", 1.0)
        if options.tail_weight and not isinstance(options.tail, TailCurve):
            factors = np.concatenate([factors, np.full((*factors.shape[:-1], 1), options.tail)], axis=-1)
            weights = np.r_[weights, options.tail_weight]
        return fit_curve(name, factors, weights)

    def with_curves(self, factors: Floats) -> tuple[Floats, Floats]:
        """The selected factors and the steps of the tail; NaN where a curve is undefined or does not fall."""
        selected, steps, tail = factors, len(self.entered), self.options.tail
        for name, columns in self.curves.items():
            selected = np.where(columns, self.fit(name, factors).factors(0, steps), selected)
        if not isinstance(tail, TailCurve):
            return selected, np.full((*factors.shape[:-1], int(tail != 1)), tail)
        last = tail.last_period or steps + _TAIL_YEARS * self.calendar.periods_per_year
        if last <= steps:
            raise InputError(f"tail.last_period = {last}: the triangle already reaches {steps}. Raise it.")
        curve = self.fit(tail.curve, factors)
        return selected, np.where(curve.decreases[..., None], curve.factors(steps, last), np.nan)


@dataclass(frozen=True, eq=False)
class Selection:
    """The working of one triangle's factors."""

    choices: Choices
    pairs: Pairs
    """After smoothing."""
    excluded: Mask
    used: Mask
    undefined: Mask
    """By step: its average was undefined, so it fell back."""
    before_curves: Floats


def select_factors(pairs: Pairs, choices: Choices, reverse: tuple[int, int] | None = None) -> Selection:
    """Smooth and average the link ratios. ``reverse`` names one whose status is to be turned round."""
    excluded = choices.excluded(pairs)
    used = choices.used(pairs, excluded, choices.windows)
    if reverse and pairs.known[reverse]:
        excluded[reverse], used[reverse] = used[reverse], not used[reverse]
    if choices.options.smooth:
        pairs = smoothed(pairs, choices.options.smooth, excluded)
    factors = choices.before_fallback(pairs, used)
    return Selection(choices, pairs, excluded, used, np.isnan(factors), with_fallback(factors, pairs, used))


def final_factors(selection: Selection) -> tuple[Floats, Floats, list[Note]]:
    """The selected factors, the steps of the tail, and what a reader must know about them."""
    choices = selection.choices
    tail = choices.options.tail
    notes = _fallback_notes(selection)
    for name in dict.fromkeys([*choices.curves, *([tail.curve] if isinstance(tail, TailCurve) else [])]):
        notes += _curve_notes(choices.fit(name, selection.before_curves), tail)
    factors, tail_factors = choices.with_curves(selection.before_curves)
    if (factors <= 0).any():
        raise NotApplicable(
            f"The factor from development {listed(np.flatnonzero(factors <= 0))} is not positive. "
            "Exclude the ratios behind it, or enter one under select."
        )
    if not tail_factors.size and factors.size and abs(factors[-1] - 1) > 0.01:
        message = f"The last factor is {factors[-1]:.4f} and there is no tail: later development is left out."
        notes.append(warning("no_tail", message))
    return factors, tail_factors, notes


def user_factors(calendar: Calendar, options: DevelopmentOptions) -> Floats:
    """By step; NaN where the user gave none."""
    return by_column(calendar, options.user_factors, calendar.developments - 1, "user_factors", np.nan)


def _any_of(curves: dict[CurveName, Mask], steps: int) -> Mask:
    return np.asarray(np.any([np.zeros(steps, dtype=bool), *curves.values()], axis=0))


def _fallback_notes(selection: Selection) -> list[Note]:
    pairs, choices, notes = selection.pairs, selection.choices, []
    if (unrated := pairs.known & (pairs.base <= 0) & ((pairs.base != 0) | (pairs.after != 0))).any():
        fate = "are left out" if choices.options.zero_base == "skip" else "count in volume averages only"
        cells = listed(pairs.calendar.cell_labels(unrated))
        notes.append(warning("zero_base", f"The steps from zero or less at {cells} have no link ratio, and {fate}."))
    if selection.undefined.any():
        undefined = selection.undefined & choices.estimated
        empty = undefined & np.isnan(average_of(pairs, selection.used, "volume"))
        if (on_volume := undefined & ~empty).any():
            steps = listed(np.flatnonzero(on_volume))
            message = f"Too few ratios for the chosen average at development {steps}: the volume average is used."
            notes.append(warning("factor_fallback", message))
        if empty.any():
            message = f"No factor can be estimated at development {listed(np.flatnonzero(empty))}: 1 is used."
            notes.append(warning("factor_fallback", message))
    return notes


def _curve_notes(curve: FittedCurve, tail: float | TailCurve) -> list[Note]:
    if not curve.ignored.size or np.isnan(curve.slope):
        raise Unfit(f"The {curve.name} curve needs two factors above 1 that have a weight. Enter numbers instead.")
    notes = []
    if curve.ignored.any():
        steps = listed(np.flatnonzero(curve.ignored))
        notes.append(info("curve_points", f"The {curve.name} curve ignores development {steps}: not above 1."))
    if isinstance(tail, TailCurve) and tail.curve == curve.name:
        if not curve.decreases:
            raise Unfit(f"tail: the {curve.name} curve does not decrease. Change curve_weights, or enter a number.")
        if curve.name == "inverse_power" and curve.parameters[1] <= 1:
            message = "The inverse power curve falls so slowly that its tail grows without limit with last_period."
            notes.append(warning("unbounded_tail", message))
    return notes
