"""What an actuary looks at when choosing factors: the candidates, the scatter, and tests of the assumptions."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers, Mask, quotient
from .ages import mark_steps
from .averages import Pairs, average_of, weighted_mean
from .by_number import user_factors
from .curves import CURVES, FittedCurve
from .judgements import ChosenFactor, ComputedAverage
from .links import Links, SmoothedLinks
from .pattern import Development

FEWEST_PAIRS = 4
"""A step with fewer link ratios is not tested."""

_ROUNDING = 1e-12


def candidates(development: Development) -> dict[str, Floats]:
    """By step, before any fallback: every average on the ratios in use, the user's factors and the curves."""
    selection = development.selection
    choices, pairs = selection.choices, selection.pairs
    found = {name: average_of(pairs, selection.used, name) for name in get_args(ComputedAverage)}
    if ((everything := choices.used(pairs, selection.excluded, None)) != selection.used).any():
        found["volume_all_origins"] = average_of(pairs, everything, "volume")
        found["simple_all_origins"] = average_of(pairs, everything, "simple")
    found["user"] = user_factors(development.calendar, development.options)
    return found | {curve.name: curve.factors(0, len(development.factors)) for curve in fitted_curves(development)}


def fitted_curves(development: Development) -> list[FittedCurve]:
    selection = development.selection
    return [selection.choices.fit(name, selection.before_curves) for name in CURVES]


def sources(development: Development) -> list[str]:
    """Where the factor of each step comes from, the steps of the tail included."""
    selection, options = development.selection, development.options
    if options.pattern is not None:
        return ["pattern"] * (len(development.developed) - 1)
    choices, tail = selection.choices, selection.choices.tail
    names = np.full(len(development.developed) - 1, (tail and tail.curve) or "entered", dtype=object)
    observed = names[: choices.steps]
    for average, steps in choices.averages.items():
        observed[steps] = average
    observed[selection.undefined] = "fallback"
    if by_age := choices.by_age:
        for step, stretch in enumerate(by_age.stretches[: len(names)]):
            if stretch:
                partly = step < choices.steps and not by_age.whole[step]
                names[step] = "partly_entered" if partly else stretch.source
    for curve, steps in choices.curves.items():
        observed[steps] = curve
    return list(names)


def judged_steps(development: Development) -> Mask:
    """By step, those of the tail included: it has a choice of its own."""
    return np.array([reason is not None for reason in _step_reasons(development)], dtype=bool)


def factor_reasons(development: Development) -> list[str | None]:
    """By step, those of the tail included: the reason given for that choice."""
    return [reason or None for reason in _step_reasons(development)]


def _step_reasons(development: Development) -> list[str | None]:
    choices = development.selection.choices
    reasons = np.full(len(development.developed) - 1, None, dtype=object)
    if development.options.pattern is None:
        for each in choices.each(ChosenFactor):
            if not each.factor:
                reasons[: choices.steps][mark_steps(development.calendar, each.ages)] = each.reason
        reasons[choices.steps :] = choices.tail and choices.tail.reason
        for step, stretch in enumerate(choices.by_age.stretches[: len(reasons)] if choices.by_age else ()):
            reasons[step] = stretch.reason if stretch else reasons[step]
    return list(reasons)


def link_reasons(development: Development) -> NDArray[np.object_]:
    """Origins by steps: the reason given for leaving a link ratio out, keeping it or smoothing it."""
    choices = development.selection.choices
    reasons = np.full(development.used.shape, None, dtype=object)
    for each in choices.entries:
        if isinstance(each, SmoothedLinks | Links):
            reasons[each.mark(development.calendar)] = each.reason or None
    return reasons


def scatter(development: Development) -> tuple[Floats, Floats]:
    """By step: the standard deviation of the ratios about their simple average, and weighted about the volume's."""
    pairs, used = development.selection.pairs, development.used
    rated = used & ~np.isnan(pairs.ratios)
    simple = weighted_mean((pairs.ratios - average_of(pairs, used, "simple")) ** 2, rated, 1.0)
    weighted = weighted_mean((pairs.ratios - average_of(pairs, used, "volume")) ** 2, rated, pairs.base)
    return np.sqrt(simple), np.sqrt(weighted)


@dataclass(frozen=True, eq=False)
class Validation:
    """By step, the two checks of Casalnuovo (2015, section 2.3.1) as figures; NaN with too few ratios."""

    pairs: Integers
    intercept_p: Floats
    """Proportionality: the p-value of the intercept in the line of the next amount on the last."""
    r_squared: Floats
    ratio_cv: Floats
    """Stability: the sample standard deviation of the ratios over their mean."""
    trend_p: Floats
    """The p-value of the ratios' slope across the origins."""

    @property
    def flags(self) -> dict[str, Mask]:
        return {
            "intercept": self.intercept_p < 0.05,
            "correlation": self.r_squared < 0.8,
            "scatter": self.ratio_cv > 0.25,
            "trend": self.trend_p < 0.05,
        }


def validate(development: Development) -> Validation:
    """On the ratios in use, before smoothing."""
    pairs = Pairs.of(development.triangle.cumulative, development.calendar)
    rated = development.used & ~np.isnan(pairs.ratios)
    count = rated.sum(axis=0)
    tested = rated & (count >= FEWEST_PAIRS)
    proportion = _Lines(pairs.base, pairs.after, tested)
    drift = _Lines(np.arange(float(len(rated)))[:, None], pairs.ratios, tested)
    ratio_cv = quotient(np.sqrt(drift.variance_y * quotient(count, count - 1)), np.abs(drift.mean_y))
    return Validation(count, proportion.intercept_p, proportion.r_squared, ratio_cv, drift.slope_p)


class _Lines:
    """One least-squares line for each column, all at once."""

    def __init__(self, x: Floats, y: Floats, used: Mask) -> None:
        self.freedom = np.maximum(used.sum(axis=0) - 2, 1)
        self.mean_x, self.mean_y = weighted_mean(x, used, 1.0), weighted_mean(y, used, 1.0)
        across, up = x - self.mean_x, y - self.mean_y
        self.variance_x, self.variance_y = weighted_mean(across**2, used, 1.0), weighted_mean(up**2, used, 1.0)
        varied = self.variance_x > (_ROUNDING * self.mean_x) ** 2
        self.slope = weighted_mean(across * up, used, 1.0) / np.where(varied, self.variance_x, np.nan)
        residual = weighted_mean((up - self.slope * across) ** 2, used, 1.0)
        self.r_squared = 1 - quotient(residual, self.variance_y)
        # An exact fit leaves only rounding, against which an intercept of rounding would look significant.
        self.slope_variance = quotient(np.maximum(residual, (_ROUNDING * self.mean_y) ** 2), self.variance_x)

    @property
    def slope_p(self) -> Floats:
        return self._two_sided(self.slope, self.slope_variance)

    @property
    def intercept_p(self) -> Floats:
        intercept = self.mean_y - self.slope * self.mean_x
        return self._two_sided(intercept, self.slope_variance * (self.variance_x + self.mean_x**2))

    def _two_sided(self, estimate: Floats, variance: Floats) -> Floats:
        from scipy.special import stdtr

        return np.asarray(2 * stdtr(self.freedom, -np.abs(quotient(estimate, np.sqrt(variance / self.freedom)))))
