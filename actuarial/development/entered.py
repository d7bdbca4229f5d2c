"""Development that is entered by age, laid month by month over the steps of a triangle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..errors import NotApplicable
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from .averages import Pairs, average_of
from .indexing import source_triangle

TAIL_YEARS = 10

_DUST = 1e-12


@dataclass(frozen=True)
class Stretch:
    """The development from one age to another. Where two overlap, the later one holds."""

    start: int
    end: int | None
    """``None`` for ultimate."""
    factor: float | None
    """``None`` hands the months back to the data."""
    source: str = ""
    reason: str = ""


@dataclass(frozen=True, eq=False)
class EnteredSteps:
    """By step of a triangle, and on into its tail as far as anything is entered."""

    factors: Floats
    """The development entered for the step's months; 1 if there is none."""
    left: Floats
    """The share of the logarithm of the data's factor that falls in the other months: 0 if all are entered."""
    stretches: tuple[Stretch | None, ...]
    """The last one that reaches into the step."""
    monthly: Floats
    """By month of age: the logarithm of the development entered."""

    @property
    def whole(self) -> Mask:
        """By step: nothing of the data's factor is left."""
        return np.equal(self.left, 0)

    def replace_in(self, factors: Floats, first: int) -> Floats:
        """The data's factors of the steps from ``first`` on, with the entered months in place of theirs."""
        steps = slice(first, first + factors.shape[-1])
        left = self.left[steps]
        return np.where((factors > 0) | (left == 0), np.abs(factors) ** left * self.factors[steps], factors)


def lay_stretches(data: SegmentData, triangle: str, stretches: Sequence[Stretch], columns: int) -> EnteredSteps:
    """On the steps between at least so many ``columns``."""
    calendar = data.calendar
    first, length = calendar.first_age, calendar.development_months
    last = max(first + (columns - 1) * length, *(_reach(calendar, each) for each in stretches))
    steps = -((first - last) // length)
    months = first + steps * length
    owner = np.full(months, -1)
    for number, each in enumerate(stretches):
        span = owner[each.start : each.end]
        if each.factor is None and each.end is None:
            # A tail from the last column fills in around the factors that are entered beyond it.
            span[~np.isin(span, [at for at, other in enumerate(stretches) if other.source == "entered"])] = -1
        else:
            span[:] = -1 if each.factor is None else number
    growth = cache(lambda: monthly_growth(data, triangle))
    monthly, factors, left = np.zeros(months), np.ones(steps), np.ones(steps)
    by_step = owner[first:].reshape(steps, length)
    for number, each in enumerate(stretches):
        if each.factor not in (None, 1):
            shares = _monthly_shares(calendar, stretches, number, owner, growth)
            monthly += shares * np.log(each.factor)
            # Rounded, so that a factor which fills one step stands there to its last digit.
            factors *= each.factor ** shares[first:].reshape(steps, length).sum(axis=1).round(14)
    free = by_step < 0
    left[~free.any(axis=1)] = 0.0
    for step in np.flatnonzero(free.any(axis=1) & ~free.all(axis=1)).tolist():
        start = first + step * length
        left[step] = _share_out(growth(), start, start + length)[free[step]].sum()
    shown = tuple(None if number < 0 else stretches[number] for number in by_step.max(axis=1, initial=-1).tolist())
    return EnteredSteps(factors, left, shown, monthly)


def monthly_growth(data: SegmentData, triangle: str) -> Floats:
    """By month of age: the logarithm of the finest triangle's development, even within a step; NaN if unseen."""
    try:
        finest = source_triangle(data.finest(), triangle)
    except NotApplicable:
        finest = source_triangle(data, triangle)
    calendar, pairs = finest.calendar, Pairs.of(finest.cumulative, finest.calendar)
    factors = average_of(pairs, pairs.known, "volume")
    logs = np.log(np.where(factors > 0, factors, np.nan))
    logs = np.where(np.abs(logs) < _DUST, 0.0, logs) / calendar.development_months
    return np.concatenate([np.full(calendar.first_age, np.nan), np.repeat(logs, calendar.development_months)])


def _reach(calendar: Calendar, stretch: Stretch) -> int:
    if stretch.factor in (None, 1):
        return 0
    return stretch.end or max(stretch.start, int(calendar.ages[-1])) + 12 * TAIL_YEARS


def _monthly_shares(
    calendar: Calendar, stretches: Sequence[Stretch], number: int, owner: Integers, growth: Callable[[], Floats]
) -> Floats:
    """By month of age: the share of a stretch's logarithm that falls there, unless a later stretch replaces it."""
    stretch, shares = stretches[number], np.zeros(len(owner))
    start, end = stretch.start, stretch.end
    if end is None:
        stable = [each.start for each in stretches[number:] if each.source == "stable" and each.start > start]
        end = min([len(owner), *stable])
        shares[start:end] = -np.diff(0.5 ** (np.arange(end - start) / 12), append=0.0)
    else:
        length = calendar.development_months
        is_one_step = end - start == length and (start - calendar.first_age) % length == 0
        whole = is_one_step and (owner[start:end] == number).all()
        shares[start:end] = 1 / length if whole else _share_out(growth(), start, end)
    return np.where(owner == number, shares, 0.0)


def _share_out(growth: Floats, start: int, end: int) -> Floats:
    """As the triangle develops between two ages; evenly if it shows nothing, or both signs, or not all of them."""
    seen = growth[start:end]
    if len(seen) < end - start or np.isnan(seen).any() or (seen > 0).any() == (seen < 0).any():
        return np.full(end - start, 1 / (end - start))
    return np.asarray(seen / seen.sum())
