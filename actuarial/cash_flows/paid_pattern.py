"""The paid pattern on which a reserve is spread, and the payments that it predicts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..booking.runs import MethodRun
from ..development.options import DevelopmentOptions
from ..development.pattern import develop
from ..errors import InputError, NotApplicable, nearest
from ..estimate import Estimate
from ..registry import run_method
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from .pro_rata import cleaned


@dataclass(frozen=True, eq=False)
class PaidPattern:
    calendar: Calendar
    """That of the factors, which may have fewer columns than the segment's."""
    developed: Floats
    """The raw share paid by each development, tail included."""
    predicted: Estimate
    """The paid triangle completed with these factors, for the claims that have occurred."""

    @property
    def ages(self) -> Floats:
        """Months to the end of each development of the pattern."""
        return self.calendar.first_age + self.calendar.development_months * np.arange(float(len(self.developed)))

    def cleaned_on(self, calendar: Calendar) -> Floats:
        """The cleaned pattern by the developments of a calendar that is at least as fine."""
        ages = np.arange(calendar.first_age, self.ages[-1] + 1, calendar.development_months)
        return np.asarray(np.interp(ages, np.r_[0.0, self.ages], np.r_[0.0, cleaned(self.developed)]))


def paid_pattern(data: SegmentData, runs: Mapping[str, MethodRun], name: str | None = None) -> PaidPattern:
    """From the run that ``name`` gives or else, or if that is meant for another layer, the paid chain ladder."""
    if not data.triangle("paid").latest.any():
        raise NotApplicable("Nothing has been paid yet.")
    if name is not None and name not in runs:
        raise InputError(f"cash_flows.pattern: there is no table [methods.{name}]. {nearest(name, runs)}")
    if name is not None and not _develops_paid(runs[name]):
        raise InputError(
            f'cash_flows.pattern: the run "{name}" has no paid factors. Name a chain ladder on the paid triangle.'
        )
    ladders = [run for run in runs.values() if run.method == "chain_ladder" and _develops_paid(run)]
    offered = [runs[name], *ladders] if name else ladders
    given = next((run.options for run in offered if run.layer in (None, data.layer)), DevelopmentOptions())
    options = DevelopmentOptions(**{key: getattr(given, key) for key in DevelopmentOptions.model_fields})
    developed = develop(data, options).developed
    return PaidPattern(data.calendar, developed, run_method("chain_ladder", data, options).to_date(data.elapsed_share))


def _develops_paid(run: MethodRun) -> bool:
    return isinstance(run.options, DevelopmentOptions) and run.options.triangle == "paid"
