"""How the three views follow the judgements on the paid and incurred triangles."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats, Integers
from ..development.choices import StepChoices
from ..development.columns import has_column
from ..development.judgements import ChosenTail
from ..development.options import DevelopmentOptions
from ..triangles.segment import SegmentData
from .options import ThreeViewsOptions


@dataclass(frozen=True)
class TailRule:
    """What is paid after the views end. With nothing set, it is the case reserves that are still open there."""

    factor: float | None = None
    """On paid, from the last column."""
    by_age: Mapping[int, float] = field(default_factory=dict)
    """The paid factor to ultimate at each age, from the one at which the views end."""
    incurred: float = 1.0
    """On incurred, from the last column. It counts where paid has no tail."""

    @property
    def start(self) -> int | None:
        return min(self.by_age, default=None)

    def remaining(self, ages: Integers) -> Floats:
        """The factor by age that is left at these ages."""
        if not self.by_age:
            return np.ones(len(ages))
        return np.asarray(np.exp(np.interp(ages, list(self.by_age), np.log(list(self.by_age.values())))))


def choose(data: SegmentData, options: ThreeViewsOptions, triangle: str) -> StepChoices:
    """The run's own factors and tail win."""
    own = options.paid_factors if triangle == "paid" else options.incurred_factors
    for step in own:
        has_column(data.calendar, step, data.calendar.developments - 1, f"{triangle}_factors")
    given = DevelopmentOptions.model_construct(triangle=triangle, development=options.development, select={**own})
    choices = StepChoices.of(data, given)
    if options.tail is None:
        return choices
    return replace(choices, entries=[each for each in choices.entries if not isinstance(each, ChosenTail)])


def paid_tail(choices: StepChoices, beyond: Floats, options: ThreeViewsOptions) -> TailRule:
    """From the paid factors ``beyond`` the last column. A tail by age ends the views at the column that it reaches."""
    calendar, total = choices.calendar, float(beyond.prod())
    start, last = choices.entered_from, int(calendar.ages[-1])
    if start is None or choices.by_age is None:
        factor = total if choices.tail or total != 1 else None
        return TailRule(factor if options.tail is None else options.tail * total)
    monthly, first = choices.by_age.monthly, int(calendar.ages[calendar.ages >= min(start, last)][0])
    ages = range(first, len(monthly) + 1, min(calendar.development_months, 3))
    by_age = {age: float(np.exp(monthly[age:].sum())) for age in ages}
    return TailRule(total / by_age[last] if choices.tail_steps else options.tail, by_age)
