"""How far a segment has strayed from what the previous closing expected, and whether that is material."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .movement import rank_claims
from .rows import Records
from .shared_blocks import earlier_origins
from .source import ClosingView, Segment

MATERIALITY, ALARM = 0.01, 0.05
"""Of the booked reserve of all segments. Beyond the second, chance is no excuse."""
PAYMENTS, DEVELOPMENT = 0.15, 0.05
"""Of the payments expected, and of the segment's opening reserve."""
_OUTSIZED = 0.5
"""A claim that pays this share of all that its segment expected would hide how the others went."""


def is_material(source: ClosingView, amount: float, share: float = MATERIALITY) -> bool:
    return bool(abs(amount) > share * sum(abs(each.reserve) for each in source.segments.values()))


@dataclass(frozen=True, eq=False)
class Deviations:
    """Since the previous closing, undiscounted. All are nil at a first closing."""

    segment: Segment

    @cached_property
    def origins(self) -> Records:
        """The rows of ``change_by_origin`` for the origins that had ended."""
        return earlier_origins(self.segment.rows("change_by_origin").where(view="undiscounted"))

    @property
    def opening(self) -> float:
        return float(self.origins["opening"].sum())

    @property
    def expected(self) -> float:
        return -float(self.origins["expected_payments"].sum())

    @property
    def development(self) -> float:
        return float(self.origins["prior_year_development"].sum())

    @cached_property
    def claims(self) -> Records:
        return rank_claims(self.segment.rows("claim_movements"))

    @cached_property
    def outsized(self) -> Records:
        ended = set(self.origins["origin"])
        own = self.claims.keep(origin in ended for origin in self.claims["origin"])
        return own.take(own["paid"] > _OUTSIZED * self.expected) if self.expected > 0 else own.take(slice(0))

    @property
    def payment_gap(self) -> float:
        """Actual less expected, without the outsized claims."""
        return float(self.origins["actual_less_expected"].sum() - self.outsized["paid"].sum())

    @property
    def pays_off_forecast(self) -> bool:
        gap = self.payment_gap
        return 0 < PAYMENTS * self.expected < abs(gap) and is_material(self.segment.source, gap)

    @property
    def spread(self) -> float:
        """The standard deviation of the reserve; nil without a range that can be relied on."""
        deviation = self.segment.rows("ranges").where(basis="undiscounted").first("standard_deviation")
        return 0.0 if self.segment.unreliable_origins else float(np.nan_to_num(deviation))

    @cached_property
    def chance(self) -> float:
        """What chance alone may move: the spread of the share of the reserve that fell due."""
        if not self.opening > 0 < self.expected:
            return 0.0
        return self.spread * float(np.sqrt(min(self.expected / self.opening, 1.0)))

    def exceeds_chance(self, amount: float, times: float = 1.0) -> bool:
        return abs(amount) > times * self.chance or is_material(self.segment.source, amount, ALARM)

    @property
    def pays_beyond_chance(self) -> bool:
        """Much of the reserve's spread lies in its later years, so the next payments vary less than their share."""
        return self.exceeds_chance(self.payment_gap, 2 / 3)

    def describe_gap(self) -> str:
        gap, display = self.payment_gap, self.segment.source.display
        side = f"{display.amount(abs(gap))} ({abs(gap) / self.expected:.0%}) {'above' if gap > 0 else 'below'}"
        names = self.outsized["claim"].tolist()
        apart = f", {f'claim {names[0]}' if len(names) == 1 else f'{len(names)} large claims'} aside" if names else ""
        return f"{side} those expected on earlier origins{apart}"


def sum_causes(rows: Records, cause: str) -> list[tuple[Records, float]]:
    """Each subject of ``change_by_cause`` with its amount over all steps, the largest first."""
    groups = [(own, own.total("amount")) for own in rows.where(cause=cause).by("subject").values()]
    return sorted(groups, key=lambda each: -abs(each[1]))
