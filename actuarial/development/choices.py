"""The judgements on one triangle, whoever made them, placed on its grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from .ages import mark_steps, read_ages
from .averages import Pairs, average_of, in_window
from .by_number import read_by_age
from .curves import FittedCurve, fit_curve
from .entered import TAIL_YEARS, EnteredSteps, Stretch, lay_stretches
from .judgements import (
    ChosenFactor,
    ChosenTail,
    ComputedAverage,
    CurveName,
    CurveWeight,
    DefaultAverage,
    HeldPattern,
    StableAge,
    Window,
)
from .links import DevelopmentEntry, ExcludedLinks, IncludedLinks
from .options import DevelopmentOptions

Kind = TypeVar("Kind", bound=DevelopmentEntry)


@dataclass(frozen=True, eq=False)
class StepChoices:
    """What the judgements select for each step of one triangle."""

    data: SegmentData
    options: DevelopmentOptions
    entries: Sequence[DevelopmentEntry]
    """Those that apply to this layer, the run's own keys included. A later one wins."""

    @classmethod
    def of(cls, data: SegmentData, options: DevelopmentOptions) -> "StepChoices":
        shared = options.development.get(options.triangle, ())
        entries = [each for table in shared for each in table.entries]
        if data.calendar.is_cut:
            entries = [each for each in entries if not each.has_hindsight]
        if options.has_own_choices:
            entries += read_by_age(data.calendar, options, data.layer).entries
        return cls(data, options, [each for each in entries if each.applies_to(data.layer)])

    @cached_property
    def calendar(self) -> Calendar:
        return self.data.calendar

    @cached_property
    def steps(self) -> int:
        return self.calendar.developments - 1

    def each(self, kind: type[Kind]) -> list[Kind]:
        return [each for each in self.entries if isinstance(each, kind)]

    def last(self, kind: type[Kind]) -> Kind | None:
        return next(reversed(self.each(kind)), None)

    @cached_property
    def averages(self) -> dict[ComputedAverage, Mask]:
        """The steps of each average in use. A step that a curve replaces keeps one, to feed the fit."""
        default = self.last(DefaultAverage)
        names = np.full(self.steps, default.name if default else "volume", dtype=object)
        for each in self.each(ChosenFactor):
            if each.average:
                names[mark_steps(self.calendar, each.ages)] = each.average
        return {name: (names == name) & np.isnan(self.entered) for name in dict.fromkeys(names)}

    @cached_property
    def windows(self) -> int | Integers | None:
        window = self.last(Window)
        default = None if window is None or window.origins == "all" else window.origins
        if not (own := [each for each in self.each(ChosenFactor) if each.average or each.window]):
            return default
        origins = self.calendar.origins
        windows = np.full(self.steps, default or origins)
        for each in own:
            windows[mark_steps(self.calendar, each.ages)] = (
                origins if each.window == "all" else each.window or default or origins
            )
        return windows

    @cached_property
    def curves(self) -> dict[CurveName, Mask]:
        """The steps that each curve replaces."""
        names = np.full(self.steps, "", dtype=object)
        for each in self.entries:
            if isinstance(each, ChosenFactor) and not each.factor:
                names[mark_steps(self.calendar, each.ages)] = each.curve or ""
            elif each is self.tail and self.tail.curve and self.tail.from_age:
                names[mark_steps(self.calendar, f"{self.tail.from_age}+")] = self.tail.curve
            for stretch in self._stretches_of(each) if names.any() else ():
                if stretch.factor is not None:
                    ages = self.calendar.ages
                    names[(ages[:-1] >= stretch.start) & (ages[1:] <= (stretch.end or ages[-1]))] = ""
        return {name: names == name for name in dict.fromkeys(names) if name}

    @cached_property
    def tail(self) -> ChosenTail | None:
        """A held pattern that has a tail keeps it, unless another is given by age."""
        tail, held = self.last(ChosenTail), self.last(HeldPattern)
        past = held and held.find(self.data.name, self.data.layer)
        return None if past and past.has_tail and tail and not tail.from_age else tail

    @cached_property
    def tail_steps(self) -> int:
        """How many steps a curve, or a number from the last column, takes beyond it."""
        tail, calendar = self.tail, self.calendar
        if tail is None or tail.factor == 1 or (tail.factor and tail.from_age):
            return 0
        if tail.factor:
            return calendar.periods_per_year
        if tail.to_age is None:
            return TAIL_YEARS * calendar.periods_per_year
        return max(-((int(calendar.ages[-1]) - tail.to_age) // calendar.development_months), 0)

    @cached_property
    def by_age(self) -> EnteredSteps | None:
        """The factors, tail and held pattern that are entered as numbers, if there are any."""
        stretches = [stretch for each in self.entries for stretch in self._stretches_of(each)]
        if all(stretch.factor is None for stretch in stretches):
            return None
        return lay_stretches(self.data, self.options.triangle, stretches, self.calendar.developments + self.tail_steps)

    def _stretches_of(self, entry: DevelopmentEntry) -> Iterator[Stretch]:
        ages = self.calendar.ages
        if isinstance(entry, ChosenFactor):
            if entry.factor:
                yield Stretch(*read_ages(entry.ages), entry.factor, entry.source, entry.reason)
            elif not entry.curve:
                for step in np.flatnonzero(mark_steps(self.calendar, entry.ages)):
                    yield Stretch(int(ages[step]), int(ages[step + 1]), None)
        elif entry is self.tail:
            if self.tail.factor and self.tail.from_age:
                yield Stretch(self.tail.from_age, None, self.tail.factor, "tail", entry.reason)
            else:
                yield Stretch(self.tail.from_age or int(ages[-1]), None, None)
                if self.tail.to_age and self.tail.to_age < ages[-1]:
                    yield Stretch(self.tail.to_age, None, 1.0, "stable", entry.reason)
        elif isinstance(entry, StableAge) and entry is self.last(StableAge):
            yield Stretch(entry.age, None, 1.0, "stable", entry.reason)
        elif isinstance(entry, HeldPattern) and (past := entry.find(self.data.name, self.data.layer)):
            shares = sorted(past.developed.items())
            for (start, before), (end, after) in pairwise(shares):
                yield Stretch(start, end, after / before, "previous", entry.reason)
            yield Stretch(shares[-1][0], None, 1.0, "previous", entry.reason)

    @cached_property
    def entered(self) -> Floats:
        """By step: the factor, where all its months are entered; NaN elsewhere."""
        if (by_age := self.by_age) is None:
            return np.full(self.steps, np.nan)
        return np.where(by_age.whole, by_age.factors, np.nan)[: self.steps]

    @property
    def entered_from(self) -> int | None:
        """The age from which the development to ultimate is entered: by a tail, or as none within the triangle."""
        tail, stable = self.tail, self.last(StableAge)
        starts = [tail.from_age] if tail and tail.factor and tail.from_age else []
        return min(starts + ([stable.age] if stable and stable.age <= self.calendar.ages[-1] else []), default=None)

    @property
    def averaged(self) -> Mask:
        """By step: an entry names its average."""
        named = [mark_steps(self.calendar, each.ages) for each in self.each(ChosenFactor) if each.average]
        return np.asarray(np.any([np.full(self.steps, self.last(DefaultAverage) is not None), *named], axis=0))

    @property
    def on_curve(self) -> Mask:
        return np.asarray(np.any([np.zeros(self.steps, dtype=bool), *self.curves.values()], axis=0))

    @property
    def estimated(self) -> Mask:
        """By step: its factor is an average of link ratios, for some of its months at least."""
        return np.isnan(self.entered) & ~self.on_curve

    @cached_property
    def verdicts(self) -> Integers | None:
        """Origins by steps: the position in ``entries`` of the last exclusion or inclusion of a ratio, else -1."""
        named = [(at, each) for at, each in enumerate(self.entries) if isinstance(each, ExcludedLinks | IncludedLinks)]
        if not named:
            return None
        verdicts = np.full((self.calendar.origins, self.steps), -1)
        for position, each in named:
            verdicts[each.mark(self.calendar)] = position
        return verdicts

    def marked(self, kind: type[ExcludedLinks | IncludedLinks]) -> Mask:
        """Origins by steps: the ratios that end up left out, or kept, by an entry."""
        if self.verdicts is None:
            return np.zeros((self.calendar.origins, self.steps), dtype=bool)
        return np.array([*(isinstance(each, kind) for each in self.entries), False])[self.verdicts]

    def used(self, pairs: Pairs, excluded: Mask, windows: int | Integers | None) -> Mask:
        """The window comes first, so an older ratio does not take the place of an excluded one."""
        used = in_window(pairs.known, windows) & ~excluded
        if self.verdicts is not None:
            used |= self.marked(IncludedLinks) & pairs.known
        return used & (pairs.base > 0) if self.options.zero_base == "skip" else used

    def before_fallback(self, pairs: Pairs, used: Mask) -> Floats:
        """Each step's average or entered factor; NaN where it is undefined. Leading axes are carried along."""
        factors = self.entered
        for average, steps in self.averages.items():
            if steps.any():
                factors = np.where(steps, average_of(pairs, used, average), factors)
        return factors

    def fit(self, name: CurveName, factors: Floats) -> FittedCurve:
        """One curve through the factors as they stand before any is replaced by a curve."""
        weights = np.ones(self.steps)
        for each in self.each(CurveWeight):
            if each.curve in (None, name):
                weights[mark_steps(self.calendar, each.ages)] = each.weight
        if self.options.tail_weight and not (self.tail and (self.tail.curve or self.tail.from_age)):
            tail = self.tail.factor if self.tail else 1.0
            factors = np.concatenate([factors, np.full((*factors.shape[:-1], 1), tail)], axis=-1)
            weights = np.r_[weights, self.options.tail_weight]
        return fit_curve(name, factors, weights)

    def with_curves(self, factors: Floats) -> tuple[Floats, Floats]:
        """The selected factors and the steps of the tail; NaN where a curve is undefined or does not fall."""
        selected, steps, tail, count = factors, self.steps, self.tail, self.tail_steps
        for name, columns in self.curves.items():
            selected = np.where(columns, self.fit(name, factors).factors(0, steps), selected)
        if tail and tail.curve:
            curve = self.fit(tail.curve, factors)
            beyond = np.where(curve.decreases[..., None], curve.factors(steps, steps + count), np.nan)
        else:
            beyond = np.full((*factors.shape[:-1], count), ((tail and tail.factor) or 1.0) ** (1 / max(count, 1)))
        if (by_age := self.by_age) is None:
            return selected, beyond
        padding = np.ones((*factors.shape[:-1], len(by_age.factors) - steps - count))
        beyond = by_age.replace_in(np.concatenate([beyond, padding], axis=-1), steps)
        moving = np.flatnonzero((beyond != 1).reshape(-1, beyond.shape[-1]).any(axis=0)) if beyond.size else ()
        return self.with_entered_months(selected), beyond[..., : max(moving, default=-1) + 1]

    def with_entered_months(self, factors: Floats) -> Floats:
        """The steps of which only some months are entered keep the data's development in the others."""
        if self.by_age is None:
            return factors
        return np.where(np.isnan(self.entered), self.by_age.replace_in(factors, 0), factors)
