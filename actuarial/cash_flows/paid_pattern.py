"""The paid pattern on which a reserve is spread, and the payments that it predicts."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..development.estimates import payment_pattern, spread
from ..development.options import DevelopmentOptions
from ..development.pattern import Development
from ..errors import InputError
from ..estimate import Estimate, regrid_flows
from ..notes import Note
from ..search.options import SearchRules
from ..search.proposal import as_selected, search
from ..selection.plan import Plan
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from .pro_rata import PatternRule, cleaned, pro_rata


@dataclass(frozen=True, eq=False)
class PaidPattern:
    """Paid factors, perhaps on fewer columns than the segment has. Flows are given on the segment's own periods."""

    data: SegmentData
    development: Development
    notes: tuple[Note, ...] = ()
    borrowed: bool = False
    """Lent to a layer that has paid nothing, for which a chain ladder predicts nothing."""

    @property
    def ages(self) -> Floats:
        """Months to the end of each development of the pattern, tail included."""
        calendar = self.development.calendar
        return calendar.first_age + calendar.development_months * np.arange(float(len(self.development.developed)))

    @property
    def predicted(self) -> Floats:
        """The paid triangle completed with these factors, for the claims that have occurred."""
        paid = self.development
        if self.borrowed:
            return np.zeros((paid.calendar.origins, 1))
        whole = Estimate.from_flows(paid.calendar, paid.latest, paid.flows(paid.increments))
        return self.regridded(whole.to_date(self.data.elapsed_share).flows)

    def pro_rata(self, reserve: Floats, rule: PatternRule) -> tuple[Floats, list[Note]]:
        paid = self.development
        if rule == "signed" and not paid.missing_share:
            flows, notes = pro_rata(paid.calendar, reserve, paid.developed, rule, paid.future_index)
        else:
            flows, notes = spread(paid, reserve)
        return self.regridded(flows), [*self.notes, *notes]

    def regridded(self, flows: Floats) -> Floats:
        return regrid_flows(flows, self.development.calendar.development_months, self.data.calendar.development_months)

    def cleaned_on(self, calendar: Calendar) -> Floats:
        """The cleaned pattern by the developments of a calendar that is at least as fine."""
        ages = np.arange(calendar.first_age, self.ages[-1] + 1, calendar.development_months)
        return np.asarray(np.interp(ages, np.r_[0.0, self.ages], np.r_[0.0, cleaned(self.development.developed)]))


def paid_pattern(data: SegmentData, plan: Plan, name: str | None = None) -> PaidPattern:
    """From the run named, or else from the first paid chain ladder."""
    shaped, options = data, plan.ladder_options("paid", data.layer)
    if name is not None:
        given = plan.methods[name].options
        if isinstance(given, SearchRules):
            proposal = search(data, given)
            shaped, options = proposal.data, as_selected(proposal.factors)
        elif isinstance(given, DevelopmentOptions) and given.triangle == "paid":
            options = given.pattern_options()
        else:
            raise InputError(
                f'cash_flows.pattern = "{name}": that run has no paid factors. Name a chain ladder on the paid '
                "triangle, or an assumption search."
            )
    development, notes = payment_pattern(shaped, options)
    return PaidPattern(data, development, tuple(notes))
